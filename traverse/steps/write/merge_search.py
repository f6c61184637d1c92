"""Finding, for many maps at once, the elements that `merge_v` and `merge_e` describe."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, distinct, group
from traverse.datatypes.elements import ABSENT, EDGE, EDGE_ROW, IN, OUT, VERTEX
from traverse.datatypes.multi_values import MultiValue
from traverse.elements import id_of
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import Step, execute
from traverse.functions.comparing import order_of, sort_key
from traverse.functions.metering import check_limits, iterate_with_checks
from traverse.predicates import P
from traverse.steps.filter.has import Has, HasLabel
from traverse.steps.map.values import holds_multi_valued, label_names, stored_values
from traverse.steps.source.elements import IndexLookup, Lookup, Scan, SourceStep
from traverse.steps.write.elements import Fields
from traverse.tokens import Direction, T

ENDS = {Direction.OUT: "tail", Direction.IN: "head"}
_ELEMENTS = {VERTEX: "vertices", EDGE: "edges"}


class MergeSearch:
    """Searches that all have the same keys. An end of an edge is a vertex number, or `ABSENT`.

    A search finds what writing its map would make, so that a merge can be repeated. `None` thus
    finds the elements that lack a key, and NaN finds NaN. Of several values, any one may match.
    """

    def __init__(self, kind: int, searches: Sequence[Fields], scope: ExecutionScope) -> None:
        self._kind, self._scope = kind, scope
        self._has_several = False
        self._wanted = {key: [search[key] for search in searches] for key in searches[0]}
        if T.id in self._wanted:
            self._wanted[T.id] = [id_of(None, each) for each in self._wanted[T.id]]
        columns = [_comparable(key, values) for key, values in self._wanted.items()]
        self.signatures = _rows_of(columns, len(searches))
        """For each search, a value that is equal for the searches that find the same elements."""

    def run(self) -> tuple[ValueColumn, dict[Hashable, list[int]]]:
        """Return some elements in order of creation and, by signature, the rows of its matches."""
        filters = self._filters()
        elements = self._candidates(filters)
        rows: dict[Hashable, list[int]] = defaultdict(list)
        if len(elements) and len(self.signatures) == 1 and self._tests_all(filters):
            rows[self.signatures[0]] = list(range(len(elements)))
        elif len(elements):
            columns = [self._read(elements, key) for key in self._wanted]
            signatures: Iterable[tuple[int, Any]] = enumerate(_rows_of(columns, len(elements)))
            if self._has_several:
                signatures = _each_combination(signatures)
            for row, signature in signatures:
                rows[signature].append(row)
        return elements, rows

    def _tests_all(self, filters: list[Has]) -> bool:
        """Say whether finding the candidates of one search tests each of its fields."""
        skips_ends = T.id in self._wanted and not ENDS.keys().isdisjoint(self._wanted)
        return not skips_ends and len(filters) == sum(isinstance(key, str) for key in self._wanted)

    def _candidates(self, filters: list[Has]) -> ValueColumn:
        """Return elements of which each field is wanted by some search."""
        steps: list[Step]
        if ids := self._wanted.get(T.id):
            steps = [Lookup(_ELEMENTS[self._kind], ids, like_scan=True)]
        elif ENDS.keys() & self._wanted:
            steps = [_Found(self._edges_at_ends())]
        else:
            steps = [self._index_or_scan(filters)]
        if T.label in self._wanted and not isinstance(steps[0], _Found):
            steps.append(HasLabel(P.within(list(set(self._wanted[T.label])))))
        found = execute([*steps, *filters], (), self._scope.child(None, False))
        if columns := [batch.value for batch in found]:
            joined = columns[0] if len(columns) == 1 else ValueColumn.concat(columns, self._scope)
            return ValueColumn(self._kind, joined.data)
        return ValueColumn(self._kind, NO_ROWS if self._kind == VERTEX else np.empty(0, EDGE_ROW))

    def _filters(self) -> list[Has]:
        filters = []
        for key, values in self._wanted.items():
            if isinstance(key, str):
                different = dict(zip(_comparable(key, values), values, strict=True))
                if all(each is not None and order_of(each, each) == 0 for each in different):
                    filters.append(Has(key, P.within(list(different.values()))))
        return filters

    def _index_or_scan(self, filters: list[Has]) -> Step:
        keys, of = self._scope.view.indexed_keys, _ELEMENTS[self._kind]
        indexed = [
            (each.key, each.predicate)
            for each in filters
            if each.predicate is not None and each.key in keys
        ]
        return IndexLookup(of, *indexed[0], tuple(indexed[1:])) if indexed else Scan(of)

    def _edges_at_ends(self) -> ValueColumn:
        """Read the edges of each search from whichever of its ends has fewer."""
        view, labels = self._scope.view, self._wanted.get(T.label)
        codes = labels and view.label_codes(EDGE, set(labels))
        if labels and not view.count(EDGE, set(labels)):
            return ValueColumn(EDGE, np.empty(0, EDGE_ROW))
        directions = [
            side for end, side in zip(ENDS, (OUT, IN), strict=True) if end in self._wanted
        ]
        rows = zip(*(self._wanted[end] for end in ENDS if end in self._wanted), strict=True)
        wanted = np.array([row for row in set(rows) if ABSENT not in row], np.int64)
        ends = wanted.T.copy()
        found: Iterable[Array] = ()
        if len(ends) == 2:
            found = view.edges_between(ends[0], ends[1], codes)
        elif len(wanted):
            lists = view.incident_edges(distinct(ends[0]), directions[0], codes)
            found = (edges for _, _, edges in lists)
        parts = []
        for edges in found:
            self._scope.check_limits("merge_e()")
            parts.append(edges)
        edges = parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, EDGE_ROW), *parts])
        edges = edges.take(group(edges["edge"])[0]) if len(edges) > 1 else edges
        edges["incoming"] = Direction.OUT not in self._wanted
        return ValueColumn(EDGE, edges)

    def _read(self, elements: ValueColumn, key: Any) -> list[Any]:
        """Return what each element has for a key, in the form that signatures hold."""
        scope = self._scope
        if key is T.id:
            return scope.view.ids(self._kind, elements.numbers).tolist()  # type: ignore[no-any-return]
        if key is T.label:
            return label_names(elements, "a merge", scope).items(scope)
        if key in ENDS:
            return elements.data[ENDS[key]].tolist()  # type: ignore[no-any-return]
        values, present = stored_values(elements, key, "a merge", scope)
        if holds_multi_valued(values, key, scope):
            self._has_several, wanted = True, set(_comparable(key, self._wanted[key]))
            found = iter(
                [
                    wanted.intersection(map(sort_key, x)) if type(x) is MultiValue else sort_key(x)
                    for x in iterate_with_checks(values.items(scope))
                ]
            )
        else:
            found = iter(_comparable(key, values.items(scope)))
        return (
            list(found)
            if present is None
            else [next(found) if x else None for x in present.tolist()]
        )


def _comparable(key: Any, values: list[Any]) -> list[Any]:
    if not isinstance(key, str):
        return values
    return [None if each is None else sort_key(each) for each in iterate_with_checks(values)]


def _each_combination(signatures: Iterable[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
    """Where a signature has a set of values for a key, yield one signature for each of them."""
    for row, fields in signatures:
        choices = [field if type(field) is set else [field] for field in fields]
        for signature in product(*choices):
            check_limits()
            yield row, signature


def _rows_of(columns: list[list[Any]], length: int) -> list[Hashable]:
    return list(zip(*columns, strict=True)) if columns else [()] * length


class _Found(SourceStep):
    """Starts a plan at elements that have been found already."""

    column: ValueColumn

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        yield self.column
