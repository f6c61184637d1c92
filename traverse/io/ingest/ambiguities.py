"""Notes on a table that will load, but perhaps not as its author meant."""

import pyarrow.compute as pc

from traverse.io.headers import parse_header
from traverse.io.ingest.id_spaces import find_shared_id, find_stored_prefixes
from traverse.io.options import UNDIRECTED, LoadOptions
from traverse.io.read import id_columns
from traverse.io.read.column_roles import ColumnRoles
from traverse.io.read.delimited.declared_types import as_text
from traverse.io.read.delimited.inference import all_match
from traverse.io.read.table import SourceTable
from traverse.store import View

_ROWS_TO_SEE = 1000
_YEAR_OR_TIME = r"1[0-9]{3}|20[0-9]{2}|\d{4}-\d\d-\d\d.*|\d\d?[/.]\d\d?[/.]\d{4}.*|\d\d?:\d\d.*"


def note_ambiguities(
    table: SourceTable, roles: ColumnRoles, options: LoadOptions, view: View
) -> None:
    if not table.rows:
        return
    if roles.label and not (
        parse_header(roles.label).role or options.label_column or options.columns
    ):
        table.load_notes.note(
            f"the column {roles.label!r} gives the labels; with label= it is a property"
        )
    ids = [roles.source, roles.target] if roles.source else [roles.id]
    if not (options.prefix_ids or any(parse_header(name or "").group for name in ids)):
        _note_mixed_kinds(table, roles, options)
        _note_plain_ids(table, list(filter(None, ids)), options, view)
    if roles.source:
        _note_periods(table, roles, options)
        _note_edge_columns(table, roles, options)


def _note_mixed_kinds(table: SourceTable, roles: ColumnRoles, options: LoadOptions) -> None:
    if not (roles.source and roles.target) or (options.source_label and options.target_label):
        return
    tail, head = map(id_columns.kind_of_end, (roles.source, roles.target))
    if id_columns.are_different_kinds(tail, head) and (
        shared := find_shared_id(table, roles.source, roles.target)
    ):
        table.load_notes.warn(
            f"{table.name}: {tail} {shared} and {head} {shared} have become one vertex. If they "
            f"are different things, start again, and load with source_label={tail!r}, "
            f"target_label={head!r} and prefix_ids=True"
        )


def _note_plain_ids(table: SourceTable, names: list[str], options: LoadOptions, view: View) -> None:
    given = options.source_label if names[1:] else options.label
    if labels := [x for x in find_stored_prefixes(view, table, names[0]) if given in (None, x)]:
        prefixes = " and ".join(repr(f"{label}:") for label in labels)
        wanted = "source_label=, target_label=" if names[1:] else "label="
        table.load_notes.note(
            f"the graph has the ids of {names[0]!r} after {prefixes}, and these rows make new "
            f"vertices; to add to old ones, pass {wanted} and prefix_ids=True"
        )


def _note_periods(table: SourceTable, roles: ColumnRoles, options: LoadOptions) -> None:
    """Columns called "from" and "to" may hold the start and the end of a period."""
    assert roles.source and roles.target
    if options.source or options.target or parse_header(roles.source).role:
        return
    words = {name: id_columns.split_words(name) for name in roles.properties}
    own_id = next((name for name, each in words.items() if each[-1:] == ["id"]), None)
    if id_columns.split_words(roles.source) != ["from"] or not words:
        return
    top = table.head(_ROWS_TO_SEE)
    if all(all_match(as_text(top.identifiers(x)), _YEAR_OR_TIME) for x in roles[:2] if x):
        table.load_notes.note(
            f"{roles.source!r} and {roles.target!r} look like years or times, but are taken as the "
            f"ends of edges; if each row is a vertex, pass id={own_id or roles.properties[0]!r}"
        )


def _note_edge_columns(table: SourceTable, roles: ColumnRoles, options: LoadOptions) -> None:
    for name in (each for each in roles.properties if each.strip().lower() == "type"):
        types = pc.unique(as_text(table.cells(name))).drop_null()
        if pc.any(pc.equal(pc.utf8_lower(types), "undirected")).as_py():
            table.load_notes.note(UNDIRECTED)
    relation = id_columns.find_relation_column([x for x in roles.properties if len(x) > 1])
    if relation and not (roles.label or options.label):
        table.load_notes.note(
            f"the column {relation!r} is a property; for labels, pass label_column={relation!r}"
        )
