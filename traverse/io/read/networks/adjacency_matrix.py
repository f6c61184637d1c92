"""Adjacency matrices: the entry in row i and column j is the weight of an edge from i to j."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice, takewhile
from operator import not_
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array
from traverse.errors import LoadError
from traverse.io.options import LoadNotes, LoadOptions, not_square_error
from traverse.io.read.column_roles import is_header
from traverse.io.read.delimited import inference
from traverse.io.read.delimited.headerless import NUMBER
from traverse.io.read.document import Document
from traverse.io.read.networks.edge_arrays import EdgeArrays, to_loadable
from traverse.io.read.networks.text_rows import Row
from traverse.io.read.table import SourceTable, rows_where

_GAPS = ("", "-", "NA", "NaN", "nan")
_MOST_TITLES = 10


class _Matrix(NamedTuple):
    rows: list[Row]
    """The entries, without names."""
    row_names: list[str] | None
    column_names: list[str] | None


def find_matrix(rows: Iterator[Row], load_notes: LoadNotes) -> list[Row] | None:
    """Return the rows if they are plainly a matrix. Few rows of a long table are looked at."""
    top = _without_titles(list(islice(rows, _MOST_TITLES)))
    if len(top) < 2 or is_header(top[0].cells, LoadOptions()):
        return None
    if not all(map(_is_entry, top[1].cells[1:])):
        return None
    top += islice(rows, len(top[1].cells) + 1)
    if len(top) > len(top[1].cells):
        return None
    entries, row_names, column_names = _split_names(top, None)
    if not all(len(row.cells) == len(entries) for row in entries):
        return None
    if column_names is not None:
        is_square = len(entries) > 1 and sorted(row_names or ()) == sorted(column_names)
        return top if is_square or (row_names is None and _is_plain_matrix(entries)) else None
    if row_names is None and _is_plain_matrix(entries):
        return top
    if len(entries) > 3:
        load_notes.note("the table is square; if it is an adjacency matrix, pass format='matrix'")
    return None


def _is_plain_matrix(rows: list[Row]) -> bool:
    """A short edge list can be square too, but hardly has a matrix's pattern."""
    if not all(NUMBER.fullmatch(cell) for row in rows for cell in row.cells):
        return False
    entries = np.array([[x.replace(",", ".") for x in row.cells] for row in rows], float)
    is_binary, has_loops = np.isin(entries, (0, 1)).all(), entries.diagonal().any()
    if len(rows) <= 3:
        return len(rows) == 3 and bool(is_binary and not has_loops)
    return bool(is_binary or (len(rows) > 4 and not has_loops) or (entries == entries.T).all())


def read_matrix(
    rows: Iterable[Row], name: str, options: LoadOptions, load_notes: LoadNotes
) -> SourceTable | Document:
    if not (body := _without_titles(list(rows))):
        raise LoadError(f"{name} is empty: it has no rows")
    body, row_names, column_names = _split_names(body, options.header)
    width = len(column_names or body[0].cells)
    for place, cells in body:
        if len(cells) != width:
            raise LoadError(f"{name}, {place}: found {len(cells)} entries, but expected {width}")
    is_square = len(body) == width
    numbers = list(map(str, range(max(width, len(body)))))
    sources = row_names or (is_square and column_names) or numbers[: len(body)]
    targets = column_names or (is_square and row_names) or numbers[:width]
    for names in (sources, targets):
        for each, count in Counter(names).items():
            if count > 1 or not each:
                raise LoadError(f"{name}: each row and column needs a name of its own: {each!r}")
    if not (is_square or options.prefix_ids or (row_names and column_names)):
        raise LoadError(f"{name}: {not_square_error(len(body), width)}")
    if set(sources) != set(targets) and set(sources) & set(targets) and not options.prefix_ids:
        load_notes.note(
            "rows and columns share only some names, and each of those is one vertex; to keep them "
            "apart, pass source_label=, target_label= and prefix_ids=True"
        )
    entries = _parse_entries(body, width, name, options)
    tails, heads = entries.nonzero()
    load_notes.note("read as an adjacency matrix: an entry other than 0 is an edge, row to column")
    if sources == targets and len(tails) and (entries == entries.T).all():
        load_notes.note("the matrix is symmetric, so each pair has an edge in both directions")
    places = [row.place for row in body]
    edges = EdgeArrays(sources, targets, tails, heads, entries[tails, heads], places)
    return to_loadable(edges, name, options, load_notes)


