"""Collaborative filtering, as in "The Graph Traversal Pattern" by Rodriguez and Neubauer."""

from dataclasses import dataclass

from traverse.dsl.traversal import __
from traverse.predicates import P
from traverse.recommend.paths import PathRecommender, PathSegments


@dataclass(frozen=True)
class Collaborative(PathRecommender):
    """Counts the paths person → item ← other person → candidate: the paper's g ∘ f."""

    def _segments(self, keeps_seen: bool) -> PathSegments:
        liked, liked_by = self._out(self.likes), self._in(self.likes)
        others = __.where(P.neq("person")) if keeps_seen else __
        return PathSegments(__.as_("person").then(liked), liked_by.then(others), liked)
