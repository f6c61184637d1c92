"""Columns of property values. Text and times stay raw, and become Python objects on demand."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from traverse._util import arrow, sizes
from traverse._util.arrays import Array, distinct, group, mask_of, object_array
from traverse.datatypes.raw_types import TEXTS, RawType, raw_array, raw_type_of

_BYTES_PER_OBJECT = 64
_SAMPLE_SIZE = 1024


class EncodedArray:
    """Values of one raw type. It has the few methods of an array of objects that callers use."""

    __slots__ = ()

    dtype = np.dtype(object)
    raw_type: RawType

    def __len__(self) -> int:
        raise NotImplementedError

    def take(self, rows: Array | slice) -> EncodedArray:
        raise NotImplementedError

    def to_objects(self) -> Array:
        raise NotImplementedError

    def object_bytes(self) -> int:
        """Estimate the memory that `to_objects` takes."""
        return _BYTES_PER_OBJECT * len(self)

    def tolist(self) -> list[Any]:
        return self.to_objects().tolist()  # type: ignore[no-any-return]


class ScalarArray(EncodedArray):
    """Booleans, dates, times or durations, as integers that sort as they do."""

    __slots__ = ("raw", "raw_type")

    def __init__(self, raw_type: RawType, raw: Array) -> None:
        self.raw_type, self.raw = raw_type, raw

    def __len__(self) -> int:
        return len(self.raw)

    def take(self, rows: Array | slice) -> ScalarArray:
        return ScalarArray(self.raw_type, self.raw[rows])

    def to_objects(self) -> Array:
        assert self.raw_type.from_raw
        return self.raw_type.from_raw(np.ascontiguousarray(self.raw))


class TextArray(EncodedArray):
    """Some rows of an Arrow array of strings. Taking rows copies no text until it is needed."""

    __slots__ = ("_rows", "_strings")

    raw_type = TEXTS

    def __init__(self, strings: Any, rows: Array | None = None) -> None:
        self._strings, self._rows = strings, rows

    def __len__(self) -> int:
        strings, rows = self._strings, self._rows
        return len(strings if rows is None else rows)

    def take(self, rows: Array | slice) -> TextArray:
        strings, own = self._strings, self._rows
        if own is not None:
            return TextArray(strings, own[rows])
        return TextArray(strings[rows]) if isinstance(rows, slice) else TextArray(strings, rows)

    def without_repeats(self) -> tuple[TextArray, Array] | None:
        """Return each stored string once and the place of each row in those, if many rows repeat.

        After a hop, many rows stand at one vertex, and a copy of the text for each would be large.
        """
        strings, rows = self._strings, self._rows
        if rows is None or len(rows) <= sizes.FEW_VALUES:
            return None
        if len(rows) < len(strings):
            sample = rows[:: max(1, len(rows) // _SAMPLE_SIZE)]
            if 16 * (len(sample) - len(distinct(sample))) < len(sample):
                return None
        first, places = group(rows)
        return (TextArray(strings, rows.take(first)), places) if len(first) < len(rows) else None

    def to_arrow(self) -> Any:
        """Return the values as Arrow's `large_string`."""
        strings, rows = self._strings, self._rows
        return strings if rows is None else arrow.take(strings, rows)

    def to_objects(self) -> Array:
        if found := self.without_repeats():
            return object_array(found[0].to_arrow().to_pylist()).take(found[1])
        return object_array(self.to_arrow().to_pylist())

    def tolist(self) -> list[Any]:
        objects = self.to_arrow() if self._rows is None else self.to_objects()
        return objects.tolist()  # type: ignore[no-any-return]

    def object_bytes(self) -> int:
        offsets, _ = arrow.unwrap_text(self._strings)
        mean: int = (offsets.item(-1) - offsets.item(0)) // max(len(offsets) - 1, 1)
        return min(len(self), len(offsets)) * (_BYTES_PER_OBJECT + mean) + 8 * len(self)


def concat_encoded(parts: Sequence[Array | EncodedArray]) -> EncodedArray | None:
    """Join arrays if most of their values are encoded, and all have one raw type."""
    encoded = [part for part in parts if isinstance(part, EncodedArray)]
    if 2 * sum(map(len, encoded)) <= sum(map(len, parts)):
        return None
    raw_type, alike = encoded[0].raw_type, []
    for part in filter(len, parts):
        same = part if isinstance(part, EncodedArray) else _encode(part.tolist())
        if same is None or same.raw_type is not raw_type:
            return None
        alike.append(same)
    if raw_type is TEXTS:
        return _concat_text(alike)  # type: ignore[arg-type]
    return ScalarArray(raw_type, np.concatenate([each.raw for each in alike]))  # type: ignore[attr-defined]


def _concat_text(parts: list[TextArray]) -> TextArray:
    found = [part.without_repeats() or (part, None) for part in parts]
    strings = arrow.concat([part.to_arrow() for part, _ in found])
    if all(places is None for _, places in found):
        return TextArray(strings)
    starts = accumulate((len(part) for part, _ in found), initial=0)
    rows = [
        start + (np.arange(len(part)) if places is None else places)
        for start, (part, places) in zip(starts, found, strict=False)
    ]
    return TextArray(strings, np.concatenate(rows))


def _encode(values: list[Any]) -> EncodedArray | None:
    raw_type = raw_type_of(values)
    if raw_type is TEXTS:
        strings = arrow.from_strings(values)
        return None if strings is None else TextArray(strings)
    if raw_type and raw_type.from_raw:
        return ScalarArray(raw_type, raw_array(raw_type, values))
    return None


def as_array(values: Array | EncodedArray) -> Array:
    return values.to_objects() if isinstance(values, EncodedArray) else values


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


class KeyValues(NamedTuple):
    """The values that some elements have for one key, with nothing for those that lack it."""

    key: str
    rows: Array | None
    """The places of the elements that have it, in ascending order. `None` is all."""
    column: PropertyColumn

    @staticmethod
    def of(key: str, column: PropertyColumn) -> KeyValues:
        rows = None if column.present is None else column.present.nonzero()[0]
        return KeyValues(key, rows, PropertyColumn(column.values, None, column.is_text))

    def masked(self, length: int) -> PropertyColumn:
        """Return the values as a column over all the elements, of which there are `length`."""
        return self.column._replace(present=mask_of(self.rows, length))


def merge_columns(parts: Sequence[tuple[Array, PropertyColumn]], length: int) -> PropertyColumn:
    """Put together what was found for several sets of rows out of `range(length)`."""
    filled = [(rows, found) for rows, found in parts if len(found.values)]
    held = [rows if found.present is None else rows[found.present] for rows, found in filled]
    present = np.zeros(length, bool)
    for rows in held:
        present[rows] = True
    mask = None if present.all() else present
    if encoded := concat_encoded([found.values for _, found in filled]):
        rows, is_text = np.concatenate(held), encoded.raw_type is TEXTS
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


def to_dicts(found: Iterable[KeyValues], length: int) -> list[dict[str, Any]]:
    """Return a dict for each of `length` elements."""
    dicts: list[dict[str, Any]] = [{} for _ in range(length)]
    for key, rows, column in found:
        having = dicts if rows is None else map(dicts.__getitem__, rows.tolist())
        for own, value in zip(having, column.values.tolist(), strict=True):
            own[key] = value
    return dicts
