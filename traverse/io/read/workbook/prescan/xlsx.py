"""The prescan of an .xlsx workbook."""

import re
from functools import lru_cache
from pathlib import PurePosixPath

from traverse.io.read.workbook.prescan.package import CELL_BYTES, Package, SheetPrescan, cell_name
from traverse.io.read.xml_parser import local_name

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,7})\$?([0-9]{1,12})")


def prescan_xlsx(package: Package) -> dict[str, SheetPrescan]:
    parts = package.sheet_parts("workbook.xml")
    strings = [
        size
        for part in package.parts
        if PurePosixPath(part).name == "sharedstrings.xml"
        for size in _measure_shared_strings(package, part)
    ]
    sheets = {}
    for sheet in package.elements("xl/workbook.xml", "sheet"):
        if part := parts.get(sheet.get("id", "")):
            sheets[sheet["name"]] = _ExcelSheetPrescan(package, strings).run(part)
    return sheets


def _measure_shared_strings(package: Package, part: str) -> list[int]:
    sizes = [0]

    def start(name: str, given: dict[str, str]) -> None:
        if local_name(name) == "si":
            sizes.append(0)
        elif (declared := given.get("uniqueCount", "")).isdecimal():
            package.count(int(declared), int(declared) * CELL_BYTES)  # room is reserved for them

    def add_text(text: str) -> None:
        sizes[-1] += len(text)

    package.parse(part, start, add_text)
    return sizes[1:]


def _parse_reference(text: str) -> tuple[int, int]:
    if not (found := _REFERENCE.fullmatch(text)):
        raise ValueError(f"{text!r:.40} is not the name of a cell")
    return int(found[2]), _column_number(found[1])


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    return sum((ord(x) - ord("A") + 1) * 26**at for at, x in enumerate(letters.upper()[::-1]))


class _ExcelSheetPrescan:
    def __init__(self, package: Package, string_sizes: list[int]) -> None:
        self._package, self._string_sizes = package, string_sizes
        self._sheet = SheetPrescan()
        self._row = self._column = self._text_size = 0
        self._type = ""
        self._has_formula = False
        self._text: list[str] = []

    def run(self, part: str) -> SheetPrescan:
        self._package.parse(part, self._start, self._text.append, self._end)
        self._package.count(self._text_size)
        return self._sheet

    def _start(self, name: str, given: dict[str, str]) -> None:
        tag = local_name(name)
        if tag == "v":
            self._text.clear()
        elif tag == "c":
            self._row, self._column = (
                _parse_reference(given["r"]) if "r" in given else (self._row, self._column + 1)
            )
            self._type, self._has_formula = given.get("t", ""), False
        elif tag == "row":
            self._row, self._column = int(given.get("r", self._row + 1)), 0
        elif tag == "f":
            self._has_formula = True
        elif tag == "mergeCell":
            first, _, last = given["ref"].partition(":")
            row, column = _parse_reference(first)
            self._sheet.merged.append((row, _parse_reference(last or first)[0], column))

    def _end(self, name: str) -> None:
        tag = local_name(name)
        if tag == "is" or (tag == "v" and (self._text or self._type not in ("", "n"))):
            self._sheet.add_cells(self._row, self._column)
            self._has_formula = False
            if self._type == "s" and self._text:  # each cell gets a copy of a shared string
                if (number := int("".join(self._text))) >= len(self._string_sizes):
                    raise ValueError(f"the text of {cell_name(self._row, self._column)} is missing")
                self._text_size += self._string_sizes[number]
            elif self._type == "e":
                self._sheet.errors.append(cell_name(self._row, self._column))
        elif tag == "c" and self._has_formula:
            self._sheet.uncomputed.append(cell_name(self._row, self._column))
