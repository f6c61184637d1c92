"""The zip archive of a workbook, and what a prescan finds out about a sheet."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.xml_parser import XmlParser, local_name

CELL_BYTES = 100
"""What a load needs for a cell, beside its text."""


@dataclass
class SheetPrescan:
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


class Package:
    """The parts of a workbook, which are counted as they unpack."""

    def __init__(self, archive: zipfile.ZipFile, limit: ExpansionLimit) -> None:
        self._archive, self._limit = archive, limit
        self._size = self._overhead = 0
        self._parsed: set[str] = set()
        # Calamine ignores the case of names, so of two such parts it might read the other one.
        self.parts = {x.filename.lower().replace("\\", "/"): x for x in archive.infolist()}
        if len(self.parts) < len(archive.infolist()):
            raise ValueError("two of its parts have the same name")
        # macOS adds files of its own when a workbook is zipped again.
        self.parts = {k: x for k, x in self.parts.items() if not k.startswith("__macosx/")}

    def count(self, size: int, overhead: int = 0) -> None:
        self._size, self._overhead = self._size + size, self._overhead + overhead
        self._limit.require(self._size, self._overhead)

    def parse(self, part: str, *handlers: Any) -> None:
        self._parsed.add(part)
        parser = XmlParser(f"{self._limit.name}, {part}", *handlers, encoding=None)
        parser.parse_pieces(self._pieces(self.parts[part]))

    def read(self, part: str) -> bytes:
        return b"".join(self._pieces(self.parts[part]))

    def repacked(self) -> io.BytesIO:
        """Return a new archive of the same parts."""
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for part, member in self.parts.items():
                archive.writestr(member.filename.replace("\\", "/"), self.read(part))
        packed.seek(0)
        return packed

    def sheet_parts(self, workbook: str) -> dict[str, str]:
        """Return the parts that an Excel workbook refers to, by the ids that it uses for them."""
        for each in self.elements("_rels/.rels", "Relationship"):
            is_main = each.get("Type", "").endswith("/officeDocument")
            if is_main and each["Target"].lower().lstrip("/") != f"xl/{workbook}":
                raise ValueError(f"its main part is {each['Target']!r:.80}, not xl/{workbook}")
        return {
            each["Id"]: "xl/" + each["Target"].lower().lstrip("/").removeprefix("xl/")
            for each in self.elements(f"xl/_rels/{workbook}.rels", "Relationship")
        }

    def elements(self, part: str, tag: str) -> list[dict[str, str]]:
        """Return the attributes of each element with this tag."""
        found = []

        def start(name: str, given: dict[str, str]) -> None:
            if local_name(name) == tag:
                found.append({local_name(key): text for key, text in given.items()})

        self.parse(part, start)
        return found

    def check_other_parts(self) -> None:
        for part, member in self.parts.items():
            if part.endswith((".xml", ".rels")) and member.file_size and part not in self._parsed:
                self.parse(part)

    def _pieces(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{member.filename} is packed in a way that no spreadsheet uses")
        with self._archive.open(member) as stream:
            while piece := stream.read(1 << 20):
                self.count(len(piece))
                yield piece
