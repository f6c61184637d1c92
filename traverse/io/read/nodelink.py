"""Graphs given as lists of records: node-link JSON, Cytoscape's JSON, and NetworkX."""

import ast
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from traverse.datatypes.values import COLLECTIONS, require_storable_size, require_within_limit
from traverse.errors import LimitExceeded, LoadError
from traverse.io.convert.networks import LABEL_KEYS
from traverse.io.options import UNDIRECTED, LoadNotes, LoadOptions
from traverse.io.read.column_roles import assign_roles, is_header
from traverse.io.read.document import Document, ParsedElement

_EDGE_LISTS = ("links", "edges", "relationships")


def is_node_link(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and "vertices" not in value
        and "id" not in value
        and (
            any(isinstance(value.get(key), (list, dict)) for key in ("nodes", "elements"))
            # Beside the records of a web service, "links" leads to other pages.
            or any(isinstance(value.get(key), list) for key in _EDGE_LISTS)
        )
    )


def read_node_link(graph: Any, name: str, options: LoadOptions, load_notes: LoadNotes) -> Document:
    if graph.get("directed") is False:
        load_notes.note(UNDIRECTED)
    if isinstance(elements := graph.get("elements"), list):  # Cytoscape's, in one list
        return read_records(
            _with_places(elements, name, "element", load_notes), options, load_notes
        )
    graph = elements if isinstance(elements, dict) else graph
    nodes = _with_places(graph.get("nodes", []), name, "node", load_notes)
    links = [
        x for key in _EDGE_LISTS for x in _with_places(graph.get(key, []), name, "edge", load_notes)
    ]
    if isinstance(lists := graph.get("adjacency"), list) and len(lists) == len(nodes):
        links += _adjacency_edges(nodes, lists, graph.get("directed") is not False)
    for key in graph.keys() - {"nodes", "adjacency", "graph", *_EDGE_LISTS}:
        if isinstance(graph[key], (list, dict)) and graph[key]:
            if not links and isinstance(graph[key], list):
                raise LoadError(f"{name} has no 'links' or 'edges'; if {key!r} has them, rename it")
            load_notes.note(f"{key!r} is left out")
    reader = _RecordReader(options, load_notes)
    has_ids = options.id or any("id" in node for _, node in nodes)
    named = not has_ids and len({str(n["name"]) for _, n in nodes if "name" in n}) == len(nodes)
    for at, (place, node) in enumerate(nodes):
        reader.vertex(place, node if has_ids else {"id": node["name"] if named else at, **node})
    for place, link in links:
        reader.edge(place, link)
    if isinstance(elements, dict) and elements and not graph.keys() & {"nodes", *_EDGE_LISTS}:
        raise LoadError(f"nothing can be loaded from {name}: 'elements' has no 'nodes' or 'edges'")
    if len(reader.document.vertices) == len(graph.get("nodes", [])):
        _resolve_positions(reader.document)
    return reader.document


def read_records(
    records: list[tuple[str, Any]], options: LoadOptions, found: LoadNotes
) -> Document:
    """Read objects that are each an edge, if they have two ends, or else a vertex."""
    reader = _RecordReader(options, found)
    records = [(place, flatten_record(x) if isinstance(x, dict) else x) for place, x in records]
    role_sets = (reader.edge_roles(record) for _, record in records if isinstance(record, dict))
    ends = {key for roles in filter(None, role_sets) for key in (roles.source, roles.target)}
    if records and not ends:
        _require_usable_record(records, options)
    for place, record in records:
        if not isinstance(record, dict):
            found.reject(f"{place}: expected an object, but found {record!r:.80}")
        elif ends & record.keys() or options.source:
            reader.edge(place, record)
        else:
            reader.vertex(place, record)
    return reader.document


