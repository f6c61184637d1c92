"""`merge_v` and `merge_e`: find the elements that a map describes, or else create one."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from traverse.elements import Vertex, id_of
from traverse.engine.batch import Batch
from traverse.engine.child import Argument, ChildTraversal, argument_values
from traverse.engine.column import Column
from traverse.engine.context import ExecutionScope
from traverse.engine.merging import Granularity
from traverse.engine.step import Step, execute
from traverse.errors import InvalidType, InvalidValue, NotFound
from traverse.functions.comparing import order_of, sort_key
from traverse.predicates import P
from traverse.steps.filter.conditions import FunctionFilter, TraversalFilter
from traverse.steps.filter.has import Has, HasLabel
from traverse.steps.map.hops import IncidentEdges
from traverse.steps.map.values import PropertyValues
from traverse.steps.source.elements import IndexLookup, Lookup, Scan
from traverse.steps.write.elements import (
    Fields,
    WriteStep,
    add_edges,
    add_vertices,
    require_user_name,
    update,
)
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.records import EdgeDirection
from traverse.store.indexes.property_index import PropertyIndex
from traverse.tokens import Direction, Merge, T, Token

_ENDS = (Direction.OUT, Direction.IN)


class MergeElement(WriteStep):
    """The planner gives it one traverser at a time, so that each finds what the last created."""

    search: Argument = None
    on_create: Argument = None
    on_match: Argument = None

    kind: ClassVar[int]
    name: ClassVar[str]
    tokens: ClassVar[tuple[Token, ...]]

    def checked(self, given: Any, *, may_have_tokens: bool = True) -> Fields:
        """Return a copy of one of this step's maps, refusing what it cannot hold."""
        if not isinstance(given, Mapping | None):
            raise InvalidType(f"{self.name} needs a map, but got {given!r:.80}")
        for key, value in (given or {}).items():
            if not (may_have_tokens and key in self.tokens):
                require_user_name(key, f"a property key in {self.name}")
            elif key is T.label:
                require_user_name(value, "a label")
            elif value is None:
                raise InvalidValue(f"{key!r} cannot be null in {self.name}")
        return dict(given or {})

    def inherited(self, search: Fields, on_create: Fields) -> Fields:
        """Return what to create. It must be something that the search would find."""
        for key in search.keys() & on_create.keys():
            old, new = (_comparable(key, each[key]) for each in (search, on_create))
            if old != new:
                raise InvalidValue(
                    f"option(Merge.on_create) cannot override {key!r} of {self.name}"
                )
        return search | on_create

    def write(self, batch: Batch, scope: ExecutionScope) -> Batch:
        search = self.checked(self._value(self.search, batch, scope))
        if (found := self.found(search, batch, scope)) is None:
            on_create = self.checked(self._value(self.on_create, batch, scope))
            return batch.move_to(self.created(self.inherited(search, on_create), batch, scope))
        matched = batch.take(np.zeros(len(found), np.int64), found)
        if self.on_match is not None:
            changes = argument_values(self.on_match, matched, self.name, scope)
            update(found, [self.checked(each, may_have_tokens=False) for each in changes], scope)
        return matched

    def _value(self, argument: Argument, batch: Batch, scope: ExecutionScope) -> Any:
        return argument_values(argument, batch, self.name, scope)[0]

    def found(self, search: Fields, batch: Batch, scope: ExecutionScope) -> Column | None:
        raise NotImplementedError

    def created(self, fields: Fields, batch: Batch, scope: ExecutionScope) -> Column:
        raise NotImplementedError


def _comparable(key: Any, value: Any) -> Any:
    is_id = key in (T.id, *_ENDS) and not isinstance(value, Merge)
    return sort_key(id_of(None, value) if is_id else value)


