"""Arrays of text, Booleans and times in their stored form. Python objects are made on demand."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from traverse._util import arrow, sizes
from traverse._util.arrays import Array, distinct, group, object_array
from traverse.store.format.page_types import TEXTS, PageType, page_type_of, raw_array

_BYTES_PER_OBJECT = 64
_SAMPLE_SIZE = 1024


class EncodedArray:
    """Values of one page type. It has the few methods of an array of objects that callers use."""

    __slots__ = ()

    dtype = np.dtype(object)
    page_type: PageType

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

    __slots__ = ("page_type", "raw")

    def __init__(self, page_type: PageType, raw: Array) -> None:
        self.page_type, self.raw = page_type, raw

    def __len__(self) -> int:
        return len(self.raw)

    def take(self, rows: Array | slice) -> ScalarArray:
        return ScalarArray(self.page_type, self.raw[rows])

    def to_objects(self) -> Array:
        assert self.page_type.from_raw
        return self.page_type.from_raw(np.ascontiguousarray(self.raw))


class TextArray(EncodedArray):
    """Some rows of an Arrow array of strings. Taking rows copies no text until it is needed."""

    __slots__ = ("_rows", "_strings")

    page_type = TEXTS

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
    """Join arrays if most of their values are encoded, and all have one page type."""
    encoded = [part for part in parts if isinstance(part, EncodedArray)]
    if 2 * sum(map(len, encoded)) <= sum(map(len, parts)):
        return None
    page_type, alike = encoded[0].page_type, []
    for part in filter(len, parts):
        same = part if isinstance(part, EncodedArray) else _encode(part.tolist())
        if same is None or same.page_type is not page_type:
            return None
        alike.append(same)
    if page_type is TEXTS:
        return _concat_text(alike)  # type: ignore[arg-type]
    return ScalarArray(page_type, np.concatenate([each.raw for each in alike]))  # type: ignore[attr-defined]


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
    page_type = page_type_of(values)
    if page_type is TEXTS:
        strings = arrow.from_strings(values)
        return None if strings is None else TextArray(strings)
    if page_type and page_type.from_raw:
        return ScalarArray(page_type, raw_array(page_type, values))
    return None


def as_array(values: Array | EncodedArray) -> Array:
    return values.to_objects() if isinstance(values, EncodedArray) else values
