"""The models that `recommend` runs, and ways to run and judge them for everyone at once."""

from traverse.recommend.collaborative import Collaborative
from traverse.recommend.content import ContentBased
from traverse.recommend.evaluation import Evaluation, Metrics, evaluate
from traverse.recommend.everyone import recommend_all
from traverse.recommend.hybrid import Hybrid
from traverse.recommend.neighbours import Neighbours
from traverse.recommend.popular import Popular
from traverse.recommend.rp3beta import RP3beta
from traverse.recommend.spreading import Spreading

__all__ = [
    "Collaborative",
    "ContentBased",
    "Evaluation",
    "Hybrid",
    "Metrics",
    "Neighbours",
    "Popular",
    "RP3beta",
    "Spreading",
    "evaluate",
    "recommend_all",
]
