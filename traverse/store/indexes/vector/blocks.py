"""The vectors of an index as matrices in the cache, one for each run of property pages."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array, mask_of, runs, slices
from traverse.datatypes.elements import VERTEX
from traverse.errors import StoreCorrupt
from traverse.store.cache.property_table import family
from traverse.store.cache.table import DictTable
from traverse.store.format import keys
from traverse.store.format.catalog import LABEL_KEY
from traverse.store.format.property_pages import decode_page
from traverse.store.format.value_codec import LARGE, EncodedValue, loads
from traverse.store.indexes.base import select_labelled
from traverse.store.indexes.vector.definition import VectorDefinition, to_vector
from traverse.store.stored_view import StoredView
from traverse.store.view import Matches

_VERTICES_AT_ONCE = 512
_MOST_PAGES = 512
_BUDGET_PER_MULTIPLE, _LARGEST_MULTIPLE = 256 << 20, 4
_BYTES_PER_BLOCK = 600
_SHARE_OF_CACHE = 0.8
_SHARE_WORTH_A_BLOCK = 0.25
ORDINARY_NORMS = (1e-25, 1e25)
"""Between these, a product with a unit vector neither overflows nor underflows in 32 bits."""


class VectorBlock(NamedTuple):
    vertices: Array
    """In ascending order."""
    matrix: Array
    """Each vertex's exact vector, as float32 unless one of them needs float64."""
    norms: Array
    """The length of each vector, or NaN if it is neither 0 nor ordinary."""

    def matches(self, is_wanted: Array | None = None) -> Matches:
        return Matches(self.vertices, (self.matrix, self.norms, is_wanted))

    def between(self, start: float, stop: float) -> VectorBlock:
        """Return a range of vertex numbers, without a copy."""
        rows = slice(*self.vertices.searchsorted([start, stop]))
        return VectorBlock(*(each[rows] for each in self))


class _BlockTable(DictTable):
    """By number, a block and those of its pages that have been written since it was read."""

    def __init__(self, definition: VectorDefinition, key: int, pages_per_block: int) -> None:
        super().__init__()
        self.families = (family(VERTEX, key), family(VERTEX, LABEL_KEY))
        self._pages_per_block = pages_per_block

    def entry_size(self, key: Any, entry: tuple[VectorBlock, set[int]]) -> int:
        return _BYTES_PER_BLOCK + sum(each.nbytes for each in entry[0])

    def find(self, number: int) -> tuple[VectorBlock | None, list[int]]:
        block, stale = self.entries.get(number, (None, ()))
        return block, sorted(stale)

    def keep(self, number: int, block: VectorBlock, room: float) -> None:
        """Blocks that do not fit are not kept: each would evict one that the next scan needs."""
        self.forget(None, [number])
        if self.size + self.entry_size(number, entry := (block, set[int]())) <= room:
            self.add(number, entry)

    def forget(self, family: Hashable, pages: list[Any]) -> None:
        if family is None:  # these are numbers of blocks to evict
            super().forget(family, pages)
            return
        for page in pages:
            if entry := self.entries.get(page // self._pages_per_block):
                entry[1].add(page)


class BlockReader:
    """Reads the vectors of an index that has some."""

    def __init__(self, view: StoredView, definition: VectorDefinition) -> None:
        assert definition.dimensions
        self._view = view
        self._definition, self._dimensions = definition, definition.dimensions
        self._bits = sizes.PROPERTY_PAGE_BITS
        # Each product waits for all threads of BLAS, so a large cache gets fewer, larger blocks.
        multiple = min(max(int(view.cache.budget // _BUDGET_PER_MULTIPLE), 1), _LARGEST_MULTIPLE)
        numbers = multiple * sizes.VECTOR_BLOCK
        self._pages = min(max(numbers // self._dimensions >> self._bits, 1), _MOST_PAGES)
        self._span, self._end = self._pages << self._bits, view.catalog.next_number[VERTEX]
        key = view.catalog.keys.codes[definition.key]
        name = (definition._replace(metric=""), key, self._pages)  # all metrics share the table
        self._use = partial(view.cache.use, view.epoch, _BlockTable, name)

    def read_all(self) -> Iterator[Matches]:
        for number in range(-(-self._end // self._span)):
            yield self._block(number).matches()

    def read_among(self, vertices: Array) -> Iterator[Matches]:
        """As `read_all`, for some vertices. A few do not cause their whole block to be read."""
        vertices = np.sort(vertices).astype(np.int64, copy=False)
        for number, start, stop in runs(vertices // self._span):
            some = vertices[start:stop]
            held, stale = self._cached(number)
            size = min(self._span, self._end - number * self._span)
            cost = size if held is None else len(stale) << self._bits
            if len(some) < _SHARE_WORTH_A_BLOCK * cost:
                yield self._read(some).matches()
            elif len((block := self._block(number)).vertices):
                rows = block.vertices[:-1].searchsorted(some)
                rows = rows[block.vertices[rows] == some]
                if len(rows) < _SHARE_WORTH_A_BLOCK * len(block.vertices):
                    yield VectorBlock(*(each.take(rows, 0) for each in block)).matches()
                else:
                    yield block.matches(mask_of(rows, len(block.vertices)))

    def _cached(self, number: int) -> tuple[VectorBlock | None, list[int]]:
        return self._use(_BlockTable.find, number)

    def _block(self, number: int) -> VectorBlock:
        block, stale = self._cached(number)
        if block is None:
            block = self._read(np.arange(number * self._span, (number + 1) * self._span))
        elif stale:
            block = self._refresh(block, np.array(stale))
        else:
            return block
        self._use(_BlockTable.keep, number, block, _SHARE_OF_CACHE * self._view.cache.budget)
        return block

    def _refresh(self, block: VectorBlock, pages: Array) -> VectorBlock:
        """Return a new block with some pages read again. Another thread may be using the old."""
        fresh = self._read(((pages[:, None] << self._bits) + np.arange(1 << self._bits)).ravel())
        starts, stops = pages << self._bits, (pages + 1) << self._bits
        gaps = zip([0, *stops], [*starts, np.inf], strict=True)
        pieces = [block.between(*next(gaps))]
        for start, stop, gap in zip(starts, stops, gaps, strict=True):
            pieces += [fresh.between(start, stop), block.between(*gap)]
        return VectorBlock(*map(np.concatenate, zip(*pieces, strict=True)))

    def _read(self, vertices: Array) -> VectorBlock:
        stored = read_stored(self._view, self._definition, vertices)
        vectors = {vertex: to_vector(encoded, self._dimensions) for vertex, encoded in stored}
        matrix = np.concatenate([np.empty(0, np.float32), *vectors.values()])
        matrix = matrix.reshape(-1, self._dimensions)
        with np.errstate(all="ignore"):
            norms = np.sqrt(np.einsum("ij,ij->i", matrix, matrix, dtype=np.float64))
        odd = ((norms < ORDINARY_NORMS[0]) | (norms > ORDINARY_NORMS[1])).nonzero()[0]
        norms[odd[matrix[odd].any(1)]] = np.nan
        return VectorBlock(np.fromiter(vectors, np.int64, len(vectors)), matrix, norms)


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
