"""Steps that compute a new value from each traverser."""

import math
import re
from collections.abc import Callable
from dataclasses import field
from itertools import chain, cycle
from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, growing_slices, object_array
from traverse.datatypes.elements import VERTEX
from traverse.elements import Edge, Vertex
from traverse.engine.batch import Batch
from traverse.engine.child import (
    IDENTITY,
    Argument,
    ChildTraversal,
    MaskedColumn,
    argument_values,
    complete_rows,
)
from traverse.engine.column import FLOAT, OBJECT, TEXT, ListPrefixColumn, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.map_column import EntryColumn, MapColumn, holds_objects
from traverse.engine.step import READS_PATH, Batches, BatchStep
from traverse.errors import call_for_each, prefix_errors
from traverse.functions.containers import members
from traverse.functions.conversions import as_string
from traverse.functions.formula import Formula
from traverse.functions.lists import count as count_members
from traverse.functions.lists import side
from traverse.functions.measuring import FEW_PARTS, require_writable
from traverse.functions.metering import (
    OBJECT_BYTES,
    POINTER_BYTES,
    iterate_texts_with_checks,
    iterate_with_checks,
    reserve,
)
from traverse.steps.map.select import is_set, look_up_label, look_up_labels
from traverse.steps.map.values import FEW_MAPS, ByKey, as_results, property_values

# It also takes a placeholder that is never closed, or each `%{` in that would be tried again.
_PLACEHOLDER = re.compile(r"(?<!%)%\{([^}\n]*)(\}?)")
_BYTES_PER_MEMBER = 4 * POINTER_BYTES


class Constant(BatchStep):
    """The same value for every traverser."""

    value: Any

    def describe(self) -> str:
        return format_call("constant", self.value)

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        return batch.move_to(ValueColumn.constant(self.value, len(batch), scope))


class FunctionMap(BatchStep):
    """`function(value, *arguments)`: all the string, list, date and conversion steps."""

    name: str
    function: Callable[..., Any] = field(repr=False)
    arguments: tuple[Argument, ...] = ()
    is_opaque: bool = field(default=False, repr=False)
    """The function is a user's, which may read anything."""
    written: tuple[Any, ...] | None = field(default=None, repr=False)
    """The arguments as the user wrote them, where they differ from the function's."""

    def describe(self) -> str:
        if self.is_opaque:
            return format_call("map", self.function)
        return format_call(self.name, *self.arguments if self.written is None else self.written)

    def short_form(self) -> str | None:
        return repr(self.written[0]) if self.name == "by" and self.written else None

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if self.function is count_members and isinstance(batch.value, ListPrefixColumn):
            return batch.move_to(ValueColumn.constant(batch.value.size, len(batch), scope))
        entries = batch.value
        if self.function is side and type(entries) is EntryColumn and not entries.is_made:
            wanted = entries.keys if self.arguments[0] else entries.values
            return batch.move_to(ValueColumn.of_objects(wanted.tolist(), scope, fit=True))
        step = f"{self.name}()"
        reserve(POINTER_BYTES * len(batch) * len(self.arguments))
        arguments = [argument_values(each, batch, step, scope) for each in self.arguments]
        with prefix_errors(step):
            items = iterate_texts_with_checks(batch.value.items(scope))
            results = call_for_each(self.function, items, *arguments)
        return batch.move_to(ValueColumn.of_objects(results, scope))


class Unfold(BatchStep):
    """From a collection to its items, and from a map to its entries."""

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in batches:
            column = batch.value
            if len(batch) > 1 or not isinstance(column, ListPrefixColumn) or column.is_made:
                yield from super().run(iter([batch]), scope)
                continue
            # Each traverser may read a growing aggregate, and most want only its first items.
            for part in growing_slices(column.size, 8, sizes.BATCH_ROWS):
                scope.check_limits(self)
                items = ValueColumn.of_objects(column.part(part), scope, fit=True)
                yield batch.fan_out(slice(0, 1), np.array([len(items)]), items)

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if batch.value.kind != OBJECT:
            return batch.move_to(batch.value)
        if len(batch) == 1 and (entries := _read_entries(batch.value.data[0], scope)):
            return batch.fan_out(slice(0, 1), np.array([len(entries)]), entries)
        lists = list(map(members, batch.value.data.tolist()))
        counts = np.array(list(map(len, lists)))
        reserve(_BYTES_PER_MEMBER * int(counts.sum()))
        items = ValueColumn.of_objects(list(chain.from_iterable(lists)), scope, fit=True)
        if not len(items):
            return batch.take(slice(0))
        return batch.fan_out(slice(0, len(batch)), counts, items)


def _read_entries(value: Any, scope: ExecutionScope) -> ValueColumn | None:
    """Return the entries of a large map, such as `group` makes, without a dict for each."""
    if type(value) is not dict or len(value) <= FEW_MAPS:
        return None
    reserve(2 * POINTER_BYTES * len(value))
    return as_results(EntryColumn(object_array(value), object_array(value.values())), scope)


