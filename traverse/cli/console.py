"""What the command prints: results, and one line for an error."""

import ast
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from traverse._util.float_arrays import array_to_list
from traverse._util.user_warnings import CollectedWarnings
from traverse.cli.tables import print_table
from traverse.dsl.endings import Report
from traverse.dsl.traversal import Traversal
from traverse.engine.step import WRITES
from traverse.graph import Graph
from traverse.io.convert import text
from traverse.io.convert.frames import VALUE, concat_frames
from traverse.io.options import LoadOptions

MOST_TABLE_ROWS = 1000
_OTHER_KEYWORDS = (
    "only wait timeout memory_mb repair host port password_file certificate private_key"
)
_KEYWORDS = "|".join([*LoadOptions._fields, *_OTHER_KEYWORDS.split()])
_VALUE = r"""True|False|'[^' ]*'|' '|"'"|\[[^\]]*\]|\{'[^}]*\}|(?=[\s,;.]|$)"""
_KEYWORD = re.compile(rf"(?<![\w'\"~])({_KEYWORDS})=({_VALUE})")


def message_of(error: BaseException) -> str:
    """Return an error's first line, with Python's keywords spelt as options."""
    return _KEYWORD.sub(_as_option, str(error).partition("\n")[0] or type(error).__name__)


def _as_option(found: re.Match[str]) -> str:
    name, value = found[1].replace("_", "-"), found[2]
    if value in ("True", "False", ""):
        return f"--no-{name}" if value == "False" else f"--{name}"
    try:
        given = ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return f"--{name} {value}"
    if isinstance(given, dict):
        given = [f"{key}={each}" for key, each in given.items()]
    if isinstance(given, str):
        return f"--{name} " + (shlex.quote(given) if "\\\\" in value else value)
    items = [",".join(map(str, given))] if name == "columns" else given
    return " ".join(f"--{name} {shlex.quote(str(each))}" for each in items)


def print_error(message: str) -> None:
    click.echo(f"error: {text.escape_unprintable(' '.join(message.splitlines()))}", err=True)


def print_line(line: str, *, aside: bool = False) -> None:
    click.echo(text.escape_unprintable(_KEYWORD.sub(_as_option, line)), err=aside)


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Print the warnings of a block on standard error when it ends, each once."""
    with CollectedWarnings() as collected:
        try:
            yield
        finally:
            for message in collected:
                print_line(f"warning: {message}", aside=True)


def show_query(g: Graph, query: str, parameters: dict[str, Any], format: str | None) -> None:
    """In place of a table, the results of an SGDB query have that paper's form."""
    results = g.query(query, **parameters)
    if query.lstrip().startswith("(") and _choose_format(format) == "table":
        sys.stdout.writelines(f"{text.escape_unprintable(str(each))}\n" for each in results)
    elif isinstance(results._steps[0], Report) and _choose_format(format) == "table":
        lines = (line for each in results for line in str(each).splitlines())
        sys.stdout.writelines(f"{text.escape_unprintable(line)}\n" for line in lines)
    elif show(results, format, query):
        explain_empty(results)


def explain_empty(results: Traversal) -> None:
    """Say on standard error why a traversal gave nothing, if that is plain."""
    if cause := not results._traits & WRITES and results._why_empty():
        click.echo(f"note: {text.escape_unprintable(cause)}", err=True)


def _choose_format(format: str | None) -> str:
    return format or ("table" if sys.stdout.isatty() else "jsonl")


def show(results: Traversal, format: str | None, question: str = "") -> bool:
    """Without a format, a terminal gets a table, and a pipe gets JSON lines.

    Returns whether there was nothing to show, or only a count of 0 or an empty list.
    """
    format = _choose_format(format)
    if format != "table" and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    if format == "jsonl":
        is_empty = True
        for at, frame in enumerate(results._frames()):
            is_bare, records = list(frame.columns) == [VALUE], frame.records()
            is_empty = _is_empty(records) and at == 0
            values = (each.get(VALUE) if is_bare else each for each in records)
            sys.stdout.writelines(
                text.json_text(text.to_json_value(x), ensure_ascii=False) + "\n" for x in values
            )
        return is_empty
    frame = concat_frames(results._frames(), MOST_TABLE_ROWS if format == "table" else None)
    records = frame.records()
    rows = [[each.get(name, "") for name in frame.columns] for each in records]
    if format == "csv":
        sys.stdout.write(_format_csv(list(frame.columns), rows) if rows else "")
    elif rows and (left_out := print_table(list(frame.columns), rows[:MOST_TABLE_ROWS], question)):
        names = text.format_for_display(", ".join(left_out))
        print_line(
            f"left out for lack of room: {names}; --format jsonl or csv gives all", aside=True
        )
    if format == "table" and not 0 < len(rows) <= MOST_TABLE_ROWS:
        more = f"these are the first {MOST_TABLE_ROWS:,} results; --format jsonl or csv gives all"
        print_line(more if rows else "no results", aside=True)
    return _is_empty(records)


def _is_empty(records: list[dict[str, Any]]) -> bool:
    values = [value for record in records[:2] for value in record.values()]
    return len(records) < 2 and all(type(each) in (int, list) and not each for each in values)


def _format_csv(names: list[str], rows: list[list[Any]]) -> str:
    import pyarrow as pa  # it takes long to import
    import pyarrow.compute as pc

    from traverse.io.write.csv_rows import add_apostrophes, format_rows

    columns = []
    for cells in zip(names, *rows, strict=True):
        values = [array_to_list(text.strip_elements(cell)) for cell in cells]
        texts = pa.array(map(_for_csv, values), pa.large_string())
        is_text = pa.array([isinstance(value, str) for value in values])  # -1 is no formula
        columns.append(pc.if_else(is_text, add_apostrophes(texts), texts))
    return format_rows(columns, quotes_all_text=False).decode() if columns else ""


def _for_csv(value: Any) -> str | None:
    if isinstance(value, (list, tuple, set, frozenset, dict)):
        return text.json_text(text.to_json_value(value), ensure_ascii=False)
    return text.cell_text(value) or None
