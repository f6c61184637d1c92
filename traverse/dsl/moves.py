"""Methods that move along the graph and read its elements."""

from collections.abc import Iterable
from typing import Any, Self

from traverse.dsl.fluent import Fluent, names
from traverse.steps.moves import Edges, Ends, Hop, Weighted
from traverse.steps.reads import Ids, Labels, Values

Names = str | Iterable[str]


class Moves(Fluent):
    """No labels means every label. An empty list means none."""

    __slots__ = ()

    def e_out(self, *labels: Names) -> Self:
        """From vertices to the edges that leave them, with any of `labels`."""
        return self._add(Edges("out", _labels(labels, "e_out")))

    def e_in(self, *labels: Names) -> Self:
        """From vertices to the edges that point at them, with any of `labels`."""
        return self._add(Edges("in", _labels(labels, "e_in")))

    def e_both(self, *labels: Names) -> Self:
        """From vertices to their edges in both directions. A loop comes twice."""
        return self._add(Edges("both", _labels(labels, "e_both")))

    def v_out(self) -> Self:
        """From edges to the vertices that they leave: their tails."""
        return self._add(Ends("tail"))

    def v_in(self) -> Self:
        """From edges to the vertices that they point at: their heads."""
        return self._add(Ends("head"))

    def v_both(self) -> Self:
        """From each edge to its tail and its head."""
        return self._add(Ends("both"))

    def other_v(self) -> Self:
        """From each edge to the end that the traverser did not come from."""
        return self._add(Ends("other"))

    out_e, in_e, both_e = e_out, e_in, e_both
    out_v, in_v, both_v = v_out, v_in, v_both

    def out(self, *labels: Names) -> Self:
        """Along outgoing edges to their heads: `e_out(*labels).v_in()`."""
        return self._add(Hop("out", _labels(labels, "out")))

    def in_(self, *labels: Names) -> Self:
        """Against incoming edges to their tails: `e_in(*labels).v_out()`."""
        return self._add(Hop("in", _labels(labels, "in_")))

    def both(self, *labels: Names) -> Self:
        """Across edges in either direction: `e_both(*labels).other_v()`."""
        return self._add(Hop("both", _labels(labels, "both")))

    def weighted(self) -> Self:
        """On edges, multiply each traverser's score by the weight. No weight counts as 1.0."""
        return self._add(Weighted())

    def values(self, *keys: Names) -> Self:
        """From elements to their values for `keys`, or for all. A missing one gives nothing."""
        wanted = names(keys, "values")
        return self._add(Values(wanted if keys else None))

    def id_(self) -> Self:
        """From elements to their ids."""
        return self._add(Ids())

    def label(self) -> Self:
        """From elements to their labels."""
        return self._add(Labels())


def _labels(given: tuple[Any, ...], method: str) -> tuple[str, ...] | None:
    return names(given, method) if given else None
