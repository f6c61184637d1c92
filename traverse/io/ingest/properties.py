"""Writing the property values of a load: only those that differ from what is stored."""

from typing import Any

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, distinct, group, object_array, slices
from traverse._util.progress import Progress
from traverse.datatypes.elements import ABSENT, EDGE, KIND_NAMES, WEIGHT
from traverse.datatypes.multi_values import pack_values, unpack_values
from traverse.functions.comparing import identity
from traverse.io.equality import is_same
from traverse.io.ingest import columns
from traverse.io.options import LoadNotes
from traverse.io.read.table import BadRows, ColumnValues, SourceTable
from traverse.io.type_families import family_of
from traverse.store import EncodedValue, Values, Writer, decode_value, encode_value

_SAMPLE = 8192


class PropertyLoad:
    """Compares with the graph as it was when this object was made."""

    def __init__(self, writer: Writer, load_notes: LoadNotes) -> None:
        self._writer, self._load_notes = writer, load_notes
        self._before = writer.view()
        self._compared: set[tuple[int, str]] = set()

    def set(self, kind: int, key: str, numbers: Array, cells: Values) -> None:
        """Set a key on elements that are each named once."""
        if not len(numbers):
            return
        if key in (self._before.known_keys() or ()):
            self._note_other_type(kind, key, numbers, decode_value(_as_array(cells[:1]).item()))
            if len(same := self._find_unchanged(kind, key, numbers, cells)):
                numbers, cells = np.delete(numbers, same), np.delete(_as_array(cells), same)
        if len(numbers):
            self._writer.set_values(kind, self._writer.keys.intern(key), numbers, cells)

    def _find_unchanged(self, kind: int, key: str, numbers: Array, cells: Values) -> Array:
        """Return the rows whose value is stored already, and count the others that replace one."""
        if not len(rows := (numbers < self._before.number_limit(kind)).nonzero()[0]):
            return NO_ROWS
        stored, present, _ = self._before.values(kind, key, numbers[rows])
        rows = rows if present is None else rows[present]
        is_unchanged = _are_same(stored, _take_cells(cells, rows))
        self._load_notes.replaced += len(rows) - int(is_unchanged.sum())
        return rows[is_unchanged]

    def _note_other_type(self, kind: int, key: str, numbers: Array, value: Any) -> None:
        if (kind, key) in self._compared or not (new := family_of(type(value))):
            return
        self._compared.add((kind, key))
        view = self._before
        others = np.setdiff1d(view.sample(kind, _SAMPLE), numbers)
        stored = view.values(kind, key, others).values.tolist()
        held = next((each for each in stored if family_of(type(each)) not in (None, new)), None)
        if held is not None and (family := family_of(type(held))):
            wanted = "int" if type(held) is int else family.option
            self._load_notes.note(
                f"{key!r} holds {new.plural} here, such as {value!r:.40}, but another "
                f"{KIND_NAMES[kind]} has {held!r:.40}; for one type, pass "
                f"types={{{key!r}: {wanted!r}}}"
            )


def _keep_last(numbers: Array, cells: Values) -> tuple[Array, Values]:
    """Where an element is named more than once, keep only its last value."""
    last = len(numbers) - 1 - group(numbers[::-1])[0] if len(numbers) else NO_ROWS
    return numbers[last], _take_cells(cells, last)


def _take_cells(cells: Values, rows: Array) -> Array:
    return _as_array(cells).take(rows)


def _as_array(cells: Values) -> Array:
    return cells if isinstance(cells, np.ndarray) else object_array(cells)


def _are_same(stored: Array, cells: Array) -> Array:
    if stored.dtype != object and cells.dtype != object:
        if stored.dtype != cells.dtype:
            return np.zeros(len(cells), bool)
        are_equal = (stored == cells) & (np.signbit(stored) == np.signbit(cells))
        return are_equal | (np.isnan(stored) & np.isnan(cells))  # type: ignore[no-any-return]
    old, new = stored.tolist(), cells.tolist()
    if {*map(type, old), *map(type, new)} in ({str}, {bool}):
        return stored == cells  # type: ignore[no-any-return]
    return np.fromiter(map(is_same, old, map(decode_value, new)), bool, len(new))


class TableProperties:
    """Sets the properties of a table's rows, where several rows may be one element.

    `numbers` has the element of each row. A row with `ABSENT` sets nothing.
    """

    def __init__(
        self,
        table: SourceTable,
        kind: int,
        numbers: Array,
        properties: PropertyLoad,
        shown: Progress,
    ) -> None:
        self._table, self._kind, self._numbers = table, kind, numbers
        self._properties, self._shown = properties, shown
        used = numbers[numbers != ABSENT] if (numbers == ABSENT).any() else numbers
        self._uses_all_rows = len(used) == len(numbers)
        self._is_ascending = (used[1:] > used[:-1]).all()
        self.has_repeats = not self._is_ascending and len(distinct(used)) < len(used)

    def set(self, key: str, column: ColumnValues, repeats: str) -> None:
        """Set a column's values. An empty cell leaves what the element has.

        `repeats` says what several values for one element do: "last", "collect" or "refuse".
        """
        count = len(self._numbers)
        # Where each part of a column would touch most pages, write it all at once.
        is_scattered = self._kind == EDGE and (key == WEIGHT or not self._is_ascending)
        for part in slices(count, count if self.has_repeats or is_scattered else sizes.WRITE_ROWS):
            rows, cells = columns.encode_values(column[part], key)
            rows += part.start
            if not self._uses_all_rows:
                used = (self._numbers[rows] != ABSENT).nonzero()[0]
                rows, cells = rows[used], _take_cells(cells, used)
            numbers = self._numbers[rows]
            if self.has_repeats and repeats == "last":
                numbers, cells = _keep_last(numbers, cells)
            elif self.has_repeats:
                listed = cells.tolist() if isinstance(cells, np.ndarray) else list(cells)
                if repeats == "refuse":
                    self._refuse_clashes(key, rows, listed)
                numbers, cells = (_collect if repeats == "collect" else _keep_last)(numbers, listed)
            self._properties.set(self._kind, key, numbers, cells)
            self._shown.advance(part.stop - part.start)

    def _refuse_clashes(self, key: str, rows: Array, cells: list[EncodedValue]) -> None:
        """Rows may repeat an id, but keeping one of two different values would lose the other."""
        first: dict[int, tuple[int, EncodedValue]] = {}
        clashes: dict[int, int] = {}
        for number, row, cell in zip(
            self._numbers[rows].tolist(), rows.tolist(), cells, strict=True
        ):
            earlier_row, earlier = first.setdefault(number, (row, cell))
            if earlier is not cell and not is_same(decode_value(earlier), decode_value(cell)):
                clashes[row] = earlier_row
        if clashes:
            raise BadRows(
                self._table,
                np.array(list(clashes)),
                lambda row: (
                    f"this repeats the id of {self._table.place(clashes[row])} with another value "
                    f"for {key!r}, and a vertex holds one. Remove a row, or load the file as edges "
                    "with source= and target="
                ),
            )


def _collect(numbers: Array, cells: Values) -> tuple[Array, Values]:
    """Give each element all its different values."""
    held: dict[int, dict[object, object]] = {}
    for number, cell in zip(numbers.tolist(), cells, strict=True):
        values = unpack_values(decode_value(cell))
        held.setdefault(number, {}).update((identity(each), each) for each in values)
    packed = [encode_value(pack_values(list(each.values()))) for each in held.values()]
    return np.array(list(held), np.int64), packed
