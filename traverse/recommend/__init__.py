"""The models that `recommend` runs, and ways to run, evaluate and tune them for everyone."""

from traverse.recommend.base import Recommender
from traverse.recommend.evaluation import Evaluation, Metrics, evaluate
from traverse.recommend.models.collaborative import Collaborative
from traverse.recommend.models.content import ContentBased
from traverse.recommend.models.graph_filter import GraphFilter
from traverse.recommend.models.hybrid import Hybrid
from traverse.recommend.models.neighbours import Neighbours
from traverse.recommend.models.popular import Popular
from traverse.recommend.models.rp3beta import RP3beta
from traverse.recommend.models.spreading import Spreading
from traverse.recommend.rankings import recommend_all
from traverse.recommend.tuning import tune

__all__ = [
    "Collaborative",
    "ContentBased",
    "Evaluation",
    "GraphFilter",
    "Hybrid",
    "Metrics",
    "Neighbours",
    "Popular",
    "RP3beta",
    "Recommender",
    "Spreading",
    "evaluate",
    "recommend_all",
    "tune",
]
