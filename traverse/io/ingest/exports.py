"""Loading an exported table, whose rows are vertices and edges."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array, combined_key, count_before, distinct, group, number_codes
from traverse._util.progress import Progress
from traverse.datatypes.elements import ABSENT, EDGE, KIND_NAMES, SIMILAR, VERTEX, WEIGHT
from traverse.errors import LoadError
from traverse.io.headers import OF_KIND
from traverse.io.ingest.tables import TableLoad
from traverse.io.options import FOR_DELIMITED, FOR_VALUES, LoadOptions
from traverse.io.read.column_roles import ColumnRoles, assign_roles, find_marked_column
from traverse.io.read.table import BadRows, SourceTable, rows_where, to_list
from traverse.store import INDEX_TYPES, PropertyIndex, View, Writer


def restore(writer: Writer, table: SourceTable, options: LoadOptions, shown: Progress) -> None:
    options.allow_only({*(FOR_DELIMITED - FOR_VALUES), "decimal", "encoding"}, "an export")
    kinds = table.identifiers(find_marked_column(table.names, "kind") or "").cast(pa.string())
    if len(strange := rows_where(pc.invert(pc.is_in(kinds, pa.array(KIND_NAMES))))):
        raise BadRows(table, strange, lambda row: f"{kinds[row]} is neither vertex nor edge")
    vertices, edges = (table.only(rows_where(pc.equal(kinds, name))) for name in KIND_NAMES)
    roles = assign_roles(table.names, options, table.name)
    if not (roles.id and roles.source):
        raise LoadError(f"{table.name} has a column ~kind, so it needs ~id, ~from and ~to as well")
    keyed = _columns_of(VERTEX, table, roles)
    numbers = TableLoad(
        writer,
        vertices,
        ColumnRoles(None, None, roles.id, None, roles.label, keyed),
        options,
        shown,
    ).run()
    if (name := find_marked_column(table.names, "presented")) and vertices.rows:
        _restore_presentations(writer, numbers, vertices.values(name), table.name, options)
    roles = with_exact_weights(edges, roles)
    TableLoad(writer, edges, roles, options, shown, keeps_unusable_ids=False).run()
    try:
        _rebuild(writer, table)
    except (TypeError, AttributeError, KeyError):
        raise LoadError(f"{table.name}: the description of this export is damaged") from None


def _columns_of(kind: int, table: SourceTable, roles: ColumnRoles) -> list[str]:
    """Return the columns that hold the properties of vertices, or of edges."""
    keyed = [name for name in table.names if name == roles.weight or name in roles.properties]
    apart = {name for name in keyed if table.key(name) != name and name.startswith(OF_KIND)}
    own = {name for name in apart if name.startswith(OF_KIND[kind])}
    others = (apart - own) | {name.partition(".")[2] for name in own}
    return [name for name in keyed if name not in others]


def with_exact_weights(edges: SourceTable, roles: ColumnRoles) -> ColumnRoles:
    """Return the layout in which an export's edges keep the types of their weights."""
    keyed = _columns_of(EDGE, edges, roles)
    is_plain = roles.weight and _has_plain_weights(edges, roles.weight)
    weight = roles.weight if is_plain else None
    return roles._replace(weight=weight, properties=[name for name in keyed if name != weight])


def _has_plain_weights(edges: SourceTable, name: str) -> bool:
    """Others, such as text or NaN, are set as any property is."""
    column = edges.values(name)
    if edges.key(name) != WEIGHT or isinstance(column, np.ndarray):
        return False
    is_float = pa.types.is_floating(column.type)
    return pc.all(pc.is_finite(column)).as_py() if is_float else pa.types.is_integer(column.type)  # type: ignore[no-any-return]


def _restore_presentations(
    writer: Writer, vertices: Any, column: Any, file: str, options: LoadOptions
) -> None:
    lists = to_list(column)
    try:
        times = np.array([at for each in lists for at in each or ()], np.float64)
    except (TypeError, ValueError, OverflowError):
        times = np.array([np.nan])
    if times.ndim != 1 or not np.isfinite(times).all():
        raise LoadError(f"{file}: ~presented must hold lists of finite numbers")
    owners = vertices.repeat([len(each or ()) for each in lists])
    owners, times = owners[owners != ABSENT], times[owners != ABSENT]
    if options.on_conflict != "add" and len(owners):
        is_new = _are_new_presentations(writer.view(), owners, times)
        owners, times = owners[is_new], times[is_new]
    writer.present(owners, times)


def _are_new_presentations(view: View, owners: Array, times: Array) -> Array:
    """A vertex may be presented twice at one time, so the stored ones are counted."""
    vertices, all_owners, all_times = distinct(owners), [owners], [times]
    for part, counts, stored in view.presentations(vertices):
        all_owners.append(vertices[part].repeat(counts))
        all_times.append(stored)
    keys = combined_key([np.concatenate(all_owners), number_codes(np.concatenate(all_times))])
    own, others = np.split(group(keys)[1], [len(owners)])
    is_new: Array = count_before(own, None) >= np.bincount(others, minlength=len(keys)).take(own)
    return is_new


def _rebuild(writer: Writer, table: SourceTable) -> None:
    """Make the indexes and quadtrees again, and remember which edges were derived."""
    for key in table.extras.get("indexes", ()):
        if key not in writer.view().indexed_keys:
            writer.define(PropertyIndex.type_name, key, {})
    for sort, definitions in table.extras.get("recipes", {}).items():
        for name, definition in definitions.items():
            if name in writer.view().definitions.get(sort, {}):
                table.load_notes.note(f"the graph keeps its own {sort} {name!r}")
            elif sort not in (SIMILAR, *(each.type_name for each in INDEX_TYPES)):
                table.load_notes.note(f"the {sort} {name!r} is left out; it needs a newer traverse")
            else:
                writer.define(sort, name, definition)
