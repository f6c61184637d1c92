"""All that the engine may read of a store: find, scan, expand, read, count and search.

Elements are known by their numbers, and labels by their codes. A view gives out those of its own
elements only, and a method that takes them expects such ones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, contains, distinct
from traverse.datatypes.adjacency import LabelFilter
from traverse.datatypes.columns import KeyValues, PropertyColumn, merge_columns, to_dicts
from traverse.datatypes.elements import (
    ABSENT,
    BOTH,
    EDGE,
    EDGE_ROW,
    FLOAT_WEIGHT,
    IN,
    INT_WEIGHT,
    OTHER_WEIGHT,
    OUT,
    VERTEX,
    WEIGHT,
)
from traverse.datatypes.ids import Id
from traverse.store.cache import property_table
from traverse.store.cache.adjacency import Adjacency
from traverse.store.cache.adjacency_tables import ALL_FIELDS, Selection
from traverse.store.cache.cache import GraphHandle
from traverse.store.cache.dict_tables import EDGE_FAMILIES, Derived
from traverse.store.cache.edge_table import EdgeLabelTable, EdgeTable
from traverse.store.cache.elements import ElementReader
from traverse.store.format.catalog import ID_KEY, LABEL_KEY, WEIGHT_KEY, Catalog
from traverse.store.format.records import PRESENTATIONS
from traverse.store.statistics import NO_STATISTICS, Statistics

_TIMES = Selection(PRESENTATIONS, None, ("weight",))
_MOST_SELECTIONS = 1000
RemovedElements = dict[tuple[int, int], dict[int, Any]]
"""By kind and `ID_KEY` or `LABEL_KEY`: what removed elements had, by number."""
Dependencies = tuple[Hashable, ...]
"""The families of records that a derived value was computed from."""


class Matches(NamedTuple):
    """Some elements that an index has found."""

    numbers: Array
    columns: tuple[Any, ...] = ()
    """Arrays with a row for each element, or `None`."""
    kind: int = VERTEX
    is_ranked: bool = False
    """Whether their order means something. Otherwise it may tell of other elements."""
    summary: Any = None
    """Facts about the whole index. A restricted view gives `None`."""


class View:
    """One unchanging state of the graph. Its subclasses are `StoredView` and `RestrictedView`."""

    adjacency: Adjacency
    state: int | None = None
    """Equal in two views of one graph only if they show the same. `None` says nothing."""

    def __init__(self, catalog: Catalog, elements: ElementReader, graph: GraphHandle) -> None:
        self._catalog, self._elements, self.graph = catalog, elements, graph
        self._removed: RemovedElements | None = None
        self._selections: dict[Hashable, Selection] = {}

    def view(self) -> View:
        """A view is a source of traversals that never moves on."""
        return self

    def counting_reads(self) -> tuple[View, Callable[[], int]]:
        """Return this view anew, and a function that says how many records it has read."""
        raise NotImplementedError

    def with_own_cache(self, budget: int) -> View:
        """Return this view anew, for reads that should neither fill nor evict the shared cache."""
        raise NotImplementedError

    def advanced(self, later: View, removed: RemovedElements) -> View:
        """Return a later view that hides what this one hides, and can still name `removed`."""
        raise NotImplementedError

    def note_removal(self, kind: int, numbers: Array, removed: RemovedElements) -> None:
        """Add elements that are about to go to `removed`, with the edges of any vertices."""
        read = {ID_KEY: self.ids(kind, numbers)}
        if kind == VERTEX:
            read[LABEL_KEY] = self.vertex_labels(numbers)
            if self._catalog.named_edges:
                for _, _, edges in self.incident_edges(numbers, BOTH, None):
                    self.note_removal(EDGE, edges["edge"].copy(), removed)
        for key, values in read.items():
            pairs = zip(numbers.tolist(), values.tolist(), strict=True)
            removed.setdefault((kind, key), {}).update(pairs)

    def require_whole(self, problem: str) -> None:
        """Raise `UnsupportedStep` with this message if the view hides anything."""

    # Counts and names

    def count(self, kind: int, labels: Iterable[str] | None = None) -> int:
        """Return how many elements of a kind there are, or how many have one of `labels`."""
        raise NotImplementedError

    def label_counts(self, kind: int) -> dict[str, int]:
        """Return how many elements each label has, without those of indexes."""
        raise NotImplementedError

    @property
    def statistics(self) -> Statistics:
        """Estimates for a planner. A restricted view gives guesses, which reveal nothing."""
        return NO_STATISTICS

    def number_limit(self, kind: int) -> int:
        """Return a bound above the number of every element."""
        return self._catalog.next_number[kind]

    def known_labels(self, kind: int) -> list[str] | None:
        """Return every label that was ever used, for a hint. A restricted view gives `None`."""
        return None

    def known_keys(self) -> Collection[str] | None:
        """As `known_labels`, for property keys."""
        return None

    def label_code(self, kind: int, label: str) -> int:
        """Return the code of a user's label. No element has the code of an unknown one."""
        return self._catalog.labels[kind].codes.get(label, ABSENT)

    def label_codes(self, kind: int, labels: Iterable[str]) -> frozenset[int]:
        """Return the codes that show as these labels."""
        return self._catalog.label_codes(kind, labels)

    def label_names(self, kind: int, codes: Array) -> Array:
        return self._catalog.labels[kind].name_array().take(codes)

    def may_have_several(self, key: str | None = None) -> bool:
        """Say whether a vertex may have several values for this key, or for any."""
        several = self._catalog.several
        return bool(several) and (key is None or self._catalog.keys.codes.get(key) in several)

    # Finding and scanning

    def vertex_number(self, vertex_id: Id) -> int:
        """Return the number of a vertex, or `ABSENT`."""
        return self.vertex_numbers([vertex_id])[0]

    def vertex_numbers(self, ids: Sequence[Id]) -> list[int]:
        raise NotImplementedError

    def many_vertex_numbers(self, ids: Array) -> Array:
        return np.array(self.vertex_numbers(ids.tolist()), np.int64)

    def edges_by_id(self, ids: Sequence[Id]) -> Array:
        """Return a row for each id. Its form is `NO_EDGE` where there is no such edge."""
        raise NotImplementedError

    def exist(self, kind: int, numbers: Array) -> Array:
        """Say which of these numbers belong to elements."""
        return self._elements.exist(kind, numbers)

    def scan(self, kind: int) -> Iterator[Array]:
        """Yield the number of every vertex or edge in order of creation, a batch at a time."""
        raise NotImplementedError

    def sample(self, kind: int, most: int) -> Array:
        """Return all vertices or edges, or about `most` from evenly spaced places."""
        end, bits = self.number_limit(kind), sizes.PROPERTY_PAGE_BITS
        if end <= most:
            numbers = np.arange(end)
        else:
            pages = np.linspace(0, (end - 1) >> bits, max(most >> bits, 2)).astype(np.int64)
            numbers = ((distinct(pages) << bits)[:, None] + np.arange(1 << bits)).ravel()
            numbers = numbers[numbers < end]
        return numbers[self.exist(kind, numbers)] if len(numbers) else numbers

    # Indexes and derived values

    @property
    def indexed_keys(self) -> frozenset[str]:
        """The keys that have a property index."""
        return self._catalog.indexed_names()

    @property
    def definitions(self) -> Mapping[str, Mapping[str, Any]]:
        """How the other indexes, and derived edges, were made: by type, and then by name."""
        return self._catalog.definitions

    def search(self, find: Callable[..., Iterable[Matches]], *arguments: Any) -> Iterable[Matches]:
        """Run a search method of an `Index`, and return what it finds among these elements."""
        raise NotImplementedError

    def derive(
        self, name: Hashable, dependencies: Dependencies, compute: Callable[[], Derived]
    ) -> Derived:
        """Return a value that has `nbytes`. It may be cached until its dependencies change."""
        return compute()

    def edge_dependencies(self, key: str | None = None) -> Dependencies:
        """Stand for the ends, labels and weights of all edges, and their values for a key."""
        code = self._catalog.keys.codes.get(key, ID_KEY) if key else None
        return (
            EDGE_FAMILIES if code is None else (*EDGE_FAMILIES, property_table.family(EDGE, code))
        )

    # Topology

    def selection(self, direction: int, labels: LabelFilter, fields: tuple[str, ...]) -> Selection:
        """Describe the edges with any of `labels`; `None` is every label."""
        labels = tuple(labels) if type(labels) is list else labels
        if selection := self._selections.get(key := (direction, labels, fields)):
            return selection
        is_coded = labels is None or isinstance(labels, frozenset)
        codes: Any = labels if is_coded else self._catalog.label_codes(EDGE, labels)  # type: ignore[arg-type]
        if codes is not None and len(codes) == len(self._catalog.labels[EDGE].names):
            codes = None  # shares the cache with steps that name no label
        if len(self._selections) > _MOST_SELECTIONS:
            self._selections = {}
        selection = self._selections[key] = Selection(direction, codes, fields)
        return selection

    def user_edge_labels(self) -> frozenset[int] | None:
        """Return the labels that a search follows when it is given none: no internal one."""
        return self._catalog.user_label_codes(EDGE)

    def are_user_elements(self, kind: int, data: Array) -> Array | None:
        """Say which vertex numbers or edge rows have a user's label. `None` is all."""
        if (own := self._catalog.user_label_codes(kind)) is None:
            return None
        return np.isin(self.vertex_labels(data) if kind == VERTEX else data["label"], list(own))

    def incident_edges(
        self, vertices: Array, direction: int, labels: LabelFilter
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yield some rows of `vertices`, how many edges each has, and the rows of those edges."""
        selection = self.selection(direction, labels, ALL_FIELDS)
        for part, counts, columns in self.adjacency.lists(vertices, selection):
            near, rows = vertices[part].repeat(counts), np.empty(len(columns[0]), EDGE_ROW)
            far, rows["weight"], rows["edge"], rows["label"], rows["form"], incoming = columns
            rows["incoming"] = incoming
            if direction == BOTH:
                near, far = np.where(incoming, far, near), np.where(incoming, near, far)
            rows["tail"], rows["head"] = (far, near) if direction == IN else (near, far)
            yield part, counts, rows

    def all_incident_edges(self, vertices: Array, direction: int, labels: LabelFilter) -> Array:
        """Return the rows that `incident_edges` yields, as one array."""
        found = self.incident_edges(vertices, direction, labels) if len(vertices) else ()
        return np.concatenate([np.empty(0, EDGE_ROW), *(rows for _, _, rows in found)])

    def edges_between(self, tails: Array, heads: Array, labels: LabelFilter) -> Iterator[Array]:
        """Yield the rows of the edges from each tail to its head. An edge may come twice.

        Each pair is read from whichever of its ends has fewer edges.
        """
        pairs = np.sort(_pair_codes(tails, heads))
        out = self.adjacency.degrees(tails, self.selection(OUT, labels, ()))
        back = self.adjacency.degrees(heads, self.selection(IN, labels, ()))
        for direction, ends in ((OUT, tails[out <= back]), (IN, heads[back < out])):
            found = self.incident_edges(distinct(ends), direction, labels) if len(ends) else ()
            for _, _, edges in found:
                yield edges.compress(contains(pairs, _pair_codes(edges["tail"], edges["head"])))

    @property
    def may_have_presentations(self) -> bool:
        return bool(self._catalog.presentations)

    def presentations(self, vertices: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Yield some rows of `vertices`, how often each was presented, and when."""
        if self._catalog.presentations and len(vertices):
            for part, counts, (times,) in self.adjacency.lists(vertices, _TIMES):
                yield part, counts, times

    def edges(self, numbers: Array) -> Array:
        """Return the rows of edges."""
        return self._elements.edge_fields(numbers, EdgeTable)

    def edge_labels(self, numbers: Array) -> Array:
        """Return the label code of each edge, or `NO_LABEL` where there is no such edge."""
        return self._elements.edge_fields(numbers, EdgeLabelTable)

    # Properties

    def ids(self, kind: int, numbers: Array) -> Array:
        if kind == EDGE and not self._catalog.named_edges:
            return numbers
        return self._intrinsic(kind, ID_KEY, numbers)

    def have_own_ids(self, edges: Array) -> Array:
        """Say which of these edges were given an id other than their number."""
        present = self._elements.values(EDGE, ID_KEY, edges).present
        return np.ones(len(edges), bool) if present is None else present

    def vertex_labels(self, numbers: Array) -> Array:
        """Return the label code of each vertex."""
        return self._intrinsic(VERTEX, LABEL_KEY, numbers).astype(np.int64, copy=False)

    def _intrinsic(self, kind: int, key: int, numbers: Array) -> Array:
        """Read ids or labels. An edge that was given no id has its number."""
        values, present, _ = self._elements.values(kind, key, numbers).decoded()
        if present is None:
            return values  # type: ignore[no-any-return]
        removed = self._removed.get((kind, key)) if self._removed else None
        whole = numbers.astype(object if removed else values.dtype)
        if removed:
            whole[~present] = [removed.get(each, each) for each in numbers[~present].tolist()]
        whole[present] = values
        return whole

    def values(self, kind: int, key: str, numbers: Array) -> PropertyColumn:
        """Return what these elements have for a key."""
        return self.encoded_values(kind, key, numbers).decoded()

    def encoded_values(self, kind: int, key: str, numbers: Array) -> PropertyColumn:
        """As `values`, but text, Booleans and times may stay in an `EncodedArray`."""
        if (code := self._catalog.keys.codes.get(key)) is None:
            return PropertyColumn(NO_ROWS, np.zeros(len(numbers), bool), False)
        if kind == EDGE and code == WEIGHT_KEY:
            return self.weights(self.edges(numbers))
        return self._elements.values(kind, code, numbers)

    def weights(self, edges: Array | Mapping[str, Array]) -> PropertyColumn:
        """Return the weight property of edge rows, with the types it was written with."""
        forms, weights = edges["form"], edges["weight"]
        if (forms == FLOAT_WEIGHT).all():
            return PropertyColumn(weights.copy(), None, False)
        if (forms == INT_WEIGHT).all():
            return PropertyColumn(weights.astype(np.int64), None, False)
        floats, ints, others = (
            (forms == form).nonzero()[0] for form in (FLOAT_WEIGHT, INT_WEIGHT, OTHER_WEIGHT)
        )
        parts = [
            (floats, PropertyColumn(weights[floats], None, False)),
            (ints, PropertyColumn(weights[ints].astype(np.int64), None, False)),
            (others, self._elements.values(EDGE, WEIGHT_KEY, edges["edge"][others])),
        ]
        return merge_columns(parts, len(forms))

    def properties(self, kind: int, numbers: Array) -> Iterator[KeyValues]:
        """Yield all values of these elements, in the order of the keys' first use.

        The work follows the number of values, however many different keys they have.
        """
        names, read = self._catalog.keys.names, self._elements.values
        if kind == EDGE and len((weights := self.weights(self.edges(numbers))).values):
            yield KeyValues.of(WEIGHT, weights)
        for key, rows, records in self._elements.key_uses(kind, numbers):
            if kind == EDGE and key == WEIGHT_KEY:
                continue
            if rows is None:
                yield KeyValues.of(names[key], read(kind, key, numbers))
            elif records is None:
                yield KeyValues(names[key], rows, read(kind, key, numbers[rows]))
            else:
                column = self._elements.values_in(kind, key, numbers[rows], records)
                yield KeyValues(names[key], rows, column)

    def property_dicts(self, kind: int, numbers: Array) -> list[dict[str, Any]]:
        """As `properties`, with a dict for each element. A value may be a `MultiValue`."""
        if kind == VERTEX and (few := self._elements.few_rows(kind, numbers)):
            names = self._catalog.keys.names
            return [{names[key]: value for key, value in row.items()} for row in few]
        return to_dicts(self.properties(kind, numbers), len(numbers))

    def sort_keys(self, keys: Iterable[str]) -> list[str]:
        """Put keys in the order in which `properties` gives them. Unknown ones come last."""
        codes = self._catalog.keys.codes
        return sorted(keys, key=lambda key: codes.get(key, math.inf))


def _pair_codes(tails: Array, heads: Array) -> Array:
    codes: Array = tails.astype(np.int64) << 32 | heads  # may wrap, but stays unique
    return codes
