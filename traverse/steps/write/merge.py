"""`merge_v` and `merge_e`: find the elements that a map describes, or else create one."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import compress, groupby
from typing import Any, ClassVar

import numpy as np

from traverse.datatypes.elements import ABSENT, EDGE, PLACEHOLDER_LABEL, VERTEX
from traverse.datatypes.ids import Id
from traverse.datatypes.values import COLLECTIONS, require_storable_size
from traverse.elements import Vertex, id_of
from traverse.engine.batch import Batch
from traverse.engine.child import Argument, ChildTraversal, argument_values
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.errors import InvalidType, InvalidValue, NotFound
from traverse.functions.comparing import sort_key
from traverse.functions.metering import iterate_with_checks
from traverse.steps.write.cardinality import CardinalityValue, read_stored, require_single
from traverse.steps.write.elements import (
    Fields,
    WriteStep,
    add_edges,
    add_vertices,
    require_user_name,
    update,
)
from traverse.steps.write.merge_search import ENDS, MergeSearch
from traverse.tokens import Merge, T, Token


class _SearchChanged(Exception):
    """A traverser's `on_match` has changed a value that the traversers after it searched by."""


class _NoEndVertex(Exception):
    """An `option` for an end of an edge finds no vertex for some rows. Nothing is written yet."""

    def __init__(self, batch: Batch, rows: list[int]) -> None:
        self.batch, self.rows = batch, rows


class MergeElement(WriteStep):
    """Each traverser finds what those before it created.

    Where its child traversals could see its writes, the planner gives it one traverser at a time.
    """

    search: Argument = None
    on_create: Argument = None
    on_match: Argument = None

    kind: ClassVar[int]
    name: ClassVar[str]
    tokens: ClassVar[tuple[Token, ...]]

    def describe(self) -> str:
        given = {name: getattr(self, name) for name in self.child_fields if name != "search"}
        search = () if self.search is None else (self.search,)
        return format_call(self.name.removesuffix("()"), *search, **given)

    def checked(self, given: Any, *, may_have_tokens: bool = True) -> Fields:
        """Return a copy of one of this step's maps, refusing what it cannot hold."""
        if not isinstance(given, Mapping | None):
            raise InvalidType(f"{self.name} needs a map, but got {given!r:.80}")
        fields = dict(given or {})
        for key, value in fields.items():
            if type(value) is CardinalityValue:
                if self.kind == EDGE or not isinstance(key, str):
                    require_single(value.cardinality, key)
                if may_have_tokens:  # a search or a new element has one value for each key
                    fields[key] = value = value.value
            if not (may_have_tokens and key in self.tokens):
                require_user_name(key, f"a property key in {self.name}")
                if isinstance(value, COLLECTIONS):  # the search would copy it before any write
                    require_storable_size(value)
            elif key is T.label:
                require_user_name(value, "a label")
            elif value is None:
                raise InvalidValue(f"{key!r} cannot be null in {self.name}")
        return fields

    def inherited(self, search: Fields, on_create: Fields) -> Fields:
        """Return what to create. It must be something that the search would find."""
        if on_create and (key := _conflict(search, on_create)) is not None:
            raise InvalidValue(f"option(Merge.on_create) cannot override {key!r} of {self.name}")
        return search | on_create

    def write(self, batch: Batch, scope: ExecutionScope) -> Batch:
        searches = self._maps(self.search, batch, scope)
        if len(batch) == 1:
            return self._merge(batch, searches, scope)
        results = [
            self._merge_safely(batch.take(rows), searches[rows], scope)
            for rows in _runs_with_same_keys(searches)
        ]
        return Batch.concat(results, scope)

    def _maps(
        self, argument: Argument, batch: Batch, scope: ExecutionScope, **options: bool
    ) -> list[Fields]:
        if not isinstance(argument, ChildTraversal):
            return [self.checked(argument, **options)] * len(batch)
        given = argument_values(argument, batch, self.name, scope)
        return [self.checked(each, **options) for each in iterate_with_checks(given)]

    def _merge_safely(self, batch: Batch, searches: list[Fields], scope: ExecutionScope) -> Batch:
        """Merge all rows at once or, if that turns out to give another result, one by one."""
        if self.on_match is None or len(batch) == 1:
            return self._merge(batch, searches, scope)
        with suppress(_SearchChanged), scope.context.writing().savepoint():
            return self._merge(batch, searches, scope)
        scope.context.writing()  # the next read must see the rollback
        rows = (slice(row, row + 1) for row in range(len(batch)))
        return Batch.concat([self._merge(batch.take(r), searches[r], scope) for r in rows], scope)

    def _merge(self, batch: Batch, searches: list[Fields], scope: ExecutionScope) -> Batch:
        search = MergeSearch(self.kind, self.with_end_numbers(searches, batch, scope), scope)
        elements, places = search.run()
        rows, chosen = list[int](), list[int]()  # each result's traverser and element
        creators: list[int] = []
        for row, signature in enumerate(iterate_with_checks(search.signatures)):
            if signature not in places:
                places[signature] = [len(elements) + len(creators)]
                creators.append(row)
            chosen += places[signature]
            rows += [row] * len(places[signature])
        if creators:
            creating = batch.take(np.array(creators))
            extras = self._maps(self.on_create, creating, scope)
            fields = list(map(self.inherited, map(searches.__getitem__, creators), extras))
            elements = ValueColumn.concat([elements, self.create(fields, creating, scope)], scope)
        results = batch.take(np.array(rows), elements.take(np.array(chosen)))
        if self.on_match is not None and len(creators) < len(rows):
            has_created = set(creators)
            is_match = np.array([row not in has_created for row in rows])
            own_searches = [searches[row] for row in rows if row not in has_created]
            self._update(results.keep(is_match), own_searches if len(batch) > 1 else [], scope)
        return results

    def _update(self, matched: Batch, searches: list[Fields], scope: ExecutionScope) -> None:
        changes = self._maps(self.on_match, matched, scope, may_have_tokens=False)
        may_have_several = scope.view.may_have_several
        for search, change in zip(searches, changes, strict=False):
            if _conflict(search, change) is not None:
                raise _SearchChanged
            # Writing the value that was searched for still removes the key's other values.
            if may_have_several() and any(map(may_have_several, search.keys() & change)):
                raise _SearchChanged
        update(matched.value, changes, scope)

    def with_end_numbers(
        self, maps: list[Fields], batch: Batch, scope: ExecutionScope
    ) -> list[Fields]:
        """Return maps that all have the same keys, with a number for each end of an edge."""
        return maps

    def create(self, maps: list[Fields], batch: Batch, scope: ExecutionScope) -> ValueColumn:
        raise NotImplementedError


