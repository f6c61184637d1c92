"""Writing the property values of a load: only those that differ from what is stored."""

from typing import Any

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, group, object_array
from traverse.datatypes.elements import KIND_NAMES
from traverse.io.equality import is_same
from traverse.io.options import LoadNotes
from traverse.io.type_families import family_of
from traverse.store import Values, Writer, decode_value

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
        is_unchanged = _are_same(stored, take_cells(cells, rows))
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


def keep_last(numbers: Array, cells: Values) -> tuple[Array, Values]:
    """Where an element is named more than once, keep only its last value."""
    last = len(numbers) - 1 - group(numbers[::-1])[0] if len(numbers) else NO_ROWS
    return numbers[last], take_cells(cells, last)


def take_cells(cells: Values, rows: Array) -> Array:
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
