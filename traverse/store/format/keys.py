"""Every key of the stored format. The first byte says what a record is."""

import struct
from collections.abc import Iterator
from struct import Struct
from typing import Any

import numpy as np

from traverse.datatypes.elements import IN, OUT
from traverse_backends.protocol import Reader

FORMAT = b"!format"
NAMES = b"!names"
COUNTS = b"!counts"
PROPERTY_PAGES = b"p"
LARGE_VALUES = b"l"
PROPERTY_INDEXES = b"x"
TEXT_INDEXES = b"t"
JOURNAL = b"#"  # beside the catalog, so that the batch which ends a load spans few keys

_ADJACENCY = Struct(">cBI")
_CHUNK = Struct(">cBIHQ")
_EDGES = Struct(">cQ")
_OF_ELEMENT = Struct(">cBQI")
_PROPERTY_PAGE = np.dtype([("sort", "S1"), ("kind", "u1"), ("page", ">u8"), ("key", ">u4")])
_INDEX = Struct(">cBI")
_NUMBER = Struct(">Q")
_ID_PREFIXES = (b"i\0", b"i\1")
_SORTS = {
    b"a": ("adjacency", _ADJACENCY),
    b"c": ("chunk", _CHUNK),
    b"e": ("edges", _EDGES),
    b"i": ("id", Struct(">cB")),
    b"l": ("large", _OF_ELEMENT),
    b"p": ("properties", _OF_ELEMENT),
    b"x": ("index", _INDEX),
}


def adjacency_page(direction: int, page: int) -> bytes:
    return _ADJACENCY.pack(b"a", direction, page)


def chunk(direction: int, vertex: int, label: int, last_edge: int) -> bytes:
    return _CHUNK.pack(b"c", direction, vertex, label, last_edge)


def chunks_of_label(direction: int, vertex: int, label: int) -> bytes:
    """Return the prefix of the chunks that hold one vertex's edges of one label."""
    return chunk(direction, vertex, label, 0)[: -_NUMBER.size]


def edge_page(page: int) -> bytes:
    return _EDGES.pack(b"e", page)


def element_id(kind: int, element_id: int | str) -> bytes:
    return _ID_PREFIXES[kind] + str(element_id).encode()


def all_ids(reader: Reader, kind: int) -> Iterator[str]:
    """Yield the text of every id that has a record."""
    prefix = _ID_PREFIXES[kind]
    return (key[len(prefix) :].decode() for key, _ in under(reader, prefix))


def large_value(kind: int, number: int, key: int) -> bytes:
    return _OF_ELEMENT.pack(b"l", kind, number, key)


def property_page(kind: int, page: int, key: int) -> bytes:
    return _OF_ELEMENT.pack(b"p", kind, page, key)


parse_property_page = _OF_ELEMENT.unpack
"""Returns the key's first byte, then the kind, the page and the code of the property key."""


def journal(sequence: int) -> bytes:
    return JOURNAL + _NUMBER.pack(sequence)


def index(kind: int, key: int) -> bytes:
    """Return the prefix of one property index."""
    return _INDEX.pack(b"x", kind, key)


def text_index(name: str) -> bytes:
    """Return the prefix of one text index."""
    return b"%b%b\0" % (TEXT_INDEXES, name.encode())


def pack_number(number: int) -> bytes:
    return _NUMBER.pack(number)


def past(prefix: bytes) -> bytes:
    """Return the first key after all that start with `prefix`."""
    kept = prefix.rstrip(b"\xff")
    return kept[:-1] + bytes([kept[-1] + 1])


def under(reader: Reader, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the records whose keys start with `prefix`."""
    return reader.scan(prefix, past(prefix))


def read_adjacency_pages(reader: Reader, direction: int, pages: list[int]) -> list[bytes]:
    """Read ascending pages. A page that does not exist is empty."""
    pack = _ADJACENCY.pack
    return _read_pages(reader, pages, [pack(b"a", direction, page) for page in pages])


def read_edge_pages(reader: Reader, pages: list[int]) -> list[bytes]:
    return _read_pages(reader, pages, list(map(edge_page, pages)))


def read_property_pages(reader: Reader, kind: int, pages: list[int], key: int) -> list[bytes]:
    if len(pages) < 64:
        return _read_pages(reader, pages, [property_page(kind, page, key) for page in pages])
    packed = np.frombuffer(property_page(kind, 0, key) * len(pages), _PROPERTY_PAGE).copy()
    packed["page"] = pages
    return _read_pages(reader, pages, packed.view(f"V{packed.itemsize}").tolist())


def _read_pages(reader: Reader, pages: list[int], page_keys: list[bytes]) -> list[bytes]:
    if len(pages) == 1:
        return [reader.get(page_keys[0]) or b""]
    are_close = len(pages) > 32 and pages[-1] - pages[0] < 4 * len(pages)
    records: list[Any] = reader.get_many(page_keys, are_close=are_close)
    return [record or b"" for record in records] if None in records else records


def everything(reader: Reader) -> Iterator[tuple[bytes, bytes]]:
    return reader.scan(b"\0", b"\xff")


def parse_key(key: bytes) -> tuple[str, tuple[int, ...]]:
    """Return what sort of record a key is of, and its numbers. Raises `ValueError` if none."""
    if key in (FORMAT, NAMES, COUNTS) or key.startswith(JOURNAL):
        return "catalog", ()
    try:
        sort, layout = _SORTS[key[:1]]
        return sort, layout.unpack(key[: layout.size] if sort in ("id", "index") else key)[1:]
    except (KeyError, struct.error):
        raise ValueError(f"the key {key!r:.60} is of no known sort") from None


def derived_prefixes() -> list[bytes]:
    """Return the prefixes of the records that can be made again, apart from indexes."""
    lists = [sort + bytes([direction]) for sort in (b"a", b"c") for direction in (OUT, IN)]
    return [*lists, b"i"]
