"""Choosing a workbook's sheet, and reading its cells as Python values."""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterable
from datetime import time, timedelta
from typing import Any, NamedTuple

from traverse.errors import LoadError, TraverseError, requires_extra, suggest_name
from traverse.io.options import LoadNotes
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.file_content import zip_members
from traverse.io.read.workbook.prescan import prescan_workbook
from traverse.io.read.workbook.prescan.package import Package, SheetPrescan, cell_name

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OLD_WORKBOOK = re.compile(_COMPOUND_FILE + rb"|\x09[\x00\x02\x04\x08][\x04\x06\x08\x10]\x00")
"""Excel 2 to 4, and programs that still write their format, put no compound file around it."""
_ELAPSED_TIME = re.compile(r"\[(?:h+|m+|s+)\]", re.I)
_DURATION = re.compile(r"(-?)PT([0-9]{1,9})H([0-9]{1,2})M([0-9]{1,2}(?:\.[0-9]+)?)S")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


class Sheet(NamedTuple):
    name: str
    """The file and the sheet, for messages."""
    rows: dict[int, list[Any]]
    """The rows that are not empty, by number. They are equally long, and "" is an empty cell."""


def is_workbook(data: bytes) -> bool:
    members = {member.lower().replace("\\", "/") for member in zip_members(data)}
    return (
        bool(_OLD_WORKBOOK.match(data))
        or bool(members & {"xl/workbook.xml", "xl/workbook.bin"})
        or {"content.xml", "mimetype"} <= members
    )


def read_sheet(
    data: bytes, wanted: str | None, limit: ExpansionLimit, load_notes: LoadNotes
) -> Sheet:
    if not is_workbook(data):
        raise LoadError(f"{limit.name} is not a workbook, or it is damaged")
    if data.startswith(_COMPOUND_FILE) and _ENCRYPTED in data:
        raise LoadError(f"{limit.name} is protected by a password; save a copy without one")
    try:
        book = _OldWorkbook(data) if _OLD_WORKBOOK.match(data) else _Workbook(data, limit)
        chosen = _choose_sheet(book, wanted, limit.name, load_notes)
        rows = {n: cells for n, cells in book.rows(chosen) if cells.count("") < len(cells)}
    except BaseException as error:
        # Each library has errors of its own, and a panic in Rust is no Exception.
        if isinstance(error, TraverseError | MemoryError | KeyboardInterrupt | SystemExit):
            raise
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise LoadError(f"cannot read the workbook {limit.name}: {cause}") from None
    prescan = book.sheets[chosen]
    if cells := prescan.errors:
        load_notes.note(f"cells that hold an error are read as empty: {_list_some(cells)}")
    if cells := prescan.uncomputed:
        load_notes.note(
            f"formulas with no saved result are read as empty: {_list_some(cells)}; to compute "
            "them, open the workbook in a spreadsheet program and save it"
        )
    _fill_merged(rows, prescan, load_notes)
    size = sum(len(x) for cells in rows.values() for x in cells if type(x) is str)
    limit.require(size, 0)  # shared and merged text is about to be copied
    width = max(map(len, rows.values()), default=0)
    used = [
        at for at in range(width) if any(x[at : at + 1] not in ([], [""]) for x in rows.values())
    ]
    return Sheet(
        f"{limit.name}, sheet {chosen!r}",
        {n: [cells[at] if at < len(cells) else "" for at in used] for n, cells in rows.items()},
    )


class _Workbook:
    """An .xlsx, .xlsb or .ods file, read by calamine."""

    def __init__(self, data: bytes, limit: ExpansionLimit) -> None:
        with requires_extra("excel", "reading a workbook"):
            import python_calamine

        archive = zipfile.ZipFile(io.BytesIO(data))
        self.sheets = prescan_workbook(archive, limit)
        self._is_open_document = "content.xml" in archive.namelist()
        open_book = python_calamine.CalamineWorkbook.from_filelike
        try:
            self._book = open_book(io.BytesIO(data))
        except python_calamine.CalamineError:
            # Calamine refuses archives with harmless flaws, such as two dates for one part.
            self._book = open_book(Package(archive, limit).repacked())
        visible = python_calamine.SheetVisibleEnum.Visible
        self.hidden = {x.name for x in self._book.sheets_metadata if x.visible != visible}

    def rows(self, name: str) -> Iterable[tuple[int, list[Any]]]:
        rows: list[list[Any]] = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if self._is_open_document:
            rows = [list(map(_with_duration, cells)) for cells in rows]
        return enumerate(rows, 1)


