"""Names for the columns of a file that has no header."""

import re
from collections.abc import Sequence
from itertools import combinations, islice

from traverse.errors import LoadError
from traverse.io.options import LoadNotes
from traverse.io.read.delimited.long_delimiters import find_stray_delimiter

NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_TRIPLE = ["source", "label", "target"]
_MOST_COLUMNS = 10
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_UNIX_TIME = re.compile(r"(?:[3-9]\d{8}|[12]\d{9})(?:\d{3}|\.\d+)?")


def fill_names(given: Sequence[str], width: int, header: Sequence[str] = ()) -> list[str]:
    """Return a name for every column, where only the first ones may have been given."""
    rest = [header[at] if header else f"column {at + 1}" for at in range(len(given), width)]
    return [*given, *rest]


def guess_names(rows: list[list[str]], file: str, load_notes: LoadNotes) -> list[str]:
    """Take one column as ids, and more as source, target and weight, unless they are triples."""
    width = len(rows[0])
    if lacks_weights(rows):
        raise LoadError(
            f"{file} has no header, and its third column is no weight: {rows[0]}. Name the "
            f"columns in their order, for example {_suggest_columns(rows)}"
        )
    columns = list(zip(*rows, strict=True))
    is_triple = _may_be_triples(columns) and _has_marks_of_triples(columns)
    usual = ["id"] if width == 1 else _TRIPLE if is_triple else ["source", "target", "weight"]
    names = fill_names(usual[:width], width)
    load_notes.note(f"there is no header, so the columns are taken as {', '.join(names)}")
    if ambiguity := not is_triple and _find_ambiguity(columns):
        load_notes.note(ambiguity)
    return names


def lacks_weights(rows: list[list[str]]) -> bool:
    return len(rows[0]) > 2 and bool(rows[0][2]) and not NUMBER.fullmatch(rows[0][2])


def _suggest_columns(rows: list[list[str]]) -> str:
    """Put the likeliest reading first, because that is the one that people try."""
    firsts, seconds, thirds = ({row[at] for row in rows} for at in range(3))
    triples, pairs = f"columns={_TRIPLE}", "columns=['source', 'target']"
    are_names = 2 * len(seconds) > len(rows) and not any(map(NUMBER.fullmatch, seconds))
    vertices = f"columns={['id', 'name'] if are_names else ['id']} for vertices"
    is_numbered = len(firsts) == len(rows) > 1 and all(map(NUMBER.fullmatch, firsts))
    if is_numbered and not firsts & (seconds | thirds):
        return f"{vertices}, or {pairs} or {triples} for edges"
    return f"{_suggest_ends(rows) or f'{triples} or {pairs}'} for edges, or {vertices}"


def _suggest_ends(rows: list[list[str]]) -> str | None:
    """The ends of edges are likely the two columns that share the most values."""
    columns = [set(column) - {""} for column in islice(zip(*rows, strict=True), _MOST_COLUMNS)]
    shared = {
        (one, other): len(columns[one] & columns[other])
        for one, other in combinations(range(len(columns)), 2)
    }
    source, target = max(shared, key=shared.__getitem__)
    if shared[source, target] < 2 or (source, target) == (0, 2):
        return None
    names = fill_names((), target + 1)
    names[source], names[target] = "source", "target"
    return f"columns={names}"


def _may_be_triples(columns: Sequence[Sequence[str]]) -> bool:
    """Say whether words stand between two columns of whole numbers."""
    return (
        len(columns) > 2
        and all(map(str.isdigit, (*columns[0], *columns[2])))
        and not any(map(NUMBER.fullmatch, columns[1]))
    )


def _has_marks_of_triples(columns: Sequence[Sequence[str]]) -> bool:
    """No weight has leading zeros, and relations are often spelt `_part_of` or `/film/genre`."""
    has_codes = any(len(cell) > 1 and cell[0] == "0" for cell in columns[2])
    return has_codes or all(re.match("_[a-z]", cell) for cell in columns[1])


def _find_ambiguity(columns: Sequence[Sequence[str]]) -> str | None:
    if len(columns) == 1:
        mark = find_stray_delimiter(list(columns[0]))
        return (
            mark and f"each line is one id; if {mark!r} separates fields, pass delimiter={mark!r}"
        )
    if len(columns) == 2:
        return None
    if all(map(_UNIX_TIME.fullmatch, columns[2])):
        return (
            f"the third column looks like timestamps, such as {columns[2][0]}, but is taken as the "
            "weight; if it is a time, pass columns=['source', 'target', 'time']"
        )
    if len(columns) > 4 or all(_DATE.match(cell) for cell in columns[1]):
        return (
            f"the second column, such as {columns[1][0]!r}, is taken as the targets; if each row "
            "is a vertex, pass columns=['id'], and otherwise name the columns in their order"
        )
    if _may_be_triples(columns):
        return (
            f"{columns[1][0]!r} is taken as a vertex and {columns[2][0]} as a weight; if the rows "
            f"are triples, pass columns={_TRIPLE}"
        )
    are_numbers = all(map(str.isdigit, (*columns[0], *columns[1])))
    if are_numbers and set(columns[2]) <= {*"12345", *(f"{half / 2}" for half in range(1, 11))}:
        return (
            (
                "equal numbers in the first two columns are one vertex; for two kinds, such as "
                "people and films, pass source_label=, target_label= and prefix_ids=True"
            )
            if len(set(columns[2])) > 1
            else None
        )
    return None
