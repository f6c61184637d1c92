"""The models that `recommend` runs, and ways to run and evaluate them for everyone at once."""

from traverse.recommend.base import Recommender
from traverse.recommend.evaluation import Evaluation, Metrics, evaluate
from traverse.recommend.models.collaborative import Collaborative
from traverse.recommend.models.content import ContentBased
from traverse.recommend.models.hybrid import Hybrid
from traverse.recommend.models.neighbours import Neighbours
from traverse.recommend.models.popular import Popular
from traverse.recommend.models.rp3beta import RP3beta
from traverse.recommend.models.spreading import Spreading
from traverse.recommend.rankings import recommend_all

__all__ = [
    "Collaborative",
    "ContentBased",
    "Evaluation",
    "Hybrid",
    "Metrics",
    "Neighbours",
    "Popular",
    "RP3beta",
    "Recommender",
    "Spreading",
    "evaluate",
    "recommend_all",
]