def _runs_with_same_keys(maps: Sequence[Fields]) -> Iterator[slice]:
    """Maps with the placeholder label run apart, because the maps after them may replace it."""
    start = 0
    for _, run in groupby(maps, lambda m: (m.keys(), m.get(T.label) == PLACEHOLDER_LABEL)):
        yield slice(start, start := start + len(list(run)))


def _conflict(search: Fields, changes: Fields) -> Any:
    """Return a key to which the two maps give different values, or `None`."""
    for key in search.keys() & changes.keys():
        if _comparable(key, search[key]) != _comparable(key, changes[key]):
            return key
    return None


def _comparable(key: Any, value: Any) -> Hashable:
    is_id = key in (T.id, *ENDS) and not isinstance(value, Merge)
    return sort_key(id_of(None, value) if is_id else value)


class MergeVertex(MergeElement):
    kind, name, tokens = VERTEX, "merge_v()", (T.id, T.label)

    def _merge(self, batch: Batch, searches: list[Fields], scope: ExecutionScope) -> Batch:
        if T.id in searches[0] and searches[0].get(T.label, PLACEHOLDER_LABEL) != PLACEHOLDER_LABEL:
            _fill_placeholders(searches, scope)
        return super()._merge(batch, searches, scope)

    def create(self, maps: list[Fields], batch: Batch, scope: ExecutionScope) -> ValueColumn:
        return add_vertices(maps, scope)


def _fill_placeholders(searches: list[Fields], scope: ExecutionScope) -> None:
    """Give each placeholder vertex the label, and any values it lacks, of its id's first search."""
    view = scope.view
    if not view.count(VERTEX, [PLACEHOLDER_LABEL]):
        return
    numbers = view.vertex_numbers([id_of(None, search[T.id]) for search in searches])
    firsts = dict(zip(reversed(numbers), reversed(searches), strict=True))
    firsts.pop(ABSENT, None)
    if not firsts:
        return
    found = np.array(sorted(firsts))
    found = found[view.vertex_labels(found) == view.label_code(VERTEX, PLACEHOLDER_LABEL)]
    if not (vertices := found.tolist()):
        return
    keys = [key for key in searches[0] if isinstance(key, str)]
    stored = {key: read_stored(VERTEX, key, vertices, scope) for key in keys}
    lacking = [{key: firsts[v][key] for key in keys if v not in stored[key]} for v in vertices]
    update(ValueColumn(VERTEX, found), lacking, scope)
    scope.context.writing().relabel({vertex: firsts[vertex][T.label] for vertex in vertices})


