"""Reading the values that a vector index covers, without making an object of each number."""

from collections.abc import Iterator

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, runs, slices
from traverse.datatypes.elements import VERTEX
from traverse.errors import StoreCorrupt
from traverse.store.format import keys
from traverse.store.format.property_pages import decode_page
from traverse.store.format.value_codec import LARGE, EncodedValue, loads
from traverse.store.indexes.base import select_labelled
from traverse.store.indexes.vector.definition import VectorDefinition
from traverse.store.stored_view import StoredView

_VERTICES_AT_ONCE = 512


def read_stored(
    view: StoredView, definition: VectorDefinition, vertices: Array
) -> Iterator[tuple[int, EncodedValue]]:
    """Yield each of some ascending vertices that is covered, with its encoded value."""
    if (key := view.catalog.keys.codes.get(definition.key)) is None:
        return
    vertices = vertices[select_labelled(view, vertices, definition.label)]
    for part in slices(len(vertices), _VERTICES_AT_ONCE):
        found = _read_slots(view, key, vertices[part])
        large = [vertex for vertex, value in found.items() if value is LARGE]
        record_keys = [keys.large_value(VERTEX, vertex, key) for vertex in large]
        records = view.reader.get_many(record_keys, are_close=False)
        for vertex, record in zip(large, records, strict=True):
            if record is None:
                raise StoreCorrupt("a large property value is missing; restore a copy")
            found[vertex] = loads(record)
        yield from found.items()


def _read_slots(view: StoredView, key: int, vertices: Array) -> dict[int, EncodedValue]:
    bits, found = sizes.PROPERTY_PAGE_BITS, {}
    by_page = runs(vertices >> bits)
    records = keys.read_property_pages(view.reader, VERTEX, [page for page, _, _ in by_page], key)
    for (page, start, stop), record in zip(by_page, records, strict=True):
        if record:
            slots = decode_page(record)
            for vertex in vertices[start:stop].tolist():
                if (value := slots[vertex - (page << bits)]) is not None:
                    found[vertex] = value
    return found


def vertex_id(view: StoredView, vertex: int) -> int | str:
    return view.ids(VERTEX, np.array([vertex])).item()  # type: ignore[no-any-return]
