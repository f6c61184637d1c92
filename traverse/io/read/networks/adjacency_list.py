"""Adjacency lists: each line names a vertex, and then the vertices that it has edges to."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from traverse.errors import LoadError
from traverse.io.options import LoadNotes, LoadOptions
from traverse.io.read.column_roles import is_header
from traverse.io.read.delimited.fields import BLANKS, split
from traverse.io.read.document import Document
from traverse.io.read.id_columns import kind_of_id
from traverse.io.read.networks.edge_arrays import EdgeArrays, to_loadable
from traverse.io.read.networks.text_rows import Row, content_lines, split_rows
from traverse.io.read.table import SourceTable

_WITH_COLON = re.compile(r'\s*("[^"]*"|[^"\t,;]+?) *(?::(?=\s|$)|->)(.*)')
_TIGHT_COLON = re.compile(r"\s*([^\s:,;]+):(?!//)([^:]*)")
_LINES_TO_SEE = 1000


def is_adjacency_list(data: bytes) -> bool:
    """Say whether lines read `a: b c`, or NetworkX has marked the file as its own."""
    if re.match(rb"#.*\n# GMT .*\n#.*\n[^{]*\Z", data[:10_000]):
        return True
    rows, is_delimited = [], False
    for _, line in islice(content_lines(data, None), _LINES_TO_SEE):
        if not (found := _WITH_COLON.fullmatch(line)):
            return False
        rows.append(_split_after_colon(found, None))
        is_delimited |= " " in found[1] or any(mark in found[2].strip() for mark in "\t,;|")
    if not is_delimited or all(cell.isdecimal() for cells in rows for cell in cells if cell):
        return bool(rows)
    # This may be a table whose first column has titles such as "Alien: Covenant".
    sources = {cells[0] for cells in rows}
    mentioned = sources.intersection(cell for cells in rows for cell in cells[1:])
    return len(sources) == len(rows) > 1 and 2 * len(mentioned) >= len(rows) - 1


def may_be_adjacency_list(data: bytes, options: LoadOptions) -> bool:
    """Say whether the rows have no header, and differ in length by more than a slip or two."""
    rows = [row.cells for row in islice(split_rows(data, options), _LINES_TO_SEE)]
    if not rows or any(is_header(cells, options) for cells in rows[:10]):
        return False
    if any(map(kind_of_id, rows[0])):  # such as "userId"
        return False
    widths = [len(cells) - cells.count("") for cells in rows]
    has_colons = all(": " in f"{cells[0]} " for cells in rows)
    return has_colons or 5 * max(map(widths.count, set(widths))) <= 4 * len(widths)


def read_neighbours(
    rows: Iterable[Row], name: str, options: LoadOptions, load_notes: LoadNotes
) -> SourceTable | Document:
    sources, places, counts = [], [], []
    neighbours: list[str] = []
    for place, (source, *cells) in islice(rows, bool(options.header), None):
        if cells and cells[-1].endswith("}"):
            raise LoadError(
                f"{name}, {place}: an adjacency list has no attributes; read this file with "
                "networkx.read_multiline_adjlist, and load that graph"
            )
        if not source:
            load_notes.reject(f"{name}, {place}: the first field, which names a vertex, is empty")
            continue
        if "\u00a0" in source and not cells:
            load_notes.note(f"{name}, {place}: no-break spaces do not separate ids: {source!r:.80}")
        before = len(neighbours)
        neighbours += filter(None, cells)
        sources.append(source)
        places.append(place)
        counts.append(len(neighbours) - before)
    if not sources:
        raise LoadError(f"{name} is empty: it has no rows")
    load_notes.note("read as an adjacency list: each vertex has an edge to those listed after it")
    tails = np.repeat(np.arange(len(sources)), counts)
    edges = EdgeArrays(sources, neighbours, tails, np.arange(len(tails)), None, places)
    return to_loadable(edges, name, options, load_notes)


def read_rows(data: bytes, options: LoadOptions) -> Iterator[Row]:
    first = [line for _, line in islice(content_lines(data, options.comment), _LINES_TO_SEE)]
    # Without a space, a colon may be part of an id such as "user:1". Then the others have one too.
    patterns = (x for x in (_WITH_COLON, _TIGHT_COLON) if all(map(x.fullmatch, first)))
    if (pattern := next(patterns, None)) is None:
        for place, (source, *cells) in split_rows(data, options):
            yield Row(place, [source.removesuffix(":"), *cells])
        return
    for number, line in content_lines(data, options.comment):
        found = pattern.fullmatch(line)
        cells = _split_after_colon(found, options.delimiter) if found else split(line, BLANKS)
        yield Row(f"line {number}", cells)


def _split_after_colon(found: re.Match[str], delimiter: str | None) -> list[str]:
    rest = found[2].strip().removeprefix("[").removesuffix("]")
    delimiter = delimiter or next((mark for mark in "\t;," if mark in rest), BLANKS)
    return [found[1].strip('"'), *split(rest, delimiter)]