class MergeEdge(MergeElement):
    """`out_v` and `in_v` give the vertices that `Merge.out_v` and `Merge.in_v` stand for."""

    out_v: Argument = None
    in_v: Argument = None

    kind, name, tokens = EDGE, "merge_e()", (T.id, T.label, *ENDS)

    def _merge(self, batch: Batch, searches: list[Fields], scope: ExecutionScope) -> Batch:
        """Merge the rows for which the options find both ends. The others have no result."""
        try:
            return super()._merge(batch, searches, scope)
        except _NoEndVertex as missing:
            rows = np.arange(len(batch))
            if missing.batch is batch or len(batch) == 1:
                parts = [np.delete(rows, missing.rows)]
            else:  # a row failed to create the edge, so the next with its search must try
                parts = np.array_split(rows, 2)
        results = [
            self._merge(batch.take(part), [searches[row] for row in part], scope)
            for part in parts
            if len(part)
        ]
        nothing = batch.take(slice(0), ValueColumn(EDGE, scope.view.edges_by_id([])))
        return Batch.concat(results or [nothing], scope)

    def with_end_numbers(
        self, maps: list[Fields], batch: Batch, scope: ExecutionScope
    ) -> list[Fields]:
        numbered = list(map(dict, maps))
        for end in ENDS.keys() & maps[0]:
            ids = self._vertex_ids([each[end] for each in maps], batch, scope)
            numbers = iter(scope.view.vertex_numbers([each for each in ids if each is not None]))
            for fields, vertex_id in zip(numbered, ids, strict=True):
                fields[end] = ABSENT if vertex_id is None else next(numbers)
        return numbered

    def create(self, maps: list[Fields], batch: Batch, scope: ExecutionScope) -> ValueColumn:
        ends = []
        for end in ENDS:
            if not all(end in fields for fields in maps):
                raise InvalidValue(f"merge_e() needs {end!r} to create an edge")
            given = [fields.pop(end) for fields in maps]
            ends.append(ids := self._vertex_ids(given, batch, scope))
            if None in ids:
                raise NotFound(f"merge_e() finds no vertex for {given[ids.index(None)]!r}")
        return add_edges(zip(*ends, maps, strict=True), scope)

    def _vertex_ids(self, ends: list[Any], batch: Batch, scope: ExecutionScope) -> list[Id | None]:
        """Return the id that each end stands for, or `None` for a map that finds nothing."""
        if set(map(type, ends)) <= {int, str, Vertex}:
            return [id_of(VERTEX, end) for end in ends]
        ends, from_options = list(ends), [row for row, e in enumerate(ends) if isinstance(e, Merge)]
        for token in (Merge.out_v, Merge.in_v):
            if rows := [row for row, end in enumerate(ends) if end is token]:
                if (option := getattr(self, token.name)) is None:
                    raise InvalidValue(
                        f"merge_e() uses {token!r}, and needs option({token!r}, ...)"
                    )
                values = _option_values(option, batch, rows, scope)
                for row, value in zip(rows, values, strict=True):
                    ends[row] = value
        is_map = [isinstance(end, Mapping) for end in ends]
        searches = list(map(MergeVertex().checked, compress(ends, is_map)))
        found = (
            each
            for rows in _runs_with_same_keys(searches)
            for each in _first_ids(searches[rows], scope)
        )
        ids = [
            next(found) if flag else id_of(VERTEX, end)
            for end, flag in zip(ends, is_map, strict=True)
        ]
        if missing := [row for row in from_options if ids[row] is None]:
            raise _NoEndVertex(batch, missing)
        return ids


def _option_values(
    option: Argument, batch: Batch, rows: list[int], scope: ExecutionScope
) -> list[Any]:
    """Return what the option for an end gives for some rows."""
    if not isinstance(option, ChildTraversal):
        return [option] * len(rows)
    values, present = option.first(batch.take(np.array(rows)), scope)
    if present is not None:
        raise _NoEndVertex(batch, list(compress(rows, ~present)))
    return values.items(scope)


def _first_ids(searches: list[Fields], scope: ExecutionScope) -> list[Id | None]:
    search = MergeSearch(VERTEX, searches, scope)
    vertices, places = search.run()
    ids = scope.view.ids(VERTEX, vertices.data).tolist()
    return [ids[places[each][0]] if each in places else None for each in search.signatures]
