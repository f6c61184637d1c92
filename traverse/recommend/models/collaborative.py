"""Collaborative filtering, as in "The Graph Traversal Pattern" by Rodriguez and Neubauer."""

from dataclasses import dataclass

from traverse.dsl.traversal import __
from traverse.predicates import P
from traverse.recommend.paths import Legs, OnPaths


@dataclass(frozen=True)
class Collaborative(OnPaths):
    """Counts the paths person → item ← other person → candidate: the paper's g ∘ f."""

    def _legs(self, keeps_seen: bool) -> Legs:
        liked, liked_by = self._out(self.likes), self._in(self.likes)
        others = __.where(P.neq("person")) if keeps_seen else __
        return Legs(__.as_("person").then(liked), liked_by.then(others), liked)