def _is_entry(cell: str) -> bool:
    return cell in _GAPS or bool(NUMBER.fullmatch(cell))


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop lone words above the matrix, and the empty columns that a spreadsheet leaves."""

    def is_title(row: Row) -> bool:
        filled = list(filter(None, row.cells))
        return len(filled) == 1 and filled[0] == row.cells[0] and not _is_entry(filled[0])

    rows = list(dropwhile(is_title, rows))
    spare = min((len(list(takewhile(not_, cells[:0:-1]))) for _, cells in rows), default=0)
    return [Row(place, cells[: len(cells) - spare]) for place, cells in rows]


def _split_names(rows: list[Row], header: bool | None) -> _Matrix:
    (_, first), *below = rows
    has_corner = not below or len(first) != len(below[0].cells) - 1  # R writes no corner
    if header is None:
        is_numbered = not first[0] and [x.cells[0] for x in below] == first[1:]
        is_text = not all(map(_is_entry, first[1:])) or not has_corner
        has_words = not all(_is_entry(row.cells[0]) for row in below)
        is_corner = not first[0] and all(first[1:]) and all(row.cells[0] for row in below)
        is_title = not _is_entry(first[0]) and not has_words
        header = bool(below) and (is_numbered or is_text or is_corner or is_title)
    body = below if header and below else rows
    has_row_names = not all(_is_entry(row.cells[0]) for row in body) or (
        header and not (has_corner and first[0] and len(first) == len(body))
    )
    columns = first[bool(has_row_names and has_corner) :] if header else None
    if not has_row_names:
        return _Matrix(body, None, columns)
    return _Matrix([Row(x, cells[1:]) for x, cells in body], [x.cells[0] for x in body], columns)


def _parse_entries(rows: list[Row], width: int, name: str, options: LoadOptions) -> Array:
    written = pa.array(chain.from_iterable(row.cells for row in rows), pa.string())
    gaps = pa.array([*_GAPS, *(options.missing or ())])
    cells = pc.if_else(pc.is_in(written, gaps), "0", written)

    def refuse(is_bad: pa.Array, reason: str) -> None:
        for at in rows_where(is_bad)[:1].tolist():
            place = f"{name}, {rows[at // width].place}"
            raise LoadError(f"{place}: {written[at].as_py()!r:.80} {reason}")

    if options.thousands:
        cells = inference.without_group_marks(pa.chunked_array([cells]), options.thousands)
    has_commas = pc.any(pc.match_substring(cells, ",")).as_py()
    mark = options.decimal or ("," if has_commas else ".")
    if not (options.decimal or options.thousands):
        marks = "[.,]" if has_commas else ","
        is_grouped = pc.match_substring_regex(cells, f"^[+-]?[1-9][0-9]{{0,2}}{marks}[0-9]{{3}}$")
        refuse(is_grouped, "may be a fraction or thousands; pass decimal= or thousands=")
    if mark == ",":
        refuse(pc.match_substring(cells, "."), "is not a number where the decimal mark is ','")
        cells = pc.replace_substring(cells, ",", ".")
    is_number = pc.match_substring_regex(cells, f"^{NUMBER.pattern.replace(',', '')}$")
    refuse(pc.invert(is_number), "is not a number")
    is_whole = pc.all(pc.match_substring_regex(cells, "^-?[0-9]{1,15}$")).as_py()
    entries: Array = cells.cast(pa.int64() if is_whole else pa.float64()).to_numpy()
    return entries.reshape(len(rows), width)
