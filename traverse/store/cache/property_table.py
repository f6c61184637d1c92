"""Property values in the cache."""

from __future__ import annotations

from typing import Any

import numpy as np

from traverse._util import arrow, sizes
from traverse._util.arrays import Array, largest, object_array, smallest
from traverse.datatypes.columns import (
    EncodedArray,
    PropertyColumn,
    ScalarArray,
    TextArray,
    as_array,
)
from traverse.datatypes.raw_types import FLOATS, INTEGERS, TEXTS, RawType
from traverse.errors import StoreCorrupt
from traverse.store.cache.paged_table import Arena, PagedTable, Rows, read_rows
from traverse.store.format import keys
from traverse.store.format.property_pages import (
    RawColumn,
    decode_page,
    group_by_layout,
    is_typed,
    raw_type_in,
    read_raw_value,
    read_typed_pages,
    read_value,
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

_OBJECT_OVERHEAD = 64  # about what Python spends on a small string beyond its characters

# The state of a row says where its value is.
_ABSENT = 0
_RAW = 1  # in the column "raw"; for text, that has where its bytes end
_OBJECT = 2  # where the column "object" points
_DEFERRED = 3  # large values stay on disk, and collections are decoded anew for each reader


def family(kind: int, key: int) -> tuple[str, int, int]:
    return "property", kind, key


class PropertyTable(PagedTable):
    """The cached values of one key.

    Values of the first raw type that it meets stay raw, and any others become Python objects.
    Its first rows are all absent, and stand for every page that has no record. It adds the columns
    "state" and "object", and widens "raw", only when it needs to.
    """

    def __init__(self, kind: int, key: int) -> None:
        super().__init__(sizes.PROPERTY_PAGE_BITS, {"raw": np.int32}, family(kind, key))
        self.rows.append(1 << self.bits, {"raw": 0})
        self.kind, self._key = kind, key
        self._type: RawType | None = None
        self._text = Arena.empty({"byte": np.uint8})
        self._objects = Arena({"object": np.array([None])})
        """What the column "object" points to."""
        self._object_bytes = 0
        self._is_mixed = False
        self._rows_scanned_apart = 0

    # Filling

    def read_records(self, reader: Reader, pages: list[int]) -> list[bytes]:
        return keys.read_property_pages(reader, self.kind, pages, self._key)

    def fill(self, reader: Reader, pages: Array) -> None:
        if len(pages := self.missing_among(pages)):  # an earlier part may have added some
            self._admit_records(*self.with_postponed(reader, pages))

    def offer(self, pages: list[int], records: list[bytes]) -> None:
        """Keep some ascending pages that were read for another purpose."""
        if self.may_postpone(len(pages)):
            self.postpone(pages, records)
        elif len(missing := self.missing_among(np.array(pages))) == len(pages):
            self._admit_records(missing, records)
        elif len(missing):
            record_of = dict(zip(pages, records, strict=True))
            self._admit_records(missing, [record_of[page] for page in missing.tolist()])

    def _admit_records(self, pages: Array, records: list[bytes]) -> None:
        if (groups := group_by_layout(records)) is None:
            self._admit_alike(pages, records)
        for rows in groups or ():
            self._admit_alike(pages.take(rows), [records[row] for row in rows])

    def _admit_alike(self, pages: Array, records: list[bytes]) -> None:
        if not records[0]:
            self._add_states()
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
        raw_type, present, raw, text = column
        if self._type is None:
            self._type = raw_type
        elif raw_type is not self._type:
            return False
        if raw_type is FLOATS:
            raw = raw.view(np.int64)
        if present is not None:
            self._add_states()
            raw, values = np.zeros(len(present), raw.dtype), raw
            raw[present] = values
        if (held := self.rows.columns["raw"]).itemsize < 8 and not _fits_32_bits(raw_type, raw):
            self.rows.set_column("raw", np.int64, held[: self.rows.length])
        if raw_type is TEXTS:
            raw = raw.cumsum(dtype=np.int64)
            if raw.item(-1) != len(text):
                raise StoreCorrupt("a page of text is damaged; restore a copy")
            self._text.length = self._text_length()  # an interrupted fill may have left more
            raw += self._text.append(len(text), {"byte": np.frombuffer(text, np.uint8)})
        self.admit(pages, {"raw": raw, "state": _RAW if present is None else present, "object": 0})
        return True

    def _admit_objects(self, pages: Array, values: list[EncodedValue]) -> None:
        states = list(map(_state_of, values))
        objects = [
            decode_value(value) if state == _OBJECT else value
            for value, state in zip(values, states, strict=True)
            if state != _ABSENT
        ]
        self._is_mixed = True
        self._add_states()
        places = np.zeros(len(values), np.int64)
        places[np.flatnonzero(states)] = self._keep_objects(objects)
        self.admit(pages, {"raw": self._text_length(), "state": states, "object": places})

    def _text_length(self) -> int:
        return self.rows.columns["raw"].item(self.rows.length - 1) if self._type is TEXTS else 0

    def _add_states(self) -> None:
        if "state" not in self.rows.columns:
            self.rows.set_column("state", np.uint8, np.arange(self.rows.length) >> self.bits > 0)

    def _keep_objects(self, objects: list[Any]) -> Array:
        """Return the places that the column "object" should hold for these new objects."""
        if "object" not in self.rows.columns:
            self.rows.set_column("object", np.int64, 0)
        self._object_bytes += _OBJECT_OVERHEAD * len(objects)
        start = self._objects.append(len(objects), {"object": object_array(objects)})
        return np.arange(start, self._objects.length)

    # Reading

    def take(self, reader: Reader, numbers: Array) -> PropertyColumn:
        """Return the values of elements. Raises IndexError if a page is absent."""
        is_few, present = len(numbers) <= sizes.FEW_VALUES, None
        rows = self.positions(numbers) if is_few else self.find_rows(numbers)
        if (column := self.rows.columns.get("state")) is None:
            return PropertyColumn(self._raw_values(rows), None, self._type is TEXTS)
        states = read_rows(column, rows)
        if len(states) and smallest(states) == _ABSENT:
            present = states != _ABSENT
            rows, states = _positions(rows)[present], states[present]
        if not (self._is_mixed and (states != _RAW).any()):
            return PropertyColumn(self._raw_values(rows), present, self._type is TEXTS)
        rows, raw = _positions(rows), (states == _RAW).nonzero()[0]
        values = self._objects.columns["object"].take(self.rows.columns["object"].take(rows))
        if len(raw):
            values[raw] = as_array(self._raw_values(rows[raw]))
        numbers = numbers if present is None else numbers[present]
        for row in (states == _DEFERRED).nonzero()[0].tolist():
            values[row] = _resolve(reader, self.kind, self._key, numbers.item(row), values[row])
        return PropertyColumn(values, present, set(map(type, values.tolist())) == {str})

    def take_few(self, reader: Reader, numbers: Array) -> PropertyColumn | None:
        """Read a few values one by one, without adding their pages, if they have one type."""
        if self._is_mixed:
            return None
        wanted, bits = numbers.tolist(), self.bits
        rows = list(map(self.row_of, wanted))
        absent = {number >> bits for number, row in zip(wanted, rows, strict=True) if row < 0}
        if (records := self.postponed_records(reader, absent)) is None:
            return None
        types = {raw_type_in(records[page]) for page in absent if records[page]}
        raw_type = self._type or next(iter(types), INTEGERS)
        if raw_type is None or types - {raw_type}:
            return None
        values = []
        for number, row in zip(wanted, rows, strict=True):
            if row >= 0:
                values.append(self._raw_value(row))
            elif record := records[number >> bits]:
                values.append(read_raw_value(record, number & ((1 << bits) - 1)))
            else:
                values.append(None)
        present = None
        if None in values:
            present = np.array([value is not None for value in values])
            values = [value for value in values if value is not None]
        if raw_type is TEXTS:
            return PropertyColumn(object_array(values), present, True)
        raw = np.array(values, np.float64 if raw_type is FLOATS else np.int64)
        return PropertyColumn(
            ScalarArray(raw_type, raw) if raw_type.from_raw else raw, present, False
        )

    def _raw_value(self, row: int) -> Any:
        columns = self.rows.columns
        if "state" in columns and columns["state"].item(row) == _ABSENT:
            return None
        raw = columns["raw"]
        if self._type is TEXTS:
            return str(self._text.columns["byte"].data[raw.item(row - 1) : raw.item(row)], "utf-8")
        return raw.view(np.float64).item(row) if self._type is FLOATS else raw.item(row)

    def _raw_values(self, rows: Array | Rows) -> Array | EncodedArray:
        if self._type is TEXTS:
            is_few = not isinstance(rows, Rows) and len(rows) <= sizes.FEW_VALUES
            return self._strings(rows) if is_few else self._text_array(rows)  # type: ignore[arg-type]
        raw = read_rows(self.rows.columns["raw"], rows).astype(np.int64, copy=False)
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
        if smallest(positions) < 0:
            raise IndexError("a page is not in the cache")
        self._rows_scanned_apart += len(positions) if isinstance(rows, Rows) else 0
        return TextArray(strings, positions)

    def needs_ordering(self) -> bool:
        """Say whether gathering scattered pages has cost scans as much as ordering them would."""
        return self._rows_scanned_apart > self.rows.length

    def _strings(self, positions: Array) -> Array:
        """Return a few strings. They are kept, because small queries often ask for the same."""
        if "object" not in self.rows.columns:
            self._keep_objects([])
        places = self.rows.columns["object"].take(positions)
        if len(places) and not places.item(places.argmin()):
            new = positions[places == 0]
            ends, text = self.rows.columns["raw"], self._text.columns["byte"].data
            bounds = zip(ends.take(new - 1).tolist(), ends.take(new).tolist(), strict=True)
            made = [str(text[start:stop], "utf-8") for start, stop in bounds]
            self.rows.columns["object"][new] = self._keep_objects(made)
            self._object_bytes += sum(map(len, made))
            self._count_bytes()
            places = self.rows.columns["object"].take(positions)
        return self._objects.columns["object"].take(places)

    # Evicting

    def _repack(self, first_rows: Array) -> Array:
        ends, has_rows = self.rows.columns["raw"], first_rows > 0
        kept = np.concatenate(([0], first_rows[has_rows]))
        new_rows = np.zeros_like(first_rows)
        new_rows[has_rows] = super()._repack(kept)[1:]
        if (places := self.rows.columns.get("object")) is not None:
            used, before = places.nonzero()[0], self._objects.length
            self._objects = self._objects.select(np.concatenate(([0], places[used])))
            places[used] = np.arange(1, len(used) + 1)
            self._object_bytes = self._object_bytes * len(used) // before
        if self._type is TEXTS:
            size = 1 << self.bits
            starts, stops = ends.take((kept - 1).clip(0)), ends.take(kept + size - 1)
            self.rows.columns["raw"] += ((stops - starts).cumsum() - stops).repeat(size)
            text = self._text.columns["byte"]
            pieces = [text[a:b] for a, b in zip(starts.tolist(), stops.tolist(), strict=True)]
            self._text = Arena({"byte": np.concatenate(pieces)})
        self._rows_scanned_apart = 0
        return new_rows

    def _more_bytes(self) -> int:
        return self._text.length + self._object_bytes


def _fits_32_bits(raw_type: RawType, raw: Array) -> bool:
    if raw_type is TEXTS or raw_type is FLOATS:
        return False
    return raw.itemsize < 4 or (smallest(raw) >= -(2**31) and largest(raw) < 2**31)


def _state_of(value: EncodedValue) -> int:
    if value is None:
        return _ABSENT
    return _DEFERRED if value is LARGE or is_collection(value) else _OBJECT


def _positions(rows: Array | Rows) -> Array:
    return rows.positions() if isinstance(rows, Rows) else rows


def _resolve(reader: Reader, kind: int, key: int, number: int, encoded: EncodedValue) -> Any:
    if encoded is LARGE:
        record = reader.get(keys.large_value(kind, number, key))
        if record is None:
            raise StoreCorrupt("a large property value is missing; restore a copy")
        encoded = loads(record)
    return decode_value(encoded)


def read_values(
    reader: Reader, kind: int, key: int, numbers: Array, records: list[bytes]
) -> PropertyColumn:
    """Read one value from each page, for elements that all have one."""
    slots = (numbers & ((1 << sizes.PROPERTY_PAGE_BITS) - 1)).tolist()
    values = [
        read_value(record, slot)
        if is_typed(record)
        else _resolve(reader, kind, key, number, decode_page(record)[slot])
        for number, slot, record in zip(numbers.tolist(), slots, records, strict=True)
    ]
    types = set(map(type, values))
    is_numeric = types in ({int}, {float}) and all(map(is_typed, records))
    return PropertyColumn(
        np.array(values) if is_numeric else object_array(values), None, types == {str}
    )
