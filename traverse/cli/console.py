"""What the command prints: results, and one line for an error."""

import ast
import csv
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import click

from traverse._util.float_arrays import array_to_list
from traverse.dsl.endings import Report
from traverse.dsl.traversal import Traversal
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


def show_query(g: Graph, query: str, parameters: dict[str, Any], format: str | None) -> None:
    """In place of a table, the results of an SGDB query have that paper's form."""
    results = g.query(query, **parameters)
    if query.lstrip().startswith("(") and _choose_format(format) == "table":
        sys.stdout.writelines(f"{text.escape_unprintable(str(each))}\n" for each in results)
    elif isinstance(results._steps[0], Report) and _choose_format(format) == "table":
        lines = (line for each in results for line in str(each).splitlines())
        sys.stdout.writelines(f"{text.escape_unprintable(line)}\n" for line in lines)
    else:
        show(results, format)


def _choose_format(format: str | None) -> str:
    return format or ("table" if sys.stdout.isatty() else "jsonl")


def show(results: Traversal, format: str | None) -> None:
    """Without a format, a terminal gets a table, and a pipe gets JSON lines."""
    format = _choose_format(format)
    if format != "table" and hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    if format == "jsonl":
        for frame in results._frames():
            is_bare = list(frame.columns) == [VALUE]
            values = (each.get(VALUE) if is_bare else each for each in frame.records())
            sys.stdout.writelines(
                text.json_text(text.to_json_value(x), ensure_ascii=False) + "\n" for x in values
            )
        return
    frame = concat_frames(results._frames(), MOST_TABLE_ROWS if format == "table" else None)
    rows = [[each.get(name, "") for name in frame.columns] for each in frame.records()]
    if format == "csv":
        lines = [list(frame.columns), *rows] if rows else []
        csv.writer(sys.stdout, lineterminator="\n").writerows(map(_for_csv, line) for line in lines)
    elif rows:
        print_table(list(frame.columns), rows[:MOST_TABLE_ROWS])
    if format == "table" and not 0 < len(rows) <= MOST_TABLE_ROWS:
        more = f"these are the first {MOST_TABLE_ROWS:,} results; --format jsonl or csv gives all"
        print_line(more if rows else "no results", aside=True)


def _for_csv(value: Any) -> str:
    value = array_to_list(text.strip_elements(value))
    is_nested = isinstance(value, (list, tuple, set, frozenset, dict))
    return (
        text.json_text(text.to_json_value(value), ensure_ascii=False)
        if is_nested
        else text.format_for_spreadsheet(value)
    )


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cells(values: Iterable[Any]) -> list[Text]:
        return [Text(text.format_for_display(value)) for value in values]

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, title in enumerate(cells(header)):
        is_numeric = all(type(row[at]) in (int, float, Decimal) for row in rows if row[at] != "")
        table.add_column(title, justify="right" if is_numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*cells(row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)
