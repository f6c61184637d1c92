"""Single writes that a transaction has accepted, and will hand to the writer in bulk."""

import numpy as np

from traverse.datatypes.elements import EDGE, VERTEX, EdgeFields
from traverse.datatypes.ids import Id
from traverse.store.format.records import EDGE_RECORD
from traverse.store.format.value_codec import EncodedValue
from traverse.store.transactions.writer import Writer

ValuesByKey = dict[int, EncodedValue]
_FEW_EDGES = 8
"""Up to so many are written one by one. Arrays of one edge take three times as long."""


class PendingWrites:
    """Each write is added by one assignment or one `append`, so Ctrl-C cannot split it."""

    def __init__(self) -> None:
        self.vertices: dict[Id, tuple[int, int, ValuesByKey]] = {}
        """By id: the number, the label and the values."""
        self.edges: list[tuple[EdgeFields, Id | None, ValuesByKey]] = []
        """The id is `None` for an edge whose id is its number."""
        self.updates: list[tuple[int, list[int], ValuesByKey]] = []
        """The kind, the numbers and the values."""
        self.has_named_edges = False
        self._rows_by_id: dict[Id, int] = {}
        self._rows_by_ends: dict[tuple[int, int, int], dict[int, None]] = {}
        self._rows_listed = 0  # only a search fills those two tables, so plain adds do not pay

    def __len__(self) -> int:
        return len(self.vertices) + len(self.edges) + len(self.updates)

    def edge_row(self, edge_id: Id) -> int | None:
        """Return the place in `edges` of the edge that was given this id."""
        if not self.has_named_edges:
            return None
        self._list_edges()
        return self._rows_by_id.get(edge_id)

    def edge_rows(self, tail: int, head: int, label: int) -> list[int]:
        self._list_edges()
        return list(self._rows_by_ends.get((tail, head, label), ()))

    def _list_edges(self) -> None:
        for row in range(self._rows_listed, len(self.edges)):
            record, edge_id, _ = self.edges[row]
            self._rows_by_ends.setdefault(record[1:4], {})[row] = None
            if edge_id is not None:
                self._rows_by_id[edge_id] = row
        self._rows_listed = len(self.edges)

    def apply(self, writer: Writer) -> None:
        columns: dict[tuple[int, int], dict[int, EncodedValue]] = {}  # by kind and key, then number

        def collect(kind: int, number: int, values: ValuesByKey) -> None:
            for key, value in values.items():
                columns.setdefault((kind, key), {})[number] = value

        if self.vertices:
            labels = [label for _, label, _ in self.vertices.values()]
            writer.add_vertices(list(self.vertices), np.array(labels))
            for number, _, values in self.vertices.values():
                collect(VERTEX, number, values)
        for number, (_, _, values) in enumerate(self.edges, writer.catalog.next_number[EDGE]):
            if values:
                collect(EDGE, number, values)
        if len(self.edges) > (0 if self.has_named_edges else _FEW_EDGES):
            names = {row: each for row, (_, each, _) in enumerate(self.edges) if each is not None}
            writer.add_edges(np.array([each[0] for each in self.edges], EDGE_RECORD), ids=names)
        else:
            for record, _, _ in self.edges:
                writer.add_edge(record)
        for kind, numbers, values in self.updates:
            for number in numbers:
                collect(kind, number, values)
        for (kind, key), column in columns.items():
            writer.set_values(kind, key, np.array(list(column)), list(column.values()))
