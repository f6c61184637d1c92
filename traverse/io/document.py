"""A graph as a file describes it, element by element, and adding that to the store."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from traverse.errors import LoadError, TraverseError
from traverse.io.options import LoadOptions
from traverse.io.vertices import UNLABELLED, claim_vertices
from traverse.store.catalog import DEFAULT_LABELS, EDGE, VERTEX, WEIGHT, WEIGHT_KEY
from traverse.store.cells import Cell, to_cell
from traverse.store.ids import Id, canonical_id
from traverse.store.records import EDGE_RECORD, NO_EDGE, OTHER_WEIGHT, inline_weight
from traverse.store.writer import Writer


class Described(NamedTuple):
    """One element of a file. An edge has `ends`, and may lack an id."""

    place: str
    id: Any
    label: str | None
    properties: Mapping[str, Any]
    ends: tuple[Any, ...] = ()


class Document:
    """Edges may come before their vertices, or name vertices that the file never describes."""

    def __init__(self) -> None:
        self.vertices: list[Described] = []
        self.edges: list[Described] = []
        self.notes: list[str] = []

    @property
    def rows(self) -> int:
        return len(self.vertices) + len(self.edges)


class DocumentLoad:
    def __init__(self, writer: Writer, document: Document, options: LoadOptions) -> None:
        self._writer = writer
        self._document = document
        self._options = options
        self._place = ""

    def run(self) -> None:
        try:
            vertices, ends = self._vertices()
            self._properties(VERTEX, vertices.tolist(), self._document.vertices)
            if self._document.edges:
                self._edges(ends)
        except LoadError:
            raise
        except TraverseError as error:
            raise LoadError(f"{self._place}: {error}") from None

    def _vertices(self) -> tuple[Any, Any]:
        """Return the numbers of the described vertices, and those of each edge's two ends."""
        document, names = self._document, self._writer.catalog.labels[VERTEX]
        ids, labels, places = [], [], []
        for element in (*document.vertices, *document.edges):
            self._place = element.place
            is_labelled = not element.ends and element.label not in (None, DEFAULT_LABELS[VERTEX])
            for given in element.ends or [element.id]:
                ids.append(canonical_id(given))
                labels.append(names.intern(element.label or "") if is_labelled else UNLABELLED)
                places.append(element.place)
        numbers = claim_vertices(self._writer, ids, np.array(labels, np.int64), places.__getitem__)
        return numbers[: len(document.vertices)], numbers[len(document.vertices) :].reshape(-1, 2)

    def _edges(self, ends: Any) -> None:
        names, described = self._writer.catalog.labels[EDGE], self._document.edges
        ids, records = self._edge_ids(), []
        if ids is None:
            self._document.notes.append(
                "edge ids repeat or are in use, so they are kept as the property 'id'"
            )
            described = [e._replace(properties={"id": e.id, **e.properties}) for e in described]
        for edge, (tail, head) in zip(described, ends.tolist(), strict=True):
            self._place = edge.place
            label = edge.label or self._options.label or DEFAULT_LABELS[EDGE]
            weight, form = inline_weight(edge.properties.get(WEIGHT))
            records.append((weight, tail, head, names.intern(label), form))
        numbers = self._writer.add_edges(np.array(records, EDGE_RECORD), ids=ids)
        self._properties(EDGE, numbers.tolist(), described)

    def _edge_ids(self) -> dict[int, Id] | None:
        """Return the file's ids by row, or `None` if they cannot all serve as ids here."""
        ids = {}
        for row, edge in enumerate(self._document.edges):
            if edge.id is not None:
                self._place, ids[row] = edge.place, canonical_id(edge.id)
        in_use = self._writer.view().edges_by_id(list(ids.values()))["form"] != NO_EDGE
        return None if in_use.any() or len(set(ids.values())) < len(ids) else ids

    def _properties(self, kind: int, numbers: list[int], described: list[Described]) -> None:
        columns: dict[int, dict[int, Cell]] = defaultdict(dict)
        for number, element in zip(numbers, described, strict=True):
            self._place = element.place
            for key, value in element.properties.items():
                code = self._writer.catalog.keys.intern(key)
                is_inline = (
                    kind == EDGE and code == WEIGHT_KEY and inline_weight(value)[1] != OTHER_WEIGHT
                )
                if value is None or is_inline:
                    continue
                if repr(columns[code].setdefault(number, cell := to_cell(value))) != repr(cell):
                    raise LoadError(
                        f"{element.place} repeats the id {element.id!r} with another {key!r}"
                    )
        for code, cells in columns.items():
            self._writer.set_cells(kind, code, np.array(list(cells)), list(cells.values()))
