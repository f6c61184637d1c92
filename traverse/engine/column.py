"""The values of a batch of traversers, as one array of the narrowest kind that fits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse._util.garbage import collector_paused
from traverse.datatypes.columns import EncodedArray, PropertyColumn, TextArray, concat_encoded
from traverse.datatypes.elements import ABSENT, EDGE, NO_EDGE, VERTEX
from traverse.datatypes.ids import Id
from traverse.elements import Edge, Property, Vertex, ViewSource, edges_at, vertices_at
from traverse.engine.context import ExecutionScope
from traverse.errors import InvalidType, NotFound
from traverse.functions.conversions import is_number
from traverse.functions.measuring import can_nest, require_writable
from traverse.functions.metering import OBJECT_BYTES, POINTER_BYTES, check_limits, reserve
from traverse.store import View

# The kinds of column. VERTEX holds numbers, EDGE holds `EDGE_ROW`s, OBJECT holds anything.
INT, FLOAT, TEXT, OBJECT = range(2, 6)
_KIND_OF_DTYPE = {"i": INT, "f": FLOAT, "O": OBJECT}

_FEW_ROWS = 256

UNSET: Any = object()
"""In a column of step labels: this traverser never passed the `as_` step."""


class Sentinel:
    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text


PLACEHOLDER = Sentinel("the start of the traversal")
"""Where the one traverser stands that sets off `g.add_v()` or `g.union()`. No path shows it."""


class ValueColumn:
    """Steps never change `data` in place: it may be shared with the cache or another batch."""

    __slots__ = ("data", "kind", "length")

    encoded: EncodedArray | None = None
    """The values in their stored form, if `data` has yet to be made from that."""

    def __init__(self, kind: int, data: Array) -> None:
        self.kind = kind
        self.data = data
        self.length = len(data)

    @staticmethod
    def of_array(data: Array) -> ValueColumn:
        """Wrap an array of int64, float64 or objects."""
        return ValueColumn(_KIND_OF_DTYPE[data.dtype.kind], data)

    @staticmethod
    def of_properties(found: PropertyColumn) -> ValueColumn:
        values, _, is_text = found
        if type(values) is not np.ndarray:
            return EncodedColumn(values)
        return ValueColumn(TEXT if is_text else _KIND_OF_DTYPE[values.dtype.kind], values)

    @staticmethod
    def of_objects(
        items: Sequence[Any], scope: ExecutionScope, *, fit: bool = False
    ) -> ValueColumn:
        """Hold Python values, in a narrow kind if they are all alike.

        Lists and maps are measured against the budget, unless the caller knows that they `fit`.
        """
        types = set(map(type, items))
        only = next(iter(types)) if len(types) == 1 else None
        if only is Vertex or only is Edge:
            kind = VERTEX if only is Vertex else EDGE
            data, exists = find_elements(scope.view, kind, [item.id for item in items])
            if not exists.all():
                raise NotFound(f"{items[int(exists.argmin())]!r} is not in the graph")
            if kind == EDGE:
                data["incoming"] = [item._incoming for item in items]
            return ValueColumn(kind, data)
        if only is float or (only is int and min(items) >= -(2**63) and max(items) < 2**63):
            return ValueColumn.of_array(np.array(items))
        if only is str:
            return ValueColumn(TEXT, object_array(items))
        if not fit and can_nest(types):
            require_writable(items)
        return ValueColumn(OBJECT, object_array(items))

    @staticmethod
    def constant(value: Any, length: int, scope: ExecutionScope) -> ValueColumn:
        return ValueColumn.of_objects([value], scope).take(np.zeros(length, np.int64))

    @staticmethod
    def concat(columns: Sequence[ValueColumn], scope: ExecutionScope) -> ValueColumn:
        kind = columns[0].kind
        if any(type(column) is not ValueColumn for column in columns):
            lazy = next(column for column in columns if type(column) is not ValueColumn)
            reserve(POINTER_BYTES * sum(column.length for column in columns))
            if joined := lazy.concat_lazily(columns, scope):
                return joined
        reserve(sum(column.data.nbytes for column in columns))
        if all(column.kind == kind for column in columns):
            return ValueColumn(kind, np.concatenate([column.data for column in columns]))
        return ValueColumn(
            OBJECT, np.concatenate([object_array(each.items(scope)) for each in columns])
        )

    def concat_lazily(
        self, columns: Sequence[ValueColumn], scope: ExecutionScope
    ) -> ValueColumn | None:
        """Join columns, of which this is one, without making their `data`, if that is possible."""
        return None

    def __len__(self) -> int:
        return self.length

    def take(self, rows: Array | slice) -> ValueColumn:
        return ValueColumn(self.kind, take_rows(self.data, rows))

    @property
    def numbers(self) -> Array:
        """The element numbers of a column of vertices or edges."""
        return self.data if self.kind == VERTEX else np.ascontiguousarray(self.data["edge"])

    def label_codes(self, scope: ExecutionScope) -> Array:
        """Return the label codes of a column of vertices or edges."""
        return scope.view.vertex_labels(self.data) if self.kind == VERTEX else self.data["label"]

    def items(self, scope: ExecutionScope, source: ViewSource | None = None) -> list[Any]:
        """Return Python values. Elements read from `source`, by default that of the results."""
        if self.length <= _FEW_ROWS:
            return self._make_items(scope, source)
        reserve((OBJECT_BYTES if self.kind in (VERTEX, EDGE) else POINTER_BYTES) * self.length)
        with collector_paused():
            return self._make_items(scope, source)

    def _make_items(self, scope: ExecutionScope, source: ViewSource | None) -> list[Any]:
        if self.kind == VERTEX:
            return vertices_at(scope.view, source or scope.context.source, self.data)
        if self.kind == EDGE:
            return edges_at(scope.view, source or scope.context.source, self.data)
        return self.data.tolist()  # type: ignore[no-any-return]

    def narrow(self, scope: ExecutionScope) -> ValueColumn:
        return (
            ValueColumn.of_objects(self.data.tolist(), scope, fit=True)
            if self.kind == OBJECT
            else self
        )

    def require_kind(self, kind: int, step: str, scope: ExecutionScope) -> Array:
        """Return the data of a column that must hold vertices, or edges, for the named step."""
        column = self if self.kind == kind else self.narrow(scope)
        if column.kind != kind:
            raise self.type_error(Vertex if kind == VERTEX else Edge, step, scope)
        return column.data

    def floats(self, step: str, scope: ExecutionScope) -> Array:
        """Return a column that must hold numbers as floats."""
        for item in () if self.kind in (INT, FLOAT) else self.items(scope):
            if not is_number(item) or (isinstance(item, int) and item.bit_length() > 1023):
                raise InvalidType(
                    f"{step} needs numbers that a float can hold, but got {item!r:.80}"
                )
        return self.data.astype(np.float64)

    def current_edges(self, step: str, scope: ExecutionScope) -> Array:
        """Return edge rows with the weights that they have now, which this run may have changed."""
        rows = self.require_kind(EDGE, step, scope)
        return rows if scope.context.transaction is None else scope.view.edges(rows["edge"].copy())

    def type_error(
        self, wanted: type | tuple[type, ...], step: str, scope: ExecutionScope
    ) -> InvalidType:
        """Return the error for a step that met a value of the wrong type."""
        sample = self if self.kind == OBJECT else self.take(slice(1))
        wrong = next(item for item in sample.items(scope) if not isinstance(item, wanted))
        needs, hint = _NEEDS.get(wanted, ("vertices or edges", ""))
        hint = hint if isinstance(wrong, (Vertex, Edge)) else ""
        return InvalidType(f"{step} needs {needs}, but got {wrong!r:.80}{hint}")


class LazyColumn(ValueColumn):
    """A column that makes its `data` when that is first read. Many steps never need it."""

    __slots__ = ("is_made",)

    is_made: bool

    def make_data(self) -> Array:
        raise NotImplementedError

    def __getattr__(self, name: str) -> Any:  # Python calls this only while the slot is empty
        if name == "is_made":
            return False
        if name != "data":
            raise AttributeError(name)
        self.data, self.is_made = self.make_data(), True
        return self.data


class EncodedColumn(LazyColumn):
    """Stored text, Booleans or times, which filters, grouping and sorting read as they are."""

    __slots__ = ("encoded",)

    encoded: EncodedArray

    def __init__(self, encoded: EncodedArray) -> None:
        self.kind = TEXT if isinstance(encoded, TextArray) else OBJECT
        self.encoded, self.length = encoded, len(encoded)

    def make_data(self) -> Array:
        reserve(self.encoded.object_bytes())
        return self.encoded.to_objects()

    def items(self, scope: ExecutionScope, source: ViewSource | None = None) -> list[Any]:
        if self.is_made:
            return super().items(scope)
        reserve(self.encoded.object_bytes())
        return self.encoded.tolist()

    def take(self, rows: Array | slice) -> ValueColumn:
        return EncodedColumn(self.encoded.take(rows))

    def narrow(self, scope: ExecutionScope) -> ValueColumn:
        return self

    def concat_lazily(
        self, columns: Sequence[ValueColumn], scope: ExecutionScope
    ) -> ValueColumn | None:
        if any(column.kind != self.kind for column in columns):
            return None
        joined = concat_encoded([column.encoded or column.data for column in columns])
        return None if joined is None else EncodedColumn(joined)


class NumberedEdges(LazyColumn):
    """Edges known by number. Their ends and weights are read from `view` if a step needs them."""

    __slots__ = ("_numbers", "_view")

    def __init__(self, numbers: Array, view: View) -> None:
        self.kind, self.length = EDGE, len(numbers)
        self._numbers, self._view = numbers, view

    def make_data(self) -> Array:
        return self._view.edges(self._numbers)

    @property
    def numbers(self) -> Array:
        return self._numbers

    def label_codes(self, scope: ExecutionScope) -> Array:
        return self._view.edge_labels(self._numbers)

    def take(self, rows: Array | slice) -> ValueColumn:
        if self.is_made:
            return super().take(rows)
        return NumberedEdges(take_rows(self._numbers, rows), self._view)

    def concat_lazily(
        self, columns: Sequence[ValueColumn], scope: ExecutionScope
    ) -> ValueColumn | None:
        if all(isinstance(each, NumberedEdges) and each._view is self._view for each in columns):
            return NumberedEdges(np.concatenate([each.numbers for each in columns]), self._view)
        return None


class ListPrefixColumn(LazyColumn):
    """In every row, the first `size` items of a list that only grows. They are copied if read."""

    __slots__ = ("_items", "size")

    def __init__(self, items: list[Any], size: int, length: int) -> None:
        self.kind, self.length = OBJECT, length
        self._items, self.size = items, size

    def part(self, places: slice) -> list[Any]:
        """Return some of the first `size` items."""
        return self._items[places]

    def make_data(self) -> Array:
        reserve(POINTER_BYTES * (self.size + self.length))
        return object_array([self._items[: self.size]]).repeat(self.length)

    def take(self, rows: Array | slice) -> ValueColumn:
        if self.is_made:
            return super().take(rows)
        length = len(range(self.length)[rows] if isinstance(rows, slice) else rows)
        return ListPrefixColumn(self._items, self.size, length)

    def narrow(self, scope: ExecutionScope) -> ValueColumn:
        return self


_NEEDS: dict[Any, tuple[str, str]] = {
    Vertex: ("vertices", "; move to a vertex with v_in() or v_out() first"),
    Edge: ("edges", "; move to edges with e_out() or e_in() first"),
    Property: ("properties", "; get them with properties() first"),
}


def take_rows(data: Array, rows: Array | slice) -> Array:
    if isinstance(rows, slice):
        return data[rows]
    if len(rows) > _FEW_ROWS:  # a batch has a column for each of any number of labels
        check_limits()
    return data.take(rows)


def find_elements(view: View, kind: int, ids: Sequence[Id]) -> tuple[Array, Array]:
    """Return a vertex number or an edge row for each id, and a mask of those that exist."""
    if kind == VERTEX:
        numbers = np.array(view.vertex_numbers(ids), np.int64)
        return numbers, numbers != ABSENT
    rows = view.edges_by_id(ids)
    return rows, rows["form"] != NO_EDGE
