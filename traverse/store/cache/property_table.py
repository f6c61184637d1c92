"""Property values in the cache."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from traverse._util import arrow, sizes
from traverse._util.arrays import Array, object_array
from traverse.errors import StoreCorrupt
from traverse.store.cache.encoded_arrays import (
    EncodedArray,
    ScalarArray,
    TextArray,
    as_array,
    concat_encoded,
)
from traverse.store.cache.paged_table import Arena, PagedTable, Rows, read_rows
from traverse.store.format import keys
from traverse.store.format.page_types import FLOATS, INTEGERS, TEXTS, PageType
from traverse.store.format.property_pages import (
    RawColumn,
    decode_page,
    is_typed,
    layout_of,
    read_typed_pages,
    to_raw_column,
)
from traverse.store.format.value_codec import (
    LARGE,
    EncodedValue,
    decode_value,
    is_collection,
    loads,
)
from traverse_backends.protocol import Reader

_OBJECT_OVERHEAD = 56  # about what Python spends on a small string beyond its characters

# The state of a row says where its value is.
_ABSENT = 0
_RAW = 1  # in the column "raw"; for text, that has where its bytes end
_OBJECT = 2  # in the column "object"
_DEFERRED = 3  # large values stay on disk, and collections are decoded anew for each reader


class PropertyColumn(NamedTuple):
    """The values that some elements have for one key."""

    values: Any
    """An array of int64, float64 or objects, or an `EncodedArray`, for those that have the key."""
    present: Array | None
    """Which elements have the key. `None` means all."""
    is_text: bool
    """Whether the values are known to be strings."""

    def decoded(self) -> PropertyColumn:
        """Return this column with a NumPy array for its values."""
        if isinstance(self.values, EncodedArray):
            return PropertyColumn(self.values.to_objects(), self.present, self.is_text)
        return self


def family(kind: int, key: int) -> tuple[str, int, int]:
    return "property", kind, key


class PropertyTable(PagedTable):
    """The cached values of one key.

    Values of the first page type that it meets stay raw, and any others become Python objects.
    Its first rows are all absent, and stand for every page that has no record.
    """

    def __init__(self, kind: int, key: int) -> None:
        columns = {"raw": np.int64, "state": np.uint8}
        super().__init__(sizes.PROPERTY_PAGE_BITS, columns, family(kind, key))
        self.rows.append(1 << self.bits, {"raw": 0, "state": _ABSENT})
        self._kind, self._key = kind, key
        self._type: PageType | None = None
        self._text = Arena.empty({"byte": np.uint8})
        self._object_bytes = 0
        self._is_all_raw = True
        self._has_objects = False

    # Filling

    def fill(self, reader: Reader, pages: Array) -> None:
        records = keys.read_property_pages(reader, self._kind, pages.tolist(), self._key)
        self._admit_records(pages, records)

    def offer(self, pages: list[int], records: list[bytes]) -> None:
        """Add those of some ascending pages that are absent, given the records of all."""
        missing = self.missing_among(np.array(pages))
        if 0 < len(missing) < len(pages):
            records = list(
                map(dict(zip(pages, records, strict=True)).__getitem__, missing.tolist())
            )
        if len(missing):
            self._admit_records(missing, records)

    def _admit_records(self, pages: Array, records: list[bytes]) -> None:
        layouts = list(map(layout_of, records))
        if len(different := dict.fromkeys(layouts)) == 1:
            self._admit_alike(pages, records)
            return
        for layout in different:
            rows = [row for row, own in enumerate(layouts) if own == layout]
            self._admit_alike(pages.take(rows), [records[row] for row in rows])

    def _admit_alike(self, pages: Array, records: list[bytes]) -> None:
        if not records[0]:
            self._is_all_raw = False
            self._point_at(pages, 0)
            return
        if is_typed(records[0]) and self._admit_raw(pages, read_typed_pages(records)):
            return
        values = [value for record in records for value in decode_page(record)]
        if not ((column := to_raw_column(values)) and self._admit_raw(pages, column)):
            self._object_bytes += sum(map(len, records))
            self._admit_objects(pages, values)

    def _admit_raw(self, pages: Array, column: RawColumn) -> bool:
        """Add pages if they have this table's type."""
        page_type, present, raw, text = column
        if self._type is None:
            self._type = page_type
        elif page_type is not self._type:
            return False
        if page_type is FLOATS:
            raw = raw.view(np.int64)
        if present is not None:
            raw, values = np.zeros(len(present), np.int64), raw
            raw[present], self._is_all_raw = values, False
        if page_type is TEXTS:
            raw = raw.cumsum(dtype=np.int64)
            if raw.item(-1) != len(text):
                raise StoreCorrupt("a page of text is damaged; restore a copy")
            raw += self._text_length()
            self._text.length = self._text_length()  # an interrupted fill may have left more
            self._text.append(len(text), {"byte": np.frombuffer(text, np.uint8)})
        state = _RAW if present is None else present
        self.admit(pages, {"raw": raw, "state": state, "object": None})
        return True

    def _admit_objects(self, pages: Array, values: list[EncodedValue]) -> None:
        states = list(map(_state_of, values))
        objects = [
            decode_value(value) if state == _OBJECT else value
            for value, state in zip(values, states, strict=True)
        ]
        self._is_all_raw, self._has_objects = False, True
        self._object_bytes += _OBJECT_OVERHEAD * (len(states) - states.count(_ABSENT))
        self._objects()
        rows = {"raw": self._text_length(), "state": states, "object": object_array(objects)}
        self.admit(pages, rows)

    def _text_length(self) -> int:
        return self.rows.columns["raw"].item(self.rows.length - 1) if self._type is TEXTS else 0

    def _objects(self) -> Array:
        if "object" not in self.rows.columns:
            self.rows.add_column("object", object)
        return self.rows.columns["object"]

    # Reading

    def take(self, reader: Reader, numbers: Array) -> PropertyColumn:
        rows, present = self.find_rows(numbers), None
        if self._is_all_raw:
            return PropertyColumn(self._raw_values(rows), None, self._type is TEXTS)
        states = read_rows(self.rows.columns["state"], rows)
        if np.count_nonzero(states) < len(states):
            present = states != _ABSENT
            rows, states = _positions(rows)[present], states[present]
        if not (self._has_objects and (states != _RAW).any()):
            return PropertyColumn(self._raw_values(rows), present, self._type is TEXTS)
        rows, raw = _positions(rows), (states == _RAW).nonzero()[0]
        values = self._objects().take(rows)
        if len(raw):
            values[raw] = as_array(self._raw_values(rows[raw]))
        numbers = numbers if present is None else numbers[present]
        for row in (states == _DEFERRED).nonzero()[0].tolist():
            values[row] = self._resolve(reader, numbers.item(row), values[row])
        return PropertyColumn(values, present, set(map(type, values.tolist())) == {str})

    def _raw_values(self, rows: Array | Rows) -> Array | EncodedArray:
        if self._type is TEXTS:
            is_few = not isinstance(rows, Rows) and len(rows) <= sizes.FEW_VALUES
            return self._strings(rows) if is_few else self._text_array(rows)  # type: ignore[arg-type]
        raw = read_rows(self.rows.columns["raw"], rows)
        if self._type is INTEGERS or self._type is None:
            return raw
        return raw.view(np.float64) if self._type is FLOATS else ScalarArray(self._type, raw)

    def _text_array(self, rows: Array | Rows) -> TextArray:
        # A row holds where its text ends, so string `i` of the Arrow array is that of row `i + 1`.
        ends = self.rows.columns["raw"][: self.rows.length]
        strings = arrow.wrap_text(ends, self._text.columns["byte"])
        if isinstance(rows, Rows) and (part := rows.as_slice()):
            return TextArray(strings[part.start - 1 : part.stop - 1])
        positions = _positions(rows) - 1
        if positions.min() < 0:
            raise IndexError("a page is not in the cache")
        return TextArray(strings, positions)

    def _strings(self, positions: Array) -> Array:
        """Return a few strings. They are kept, because small queries often ask for the same."""
        objects = self._objects()
        strings: Array = objects.take(positions)
        if None not in strings.tolist():
            return strings
        new = positions[np.equal(strings, None)]  # type: ignore[call-overload]
        ends, text = self.rows.columns["raw"], self._text.columns["byte"].data
        bounds = zip(ends.take(new - 1).tolist(), ends.take(new).tolist(), strict=True)
        made = [str(text[start:stop], "utf-8") for start, stop in bounds]
        objects[new] = object_array(made)
        self._object_bytes += _OBJECT_OVERHEAD * len(made) + sum(map(len, made))
        self._count_bytes()
        return objects.take(positions)

    def _resolve(self, reader: Reader, number: int, encoded: EncodedValue) -> Any:
        if encoded is LARGE:
            record = reader.get(keys.large_value(self._kind, number, self._key))
            if record is None:
                raise StoreCorrupt("a large property value is missing; restore a copy")
            encoded = loads(record)
        return decode_value(encoded)

    # Evicting

    def _repack(self, first_rows: Array) -> Array:
        old, has_rows = self.rows, first_rows > 0
        kept = np.concatenate(([0], first_rows[has_rows]))
        object_count = self._count_objects()
        new_rows = np.zeros_like(first_rows)
        new_rows[has_rows] = super()._repack(kept)[1:]
        self._object_bytes = self._object_bytes * self._count_objects() // max(object_count, 1)
        if self._type is TEXTS:
            ends, size = old.columns["raw"], 1 << self.bits
            starts, stops = ends.take((kept - 1).clip(0)), ends.take(kept + size - 1)
            lengths = stops - starts
            self.rows.columns["raw"] += (lengths.cumsum() - stops).repeat(size)
            text = self._text.columns["byte"]
            pieces = [text[a:b] for a, b in zip(starts.tolist(), stops.tolist(), strict=True)]
            self._text = Arena({"byte": np.concatenate(pieces)})
        return new_rows

    def _count_objects(self) -> int:
        objects = self.rows.columns.get("object")
        return (
            0
            if objects is None
            else self.rows.length - objects[: self.rows.length].tolist().count(None)
        )

    def _more_bytes(self) -> int:
        return self._text.length + self._object_bytes


