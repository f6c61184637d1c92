"""Content-based recommendation, as in "The Graph Traversal Pattern" by Rodriguez and Neubauer."""

from dataclasses import dataclass

from traverse._util import validation
from traverse.dsl.traversal import __
from traverse.predicates import P
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.store.format.records import IN, OUT


@dataclass(frozen=True)
class ContentBased(PathRecommender):
    """Counts the paths person → item → feature ← another item: the paper's f ∘ g.

    With `novelty`, a path counts `(items with the feature · features of the candidate)^−novelty`.
    """

    feature: str
    novelty: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        validation.require_number(self.novelty, "novelty", 0)

    def _labels(self) -> tuple[str, ...]:
        return self.likes, self.feature

    def _segments(self, keeps_seen: bool) -> PathSegments:
        features = self._out(self.feature).then(self._discount(IN, self.feature, self.novelty))
        others = __.where(P.neq("item")) if keeps_seen else __
        alike = (
            self._in(self.feature)
            .then(others)
            .then(self._discount(OUT, self.feature, self.novelty))
        )
        return PathSegments(self._out(self.likes), __.as_("item").then(features), alike)
