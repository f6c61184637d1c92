"""A view that hides some vertices and edges, as if the graph did not have them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, ragged_ranges, slices, smallest, stable_order
from traverse.datatypes.adjacency import ListLocations
from traverse.datatypes.elements import ABSENT, EDGE, NO_EDGE, VERTEX
from traverse.datatypes.ids import Id
from traverse.errors import UnsupportedStep
from traverse.store.cache.adjacency import Adjacency
from traverse.store.cache.adjacency_tables import Selection
from traverse.store.format.records import PRESENTATIONS
from traverse.store.stored_view import StoredView
from traverse.store.view import Matches, RemovedElements, View

ElementTest = Callable[[int, Array], Array]
"""Given a kind, and vertex numbers or edge rows, says which of them may be seen."""

_UNKNOWN, _SHOWN, _HIDDEN = range(3)


def restrict(view: View, test: ElementTest) -> View:
    """Return a view that shows only those elements of another that pass a test."""
    whole = view._whole if isinstance(view, RestrictedView) else view
    assert isinstance(whole, StoredView)
    return RestrictedView(whole, _Visibility(view, test))


class _Visibility:
    """Which elements of one view may be seen. Each is tested once, when it is first met.

    An edge is hidden if either of its ends is. The cells of quadtrees are always hidden, because
    their shape tells where hidden vertices lie. Elements newer than the view are shown: only the
    traversal that has added them can meet them.
    """

    def __init__(self, view: View, test: ElementTest) -> None:
        self._view, self._test = view, test
        # The extra last entry stands for every newer element.
        self._states = [np.zeros(view.number_limit(kind) + 1, np.int8) for kind in (VERTEX, EDGE)]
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
        rows = view.exist(kind, numbers).nonzero()[0]
        if len(rows) and (is_users := view.are_user_elements(kind, data[rows])) is not None:
            rows = rows[is_users]
        for end in ("tail", "head") if kind == EDGE else ():
            rows = rows[self.shows(VERTEX, data[end][rows])]
        is_shown = np.zeros(len(numbers), bool)
        if len(rows):
            is_shown[rows] = self._test(kind, data[rows])
        return is_shown


class RestrictedView(View):
    """Every way to find an element passes over the hidden ones: ids, scans, lists and indexes.

    It has no reader, catalog or cache to offer. Methods that take numbers need no check, since no
    step can get a hidden element's number. Nothing that is computed here is kept for other views.
    """

    def __init__(self, whole: StoredView, visibility: _Visibility) -> None:
        super().__init__(whole.catalog, whole._elements, whole.graph)
        self._whole, self._removed, self._visibility = whole, whole._removed, visibility
        self._shows = visibility.shows
        self.adjacency = _RestrictedAdjacency(whole, visibility)

    def counting_reads(self) -> tuple[View, Callable[[], int]]:
        view, reads = self._whole.counting_reads()
        return RestrictedView(view, self._visibility), reads

    def with_own_cache(self, budget: int) -> View:
        return RestrictedView(self._whole.with_own_cache(budget), self._visibility)

    def advanced(self, later: View, removed: RemovedElements) -> View:
        return RestrictedView(self._whole.advanced(later, removed), self._visibility)

    def require_whole(self, problem: str) -> None:
        raise UnsupportedStep(problem)

    def count(self, kind: int, labels: Iterable[str] | None = None) -> int:
        if labels is None:
            return sum(map(len, self.scan(kind)))
        counts = self.label_counts(kind)
        return sum(counts.get(label, 0) for label in set(labels))

    def label_counts(self, kind: int) -> dict[str, int]:
        read = self.vertex_labels if kind == VERTEX else self.edge_labels
        names = self._whole.known_labels(kind)
        counts = np.zeros(len(names), np.int64)
        for numbers in self.scan(kind):
            counts += np.bincount(read(numbers), minlength=len(names))
        return {name: count for name, count in zip(names, counts.tolist(), strict=True) if count}

    def vertex_numbers(self, ids: Sequence[Id]) -> list[int]:
        numbers = np.array(self._whole.vertex_numbers(ids), np.int64)
        rows = (numbers != ABSENT).nonzero()[0]
        numbers[rows[~self._shows(VERTEX, numbers[rows])]] = ABSENT
        return numbers.tolist()  # type: ignore[no-any-return]

    def edges_by_id(self, ids: Sequence[Id]) -> Array:
        edges = self._whole.edges_by_id(ids).copy()
        rows = (edges["form"] != NO_EDGE).nonzero()[0]
        edges["form"][rows[~self._shows(EDGE, edges["edge"][rows])]] = NO_EDGE
        return edges

    def exist(self, kind: int, numbers: Array) -> Array:
        return np.asarray(self._whole.exist(kind, numbers) & self._shows(kind, numbers))

    def scan(self, kind: int) -> Iterator[Array]:
        for numbers in self._whole.scan(kind):
            if len(shown := numbers[self._shows(kind, numbers)]):
                yield shown

    def search(self, find: Callable[..., Iterable[Matches]], *arguments: Any) -> Iterator[Matches]:
        for numbers, columns, kind, is_ranked, _ in find(self._whole, *arguments):
            rows = self._shows(kind, numbers).nonzero()[0]
            rows = rows if is_ranked else rows[stable_order(numbers[rows])]
            shown = tuple(None if each is None else each.take(rows, 0) for each in columns)
            yield Matches(numbers[rows], shown, kind, is_ranked)


class _RestrictedAdjacency(Adjacency):
    """Filters the cached lists as they are located, and puts nothing filtered into the cache."""

    def __init__(self, whole: StoredView, visibility: _Visibility) -> None:
        super().__init__(whole.reader, whole.cache, whole.epoch)
        self._visibility = visibility

    def degrees(self, vertices: Array, selection: Selection) -> Array:
        degrees = np.zeros(len(vertices), np.int64)
        for first, (_, counts, _) in self._locate_in_parts(vertices, selection._replace(fields=())):
            degrees[first : first + len(counts)] = counts
        return degrees

    def _memoize(self, name: tuple[Hashable, ...], vertices: Array, totals: Array | None) -> Array:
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