def _require_usable_record(records: list[tuple[str, Any]], options: LoadOptions) -> None:
    """Where no record is an edge, refuse a file in which none is a vertex either."""
    objects = [(place, record) for place, record in records if isinstance(record, dict)]
    if not objects:
        raise LoadError(f"{records[0][0]}: expected an object, but found {records[0][1]!r:.80}")
    if options.source or not any((options.id or "id") in record for _, record in objects):
        place, record = objects[0]
        wanted = "no source and target" if options.source else f"no {options.id or 'id'!r}"
        raise LoadError(
            f"{place}: there is {wanted} in this record or any other. It has the keys "
            f"{list(record)[:20]}; name those of an edge with source= and target=, or that of a "
            "vertex with id="
        )


class NetworkxParts(NamedTuple):
    is_directed: bool
    nodes: Collection[tuple[Any, Any]]
    """Each node with its attributes."""
    edges: Collection[tuple[Any, Any, Any]]


def read_networkx(graph: NetworkxParts, options: LoadOptions, load_notes: LoadNotes) -> Document:
    if not graph.is_directed:
        load_notes.note(UNDIRECTED)
    if len({str(node) for node, _ in graph.nodes}) < len(graph.nodes):
        raise LoadError("two nodes of the NetworkX graph, such as 1 and '1', would get one id")
    reader = _RecordReader(options, load_notes)
    for node, values in graph.nodes:
        reader.add(f"the node {node!r:.80}", node, _with_lists(values))
    for *ends, values in graph.edges:
        reader.add(f"the edge {tuple(ends)!r:.80}", None, _with_lists(values), tuple(ends))
    return reader.document


def _with_lists(attributes: Any) -> dict[Any, Any]:
    """An attribute that is an array loads as a list, as a cell of a data frame does."""
    values = dict(attributes)
    for key, value in values.items():
        if isinstance(value, np.ndarray):
            require_storable_cell(key, value)
            values[key] = value.tolist()
    return values


def read_networkx_edges(text: str, name: str, options: LoadOptions, found: LoadNotes) -> Document:
    reader = _RecordReader(options, found)
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not (line.startswith("#") and not line.rstrip().endswith("}")):
            try:
                tail, head, values = line.split(maxsplit=2)
                properties = dict(
                    ast.literal_eval(re.sub(r"(?<=: )np\.\w+\(([-+.\w]+)\)", r"\1", values))
                )
            except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
                found.reject(f"{name}, line {number}: expected two ids and a dict: {line!r:.80}")
            else:
                reader.add(f"{name}, line {number}", None, properties, (tail, head))
    return reader.document


def _with_places(items: Any, name: str, what: str, load_notes: LoadNotes) -> list[tuple[str, Any]]:
    if what == "node" and isinstance(items, dict) and {*map(type, items.values())} == {dict}:
        items = [{"id": key, **node} for key, node in items.items()]  # JSON Graph Format
    if not isinstance(items, list):
        raise LoadError(f"{name}: expected a list of {what}s, but found {items!r:.80}")
    placed = []
    for number, item in enumerate(items, 1):
        if what == "node" and isinstance(item, (int, str)):
            item = {"id": item}
        elif what == "edge" and isinstance(item, list) and len(item) in (2, 3):
            item = dict(zip(("source", "target", "weight"), item, strict=False))
        if not isinstance(item, dict):
            load_notes.reject(
                f"{name}, {what} {number}: expected an object, but found {item!r:.80}"
            )
            continue
        placed.append((f"{name}, {what} {number}", flatten_record(item)))
    return placed


def _adjacency_edges(
    nodes: list[tuple[str, Any]], lists: list[Any], is_directed: bool
) -> list[tuple[str, Any]]:
    """NetworkX's adjacency form lists an undirected edge at both ends."""
    links, done = [], set()
    for (place, node), neighbours in zip(nodes, lists, strict=True):
        if not (
            isinstance(neighbours, list) and all(isinstance(each, dict) for each in neighbours)
        ):
            raise LoadError(f"{place}: expected a list of neighbours, but found {neighbours!r:.80}")
        for values in map(dict, neighbours):
            if str(head := values.pop("id", None)) not in done or is_directed:
                links.append((place, {**values, "source": node.get("id"), "target": head}))
        done.add(str(node.get("id")))
    return links


