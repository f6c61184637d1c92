"""Reading the page headers of a Parquet file, which pyarrow does not show.

A reader allocates what these headers say, whatever sizes the file's footer gives. They are structs
in Thrift's compact protocol.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

DATA, DICTIONARY, DATA_V2 = 0, 2, 3
# For each type of page: the field that describes it, and the field in there that has its encoding.
_DESCRIPTIONS = {DATA: (5, 2), DICTIONARY: (7, 2), DATA_V2: (8, 4)}
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET = range(1, 11)
_STRUCT = 12


class PageHeader(NamedTuple):
    type: int
    size: int
    """In bytes, once decompressed."""
    values: int
    encoding: int


def read_page_headers(file: Any, chunk: Any) -> Iterator[PageHeader]:
    """Yield the pages of a column chunk, given its metadata. Raises `OSError` if it is damaged."""
    position, seen = chunk.data_page_offset, 0
    if 0 < (chunk.dictionary_page_offset or 0) < position:
        position = chunk.dictionary_page_offset
    while seen < chunk.num_values:
        try:
            file.seek(position)
            header = _read_struct(file)
            kind, size, stored = (_require_count(header[field]) for field in (1, 2, 3))
            page = PageHeader(kind, max(size, stored), 0, 0)
            if kind in _DESCRIPTIONS:
                about, encoding = _DESCRIPTIONS[kind]
                values, encoding = (
                    _require_count(header[about][1]),
                    _require_count(header[about][encoding]),
                )
                page = page._replace(values=values, encoding=encoding)
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise OSError("a page header is damaged") from None
        position = file.tell() + stored
        seen += 0 if kind == DICTIONARY else page.values
        yield page


def _require_count(value: Any) -> int:
    if not 0 <= value < 2**31:
        raise ValueError(value)
    return int(value)


def _read_struct(file: Any) -> dict[int, Any]:
    fields, number = {}, 0
    while (byte := file.read(1)[0]) & 15:
        number = number + (byte >> 4) if byte >> 4 else _read_integer(file)
        if number in fields:  # pyarrow might take the other one
            raise ValueError(number)
        fields[number] = None if byte & 15 in (_TRUE, _FALSE) else _read_value(file, byte & 15)
    return fields


def _read_value(file: Any, kind: int) -> Any:
    """Return an integer or a struct, and skip the other types that a page header can hold."""
    if kind in (_I16, _I32, _I64):
        return _read_integer(file)
    if kind == _STRUCT:
        return _read_struct(file)
    if kind in (_LIST, _SET):
        byte = file.read(1)[0]
        for _ in range(_read_varint(file) if byte >> 4 == 15 else byte >> 4):
            _read_value(file, byte & 15)
    elif kind == _BINARY:
        file.seek(_read_varint(file), 1)
    else:
        file.read({_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind])[0]
    return None


def _read_integer(file: Any) -> int:
    zigzag = _read_varint(file)
    return (zigzag >> 1) ^ -(zigzag & 1)


def _read_varint(file: Any) -> int:
    value = 0
    for shift in range(0, 70, 7):
        value |= ((byte := file.read(1)[0]) & 127) << shift
        if byte < 128:
            return int(value)
    raise ValueError(value)
