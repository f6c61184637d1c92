"""Adding a `Document` to the store."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse._util.plurals import count_of
from traverse.datatypes.elements import (
    ABSENT,
    DEFAULT_LABELS,
    EDGE,
    NEW_EDGE,
    OTHER_WEIGHT,
    VERTEX,
    WEIGHT,
    inline_weight,
)
from traverse.datatypes.ids import canonical_id
from traverse.errors import InvalidValue, LoadError, TraverseError, suggest_name
from traverse.io.equality import is_same
from traverse.io.ingest.edges import EdgeLoad
from traverse.io.ingest.elements import (
    UNLABELLED,
    find_or_add_vertices,
    require_known_ends,
    settle_vertex_conflicts,
)
from traverse.io.ingest.properties import PropertyLoad
from traverse.io.options import LoadOptions
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.table import SourceTable, retry_without_bad_rows, to_list
from traverse.io.read.typed_table import TypedTable
from traverse.store import EncodedValue, Writer, decode_value, encode_value


class DocumentLoad:
    def __init__(self, writer: Writer, document: Document, options: LoadOptions) -> None:
        self._writer = writer
        self._document = document
        self._options = options
        self._refused: set[int] = set()

    def run(self) -> None:
        document, weight = self._document, self._options.weight
        if weight and document.edges and not any(weight in e.properties for e in document.edges):
            keys = {str(key) for edge in document.edges for key in edge.properties}
            raise LoadError(f"no edge has {weight!r} for weight={suggest_name(weight, keys)}")
        if (label := self._options.label) and not document.edges:
            document.vertices = [x._replace(label=x.label or label) for x in document.vertices]
        document.vertices = list(filter(None, map(self._check_element, document.vertices)))
        document.edges = list(filter(None, map(self._check_element, document.edges)))
        before, properties = self._writer.view(), PropertyLoad(self._writer, document.load_notes)
        if self._options.strict and document.edges:
            self._require_known_ends()
        numbers, ends = self._add_vertices()
        rows = [row for row, each in enumerate(document.vertices) if each.properties]
        described = [document.vertices[row] for row in rows]
        numbers = settle_vertex_conflicts(
            before,
            numbers[rows],
            self._options.on_conflict,
            document.load_notes,
            partial(self._refuse, described),
        )
        self._set_properties(VERTEX, numbers, described, properties)
        if document.edges:
            self._add_edges(ends)
        document.vertices, document.edges = map(
            self._without_refused, (document.vertices, document.edges)
        )

    def _refuse(
        self, elements: list[ParsedElement], rows: Array, reason: Callable[[int], str]
    ) -> None:
        for row in rows.tolist():
            self._document.load_notes.reject(f"{elements[row].place}: {reason(row)}")
            self._refused.add(id(elements[row]))

    def _without_refused(self, elements: list[ParsedElement]) -> list[ParsedElement]:
        return [each for each in elements if id(each) not in self._refused]

    def _require_known_ends(self) -> None:
        document, rows = self._document, np.arange(len(self._document.edges))
        ends = [(object_array([edge.ends[at] for edge in document.edges]), rows) for at in (0, 1)]
        described = {each.id for each in document.vertices}
        require_known_ends(
            self._writer.view(), ends, partial(self._refuse, document.edges), described
        )
        document.edges = self._without_refused(document.edges)
        self._refused.clear()

    def _check_element(self, element: ParsedElement) -> ParsedElement | None:
        """Return an element with canonical ids, and cells for values; or `None` for a bad one."""
        writer, values = self._writer, dict(element.properties)
        try:
            if element.ends and self._options.weight in values:
                values[WEIGHT] = _weight(values, self._options.weight)
            cells = {key: encode_value(x) for key, x in values.items() if x is not None}
            own = None if element.id is None and element.ends else canonical_id(element.id)
            ends = tuple(map(canonical_id, element.ends))
            for key in cells:
                writer.keys.intern(key)
            if element.label:
                writer.labels[EDGE if ends else VERTEX].intern(element.label)
        except TraverseError as error:
            self._document.load_notes.reject(f"{element.place}: {error}")
            return None
        return ParsedElement(element.place, own, element.label, cells, ends)

    def _add_vertices(self) -> tuple[Any, Any]:
        """Return the numbers of the described vertices, and those of each edge's two ends."""
        document, names = self._document, self._writer.labels[VERTEX]
        ids, labels, places = [], [], []
        for element in (*document.vertices, *document.edges):
            is_labelled = not element.ends and element.label
            for given in element.ends or [element.id]:
                ids.append(given)
                labels.append(names.intern(element.label or "") if is_labelled else UNLABELLED)
                places.append(element.place)
        if document.vertices and (strangers := set(ids) - set(ids[: len(document.vertices)])):
            document.load_notes.note(
                f"edges name {len(strangers):,} vertices that the file does not describe, such as "
                f"{min(strangers, key=str)!r}"
            )
        numbers = find_or_add_vertices(
            self._writer, object_array(ids), np.array(labels, np.int64), places.__getitem__
        )
        return numbers[: len(document.vertices)], numbers[len(document.vertices) :].reshape(-1, 2)

    def _add_edges(self, ends: Any) -> None:
        names, described = self._writer.labels[EDGE], self._document.edges
        records = []
        for edge, (tail, head) in zip(described, ends.tolist(), strict=True):
            label = edge.label or self._options.label or DEFAULT_LABELS[EDGE]
            weight, form = inline_weight(decode_value(edge.properties.get(WEIGHT)))
            if not math.isfinite(weight):
                self._document.load_notes.note("some weights are not finite numbers; they are kept")
            records.append((weight, tail, head, names.intern(label), form))
        edges = np.array(records, NEW_EDGE)
        ids = {row: edge.id for row, edge in enumerate(described) if edge.id is not None}
        refuse = partial(self._refuse, described)
        placed = EdgeLoad(
            self._writer, self._options.on_conflict, self._document.load_notes, refuse, "id"
        ).place(edges, ids, None)
        has_weight = (placed.is_added & (edges["form"] != OTHER_WEIGHT)).tolist()
        rest = []
        for edge, is_weighed, is_id in zip(
            described, has_weight, placed.is_id_property, strict=True
        ):
            values = {"id": edge.id, **edge.properties} if is_id else dict(edge.properties)
            if is_weighed:
                values.pop(WEIGHT, None)
            rest.append(edge._replace(properties=values))
        self._set_properties(EDGE, placed.numbers, rest, placed.properties)

    def _set_properties(
        self, kind: int, numbers: Array, described: list[ParsedElement], properties: PropertyLoad
    ) -> None:
        columns: dict[str, dict[int, EncodedValue]] = defaultdict(dict)
        for number, element in zip(numbers.tolist(), described, strict=True):
            for key, value in element.properties.items() if number != ABSENT else ():
                earlier = columns[key].setdefault(number, value)
                if self._options.on_conflict == "update":
                    columns[key][number] = value
                elif earlier is not value and not is_same(
                    decode_value(earlier), decode_value(value)
                ):
                    self._document.load_notes.reject(
                        f"{element.place} repeats the id {element.id!r} with another {key!r}"
                    )
        for key, cells in columns.items():
            properties.set(kind, key, np.array(list(cells)), list(cells.values()))


