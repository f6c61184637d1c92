"""A pass over a zipped workbook's XML before calamine reads it.

Calamine holds a sheet as a full rectangle, and ends the process if that does not fit in memory.
It also returns error cells, and formulas that have no saved result, as empty cells. The survey
measures the sheets, and finds those cells.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PurePosixPath

from traverse.errors import LoadError
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.xml_parser import XmlParser, local_name

_CELL_BYTES = 100
"""What a load needs for a cell, beside its text."""
_SMALL_AREA = 4_000_000
_MOST_CELLS_FOR_ONE_FILLED = 100
_REFERENCE = re.compile(r"\$?([A-Za-z]{1,7})\$?([0-9]{1,12})")


@dataclass
class SheetSurvey:
    """Rows and columns count from 1."""

    filled: int = 0
    last_row: int = 0
    last_column: int = 0
    errors: list[str] = field(default_factory=list)
    """The names of the cells that hold an error."""
    uncomputed: list[str] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, last row and first column of each merged range."""

    def add_cells(self, row: int, column: int, count: int = 1) -> None:
        self.filled += count
        self.last_row, self.last_column = max(row, self.last_row), max(column, self.last_column)


def cell_name(row: int, column: int) -> str:
    letters = ""
    while column > 0:
        column, digit = divmod(column - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return f"{letters}{row}"


def survey_workbook(archive: zipfile.ZipFile, limit: ExpansionLimit) -> dict[str, SheetSurvey]:
    """Return the sheets by name. Refuse entities, and sheets that would not fit in memory."""
    package = _Package(archive, limit)
    is_excel = "content.xml" not in archive.namelist()
    sheets = _survey_excel(package) if is_excel else _OpenDocumentSurvey(package).run()
    package.check_other_parts()
    for name, sheet in sheets.items():
        area = sheet.last_row * sheet.last_column
        if area > max(_SMALL_AREA, _MOST_CELLS_FOR_ONE_FILLED * sheet.filled):
            raise LoadError(
                f"{limit.name}, sheet {name!r}: {sheet.filled:,} filled cells are spread as far as "
                f"{cell_name(sheet.last_row, sheet.last_column)}; clear those outside the table"
            )
        package.count(sheet.filled, area * _CELL_BYTES)
    return sheets


class _Package:
    """The parts of a workbook, which are counted as they unpack."""

    def __init__(self, archive: zipfile.ZipFile, limit: ExpansionLimit) -> None:
        self._archive, self._limit = archive, limit
        self._size = self._overhead = 0
        self._parsed: set[str] = set()
        # Calamine ignores the case of names, so of two such parts it might read the other one.
        self.parts = {x.filename.lower().replace("\\", "/"): x for x in archive.infolist()}
        if len(self.parts) < len(archive.infolist()):
            raise ValueError("two of its parts have the same name")

    def count(self, size: int, overhead: int = 0) -> None:
        self._size, self._overhead = self._size + size, self._overhead + overhead
        self._limit.require(self._size, self._overhead)

    def parser(self, part: str) -> XmlParser:
        return XmlParser(f"{self._limit.name}, {part}", encoding=None)

    def parse(self, part: str, parser: XmlParser) -> None:
        self._parsed.add(part)
        parser.parse_pieces(self._pieces(self.parts[part]))

    def elements(self, part: str, tag: str) -> list[dict[str, str]]:
        """Return the attributes of each element with this tag."""
        parser, found = self.parser(part), []

        def start(name: str, given: dict[str, str]) -> None:
            if local_name(name) == tag:
                found.append({local_name(key): text for key, text in given.items()})

        parser.expat.StartElementHandler = start
        self.parse(part, parser)
        return found

    def check_other_parts(self) -> None:
        for part, member in self.parts.items():
            if part.endswith((".xml", ".rels")) and member.file_size and part not in self._parsed:
                self.parse(part, self.parser(part))

    def _pieces(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{member.filename} is packed in a way that no spreadsheet uses")
        with self._archive.open(member) as stream:
            while piece := stream.read(1 << 20):
                self.count(len(piece))
                yield piece


def _survey_excel(package: _Package) -> dict[str, SheetSurvey]:
    targets = {
        each["Id"]: each["Target"].lower().lstrip("/")
        for each in package.elements("xl/_rels/workbook.xml.rels", "Relationship")
    }
    strings = [
        size
        for part in package.parts
        if PurePosixPath(part).name == "sharedstrings.xml"
        for size in _measure_shared_strings(package, part)
    ]
    sheets = {}
    for sheet in package.elements("xl/workbook.xml", "sheet"):
        if part := targets.get(sheet.get("id", "")):
            part = part if part.startswith("xl/") else f"xl/{part}"
            sheets[sheet["name"]] = _ExcelSheetSurvey(package, strings).run(part)
    return sheets


def _measure_shared_strings(package: _Package, part: str) -> list[int]:
    parser, sizes = package.parser(part), [0]

    def start(name: str, given: dict[str, str]) -> None:
        if local_name(name) == "si":
            sizes.append(0)
        elif (declared := given.get("uniqueCount", "")).isdecimal():
            package.count(int(declared), int(declared) * _CELL_BYTES)  # room is reserved for them

    def add_text(text: str) -> None:
        sizes[-1] += len(text)

    parser.expat.StartElementHandler, parser.expat.CharacterDataHandler = start, add_text
    package.parse(part, parser)
    return sizes[1:]


def _parse_reference(text: str) -> tuple[int, int]:
    if not (found := _REFERENCE.fullmatch(text)):
        raise ValueError(f"{text!r:.40} is not the name of a cell")
    return int(found[2]), _column_number(found[1])


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    return sum((ord(x) - ord("A") + 1) * 26**at for at, x in enumerate(letters.upper()[::-1]))


class _ExcelSheetSurvey:
    def __init__(self, package: _Package, string_sizes: list[int]) -> None:
        self._package, self._string_sizes = package, string_sizes
        self._sheet = SheetSurvey()
        self._row = self._column = self._text_size = 0
        self._type = ""
        self._has_formula = False
        self._text: list[str] = []

    def run(self, part: str) -> SheetSurvey:
        parser = self._package.parser(part)
        parser.expat.StartElementHandler, parser.expat.EndElementHandler = self._start, self._end
        parser.expat.CharacterDataHandler = self._text.append
        self._package.parse(part, parser)
        self._package.count(self._text_size)
        return self._sheet

    def _start(self, name: str, given: dict[str, str]) -> None:
        tag = local_name(name)
        self._text.clear()
        if tag == "c":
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
                self._text_size += self._string_sizes[int("".join(self._text))]
            elif self._type == "e":
                self._sheet.errors.append(cell_name(self._row, self._column))
        elif tag == "c" and self._has_formula:
            self._sheet.uncomputed.append(cell_name(self._row, self._column))


class _OpenDocumentSurvey:
    """OpenDocument writes equal rows, cells and spaces once, with a count."""

    def __init__(self, package: _Package) -> None:
        self._package = package
        self._sheets: dict[str, SheetSurvey] = {}
        self._sheet = SheetSurvey()
        self._row = self._column = 0
        self._rows = self._copies = 1

    def run(self) -> dict[str, SheetSurvey]:
        parser = self._package.parser("content.xml")
        parser.expat.StartElementHandler = self._start
        parser.expat.CharacterDataHandler = lambda text: self._count_text(len(text))
        self._package.parse("content.xml", parser)
        return self._sheets

    def _count_text(self, size: int) -> None:
        self._package.count(size * self._copies)

    def _start(self, name: str, given: dict[str, str]) -> None:
        def count(attribute: str) -> int:
            return max(int(given.get(attribute, 1)), 1)

        if name == "table:table":
            self._sheet = self._sheets.setdefault(given.get("table:name", ""), SheetSurvey())
            self._row = 0
        elif name == "table:table-row":
            self._rows, self._copies = count("table:number-rows-repeated"), 1
            self._row, self._column = self._row + self._rows, 0
        elif name == "text:s":
            self._count_text(count("text:c"))
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self._column += (columns := count("table:number-columns-repeated"))
            self._copies = 1
            if any(key.startswith("office:") or key == "table:formula" for key in given):
                self._copies = self._rows * columns
                self._sheet.add_cells(self._row, self._column, self._copies)
                self._count_text(len(given.get("office:string-value", "")))
            if given.get("calcext:value-type") == "error":
                self._sheet.errors.append(cell_name(self._row, self._column))
            elif "table:formula" in given and "office:value-type" not in given:
                self._sheet.uncomputed.append(cell_name(self._row, self._column))
            if (spanned := count("table:number-rows-spanned")) > 1:
                self._sheet.merged.append((self._row, self._row + spanned - 1, self._column))
