"""The prescan of an .xlsb workbook, whose parts are series of binary records."""

import struct
from collections.abc import Iterator

from traverse.io.read.workbook.prescan.package import Package, SheetPrescan, cell_name

_ROW, _SHARED_CELL, _SHARED_STRING, _SHEET, _MERGED = 0, 7, 19, 156, 176
_FILLED_CELLS = range(2, 12)
_ERROR_CELLS = (3, 11)
_STRINGS = "xl/sharedstrings.bin"


def prescan_xlsb(package: Package) -> dict[str, SheetPrescan]:
    parts, sheets = package.sheet_parts("workbook.bin"), {}
    shared = _records(package, _STRINGS) if _STRINGS in package.parts else ()
    string_sizes = [len(body) // 2 for kind, body in shared if kind == _SHARED_STRING]
    if "xl/styles.bin" in package.parts:
        list(_records(package, "xl/styles.bin"))  # calamine reads it too, and trusts its sizes
    for kind, body in _records(package, "xl/workbook.bin"):
        if kind == _SHEET:
            link, end = _read_text(body, 8)
            if link in parts:
                sheets[_read_text(body, end)[0]] = _prescan_sheet(
                    package, parts[link], string_sizes
                )
    return sheets


def _prescan_sheet(package: Package, part: str, string_sizes: list[int]) -> SheetPrescan:
    sheet, row, text_size = SheetPrescan(), 1, 0
    for kind, body in _records(package, part):
        if kind == _ROW:
            row = _read_number(body, 0) + 1
        elif kind in _FILLED_CELLS:
            sheet.add_cells(row, column := _read_number(body, 0) + 1)
            if kind == _SHARED_CELL:
                text_size += string_sizes[_read_number(body, 8)]
            elif kind in _ERROR_CELLS:
                sheet.errors.append(cell_name(row, column))
        elif kind == _MERGED:
            top, bottom, left = struct.unpack_from("<3I", body)
            sheet.merged.append((top + 1, bottom + 1, left + 1))
    package.count(text_size)
    return sheet


def _records(package: Package, part: str) -> Iterator[tuple[int, bytes]]:
    data, at = package.read(part), 0
    while at < len(data):
        kind, at = _read_varint(data, at, 2)
        size, at = _read_varint(data, at, 4)
        if at + size > len(data):
            raise ValueError(f"{part} is cut short")
        yield kind, data[at : (at := at + size)]


def _read_varint(data: bytes, start: int, most_bytes: int) -> tuple[int, int]:
    value = 0
    for count in range(most_bytes):
        value |= (data[start + count] & 0x7F) << 7 * count
        if data[start + count] < 0x80:
            break
    return value, start + count + 1


def _read_number(body: bytes, start: int) -> int:
    return int.from_bytes(body[start : start + 4], "little")


def _read_text(body: bytes, start: int) -> tuple[str, int]:
    """Return a counted UTF-16 string, and where it ends."""
    end = start + 4 + 2 * _read_number(body, start)
    return body[start + 4 : end].decode("utf-16-le", "replace"), end
