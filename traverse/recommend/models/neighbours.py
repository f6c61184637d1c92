"""Item-based recommendation over stored similarities."""

from dataclasses import dataclass

from traverse.dsl.traversal import __
from traverse.recommend.paths import Legs, OnPaths


@dataclass(frozen=True)
class Neighbours(OnPaths):
    """Adds up the weights of the `similar` edges from liked items. `g.link_similar` stores them."""

    similar: str = "similar"

    def _labels(self) -> tuple[str, ...]:
        return self.likes, self.similar

    def _legs(self, keeps_seen: bool) -> Legs:
        return Legs(self._out(self.likes), __, __.e_out(self.similar).weighted().v_in())
