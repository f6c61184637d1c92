"""Excel and OpenDocument workbooks."""

import gzip
import io
import struct
import sys
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
import xlwt

import traverse
from tests.io.loaded import edges, load, vertices
from traverse import LimitExceeded, LoadError, MissingExtra

ROADS = [["source", "target", "weight"], ["a", "b", 2], ["b", "c", 0.5]]
SHEET = "xl/worksheets/sheet1.xml"


def xlsx(rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for at, row in enumerate(rows):
        for column, value in enumerate(row):
            shown = "YYYY-MM-DD" if isinstance(value, date | time) else "General"
            sheet.write(at, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(parts):
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return saved.getvalue()


def edited(data, part, old, new):
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in parts[part]
    return zipped({**parts, part: parts[part].replace(old.encode(), new.encode(), 1)})


def ods_cell(value):
    if value is None:
        return "<table:table-cell/>"
    if isinstance(value, str):
        kind = 'office:value-type="string"'
    elif isinstance(value, bool):
        kind = f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"'
    elif isinstance(value, date):
        kind = f'office:value-type="date" office:date-value="{value.isoformat()}"'
    else:
        kind = f'office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"


def ods(rows):
    body = "".join(f"<table:table-row>{''.join(map(ods_cell, x))}</table:table-row>" for x in rows)
    padding = (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    table = f'<table:table table:name="Sheet">{body}{padding}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{table}</office:spreadsheet>",
        }
    )


def xlsb(cells):
    """Take a number or a string for each pair of a row and a column."""

    def record(kind, body=b""):
        start = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*start, len(body)]) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(row, column, value):
        kind, body = (6, text(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        return record(0, struct.pack("<I13x", row)) + record(kind, struct.pack("<Q", column) + body)

    def link(kind, target):
        kind = f"http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}"
        one = f'<Relationship Id="r1" Type="{kind}" Target="{target}"/>'
        return f"<Relationships>{one}</Relationships>"

    sheets = record(156, bytes(8) + text("r1") + text("Sheet")) + record(144) + record(132)
    body = b"".join(cell(*place, value) for place, value in cells.items())
    return zipped(
        {
            "_rels/.rels": link("officeDocument", "xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": link("worksheet", "worksheets/sheet1.bin"),
            "xl/workbook.bin": sheets,
            "xl/worksheets/sheet1.bin": record(148, bytes(16)) + record(145) + body + record(146),
        }
    )


def test_a_binary_workbook(file):
    cells = {(0, 0): "from", (0, 1): "to", (2, 0): "a", (2, 1): 7}
    assert edges(load(file(xlsb(cells), "a.xlsb"))[0]) == [("a", "edge", 7, {})]
    with pytest.raises(LoadError, match="as far as XFD1048576"):
        load(file(xlsb({**cells, (1_048_575, 16_383): 1}), "a.xlsb"))


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_cells_keep_their_types(g, file, save):
    noon, midnight = datetime(2020, 1, 2, 12, 30), datetime(2020, 1, 3)
    rows = [
        ["Members, spring"],
        [None],
        [None, "ID", "born", "seen", "age", "code", "mixed", "paid", "full\nname"],
        [None, 1.0, date(1985, 11, 25), noon, 40.0, "12.10", 1, True, 'A "B",\nC'],
        [None],
        [None, "007", None, midnight, None, "1e5", "2", False, "#1"],
    ]
    report = g.load(file(save(rows), "download"))
    first = {"born": date(1985, 11, 25), "seen": noon, "age": 40, "code": "12.10", "mixed": 1}
    assert vertices(g) == {
        1: ("vertex", {**first, "paid": True, "full name": 'A "B",\nC'}),
        "007": (
            "vertex",
            {"seen": midnight, "code": "1e5", "mixed": 2, "paid": False, "full name": "#1"},
        ),
    }
    assert type(g.vertex(1).properties["age"]) is int
    assert "the header is on row 3" in str(report)


def test_a_packed_workbook_and_text_that_is_only_called_one(file):
    for content in (gzip.compress(xlsx(ROADS)), "source\ttarget\na\tb\nb\tc\n"):
        assert load(file(content, "a.xls"))[1].edges == 2


def test_an_error_names_the_row_of_the_sheet(file):
    path = file(xlsx([[], *ROADS, ["c", "two\nlines", "3"], [], ["d", "e", "far"]]), "a.xlsx")
    with pytest.raises(LoadError, match=r"a\.xlsx, sheet 'Sheet', row 7: 'far'.*skip_bad_rows"):
        load(path)
    assert load(path, skip_bad_rows=True)[1].edges == 3


def test_a_sheet_follows_the_rules_of_delimited_text(file):
    rows = [["userId", "movieId", "rating", "on"], [1, 1, 4.5, 45000], [1, 2, 3, "n/a"]]
    g, _ = load(file(xlsx(rows), "a.xlsx"), types={"on": "date"}, missing=["n/a"])
    assert len(vertices(g)) == 3
    assert [e[3].get("on") for e in edges(g)] == [date(2023, 3, 15), None]
    _, report = load(file(xlsx([[], *ROADS, ["Total", None, 2.5]]), "a.xlsx"))
    assert report.edges == 2
    assert "row 5: the last row" in str(report)


def test_several_sheets_need_a_choice(file):
    def add_sheets(book, state="visible"):
        book.create_sheet("Empty")
        towns = book.create_sheet("Towns")
        towns["A1"], towns["A2"], towns.sheet_state = "id", "a", state

    path = file(xlsx(ROADS, add_sheets), "a.xlsx")
    with pytest.raises(LoadError, match=r"\['Sheet', 'Towns'\].*sheet="):
        load(path)
    with pytest.raises(LoadError, match="did you mean 'Towns'"):
        load(path, sheet="Town")
    with pytest.raises(LoadError, match="'Empty' is empty"):
        load(path, sheet="Empty")
    assert list(vertices(load(path, sheet="towns")[0])) == ["a"]
    _, report = load(file(xlsx(ROADS, lambda book: add_sheets(book, "hidden")), "a.xlsx"))
    assert "hidden sheets ['Towns']" in str(report)


def test_merged_cells_errors_and_formulas(file):
    rows = [["Roads"], ["from", "to", "km"], ["a", "b", "#N/A"], [None, "c", "=1+1"]]

    def merge(book):
        book.active.merge_cells("A1:C1")
        book.active.merge_cells("A3:A5")

    data = xlsx([*rows, [None, "d", "=2+2"]], merge)
    data = edited(data, SHEET, "<f>2+2</f>", "<f>2+2</f><v>4</v></c><c>")
    g, report = load(file(data, "a.xlsx"))
    assert [(e[0], e[2], e[3]) for e in edges(g)] == [
        ("a", "b", {}),
        ("a", "c", {}),
        ("a", "d", {"km": 4}),
    ]
    assert "an error are read as empty: C3" in str(report)
    assert "no saved result are read as empty: C4;" in str(report)


def test_a_sheet_may_hold_a_matrix_or_lists(file):
    g, _ = load(file(xlsx([[None, "A", "B"], ["A", None, 2], ["B", 0, 0]]), "a.xlsx"))
    assert edges(g) == [("A", "edge", "B", {"weight": 2})]
    assert load(file(xlsx([[1, 2, 3], [2, 3]]), "a.xlsx"), format="adjlist")[1].edges == 3


def test_a_far_away_cell_cannot_exhaust_memory(file):
    far = xlsx(ROADS, lambda book: book.active.cell(1_048_576, 16_384, "x"))
    with pytest.raises(LoadError, match="as far as XFD1048576"):
        load(file(far, "a.xlsx"))
    empty = '"1024"/>'
    full = edited(ods(ROADS), "content.xml", empty, '"1024" office:value="1"/>')
    with pytest.raises(LimitExceeded):
        load(file(full, "a.ods"))


def test_a_workbook_is_held_to_the_expansion_limit(file):
    padded = edited(xlsx(ROADS), SHEET, "<sheetData>", " " * 3_000_000 + "<sheetData>")
    shared = xlsx([["id", "text"], *([n, "x" * 30_000] for n in range(100))])
    for data in (padded, shared):
        with pytest.raises(LimitExceeded):
            traverse.open(memory_mb=1).load(file(data, "a.xlsx"))


@pytest.mark.parametrize(
    ("part", "root"), [(SHEET, "<worksheet"), ("xl/styles.xml", "<styleSheet")]
)
def test_entities_in_a_workbook_are_refused(file, part, root):
    data = edited(xlsx(ROADS), part, root, f'<!DOCTYPE a [<!ENTITY x "y">]>{root}')
    with pytest.raises(LoadError, match="entities"):
        load(file(data, "a.xlsx"))


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_a_damaged_workbook(file, save):
    with pytest.raises(LoadError, match=r"a\.xlsx"):
        load(file(save(ROADS)[:400], "a.xlsx"))


def test_the_extra_is_named(file, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(MissingExtra, match=r"\[excel\]"):
        load(file(xlsx(ROADS), "a.xlsx"))


def parts_of(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}


def with_other_times(data):
    """Change the time in each part's own header, but not in the archive's directory."""
    changed = bytearray(data)
    for member in zipfile.ZipFile(io.BytesIO(data)).infolist():
        changed[member.header_offset + 11] ^= 1
    return bytes(changed)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: zipped(parts_of(data) | {"__MACOSX/xl/._styles.xml": b"\0\5\x16\7"}),
        lambda data: zipped({k.replace("/", "\\"): x for k, x in parts_of(data).items()}),
        with_other_times,
    ],
    ids=["macos", "backslashes", "times"],
)
def test_workbooks_that_other_programs_have_zipped(file, change):
    g, _ = load(file(change(xlsx(ROADS)), "a.xlsx"))
    assert edges(g) == edges(load(file(xlsx(ROADS), "b.xlsx"))[0])


def test_a_sheet_of_excel_2(file):
    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    texts = enumerate([b"id", b"ann"])
    cells = b"".join(record(4, struct.pack("<HH3xB", at, 0, len(x)) + x) for at, x in texts)
    g, _ = load(file(record(9, b"\2\0\x10\0") + cells + record(10, b""), "a.xls"))
    assert list(vertices(g)) == ["ann"]


def test_a_duration_may_be_longer_than_a_day(file):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for at, row in enumerate([("id", "took"), ("a", 1.5)]):
        sheet.write(at, 0, row[0])
        sheet.write(at, 1, row[1], xlwt.easyxf(num_format_str="[h]:mm"))
    book.save(old := io.BytesIO())
    number, duration = '"float" office:value="1.5"', '"time" office:time-value="PT36H00M00S"'
    for data in (
        old.getvalue(),
        edited(ods([["id", "took"], ["a", 1.5]]), "content.xml", number, duration),
    ):
        assert load(file(data, "book"))[0].vertex("a").properties == {"took": timedelta(hours=36)}


def test_a_cell_whose_text_is_missing_is_named(file):
    data = edited(xlsx([["id"], [77]]), SHEET, 't="n"', 't="s"')
    with pytest.raises(LoadError, match="the text of A2 is missing"):
        load(file(data, "a.xlsx"))
