"""Which column of a table is which."""

from typing import NamedTuple

from traverse.errors import LoadError, suggestion
from traverse.io.options import LoadOptions

_USUAL_NAMES = {
    "source": ("source", "from", "src"),
    "target": ("target", "to", "dst"),
    "id": ("id",),
    "weight": ("weight",),
    "label": ("label",),
}


class Layout(NamedTuple):
    """Column names by role. An edge table has `source` and `target`; a vertex table has `id`."""

    source: str | None
    target: str | None
    id: str | None
    weight: str | None
    label: str | None
    properties: list[str]


def is_header(names: list[str], options: LoadOptions) -> bool:
    """Say whether these could be the column names of the table that `options` describe."""
    roles = ("source", "target") if _is_edge_table(names, options) else ("id",)
    return all(_find(names, role, getattr(options, role)) for role in roles)


def layout_of(names: list[str], options: LoadOptions, file: str) -> Layout:
    def column(role: str, *, required: bool = False) -> str | None:
        given = None if role == "label" else getattr(options, role)
        found = _find(names, role, given)
        if found is None and given is not None:
            hint = suggestion(given, names)
            raise LoadError(f"{file} has no column {given!r} for {role}=, only {names}{hint}")
        if found is None and required:
            raise LoadError(
                f"{file} has the columns {names}; name those of an edge table with source= and "
                "target=, or that of a vertex table with id="
            )
        return found

    label = None if options.label is not None else column("label")
    if _is_edge_table(names, options):
        if options.id is not None:
            raise LoadError("id= is for vertex tables, and source= and target= for edge tables")
        source, target = column("source", required=True), column("target", required=True)
        layout = Layout(source, target, None, column("weight"), label, [])
        if layout.weight not in ("weight", None) and "weight" in names:
            raise LoadError(
                f"{file}: weight={layout.weight!r} would hide the column 'weight'; rename it"
            )
    else:
        layout = Layout(None, None, column("id", required=True), None, label, [])
    return layout._replace(properties=[name for name in names if name not in layout])


def _is_edge_table(names: list[str], options: LoadOptions) -> bool:
    for_edges = (
        options.source,
        options.target,
        options.weight,
        options.source_label,
        options.target_label,
    )
    if any(option is not None for option in for_edges):
        return True
    return options.id is None and all(_find(names, role, None) for role in ("source", "target"))


def _find(names: list[str], role: str, given: str | None) -> str | None:
    """Return the column with the given name, or a usual one. Letter case matters only in a tie."""
    for wanted in _USUAL_NAMES[role] if given is None else (given,):
        alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        if alike:
            return wanted if wanted in alike else alike[0]
    return None
