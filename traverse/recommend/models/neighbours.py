"""Item-based recommendation over stored similarities."""

from dataclasses import dataclass

from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.steps.map.hops import Hop
from traverse.store.format.records import OUT


@dataclass(frozen=True)
class Neighbours(PathRecommender):
    """Adds up the weights of the `similar` edges from liked items. `g.link_similar` stores them."""

    similar: str = "similar"

    def _labels(self) -> tuple[str, ...]:
        return self.likes, self.similar

    def _segments(self, keeps_seen: bool) -> PathSegments:
        return PathSegments(self._out(self.likes), (), (Hop(OUT, (self.similar,), weighted=True),))