def _with_duration(cell: Any) -> Any:
    """Calamine leaves an OpenDocument duration as text unless it is a time of day."""
    if type(cell) is not str or not (found := _DURATION.fullmatch(cell)):
        return cell
    length = timedelta(hours=int(found[2]), minutes=int(found[3]), seconds=float(found[4]))
    return -length if found[1] else length


class _OldWorkbook:
    """An .xls file. It cannot be prescaned first, so xlrd reads it, which holds only its rows."""

    def __init__(self, data: bytes) -> None:
        with requires_extra("excel", "reading a workbook"):
            import xlrd

        self._xlrd = xlrd
        self._book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
        )
        formats = self._book.format_map.items()
        elapsed = {key for key, x in formats if _ELAPSED_TIME.search(x.format_str or "")}
        self._durations = {at for at, x in enumerate(self._book.xf_list) if x.format_key in elapsed}
        self.hidden = {sheet.name for sheet in self._book.sheets() if sheet.visibility}
        self.sheets = {
            sheet.name: SheetPrescan(
                filled=sum(x != "" for row in range(sheet.nrows) for x in sheet.row_values(row)),
                merged=[(top + 1, end, left + 1) for top, end, left, _ in sheet.merged_cells],
            )
            for sheet in self._book.sheets()
        }

    def rows(self, name: str) -> Iterable[tuple[int, list[Any]]]:
        for number, cells in enumerate(self._book.sheet_by_name(name).get_rows(), 1):
            self.sheets[name].errors += [
                cell_name(number, at)
                for at, cell in enumerate(cells, 1)
                if cell.ctype == self._xlrd.XL_CELL_ERROR
            ]
            yield number, list(map(self._value, cells))

    def _value(self, cell: Any) -> Any:
        xlrd = self._xlrd
        if (
            cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER)
            and cell.xf_index in self._durations
        ):
            return timedelta(milliseconds=round(cell.value * 86_400_000))
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value >= 0:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            if cell.value < 1:
                return moment.time()
            return moment.date() if moment.time() == time() else moment
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value


def _choose_sheet(
    book: _Workbook | _OldWorkbook, wanted: str | None, file: str, load_notes: LoadNotes
) -> str:
    filled = [name for name, prescan in book.sheets.items() if prescan.filled]
    if wanted is not None:
        alike = (x for x in book.sheets if x.strip().casefold() == wanted.strip().casefold())
        if (name := wanted if wanted in book.sheets else next(alike, None)) is None:
            hint = suggest_name(wanted, book.sheets)
            raise LoadError(f"{file} has no sheet {wanted!r}, only {list(book.sheets)}{hint}")
        return name
    shown = [name for name in filled if name not in book.hidden] or filled
    if not shown:
        raise LoadError(f"{file} is empty: no sheet has a filled cell")
    if len(shown) > 1:
        raise LoadError(f"{file} has the sheets {shown}; load them one by one with sheet=")
    if hidden := [name for name in filled if name not in shown]:
        load_notes.note(f"the hidden sheets {hidden} are left out; sheet= loads one")
    return shown[0]


def _fill_merged(rows: dict[int, list[Any]], prescan: SheetPrescan, load_notes: LoadNotes) -> None:
    """A cell merged down over several rows belongs to each of them."""
    numbers = list(rows)
    filled_to: dict[int, int] = {}  # overlapping ranges must not cost a pass each
    for first, last, column in sorted(prescan.merged):
        if first <= filled_to.get(column, 0) or not (
            value := rows.get(first, [])[column - 1 : column]
        ):
            continue
        filled_to[column] = last
        for number in numbers[bisect_right(numbers, first) : bisect_right(numbers, last)]:
            rows[number] += [""] * (column - len(rows[number]))
            rows[number][column - 1] = value[0]
            load_notes.note("a cell that is merged over several rows gives its value to each")


def _list_some(cells: list[str]) -> str:
    return ", ".join(cells[:5]) + (f" and {len(cells) - 5:,} more" if cells[5:] else "")
