"""A pass over a zipped workbook before calamine reads it.

Calamine holds a sheet as a full rectangle, and ends the process if that does not fit in memory.
It also returns error cells, and formulas that have no saved result, as empty cells. The prescan
measures the sheets, and finds those cells.
"""

import zipfile
from collections.abc import Callable

from traverse.errors import LoadError
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.workbook.prescan.ods import OpenDocumentPrescan
from traverse.io.read.workbook.prescan.package import CELL_BYTES, Package, SheetPrescan, cell_name
from traverse.io.read.workbook.prescan.xlsb import prescan_xlsb
from traverse.io.read.workbook.prescan.xlsx import prescan_xlsx

_PRESCANS: dict[str, Callable[[Package], dict[str, SheetPrescan]]] = {
    "xl/workbook.xml": prescan_xlsx,
    "xl/workbook.bin": prescan_xlsb,
    "content.xml": lambda package: OpenDocumentPrescan(package).run(),
}
"""By the part that marks each kind."""
_SMALL_AREA = 4_000_000
_MOST_CELLS_FOR_ONE_FILLED = 100


def prescan_workbook(archive: zipfile.ZipFile, limit: ExpansionLimit) -> dict[str, SheetPrescan]:
    """Return the sheets by name. Refuse entities, and sheets that would not fit in memory."""
    package = Package(archive, limit)
    prescans = [prescan for part, prescan in _PRESCANS.items() if part in package.parts]
    if len(prescans) != 1:
        raise ValueError("it has the parts of several kinds of workbook")
    sheets = prescans[0](package)
    package.check_other_parts()
    for name, sheet in sheets.items():
        area = sheet.last_row * sheet.last_column
        if area > max(_SMALL_AREA, _MOST_CELLS_FOR_ONE_FILLED * sheet.filled):
            raise LoadError(
                f"{limit.name}, sheet {name!r}: {sheet.filled:,} filled cells are spread as far as "
                f"{cell_name(sheet.last_row, sheet.last_column)}; clear those outside the table"
            )
        package.count(sheet.filled, area * CELL_BYTES)
    return sheets
