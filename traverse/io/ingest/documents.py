"""Adding a `Document` to the store."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from traverse._util.arrays import object_array
from traverse.errors import InvalidValue, LoadError, TraverseError, suggest_name
from traverse.io.equality import is_same
from traverse.io.ingest.elements import UNLABELLED, find_or_add_vertices, usable_edge_ids
from traverse.io.ingest.replaced_values import count_replaced
from traverse.io.options import LoadOptions
from traverse.io.read.document import Document, ParsedElement
from traverse.store.format.catalog import DEFAULT_LABELS, EDGE, VERTEX, WEIGHT, WEIGHT_KEY
from traverse.store.format.ids import canonical_id
from traverse.store.format.records import EDGE_RECORD, OTHER_WEIGHT, inline_weight
from traverse.store.format.value_codec import EncodedValue, decode_value, encode_value
from traverse.store.transactions.writer import Writer


class DocumentLoad:
    def __init__(self, writer: Writer, document: Document, options: LoadOptions) -> None:
        self._writer = writer
        self._document = document
        self._options = options
        self._before = writer.view()

    def run(self) -> None:
        document, weight = self._document, self._options.weight
        if weight and document.edges and not any(weight in e.properties for e in document.edges):
            keys = {str(key) for edge in document.edges for key in edge.properties}
            raise LoadError(f"no edge has {weight!r} for weight={suggest_name(weight, keys)}")
        if (label := self._options.label) and not document.edges:
            document.vertices = [x._replace(label=x.label or label) for x in document.vertices]
        document.vertices = list(filter(None, map(self._check_element, document.vertices)))
        document.edges = list(filter(None, map(self._check_element, document.edges)))
        vertices, ends = self._add_vertices()
        self._set_properties(VERTEX, vertices.tolist(), document.vertices)
        if document.edges:
            self._add_edges(ends)

    def _check_element(self, element: ParsedElement) -> ParsedElement | None:
        """Return an element with canonical ids, and cells for values; or `None` for a bad one."""
        catalog, values = self._writer.catalog, dict(element.properties)
        try:
            if element.ends and self._options.weight in values:
                values[WEIGHT] = _weight(values, self._options.weight)
            cells = {key: encode_value(x) for key, x in values.items() if x is not None}
            own = None if element.id is None and element.ends else canonical_id(element.id)
            ends = tuple(map(canonical_id, element.ends))
            for key in cells:
                catalog.keys.intern(key)
            if element.label:
                catalog.labels[EDGE if ends else VERTEX].intern(element.label)
        except TraverseError as error:
            self._document.load_notes.reject(f"{element.place}: {error}")
            return None
        return ParsedElement(element.place, own, element.label, cells, ends)

    def _add_vertices(self) -> tuple[Any, Any]:
        """Return the numbers of the described vertices, and those of each edge's two ends."""
        document, names = self._document, self._writer.catalog.labels[VERTEX]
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
        names, described = self._writer.catalog.labels[EDGE], self._document.edges
        named = {row: edge.id for row, edge in enumerate(described) if edge.id is not None}
        ids, records = usable_edge_ids(named, self._writer.view()), []
        if ids is None:
            self._document.load_notes.note(
                "edge ids repeat or are in use, so they are kept as the property 'id'"
            )
            described = [e._replace(properties={"id": e.id, **e.properties}) for e in described]
        for edge, (tail, head) in zip(described, ends.tolist(), strict=True):
            label = edge.label or self._options.label or DEFAULT_LABELS[EDGE]
            weight, form = inline_weight(decode_value(edge.properties.get(WEIGHT)))
            if not math.isfinite(weight):
                self._document.load_notes.note("some weights are not finite numbers; they are kept")
            records.append((weight, tail, head, names.intern(label), form))
        numbers = self._writer.add_edges(np.array(records, EDGE_RECORD), ids=ids)
        self._set_properties(EDGE, numbers.tolist(), described)

    def _set_properties(
        self, kind: int, numbers: list[int], described: list[ParsedElement]
    ) -> None:
        columns: dict[int, dict[int, EncodedValue]] = defaultdict(dict)
        for number, element in zip(numbers, described, strict=True):
            for key, value in element.properties.items():
                code = self._writer.catalog.keys.intern(key)
                is_inline = (
                    kind == EDGE and code == WEIGHT_KEY and inline_weight(value)[1] != OTHER_WEIGHT
                )
                if value is None or is_inline:
                    continue
                earlier = columns[code].setdefault(number, value)
                if earlier is not value and not is_same(decode_value(earlier), decode_value(value)):
                    self._document.load_notes.reject(
                        f"{element.place} repeats the id {element.id!r} with another {key!r}"
                    )
        for code, cells in columns.items():
            owners, values = np.array(list(cells)), list(cells.values())
            if kind == VERTEX:
                replaced = count_replaced(self._before, code, owners, values)
                self._document.load_notes.replaced += replaced
            self._writer.set_values(kind, code, owners, values)


def _weight(values: dict[str, Any], key: str) -> Any:
    weight = decode_value(encode_value(values.pop(key)))
    if values.get(WEIGHT) is not None:
        raise InvalidValue(f"weight={key!r} would hide this edge's own weight")
    if not math.isfinite(inline_weight(weight)[0]):
        raise InvalidValue(f"the weight {weight!r:.80} is not a finite number")
    return weight
