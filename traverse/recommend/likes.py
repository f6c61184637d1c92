"""What counts as a like, and the steps that follow likes."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import EdgeExpander
from traverse.engine.step import Step
from traverse.errors import InvalidType
from traverse.recommend.base import Recommender
from traverse.steps.map.hops import DegreeDiscount, Hop
from traverse.store.cache.adjacency import FanoutLimit
from traverse.store.format.records import IN, OUT, EdgeDirection


@dataclass(frozen=True)
class LikesRecommender(Recommender):
    """The base of models that follow edges labelled `likes`, from people to items."""

    likes: str
    _: KW_ONLY
    weighted: bool = False
    """Add up weights wherever the model would count edges."""
    min_weight: float | None = None
    """An edge below this weight is not a like, but its item still counts as seen."""
    cap: int | None = None
    """Follow at most this many edges of one vertex, evenly spaced among them."""
    seed: int = 0
    """Picks the edges that `cap` follows."""

    def __post_init__(self) -> None:
        for label in self._labels():
            if not isinstance(label, str):
                raise InvalidType(f"{type(self).__name__} takes edge labels, not {label!r:.80}")
        if not isinstance(self.weighted, bool):
            raise InvalidType(f"weighted is True or False, not {self.weighted!r:.80}")
        if self.min_weight is not None:
            validation.require_number(self.min_weight, "min_weight")
        if self.cap is not None:
            validation.require_integer(self.cap, "cap", 1)
        validation.require_integer(self.seed, "seed")

    def _labels(self) -> tuple[str, ...]:
        return (self.likes,)

    def _find_seen_items(self, people: Array, scope: ExecutionScope) -> Array:
        return find_neighbours(EdgeExpander(scope, OUT, (self.likes,)), people)

    def _hop(self, direction: EdgeDirection, label: str) -> Hop:
        min_weight = self.min_weight if label == self.likes else None
        cap = None if self.cap is None else FanoutLimit(self.cap, self.seed)
        return Hop(direction, (label,), self.weighted, min_weight, cap)

    def _out(self, label: str) -> tuple[Step, ...]:
        """Follow outgoing edges: v_in ∘ e_lab+ ∘ e_out in "The Graph Traversal Pattern"."""
        return (self._hop(OUT, label),)

    def _in(self, label: str) -> tuple[Step, ...]:
        """Follow incoming edges: v_out ∘ e_lab+ ∘ e_in in "The Graph Traversal Pattern"."""
        return (self._hop(IN, label),)

    def _discount(self, direction: EdgeDirection, label: str, power: float) -> tuple[Step, ...]:
        """Divide each score by a power of the vertex's degree."""
        return (DegreeDiscount(self._hop(direction, label), power),) if power else ()


def find_neighbours(expander: EdgeExpander, vertices: Array) -> Array:
    found = [far for _, _, far, _ in expander.edges(vertices)]
    return found[0] if len(found) == 1 else np.concatenate([NO_ROWS, *found])
