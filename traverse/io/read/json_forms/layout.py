"""Finding the graph or the records in JSON, and choosing the reader for them."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from traverse._util.arrays import object_array
from traverse.errors import LoadError, suggest_name
from traverse.io.options import FOR_TABLES, FOR_VALUES, LoadNotes, LoadOptions
from traverse.io.read import id_columns
from traverse.io.read.column_roles import is_header
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.graphson import is_graphson, read_graphson
from traverse.io.read.json_forms.apoc import is_apoc, read_apoc
from traverse.io.read.json_forms.geojson import is_geojson, read_geojson
from traverse.io.read.networks.adjacency_list import read_neighbours
from traverse.io.read.networks.edge_arrays import FOR_EDGE_ARRAYS
from traverse.io.read.networks.text_rows import Row
from traverse.io.read.nodelink import flatten_record, is_node_link, read_node_link, read_records
from traverse.io.read.table import ColumnValues, SourceTable
from traverse.io.read.typed_table import TypedTable

_FOR_ANY = FOR_VALUES | {"encoding", "records"}
_DEEPEST = 4


def read_json(
    values: list[tuple[str, Any]], name: str, options: LoadOptions, load_notes: LoadNotes
) -> SourceTable | Document:
    """Read a file's JSON values, each of which comes with its place."""
    if options.records is not None:
        values = [(place, _follow(value, options.records, place)) for place, value in values]
        if len(values) > 1:  # pages of results, one to a line
            values = [x for place, value in values for x in _items(value, place)]
    whole = values[0][1] if len(values) == 1 else None
    if isinstance(whole, list):
        values = _items(whole, name)
    if values and is_geojson(values[0][1]) and not options.source:
        options.allow_only({*_FOR_ANY, "id", "label_column"}, "GeoJSON")
        return _require_labels(read_geojson(values, name, options, load_notes), name, options)
    if is_apoc(values) and not (options.id or options.source):
        options.allow_only({*_FOR_ANY, "weight"}, "Neo4j's JSON")
        return read_apoc(values, load_notes)
    is_graph = is_node_link(whole)
    if not is_graph and any(is_graphson(value) for _, value in values):
        options.allow_only({*_FOR_ANY, "weight"}, "GraphSON")
        return read_graphson(values, load_notes)
    if (
        isinstance(whole, dict)
        and not is_graph
        and (found := _read_object(whole, name, options, load_notes))
    ):
        return found
    if not is_graph and have_kinds_of_id(values, options):
        options.allow_only({*_FOR_ANY, *FOR_TABLES, "prefix_ids"}, "JSON records")
        return RecordTable(values, name, load_notes)
    options.allow_only({*_FOR_ANY, "weight", "source", "target", "id", "label_column"}, "JSON")
    if is_graph:
        return _require_labels(read_node_link(whole, name, options, load_notes), name, options)
    return _require_labels(read_records(values, options, load_notes), name, options)


def read_json_adjacency(
    lists: Any, name: str, options: LoadOptions, load_notes: LoadNotes
) -> SourceTable | Document:
    """Read `{"a": ["b"]}`, or NetworkX's `{"a": {"b": {"weight": 2}}}`, or `{"a": {"b": 2}}`."""
    if _are_id_lists(lists):
        options.allow_only({"encoding", "records", *FOR_EDGE_ARRAYS}, "an adjacency list")
        rows = (Row(f"key {key!r:.80}", [key, *map(str, ids)]) for key, ids in lists.items())
        return read_neighbours(rows, name, options, load_notes)
    if not _are_edge_maps(lists):
        raise LoadError(f"{name}: expected an object that has a list of ids under each id")
    options.allow_only({*_FOR_ANY, "weight"}, "an adjacency list")
    load_notes.note("read as an adjacency list: each key has an edge to the keys inside it")
    document = Document(load_notes)
    for tail, heads in lists.items():
        place = f"{name}, key {tail!r:.80}"
        document.vertices.append(ParsedElement(place, tail, None, {}))
        for head, held in heads.items():
            values = held if isinstance(held, dict) else {"weight": held}
            document.edges.append(ParsedElement(place, None, None, values, (tail, head)))
    return document


