"""Item-based recommendation over stored similarities."""

from dataclasses import dataclass

from traverse.dsl.traversal import __
from traverse.recommend.paths import PathRecommender, PathSegments


@dataclass(frozen=True)
class Neighbours(PathRecommender):
    """Adds up the weights of the `similar` edges from liked items. `g.link_similar` stores them."""

    similar: str = "similar"

    def _labels(self) -> tuple[str, ...]:
        return self.likes, self.similar

    def _segments(self, keeps_seen: bool) -> PathSegments:
        return PathSegments(self._out(self.likes), __, __.e_out(self.similar).weighted().v_in())
