"""Property values in the cache."""

from __future__ import annotations

from collections.abc import Sequence
from types import NoneType
from typing import Any, NamedTuple

import numpy as np
from cbor2 import CBORTag

from traverse._util import sizes
from traverse._util.arrays import Array, distinct, object_array
from traverse.errors import StoreCorrupt
from traverse.store.cache.paged_table import PagedTable
from traverse.store.format import keys
from traverse.store.format.property_pages import decode_page
from traverse.store.format.value_codec import (
    LARGE,
    EncodedValue,
    decode_value,
    is_collection,
    loads,
)
from traverse_backends.protocol import Reader

_OBJECT_OVERHEAD = 48  # about what Python spends on a small string beyond its characters


class PropertyColumn(NamedTuple):
    """The values that some elements have for one key."""

    values: Array
    """int64, float64 or objects; one for each element that has the key."""
    present: Array | None
    """Which elements have the key. `None` means all."""
    is_text: bool
    """Whether the values are known to be strings."""


def family(kind: int, key: int) -> tuple[str, int, int]:
    return "property", kind, key


class PropertyTable(PagedTable):
    """The cached values of one key, in an array as narrow as the values seen so far allow."""

    def __init__(self, kind: int, key: int) -> None:
        columns = {"value": np.int64, "present": np.bool_, "deferred": np.bool_}
        super().__init__(sizes.PROPERTY_PAGE_BITS, columns, family(kind, key))
        self._kind, self._key = kind, key
        self._types: set[type] = set()
        self._is_text = self._has_deferred = False
        self._is_simple = True
        """Every element of the pages seen so far has a value, and that is at hand."""

    def fill(self, reader: Reader, pages: Array) -> None:
        encoded_values: list[EncodedValue] = []
        stored_size = 0
        for page in pages.tolist():
            record = reader.get(keys.property_page(self._kind, page, self._key))
            encoded_values += decode_page(record)
            stored_size += len(record or b"")
        types = set(map(type, encoded_values))
        values = object_array(encoded_values)
        present = (
            np.not_equal(values, None) if NoneType in types else np.ones(len(values), bool)  # type: ignore[call-overload]
        )
        deferred = np.zeros(len(encoded_values), bool)
        if CBORTag in types or type(LARGE) in types:
            # Large values stay on disk, and collections are decoded anew for each reader.
            deferred = np.array(
                [encoded is LARGE or is_collection(encoded) for encoded in encoded_values]
            )
            values[~deferred] = object_array(
                [decode_value(encoded) for encoded in values[~deferred]]
            )
            self._has_deferred |= bool(deferred.any())
        self._is_simple &= NoneType not in types and not self._has_deferred
        values = self._narrow(values, present, types - {NoneType})
        if values.dtype == object:
            self.size += stored_size + _OBJECT_OVERHEAD * int(np.count_nonzero(present))
        self.admit(pages, {"value": values, "present": present, "deferred": deferred})

    def _narrow(self, values: Array, present: Array, types: set[type]) -> Array:
        """Give `values` and the cached column one dtype that holds them all."""
        columns = self.rows.columns
        if not self._types and types == {float}:
            columns["value"] = columns["value"].view(np.float64)
        self._types |= types
        self._is_text = self._types == {str}
        if columns["value"].dtype != object:
            try:
                if self._types <= {int} or self._types == {float}:
                    values[~present] = 0
                    return values.astype(columns["value"].dtype)
            except OverflowError:
                pass
            self.rows.make_objects("value")
        return values

    def take(self, reader: Reader, numbers: Array) -> PropertyColumn:
        columns, positions = self.rows.columns, self.positions(numbers)
        if self._is_simple:
            return PropertyColumn(columns["value"].take(positions), None, self._is_text)
        present = columns["present"].take(positions)
        if complete := np.count_nonzero(present) == len(present):
            values = columns["value"].take(positions)
        else:
            numbers, positions = numbers[present], positions[present]
            values = columns["value"].take(positions)
        if self._has_deferred:
            for row in columns["deferred"].take(positions).nonzero()[0].tolist():
                values[row] = self._resolve(reader, int(numbers[row]), values[row])
        return PropertyColumn(values, None if complete else present, self._is_text)

    def _resolve(self, reader: Reader, number: int, encoded: EncodedValue) -> Any:
        if encoded is LARGE:
            record = reader.get(keys.large_value(self._kind, number, self._key))
            if record is None:
                raise StoreCorrupt("a large property value is missing; restore a copy")
            encoded = loads(record)
        return decode_value(encoded)


def merge_columns(parts: Sequence[tuple[Array, PropertyColumn]], length: int) -> PropertyColumn:
    """Put together what was found for several sets of rows out of `range(length)`."""
    dtypes = {found.values.dtype for _, found in parts if len(found.values)}
    values = np.empty(length, dtypes.pop() if len(dtypes) == 1 else object)
    present = np.zeros(length, bool)
    for rows, found in parts:
        held = rows if found.present is None else rows[found.present]
        values[held], present[held] = found.values, True
    is_text = values.dtype == object and all(f.is_text for _, f in parts if len(f.values))
    return PropertyColumn(values[present], None if present.all() else present, is_text)


def keys_in_use(reader: Reader, kind: int, numbers: Array) -> list[int]:
    """Return the keys that these elements may have: those of their pages."""
    found: set[int] = set()
    for page in distinct(numbers >> sizes.PROPERTY_PAGE_BITS).tolist():
        start, stop = keys.property_page(kind, page, 0), keys.property_page(kind, page + 1, 0)
        found.update(keys.key_of_property_page(key) for key, _ in reader.scan(start, stop))
    return sorted(found)
