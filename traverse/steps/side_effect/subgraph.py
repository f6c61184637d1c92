"""`subgraph`: copying the edges that pass, with their ends, into a new graph in memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from traverse._util.arrays import distinct, group
from traverse.datatypes.elements import EDGE, EDGE_ROW, VERTEX
from traverse.engine.batch import Batch
from traverse.engine.column import UNSET, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.errors import UnsupportedStep
from traverse.steps.map.properties import property_dicts
from traverse.steps.side_effect.base import Accumulator, SideEffectStep
from traverse.store import Store
from traverse.tokens import Operator

_CACHE_BYTES = 256 << 20


class _EdgeAccumulator(Accumulator):
    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        if initial is not UNSET:
            raise UnsupportedStep("subgraph() makes its own graph, and cannot add to a given one")
        super().__init__()
        self._rows = [np.empty(0, EDGE_ROW)]

    def add(self, step: "SubgraphStep", batches: Iterable[Batch], scope: ExecutionScope) -> None:
        self._rows += [batch.value.require_kind(EDGE, "subgraph()", scope) for batch in batches]

    def by_parent_row(self, parent_count: int, scope: ExecutionScope) -> list[Any]:
        rows = np.concatenate(self._rows)
        edges = ValueColumn(EDGE, rows.take(group(rows["edge"].copy())[0]))
        ends = ValueColumn(
            VERTEX, distinct(np.concatenate((rows["tail"], rows["head"]), dtype=np.int64))
        )
        store = Store.open(None, _CACHE_BYTES)
        with store.transaction() as copy:
            numbers = {
                vertex: copy.add_vertex(vertex.id, vertex.label, properties)
                for vertex, properties in _with_properties(ends, scope)
            }
            for edge, properties in _with_properties(edges, scope):
                copy.add_edge(
                    numbers[edge.tail], edge.label, numbers[edge.head], properties, edge.id
                )
        return [scope.context.make_subgraph(store)]


def _with_properties(
    elements: ValueColumn, scope: ExecutionScope
) -> Iterable[tuple[Any, dict[str, Any]]]:
    return zip(
        elements.items(scope), property_dicts(elements, None, "subgraph()", scope), strict=True
    )


class SubgraphStep(SideEffectStep):
    """Collect edges for a new graph."""

    accumulator_type = _EdgeAccumulator
