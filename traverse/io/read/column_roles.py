"""Deciding which columns of a table hold the ids, ends, labels and weights."""

from typing import NamedTuple

from traverse.errors import LoadError, suggest_name
from traverse.io.headers import parse_header
from traverse.io.options import LoadOptions

_USUAL_ENDS = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("src", "dest"),
    ("source", "destination"),
    ("sourceid", "targetid"),
    ("fromid", "toid"),
    ("srcid", "dstid"),
    ("fromnodeid", "tonodeid"),
    ("node1", "node2"),
)
_FOR_EDGES = ("source", "target", "weight", "source_label", "target_label")
_UNSPOKEN = str.maketrans("", "", " _-")


class ColumnRoles(NamedTuple):
    """Column names by role. An edge table has `source` and `target`, and may have an `id`."""

    source: str | None
    target: str | None
    id: str | None
    weight: str | None
    label: str | None
    properties: list[str]
    name: str | None = None
    """One of the `properties`, which is stored under the key "name"."""
    unprefixed: frozenset[str] = frozenset()
    """The columns whose ids `prefix_ids` leaves as they are."""


def is_header(names: list[str], options: LoadOptions) -> bool:
    """Say whether these could be the column names of the table that `options` describe."""
    if is_edge_table(names, options):
        return all(_find_ends(names, options))
    return bool(_find(names, "id", options.id))


def assign_roles(
    names: list[str], options: LoadOptions, file: str, if_row: str = ""
) -> ColumnRoles:
    for role in ("source", "target", "weight", "id", "label_column"):
        if (given := getattr(options, role)) is not None and not _find(names, role, given):
            hint = suggest_name(given, names)
            raise LoadError(f"{file} has no column {given!r} for {role}=, only {names}{hint}")
    if not is_header(names, options):
        raise LoadError(
            f"{file} has the columns {names}; name those of an edge table with source= and "
            f"target=, or that of a vertex table with id={if_row}"
        )
    label = find_marked_column(names, "label")
    if label and options.label is not None:
        raise LoadError(f"{file} has its labels in {label!r}, so label= does not apply")
    if label and options.label_column not in (None, label):
        raise LoadError(f"{file} has its labels in {label!r}, so label_column= does not apply")
    if not label and options.label is None:
        label = _find(names, "label", options.label_column)
    if not is_edge_table(names, options):
        roles = ColumnRoles(None, None, _find(names, "id", options.id), None, label, [])
    elif options.id is not None:
        raise LoadError("id= is for vertex tables, and source= and target= for edge tables")
    else:
        weight = _find(names, "weight", options.weight)
        roles = ColumnRoles(
            *_find_ends(names, options), find_marked_column(names, "id"), weight, label, []
        )
        if weight not in ("weight", None) and "weight" in names:
            raise LoadError(f"{file}: weight={weight!r} would hide the column 'weight'; rename it")
    # Neo4j keeps the id of `name:ID` as a property too.
    keyed = [name for name in names if parse_header(name).key]
    return roles._replace(properties=[n for n in keyed if n not in roles or parse_header(n).role])


def find_marked_column(names: list[str], role: str) -> str | None:
    """Return the column that a typed header marks for a role."""
    return next((name for name in names if parse_header(name).role == role), None)


def is_edge_table(names: list[str], options: LoadOptions) -> bool:
    if any(getattr(options, option) is not None for option in _FOR_EDGES):
        return True
    if find_marked_column(names, "id") and not find_marked_column(names, "source"):
        return False
    return options.id is None and all(_find_ends(names, options))


def _find_ends(names: list[str], options: LoadOptions) -> tuple[str | None, str | None]:
    """Find the source and target columns.

    The usual names count only in pairs, so next to "from" and "to", a column "source" is a
    property.
    """
    for usual_source, usual_target in _USUAL_ENDS:
        source = _find(names, "source", options.source, usual_source)
        target = _find(names, "target", options.target, usual_target)
        if source and target:
            break
    return source, target


def _find(names: list[str], role: str, given: str | None, usual: str | None = None) -> str | None:
    """Return the column with the given name, or a usual one. Spelling matters only in a tie."""
    if given is None and (marked := find_marked_column(names, role)):
        return marked
    if (wanted := usual or role if given is None else given) in names:
        return wanted
    for plain in (str.casefold, lambda name: name.casefold().translate(_UNSPOKEN)):
        for name in names:
            if plain(wanted.strip()) in (
                plain(name.strip()),
                plain(parse_header(name).key) or None,
            ):
                return name
    return None
