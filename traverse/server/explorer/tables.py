"""Lays out the results of a query as a table."""

from collections.abc import Iterable, Mapping
from enum import Enum
from itertools import islice
from typing import Any, NamedTuple

from traverse.elements import Edge, Path, Vertex
from traverse.io.convert.text import format_for_display, is_reason
from traverse.server.explorer.cells import MAX_ITEMS, CellWriter, Json, read_properties, to_key

MAX_ROWS = 1000
MAX_COLUMNS = 60

_Row = dict[tuple[str, str], Json]
"""A key is a group and a title, so that a property called "id" gets a column of its own."""


class Result(NamedTuple):
    value: Any
    score: float | None = None
    computed: Json | None = None
    """The properties that steps such as `page_rank` have given a vertex, for this run only."""


def build_table(results: list[Result]) -> Json:
    """Return the first `MAX_ROWS` results, or fewer if they are large."""
    writer, rows = CellWriter(), list[_Row]()
    values = [each.value for each in results]
    if len(values) == 1 and isinstance(values[0], Mapping) and not _is_explained(values[0]):
        count, pending = len(values[0]), _entry_rows(values[0], writer)
    else:
        count, pending = len(results), (_build_row(each, writer) for each in results)
    for row in islice(pending, MAX_ROWS):
        rows.append(row)
        if writer.is_full:
            break
    columns = list(dict.fromkeys(column for row in rows for column in row))
    columns.sort(key=lambda column: column[0] != "own")
    return {
        "columns": [title for _, title in columns[:MAX_COLUMNS]],
        "rows": [[row.get(column) for column in columns[:MAX_COLUMNS]] for row in rows],
        "has_more_rows": len(rows) < count,
        "has_more_columns": len(columns) > MAX_COLUMNS,
        "is_graph": all(isinstance(each, (Vertex, Edge, Path)) for each in values),
        **writer.elements(),
    }


def _entry_rows(entries: Mapping[Any, Any], writer: CellWriter) -> Iterable[_Row]:
    for key, value in entries.items():
        yield {("own", "key"): writer.write(key), ("own", "value"): writer.write(value)}


def _build_row(result: Result, writer: CellWriter) -> _Row:
    value, score, computed = result
    own: Json = {}
    fields: Mapping[Any, Any] = {}
    if isinstance(value, Vertex):
        label = writer.add_vertex(value, score)["label"]
        own = {"vertex": value, "label": label}
        fields = read_properties(value) | (computed or {})
    elif isinstance(value, Edge):
        own, fields = {"from": value.tail, "edge": value, "to": value.head}, read_properties(value)
    elif _is_explained(value):
        return _build_reasons_row(value, writer)
    elif isinstance(value, Mapping) and all(isinstance(key, (str, Enum)) for key in value):
        fields = value
    else:
        own = {"path" if isinstance(value, Path) else "value": value}
    row = {("own", title): writer.write(each) for title, each in own.items()}
    if isinstance(value, (Vertex, Edge)):
        row["own", "id"] = {"type": "id", "text": to_key(value.id)}
    if score is not None:
        row["own", "score"] = writer.write(score)
    for key, each in islice(fields.items(), MAX_COLUMNS + 1):
        column = ("token", key.name) if isinstance(key, Enum) else ("key", format_for_display(key))
        row[column] = writer.write(each)
    return row


def _is_explained(value: Any) -> bool:
    """Say whether this has the form of a result of `why`."""
    match value:
        case {"item": Vertex(), "score": float(), "because": list(reasons), **rest} if not rest:
            return all(map(is_reason, reasons))
    return False


def _build_reasons_row(explained: Json, writer: CellWriter) -> _Row:
    item, score, because = explained["item"], explained["score"], explained["because"]
    writer.add_vertex(item, score)
    reasons = []
    for reason, share in because[:MAX_ITEMS]:
        if reason is not None:
            writer.add_link("reason", reason, item)
        text = f"{share / score:.0%}" if score else f"{share:.3g}"
        reasons.append({"reason": reason and writer.write(reason), "share": text})
    return {
        ("own", "item"): writer.write(item),
        ("own", "score"): writer.write(score),
        ("own", "because"): {
            "type": "reasons",
            "items": reasons,
            "more": len(because) - len(reasons),
        },
    }
