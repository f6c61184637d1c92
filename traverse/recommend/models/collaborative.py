"""Collaborative filtering, as in "The Graph Traversal Pattern" by Rodriguez and Neubauer."""

from dataclasses import dataclass

from traverse.predicates import P
from traverse.recommend.paths import PathRecommender, PathSegments
from traverse.steps.filter.where import Where
from traverse.steps.map.select import As


@dataclass(frozen=True)
class Collaborative(PathRecommender):
    """Counts the paths person → item ← other person → candidate: the paper's g ∘ f."""

    def _segments(self, keeps_seen: bool) -> PathSegments:
        liked, liked_by = self._out(self.likes), self._in(self.likes)
        others = (Where(None, P.neq("person")),) if keeps_seen else ()
        return PathSegments((As(("person",)), *liked), liked_by + others, liked)