def _state_of(value: EncodedValue) -> int:
    if value is None:
        return _ABSENT
    return _DEFERRED if value is LARGE or is_collection(value) else _OBJECT


def _positions(rows: Array | Rows) -> Array:
    return rows.positions() if isinstance(rows, Rows) else rows


def merge_columns(parts: Sequence[tuple[Array, PropertyColumn]], length: int) -> PropertyColumn:
    """Put together what was found for several sets of rows out of `range(length)`."""
    filled = [(rows, found) for rows, found in parts if len(found.values)]
    held = [rows if found.present is None else rows[found.present] for rows, found in filled]
    present = np.zeros(length, bool)
    for rows in held:
        present[rows] = True
    mask = None if present.all() else present
    if encoded := concat_encoded([found.values for _, found in filled]):
        rows, is_text = np.concatenate(held), encoded.page_type is TEXTS
        if (rows[1:] > rows[:-1]).all():
            return PropertyColumn(encoded, mask, is_text)
        order = np.empty(length, np.int64)
        order[rows] = np.arange(len(rows))
        return PropertyColumn(encoded.take(order[present]), mask, is_text)
    dtypes = {found.values.dtype for _, found in filled}
    values = np.empty(length, dtypes.pop() if len(dtypes) == 1 else object)
    for rows, (_, found) in zip(held, filled, strict=True):
        values[rows] = as_array(found.values)
    is_text = values.dtype == object and all(found.is_text for _, found in filled)
    return PropertyColumn(values if mask is None else values[present], mask, is_text)
