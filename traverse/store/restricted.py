"""A view that hides some vertices and edges, as if the graph did not have them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, ragged_ranges, slices, smallest
from traverse.store.cache.adjacency import Adjacency, ListLocations
from traverse.store.cache.adjacency_tables import Selection
from traverse.store.cache.id_table import ABSENT
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.ids import Id
from traverse.store.format.records import NO_EDGE, PRESENTATIONS
from traverse.store.view import RemovedElements, View

ElementTest = Callable[[int, Array], Array]
"""Given a kind, and vertex numbers or edge rows, says which of them may be seen."""

_UNKNOWN, _SHOWN, _HIDDEN = range(3)


class Visibility:
    """Which elements of one view may be seen. Each is tested once, when it is first met.

    An edge is hidden if either of its ends is. The cells of quadtrees are always hidden, because
    their shape tells where hidden vertices lie. Elements newer than the view are shown: only the
    traversal that has added them can meet them.
    """

    def __init__(self, view: View, test: ElementTest) -> None:
        self._view, self._test = view, test
        # The extra last entry stands for every newer element.
        self._states = [np.zeros(end + 1, np.int8) for end in view.catalog.next_number]
        for states in self._states:
            states[-1] = _SHOWN

    def shows(self, kind: int, numbers: Array) -> Array:
        """Return a mask of the elements that may be seen."""
        states = self._states[kind]
        found = states.take(numbers, mode="clip")
        if (is_unknown := found == _UNKNOWN).any():
            unknown = distinct(numbers[is_unknown].astype(np.int64))
            for part in slices(len(unknown), sizes.BATCH_ROWS):
                some = unknown[part]
                states[some] = np.where(self._decide(kind, some), _SHOWN, _HIDDEN)
            found = states.take(numbers, mode="clip")
        return np.asarray(found == _SHOWN)

    def _decide(self, kind: int, numbers: Array) -> Array:
        """The test gets only what the view itself shows, since that may be restricted too."""
        view = self._view
        data = numbers if kind == VERTEX else view.edges(numbers)
        exists = view.has_vertices(numbers) if kind == VERTEX else data["form"] != NO_EDGE
        rows = exists.nonzero()[0]
        rows = rows[view.shows(kind, numbers[rows])]
        if len(rows) and (is_users := view.are_user_elements(kind, data[rows])) is not None:
            rows = rows[is_users]
        for end in ("tail", "head") if kind == EDGE else ():
            rows = rows[self.shows(VERTEX, data[end][rows])]
        is_shown = np.zeros(len(numbers), bool)
        if len(rows):
            is_shown[rows] = self._test(kind, data[rows])
        return is_shown


class RestrictedView(View):
    """Every way to find an element passes over the hidden ones: ids, scans, lists and counts.

    Methods that take numbers need no check, since no step can get a hidden element's number.
    There is no `version`, so nothing that is computed here is kept for other views.
    """

    is_restricted = True

    def __init__(self, view: View, visibility: Visibility) -> None:
        whole = self._whole = view.unrestricted()
        super().__init__(whole.reader, whole.catalog, whole.cache, whole.epoch)
        self._removed, self._visibility = whole._removed, visibility
        self.adjacency = _RestrictedAdjacency(whole, visibility)

    def unrestricted(self) -> View:
        return self._whole

    def restrict_alike(self, other: View) -> View:
        """Return a later view of the same graph, hiding what this one hides."""
        return RestrictedView(other, self._visibility)

    def shows(self, kind: int, numbers: Array) -> Array:
        return self._visibility.shows(kind, numbers)

    def counting_reads(self) -> tuple[View, Callable[[], int]]:
        view, reads = self._whole.counting_reads()
        return self.restrict_alike(view), reads

    def remembering(self, removed: RemovedElements) -> View:
        return self.restrict_alike(self._whole.remembering(removed))

    def count(self, kind: int, labels: Iterable[str] | None = None) -> int:
        parts = self.all_vertices() if kind == VERTEX else self.all_edge_numbers()
        if labels is None:
            return sum(map(len, parts))
        codes = list(self.catalog.label_codes(kind, labels))
        read = self.vertex_labels if kind == VERTEX else self.edge_labels
        return sum(int(np.isin(read(numbers), codes).sum()) for numbers in parts)

    def vertex_number(self, vertex_id: Id) -> int:
        return self.vertex_numbers([vertex_id])[0]

    def vertex_numbers(self, ids: Sequence[Id]) -> list[int]:
        numbers = np.array(self._whole.vertex_numbers(ids), np.int64)
        rows = (numbers != ABSENT).nonzero()[0]
        numbers[rows[~self.shows(VERTEX, numbers[rows])]] = ABSENT
        return numbers.tolist()  # type: ignore[no-any-return]

    def edges_by_id(self, ids: Sequence[Id]) -> Array:
        edges = self._whole.edges_by_id(ids).copy()
        rows = (edges["form"] != NO_EDGE).nonzero()[0]
        edges["form"][rows[~self.shows(EDGE, edges["edge"][rows])]] = NO_EDGE
        return edges

    def has_vertices(self, numbers: Array) -> Array:
        return np.asarray(self._whole.has_vertices(numbers) & self.shows(VERTEX, numbers))

    def _all_numbers(self, kind: int) -> Iterator[Array]:
        for numbers in super()._all_numbers(kind):
            if len(shown := numbers[self.shows(kind, numbers)]):
                yield shown


class _RestrictedAdjacency(Adjacency):
    """Filters the cached lists as they are located, and puts nothing filtered into the cache."""

    def __init__(self, whole: View, visibility: Visibility) -> None:
        super().__init__(whole.reader, whole.cache, whole.epoch)
        self._visibility = visibility

    def degrees(self, vertices: Array, selection: Selection) -> Array:
        degrees = np.zeros(len(vertices), np.int64)
        for first, (_, counts, _) in self._locate_in_parts(vertices, selection._replace(fields=())):
            degrees[first : first + len(counts)] = counts
        return degrees

    def _memoize(self, name: tuple[object, ...], vertices: Array, totals: Array | None) -> Array:
        return np.full(len(vertices), np.nan)

    def _one_list(self, vertices: Array, selection: Selection) -> None:
        return None

    def _fetch(
        self, vertices: Array, selection: Selection, most_chunked: int | None
    ) -> ListLocations | None:
        if selection.direction == PRESENTATIONS:
            return super()._fetch(vertices, selection, most_chunked)
        fields = selection.fields if "edge" in selection.fields else (*selection.fields, "edge")
        found = super()._fetch(vertices, selection._replace(fields=fields), most_chunked)
        if found is None or smallest(found[0]) < 0:
            return found
        starts, counts, columns = found
        _, first, places = np.unique(vertices, return_index=True, return_inverse=True)
        lengths = counts[first].astype(np.int64)
        positions = ragged_ranges(starts[first].astype(np.int64), lengths)
        edges = columns[fields.index("edge")].take(positions)
        kept = self._visibility.shows(EDGE, edges).nonzero()[0]
        bounds = kept.searchsorted(np.concatenate(([0], lengths.cumsum())))
        return (
            bounds[:-1][places].astype(starts.dtype),
            np.diff(bounds)[places].astype(counts.dtype),
            [each.take(positions[kept]) for each in columns[: len(selection.fields)]],
        )