def _read_object(
    whole: dict[str, Any], name: str, options: LoadOptions, load_notes: LoadNotes
) -> SourceTable | Document | None:
    """Read a file that is one object. Return `None` if that object is itself a record."""
    paths = list(_find_records(whole))
    keys = list(flatten_record(whole))
    if is_header(keys, options) or (
        not paths and have_kinds_of_id([(name, whole)], options) and not _are_id_lists(whole)
    ):
        if _are_columns(whole):
            load_notes.note("each key is taken as a column")
            rows = [dict(zip(whole, x, strict=True)) for x in zip(*whole.values(), strict=True)]
            return read_json([(name, rows)], name, options._replace(records=None), load_notes)
        if paths:
            load_notes.note(f"the file is one record; records={paths[0]!r} reads those inside it")
        return None
    if len(paths) > 1:
        raise LoadError(f"{name} has records under each of {paths[:10]}; choose one with records=")
    if paths:
        load_notes.note(f"the records are those under {paths[0]!r}; the rest is left out")
        return read_json([(name, whole)], name, options._replace(records=paths[0]), load_notes)
    if _are_id_lists(whole) or _are_edge_maps(whole):
        is_linked = any(str(each) in whole for held in whole.values() for each in held)
        if is_linked or (_are_id_lists(whole) and any(whole.values()) and not _are_columns(whole)):
            return read_json_adjacency(whole, name, options, load_notes)
        if any(whole.values()):
            raise LoadError(
                f"{name} has the keys {list(whole)[:10]}. If these are vertices with their "
                "neighbours, pass format='adjlist'. If they are columns, name those of edges with "
                "source= and target=, or that of vertices with id="
            )
    raise LoadError(
        f"{name} has no graph and no list of records, so nothing can be loaded: {whole!r:.120}"
    )


def _require_labels(document: Document, name: str, options: LoadOptions) -> Document:
    elements = [*document.vertices, *document.edges] if options.label_column else []
    if options.label_column and elements and not any(each.label for each in elements):
        hint = suggest_name(options.label_column, map(str, elements[0].properties))
        raise LoadError(f"{name}: no record has {options.label_column!r} for label_column={hint}")
    return document


def _items(value: Any, place: str) -> list[tuple[str, Any]]:
    if not isinstance(value, list):
        return [(place, value)]
    return [(f"{place}, item {at}", item) for at, item in enumerate(value, 1)]


def _find_records(value: dict[str, Any], depth: int = 0) -> Iterator[str]:
    """Yield the dotted paths that lead to a graph, or to a list of objects."""
    for key, held in value.items():
        is_list = isinstance(held, list) and held and isinstance(held[0], dict)
        if is_list or is_node_link(held) or is_geojson(held):
            yield key
        elif isinstance(held, dict) and depth < _DEEPEST:
            yield from (f"{key}.{rest}" for rest in _find_records(held, depth + 1))


def _follow(value: Any, path: str, place: str) -> Any:
    """Return what is under a dotted path. A key may have dots of its own."""
    held, rest = value, f"{path}."
    while rest:
        keys = [k for k in held if rest.startswith(f"{k}.")] if isinstance(held, dict) else []
        if not keys:
            paths = list(_find_records(value)) if isinstance(value, dict) else []
            hint = f", only {paths[:10]}{suggest_name(path, paths)}" if paths else ""
            raise LoadError(f"{place} has no key {path!r} for records={hint}")
        key = max(keys, key=len)
        held, rest = held[key], rest[len(key) + 1 :]
    if not isinstance(held, list | dict):
        raise LoadError(f"{place}: expected records under {path!r}, but found {held!r:.80}")
    return held


def _are_columns(whole: dict[str, Any]) -> bool:
    sizes = {len(each) if isinstance(each, list) else 0 for each in whole.values()}
    return len(whole) > 1 and len(sizes) == 1 and sizes != {0}


def _are_id_lists(whole: Any) -> bool:
    return isinstance(whole, dict) and all(
        isinstance(held, list) and {*map(type, held)} <= {int, str} for held in whole.values()
    )


def _are_edge_maps(whole: Any) -> bool:
    return isinstance(whole, dict) and all(
        isinstance(held, dict) and {*map(type, held.values())} <= {int, float, dict}
        for held in whole.values()
    )


class RecordTable(TypedTable):
    def __init__(self, records: list[tuple[str, Any]], name: str, load_notes: LoadNotes) -> None:
        self._records = records
        super().__init__(name, _keys_of(records), len(records), self._gather, load_notes)

    def _gather(self, key: str) -> ColumnValues:
        values = [record.get(key) for _, record in self._records]
        if {*map(type, values)} - {type(None)} in ({int}, {float}, {str}):
            with suppress(OverflowError, UnicodeError):
                return pa.chunked_array([values])
        return object_array(values)

    def place(self, row: int) -> str:
        return self._records[int(self.positions(np.array(row)))][0]


def have_kinds_of_id(records: list[tuple[str, Any]], options: LoadOptions) -> bool:
    """Say whether the options, or keys such as `userId`, tell kinds of id apart."""
    if not (records and all(isinstance(record, dict) for _, record in records)):
        return False
    if options.prefix_ids or options.source_label or options.target_label:
        return True
    if "id" in (keys := _keys_of(records)):
        return False
    if options.source and options.target:
        kinds = map(id_columns.kind_of_end, (options.source, options.target))
        return id_columns.are_different_kinds(*kinds)
    is_open = id_columns.may_guess_ids(options) and not is_header(keys, options)
    return is_open and id_columns.names_id_columns(keys)


def _keys_of(records: list[tuple[str, Any]]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(record for _, record in records)))
