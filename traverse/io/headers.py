"""Column names that carry a type or a role: Neptune's `dist:Int`, Neo4j's `:START_ID(Film)`."""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote

KIND, PRESENTED = "~kind", "~presented"
"""Columns of an export: whether a row is a vertex or an edge, and a vertex's presentations."""
EXTRAS = "traverse"
"""The key of an exported Parquet file's own metadata."""
VERSION = 2
"""The newest version of that metadata."""
EXACT = "~exact."
"""Before a Parquet column's name, it names that column's exact column."""
OF_KIND = ("~vertex.", "~edge.")
"""Before a key, it names the Parquet column that holds that key for only one kind of element."""

_ROLES = {
    "~id": "id",
    "~from": "source",
    "~to": "target",
    "~label": "label",
    KIND: "kind",
    ":id": "id",
    ":start_id": "source",
    ":end_id": "target",
    ":ignore": "ignore",
    ":label": "label",
    ":type": "label",
    PRESENTED: "presented",
}
_TYPES = {
    **dict.fromkeys(("byte", "short", "int", "integer", "long"), "integer"),
    **dict.fromkeys(("float", "double"), "number"),
    **dict.fromkeys(("bool", "boolean"), "boolean"),
    **dict.fromkeys(("string", "char", "point", "duration"), "string"),
    **dict.fromkeys(("date", "datetime", "localdatetime"), "date"),
    **dict.fromkeys(("time", "localtime"), "time"),
    "text": "text",
    "json": "JSON",
}
_TYPED = re.compile(r"(.*?) *(?<!\\): *(\w+) *(?:\(([^()]*)\))?(\[\])? *(?:\{[^{}]*\})?", re.DOTALL)
_SAFE_NAME = re.compile(r"[^\W](?:[^\x00-\x1f\x7f{}]*[^\s{}])?")


class Header(NamedTuple):
    key: str
    """The property that the column sets. Empty if none."""
    role: str | None = None
    type: str | None = None
    is_list: bool = False
    group: str | None = None
    """The space of ids that Neo4j keeps apart from others."""
    is_set: bool = False
    """Whether a vertex collects several values of the key, as Neptune's `(set)` says."""


def parse_header(name: str) -> Header:
    """Split a column name into its key, and any type, role or id group that it declares."""
    found = _TYPED.fullmatch(name)
    key, kind, group, brackets = found.groups("") if found else ("", "", "", "")
    if role := _ROLES.get(f":{kind.lower()}"):
        return Header(key if role == "id" else "", role, group=group or None)
    if not (key and kind.lower() in _TYPES):
        key, kind, brackets = name, "", ""
    role = _ROLES.get(key.strip().lower())
    key = "" if role else unescape_name(key) if kind else key
    return Header(
        key,
        role,
        _TYPES.get(kind.lower()),
        bool(brackets),
        is_set=bool(kind) and group.strip().lower() == "set",
    )


def escape_name(key: str) -> str:
    """Return a key in a form that neither a spreadsheet nor `parsed` takes for anything else."""
    is_safe = _SAFE_NAME.fullmatch(key) and key.isprintable() and parse_header(key) == Header(key)
    is_safe = is_safe and not key.startswith("__") and not key.endswith("\\")
    return key if is_safe else "'" + quote(key, safe="")


def unescape_name(name: str) -> str:
    return unquote(name[1:]) if name.startswith("'") else name
