"""The prescan of an OpenDocument workbook."""

from traverse.io.read.workbook.prescan.package import Package, SheetPrescan, cell_name


class OpenDocumentPrescan:
    """OpenDocument writes equal rows, cells and spaces once, with a count."""

    def __init__(self, package: Package) -> None:
        self._package = package
        self._sheets: dict[str, SheetPrescan] = {}
        self._sheet = SheetPrescan()
        self._row = self._column = 0
        self._rows = self._copies = 1

    def run(self) -> dict[str, SheetPrescan]:
        self._package.parse("content.xml", self._start, lambda text: self._count_text(len(text)))
        return self._sheets

    def _count_text(self, size: int) -> None:
        self._package.count(size * self._copies)

    def _start(self, name: str, given: dict[str, str]) -> None:
        def count(attribute: str) -> int:
            return max(int(given.get(attribute, 1)), 1)

        if name == "table:table":
            self._sheet = self._sheets.setdefault(given.get("table:name", ""), SheetPrescan())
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
