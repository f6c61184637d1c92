"""Steps that compute a new value from each traverser."""

import math
import re
from collections.abc import Callable
from dataclasses import field
from itertools import chain, cycle
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.elements import Edge, Vertex
from traverse.engine.batch import Batch
from traverse.engine.child import IDENTITY, Argument, Child, argument_values, complete
from traverse.engine.column import FLOAT, OBJECT, TEXT, Column
from traverse.engine.context import Run
from traverse.engine.step import READS_PATH, Transform
from traverse.errors import each_result, named_errors
from traverse.functions.containers import members
from traverse.functions.conversions import as_string
from traverse.functions.formula import Formula
from traverse.functions.measuring import FEW_PARTS, require_writable
from traverse.functions.metering import OBJECT_BYTES, POINTER_BYTES, paced, paced_by_length, reserve
from traverse.steps.map.select import is_set, named, recalled
from traverse.steps.map.values import property_values

# It also takes a placeholder that is never closed, or each `%{` in that would be tried again.
_PLACEHOLDER = re.compile(r"(?<!%)%\{([^}\n]*)(\}?)")
_BYTES_PER_MEMBER = 4 * POINTER_BYTES


class Constant(Transform):
    """The same value for every traverser."""

    value: Any

    def apply(self, batch: Batch, run: Run) -> Batch:
        return batch.moved(Column.constant(self.value, len(batch), run))


class Apply(Transform):
    """`function(value, *arguments)`: all the string, list, date and conversion steps."""

    name: str
    function: Callable[..., Any] = field(repr=False)
    arguments: tuple[Argument, ...] = ()
    is_opaque: bool = field(default=False, repr=False)
    """The function is a user's, which may read anything."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        step = f"{self.name}()"
        reserve(POINTER_BYTES * len(batch) * len(self.arguments))
        arguments = [argument_values(each, batch, step, run) for each in self.arguments]
        with named_errors(step):
            items = paced_by_length(batch.value.items(run))
            results = each_result(self.function, items, *arguments)
        return batch.moved(Column.of_objects(results, run))


class Unfold(Transform):
    """From a collection to its items, and from a map to its entries."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        if batch.value.kind != OBJECT:
            return batch.moved(batch.value)
        lists = list(map(members, batch.value.data.tolist()))
        counts = np.array(list(map(len, lists)))
        reserve(_BYTES_PER_MEMBER * int(counts.sum()))
        items = Column.of_objects(list(chain.from_iterable(lists)), run, fit=True)
        if not len(items):
            return batch.take(slice(0))
        return batch.fanned_out(slice(0, len(batch)), counts, items)


class Project(Transform):
    """A dict with a key for each `by` in turn. One that gives nothing is left out."""

    keys: tuple[str, ...]
    by: tuple[Child, ...] = ()

    most_by = math.inf

    def apply(self, batch: Batch, run: Run) -> Batch:
        reserve(_BYTES_PER_MEMBER * len(batch) * len(self.keys))
        maps, holds_objects = object_array([{} for _ in range(len(batch))]), False
        for key, child in zip(self.keys, cycle(self.by or [IDENTITY])):
            values, present = child.first(batch, run)
            having = maps if present is None else maps[present]
            for own, value in zip(having.tolist(), values.items(run), strict=True):
                own[key] = value
            holds_objects |= values.kind == OBJECT
            run.keep_to_limits(self)
        if (holds_objects and self._may_nest_again(batch, run)) or len(self.keys) > FEW_PARTS:
            require_writable(maps.tolist())
        return batch.moved(Column(OBJECT, maps))

    def _may_nest_again(self, batch: Batch, run: Run) -> bool:
        """Say whether these maps could hold earlier ones, or be put in those of a parent."""
        looks_back = self.traits & READS_PATH or any(child.labels_read for child in self.by)
        return bool(looks_back) or batch.value.kind == OBJECT or run.origins is not None


class Math(Transform):
    """A formula over `_`, the current value, and labelled values, each put through `by` in turn."""

    formula: Formula
    by: tuple[Child, ...] = ()

    most_by = math.inf

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.formula.variables) - {"_"}

    def apply(self, batch: Batch, run: Run) -> Batch:
        labels = [None if name == "_" else name for name in self.formula.variables]
        rows, columns = recalled(batch, labels, self.by, run)
        if not len(rows):
            return batch.take(rows)
        results = np.empty(len(rows))
        results[:] = self.formula([column.floats("math()", run) for column in columns])
        return batch.take(rows, Column(FLOAT, results))


class Format(Transform):
    """Text in which `%{name}` is a property or a label, and each `%{_}` is the next `by`."""

    template: str
    by: tuple[Child, ...] = ()

    most_by = math.inf

    def labels_read(self) -> frozenset[str]:
        return frozenset(_template_pieces(self.template)[1::2]) - {"_"}

    def apply(self, batch: Batch, run: Run) -> Batch:
        pieces, by = _template_pieces(self.template), cycle(self.by or [IDENTITY])
        kept, columns = complete(
            [
                next(by).first(batch, run) if name == "_" else _looked_up(batch, name, run)
                for name in pieces[1::2]
            ]
        )
        texts = np.full(len(batch) if kept is None else kept.sum(), pieces[0], object)
        for column, following in zip(columns, pieces[2::2], strict=True):
            written = [
                "null" if item is None else as_string(item) for item in paced(column.items(run))
            ]
            length = sum(map(len, written)) + len(following) * len(written)
            reserve(2 * length + sum(map(len, texts.tolist())) + OBJECT_BYTES * len(written))
            texts += object_array([each + following for each in written])
        return batch.moved(Column(TEXT, texts), kept)


def _template_pieces(template: str) -> list[str]:
    """Return plain text and the names of placeholders in turn, with text at both ends."""
    pieces: list[str] = []
    done = 0
    for found in _PLACEHOLDER.finditer(template):
        if found[2]:
            pieces += template[done : found.start()], found[1]
            done = found.end()
    return [*pieces, template[done:]]


def _looked_up(batch: Batch, name: str, run: Run) -> tuple[Column, Array]:
    found = object_array(named(batch, name, run).items(run))
    rows = np.flatnonzero([isinstance(item, (Vertex, Edge)) for item in batch.value.items(run)])
    if len(rows):
        values, present = property_values(batch.value.take(rows), name, "format_()", run)
        found[rows if present is None else rows[present]] = values.data
    present = is_set(Column(OBJECT, found))
    return Column(OBJECT, found[present]), present