def _has_value(key: str, value: Any) -> Step:
    """Return a filter that finds what writing this value makes, so that merges can repeat."""
    if value is None:  # writing it leaves the key out
        return Has(key, negated=True)
    if order_of(wanted := sort_key(value), wanted) == 0:
        return Has(key, P.eq(value))
    is_same = FunctionFilter(lambda held: sort_key(held) == wanted)  # `P.eq` never matches NaN
    return TraversalFilter(ChildTraversal([PropertyValues((key,)), is_same], Granularity.PRESENCE))


def _search(
    of: str, search: Fields, scope: ExecutionScope, start: list[Step] | None = None
) -> Column | None:
    """Find elements by id if there is one, else from `start`, else by an index, else by a scan."""
    catalog = scope.view.catalog
    filters = [_has_value(key, value) for key, value in search.items() if isinstance(key, str)]
    lookups: list[Step] = [
        IndexLookup(of, each.key, each.predicate)
        for each in filters
        if isinstance(each, Has) and each.predicate is not None
        if PropertyIndex.covers(catalog, each.key)
    ]
    steps = start or lookups[:1] or [Scan(of)]
    if T.id in search:
        steps = [Lookup(of, [id_of(None, search[T.id])])]
    steps += [HasLabel(P.eq(search[T.label]))] if T.label in search else []
    columns = [batch.value for batch in execute([*steps, *filters], (), scope.child(None, False))]
    return Column.concat(columns, scope) if columns else None


class MergeVertex(MergeElement):
    kind, name, tokens = VERTEX, "merge_v()", (T.id, T.label)

    def found(self, search: Fields, batch: Batch, scope: ExecutionScope) -> Column | None:
        return _search("vertices", search, scope)

    def created(self, fields: Fields, batch: Batch, scope: ExecutionScope) -> Column:
        return add_vertices([fields], scope)


class MergeEdge(MergeElement):
    """`out_v` and `in_v` give the vertices that `Merge.out_v` and `Merge.in_v` stand for."""

    out_v: Argument = None
    in_v: Argument = None

    kind, name, tokens = EDGE, "merge_e()", (T.id, T.label, *_ENDS)

    def found(self, search: Fields, batch: Batch, scope: ExecutionScope) -> Column | None:
        ends = {end: self._vertex(search[end], batch, scope) for end in _ENDS if end in search}
        if None in ends.values():
            return None
        start: list[Step] = []
        for end, vertex in list(ends.items())[:1]:
            labels = (search[T.label],) if T.label in search else None
            start = [Lookup("vertices", [vertex]), IncidentEdges(EdgeDirection[end.name], labels)]
        if (edges := _search("edges", search, scope, start)) is None:
            return None
        for end, vertex in ends.items():
            (number,) = scope.view.vertex_numbers([vertex])
            field = "tail" if end is Direction.OUT else "head"
            edges = edges.take((edges.data[field].astype(np.int64) == number).nonzero()[0])
        return edges if len(edges) else None

    def created(self, fields: Fields, batch: Batch, scope: ExecutionScope) -> Column:
        ends = []
        for end in _ENDS:
            if end not in fields:
                raise InvalidValue(f"merge_e() needs {end!r} to create an edge")
            if (vertex := self._vertex(given := fields.pop(end), batch, scope)) is None:
                raise NotFound(f"merge_e() finds no vertex for {given!r}")
            ends.append(vertex)
        return add_edges([(ends[0], ends[1], fields)], scope)

    def _vertex(self, given: Any, batch: Batch, scope: ExecutionScope) -> Any:
        """Return the id that an end stands for, or `None` if its option's map finds no vertex."""
        if given is Merge.out_v or given is Merge.in_v:
            if (option := getattr(self, given.name)) is None:
                raise InvalidValue(f"merge_e() uses {given!r}, and needs option({given!r}, ...)")
            given = self._value(option, batch, scope)
        if isinstance(given, Mapping):
            found = _search("vertices", MergeVertex().checked(given), scope)
            vertex: Vertex | None = found.take(slice(1)).items(scope)[0] if found else None
            return vertex and vertex.id
        return id_of(VERTEX, given)