class Project(BatchStep):
    """A dict with a key for each `by` in turn. One that gives nothing is left out."""

    keys: tuple[str, ...]
    by: tuple[ChildTraversal, ...] = ()

    most_by = math.inf

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        if batch.value.length == 1 and batch.value.kind == VERTEX and self._can_skip_columns(scope):
            return batch.move_to(ValueColumn(OBJECT, object_array([self._one_map(batch, scope)])))
        reserve(_BYTES_PER_MEMBER * len(batch) * len(self.keys))
        fields = {}
        for key, child in zip(self.keys, cycle(self.by or [IDENTITY])):
            fields[key] = self._field(key, child, batch, scope)
            scope.check_limits(self)
        maps = MapColumn(fields, len(batch), scope)
        may_nest = any(holds_objects(values) for values, _ in fields.values())
        if (may_nest and self._may_nest_again(batch, scope)) or len(self.keys) > FEW_PARTS:
            require_writable(maps.data.tolist())
        return batch.move_to(as_results(maps, scope))

    def _can_skip_columns(self, scope: ExecutionScope) -> bool:
        context = scope.context
        is_small = 0 < len(self.by) == len(self.keys) <= FEW_PARTS and type(self) is Project
        return is_small and not (context.computed or context.profiler or context.transaction)

    def _one_map(self, batch: Batch, scope: ExecutionScope) -> dict[str, Any]:
        """For one vertex, a column for each key would cost more than reading its value."""
        scope.check_limits(self)
        view, vertex, result, may_nest = scope.view, batch.value.data.item(), {}, False
        for key, child in zip(self.keys, self.by, strict=True):
            only = child.steps[0] if len(child.steps) == 1 else None
            if type(only) is ByKey and (value := view.plain_value(only.key, vertex)) is not None:
                result[key] = value
            elif column := child.first(batch, scope)[0]:
                (result[key],), may_nest = column.items(scope), may_nest or column.kind == OBJECT
        if may_nest and self._may_nest_again(batch, scope):
            require_writable([result])
        return result

    def _field(
        self, key: str, child: ChildTraversal, batch: Batch, scope: ExecutionScope
    ) -> MaskedColumn:
        return child.first(batch, scope)

    def _may_nest_again(self, batch: Batch, scope: ExecutionScope) -> bool:
        """Say whether these maps could hold earlier ones, or be put in those of a parent."""
        looks_back = self.traits & READS_PATH or any(child.labels_read for child in self.by)
        return bool(looks_back) or batch.value.kind == OBJECT or scope.parent_count is not None


class Math(BatchStep):
    """A formula over `_`, the current value, and labelled values, each put through `by` in turn."""

    formula: Formula
    by: tuple[ChildTraversal, ...] = ()

    most_by = math.inf

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.formula.variables) - {"_"}

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        labels = [None if name == "_" else name for name in self.formula.variables]
        rows, columns = look_up_labels(batch, labels, self.by, scope)
        if not len(rows):
            return batch.take(rows)
        results = np.empty(len(rows))
        results[:] = self.formula([column.floats("math()", scope) for column in columns])
        return batch.take(rows, ValueColumn(FLOAT, results))


class Format(BatchStep):
    """Text in which `%{name}` is a property or a label, and each `%{_}` is the next `by`."""

    template: str
    by: tuple[ChildTraversal, ...] = ()

    most_by = math.inf

    def describe(self) -> str:
        return format_call("format_", self.template)

    def labels_read(self) -> frozenset[str]:
        return frozenset(_template_pieces(self.template)[1::2]) - {"_"}

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        pieces, by = _template_pieces(self.template), cycle(self.by or [IDENTITY])
        kept, columns = complete_rows(
            [
                next(by).first(batch, scope) if name == "_" else _look_up(batch, name, scope)
                for name in pieces[1::2]
            ]
        )
        texts = np.full(len(batch) if kept is None else kept.sum(), pieces[0], object)
        for column, following in zip(columns, pieces[2::2], strict=True):
            written = [
                "null" if item is None else as_string(item)
                for item in iterate_with_checks(column.items(scope))
            ]
            length = sum(map(len, written)) + len(following) * len(written)
            reserve(2 * length + sum(map(len, texts.tolist())) + OBJECT_BYTES * len(written))
            texts += object_array([each + following for each in written])
        return batch.move_to(ValueColumn(TEXT, texts), kept)


def _template_pieces(template: str) -> list[str]:
    """Return plain text and the names of placeholders in turn, with text at both ends."""
    pieces: list[str] = []
    done = 0
    for found in _PLACEHOLDER.finditer(template):
        if found[2]:
            pieces += template[done : found.start()], found[1]
            done = found.end()
    return [*pieces, template[done:]]


def _look_up(batch: Batch, name: str, scope: ExecutionScope) -> tuple[ValueColumn, Array]:
    found = object_array(look_up_label(batch, name, scope).items(scope))
    rows = np.flatnonzero([isinstance(item, (Vertex, Edge)) for item in batch.value.items(scope)])
    if len(rows):
        values, present = property_values(batch.value.take(rows), name, "format_()", scope)
        found[rows if present is None else rows[present]] = values.data
    present = is_set(ValueColumn(OBJECT, found))
    return ValueColumn(OBJECT, found[present]), present
