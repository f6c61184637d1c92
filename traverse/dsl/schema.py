"""`Schema`: what a graph holds."""

from dataclasses import asdict, dataclass
from typing import Any

from traverse.datatypes.elements import EDGE, VERTEX
from traverse.engine.census import Census
from traverse.store import INDEX_TYPES, View

_WIDTH, _MOST_LABELS, _MOST_ITEMS = 100, 100, 60


@dataclass(frozen=True, repr=False)
class Schema:
    """The labels, keys and indexes of a graph, as `Graph.schema` returns them.

    Print it for a summary. A type is the name of a Python class, such as "int" or "str".

    Attributes:
        vertices: For each label, largest first, a dict with its "count" and its "keys". The keys
            are a dict from each property key to the list of its types.
        edges: The same for edge labels. "ends" lists the pairs of tail label and head label.
        indexes: A dict for each index, with its "kind", its "name", and what it is "on".
        is_sampled: Whether the keys, types and ends come from a sample. Counts are always exact.

    Example:
        >>> import traverse
        >>> traverse.example_graph().schema().edges["likes"]["ends"]
        [['person', 'film']]
    """

    vertices: dict[str, dict[str, Any]]
    edges: dict[str, dict[str, Any]]
    indexes: list[dict[str, str]]
    is_sampled: bool

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of the four attributes, as a dict that `json.dumps` accepts.

        Example:
            >>> import traverse
            >>> traverse.example_graph().schema().to_dict()["vertices"]["person"]["count"]
            3
        """
        return asdict(self)

    def __repr__(self) -> str:
        from traverse.io.convert.text import escape_unprintable

        lines = [*_describe("Vertices", self.vertices), *_describe("Edges", self.edges)]
        if self.indexes:
            lines += ["Indexes", *(f"  {x['kind']} {x['name']}: {x['on']}" for x in self.indexes)]
        if self.is_sampled:
            lines.append(
                "The keys, types and ends come from a sample, so rare ones may be missing."
            )
        return "\n".join(map(escape_unprintable, lines)) or "The graph is empty."


def _describe(title: str, labels: dict[str, dict[str, Any]]) -> list[str]:
    lines = [title] if labels else []
    for label, found in list(labels.items())[:_MOST_LABELS]:
        lines.append(f"  {label}: {found['count']:,}")
        lines += _wrap([f"{tail} -> {head}" for tail, head in found.get("ends", ())])
        lines += _wrap([f"{key} ({' or '.join(types)})" for key, types in found["keys"].items()])
    if len(labels) > _MOST_LABELS:
        lines.append(f"  and {len(labels) - _MOST_LABELS:,} more labels")
    return lines


def _wrap(items: list[str]) -> list[str]:
    """Return indented lines that break only between items."""
    if len(items) > _MOST_ITEMS:
        items = [*items[:_MOST_ITEMS], f"and {len(items) - _MOST_ITEMS:,} more"]
    lines: list[str] = []
    for item in items:
        if lines and len(lines[-1]) + len(item) + 3 <= _WIDTH:
            lines[-1] += f", {item}"
        else:
            lines[-1:] = [*(f"{line}," for line in lines[-1:]), f"    {item}"]
    return lines


def read_schema(view: View) -> Schema:
    censuses = [Census(view, kind) for kind in (VERTEX, EDGE)]
    ends, described = censuses[EDGE].ends_by_label(), []
    for kind, census in enumerate(censuses):
        keys, labels = census.keys_by_label(), {}
        for label, count in sorted(view.label_counts(kind).items(), key=lambda pair: -pair[1]):
            code = view.label_code(kind, label)
            labels[label] = {"count": count, "keys": keys[code]}
            labels[label] |= {"ends": ends[code]} if kind == EDGE else {}
        described.append(labels)
    is_sampled = any(each.is_sample for each in censuses)
    return Schema(described[VERTEX], described[EDGE], _list_indexes(view), is_sampled)


def _list_indexes(view: View) -> list[dict[str, str]]:
    keys = view.sort_keys(view.indexed_keys)
    indexes = [{"kind": "index", "name": key, "on": key} for key in keys]
    for kind in (each.type_name for each in INDEX_TYPES):
        for name, definition in view.definitions.get(kind, {}).items():
            on = ", ".join(definition.get("keys") or [definition["key"]])
            on += f" of {definition['label']}" if definition.get("label") else ""
            details = [definition.get(each) for each in ("language", "metric")]
            details += [f"{size} dimensions"] if (size := definition.get("dimensions")) else []
            on += f" ({', '.join(filter(None, details))})" if any(details) else ""
            indexes.append({"kind": kind, "name": name, "on": on})
    return indexes
