"""Content-based recommendation, as in "The Graph Traversal Pattern" by Rodriguez and Neubauer."""

from dataclasses import dataclass

from traverse._util import validation
from traverse.predicates import P
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.steps.filter.where import Where
from traverse.steps.map.select import As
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
        features = self._out(self.feature) + self._discount(IN, self.feature, self.novelty)
        others = (Where(None, P.neq("item")),) if keeps_seen else ()
        alike = self._in(self.feature) + others + self._discount(OUT, self.feature, self.novelty)
        return PathSegments(self._out(self.likes), (As(("item",)), *features), alike)