def flatten_record(item: dict[str, Any]) -> dict[str, Any]:
    """Return a record of Cytoscape, Graphology or Neo4j's APOC as a flat one."""
    if isinstance(item.get("data"), dict) and not {"id", "source"} & item.keys():
        return item["data"]  # type: ignore[no-any-return]
    if "key" in item and item.keys() <= {"key", "attributes"}:
        item = {"id": item["key"], "attributes": item.get("attributes", {})}
    if item.get("type") == "relationship" and all(
        isinstance(item.get(k), dict) for k in ("start", "end")
    ):
        ends = {"source": item["start"].get("id"), "target": item["end"].get("id")}
        item = {k: v for k, v in item.items() if k not in ("start", "end")} | ends
    inner = "properties" if item.get("type") in ("node", "relationship") else "attributes"
    if isinstance(held := item.get(inner), dict) and not held.keys() & item.keys():
        return {k: v for k, v in item.items() if k != inner} | held
    return item


def _resolve_positions(document: Document) -> None:
    """D3 and old NetworkX name an edge's ends by their places in the list of nodes."""
    ids = [vertex.id for vertex in document.vertices]
    ends = [end for edge in document.edges for end in edge.ends]
    are_positions = all(type(end) is int and 0 <= end < len(ids) for end in ends)
    if are_positions and not set(map(str, ends)) <= set(map(str, ids)):
        document.load_notes.note("edges name their ends by position in the list of nodes")
        document.edges = [e._replace(ends=(ids[e.ends[0]], ids[e.ends[1]])) for e in document.edges]


class _RecordReader:
    def __init__(self, options: LoadOptions, load_notes: LoadNotes) -> None:
        self.document = Document(load_notes)
        self._options = options
        self._edge_options = LoadOptions(options.source, options.target)
        self._role_sets: dict[tuple[str, ...], Any] = {}

    def edge_roles(self, record: Mapping[str, Any]) -> Any:
        if (keys := tuple(record)) not in self._role_sets:
            names, options = list(keys), self._edge_options
            roles = assign_roles(names, options, "") if is_header(names, options) else None
            self._role_sets[keys] = roles if roles and roles.source else None
        return self._role_sets[keys]

    def vertex(self, place: str, record: Mapping[str, Any]) -> None:
        values, key = dict(record), self._options.id or "id"
        if key in values:
            self.add(place, values.pop(key), values)
        else:
            self.document.load_notes.reject(f"{place}: there is no {key!r} in {record!r:.80}")

    def edge(self, place: str, record: Mapping[str, Any]) -> None:
        values = dict(record)
        if roles := self.edge_roles(record):
            ends = values.pop(roles.source), values.pop(roles.target, record[roles.source])
            if roles.weight in values and not self._options.weight:
                values["weight"] = values.pop(roles.weight)
            self.add(place, values.pop("id", None), values, ends)
        else:
            self.document.load_notes.reject(f"{place}: no source and target in {record!r:.80}")

    def add(self, place: str, id: Any, values: dict[Any, Any], ends: tuple[Any, ...] = ()) -> None:
        key = LABEL_KEYS[bool(ends)]
        if key not in values and not (ends and self._options.label):
            key = "label"
        if (column := self._options.label_column) is not None:
            key = column
            if type(values.get(key)) is int:
                values[key] = str(values[key])
        label = values.pop(key) if isinstance(values.get(key), str) and values[key] else None
        if label and key == "label" and column is None:
            self.document.load_notes.note("the attribute 'label' gives the labels")
        elements = self.document.edges if ends else self.document.vertices
        elements.append(ParsedElement(place, id, label, values, ends))


def require_storable_cell(key: Any, value: Any) -> None:
    """Refuse a Python value that is too large, before it is copied. An array loads as a list."""
    try:
        if isinstance(value, np.ndarray):
            require_within_limit(value.size * (4 if value.dtype.kind == "f" else 1))
        elif isinstance(value, COLLECTIONS):
            require_storable_size(value)
    except LimitExceeded as error:
        raise LoadError(f"cannot store {key!r}: {error}") from None