def _weight(values: dict[str, Any], key: str) -> Any:
    weight = decode_value(encode_value(values.pop(key)))
    if values.get(WEIGHT) is not None:
        raise InvalidValue(f"weight={key!r} would hide this edge's own weight")
    if not math.isfinite(inline_weight(weight)[0]):
        raise InvalidValue(f"the weight {weight!r:.80} is not a finite number")
    return weight


class _ElementColumn(TypedTable):
    """One key of some elements, as a table, so that it is converted as a column would be."""

    def __init__(self, key: str, elements: Sequence[ParsedElement], document: Document) -> None:
        cells = object_array([each.properties[key] for each in elements])
        super().__init__("the data", [key], len(cells), lambda _: cells, document.load_notes)
        self._elements = elements

    def place(self, row: int) -> str:
        return self._elements[int(self.positions(np.array(row)))].place


def convert_values(document: Document, options: LoadOptions) -> None:
    """Apply `missing=` and `types=` to the properties of a document's elements."""
    if not (options.missing or options.types):
        return
    markers = set(options.missing or ())

    def is_missing(value: object) -> bool:
        return type(value) in (str, int, float) and str(value).strip() in markers

    elements = [
        each._replace(properties={k: v for k, v in each.properties.items() if not is_missing(v)})
        for each in (*document.vertices, *document.edges)
        if not any(map(is_missing, each.ends or [each.id]))
    ]
    if left_out := document.rows - len(elements):
        document.load_notes.note(
            f"{count_of(left_out, 'element')} had a missing id or end, and stayed out"
        )
    keys = {key for each in (*document.vertices, *document.edges) for key in each.properties}
    for key in options.types or ():
        if key not in keys:
            raise LoadError(f"no element has {key!r} for types={suggest_name(key, map(str, keys))}")
        elements = _convert_key(key, elements, document, options)
    document.vertices = [each for each in elements if not each.ends]
    document.edges = [each for each in elements if each.ends]


def _convert_key(
    key: str, elements: list[ParsedElement], document: Document, options: LoadOptions
) -> list[ParsedElement]:
    """Return the elements with that key converted, and without those whose value is bad."""
    rows = [row for row, each in enumerate(elements) if key in each.properties]
    (column := _ElementColumn(key, [elements[row] for row in rows], document)).options = options

    def convert(table: SourceTable) -> dict[int, object]:
        listed = to_list(table.values(key))
        return {
            rows[at]: x
            for at, x in zip(table.positions(np.arange(table.rows)), listed, strict=True)
        }

    values = retry_without_bad_rows(column, convert)
    return [
        each._replace(properties={**each.properties, key: values[row]}) if row in values else each
        for row, each in enumerate(elements)
        if row in values or key not in each.properties
    ]
