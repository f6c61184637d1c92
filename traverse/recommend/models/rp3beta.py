"""RP3beta: a short random walk that discounts what is popular."""

from dataclasses import dataclass

from traverse._util import validation
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.store.format.records import IN, OUT


@dataclass(frozen=True)
class RP3beta(PathRecommender):
    """A three-step walk that discounts hubs. It needs no training.

    The score of j is `deg(j)^−beta · Σ deg(i)^−alpha · deg(v)^−alpha` over the paths
    person → i ← v → j. With `beta=0` this is P3alpha.
    """

    alpha: float = 0.5
    beta: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        validation.require_number(self.alpha, "alpha", 0)
        validation.require_number(self.beta, "beta", 0)

    def _segments(self, keeps_seen: bool) -> PathSegments:
        likes = self.likes
        between = self._discount(IN, likes, self.alpha) + self._in(likes)
        candidates = self._discount(OUT, likes, self.alpha) + self._out(likes)
        return PathSegments(
            self._out(likes), between, candidates + self._discount(IN, likes, self.beta)
        )
