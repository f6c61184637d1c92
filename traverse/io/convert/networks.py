"""The part of the graph that a result stands for, as NetworkX and SciPy hold it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, contains, group
from traverse.datatypes.elements import EDGE, OUT, VERTEX
from traverse.elements import Edge, Path, Vertex
from traverse.engine.column import OBJECT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.expand import all_finite, weight_error
from traverse.engine.step import Batches
from traverse.errors import InvalidType
from traverse.io.convert.frames import Frame, own_columns, property_columns

LABEL_KEYS = ("labelV", "labelE")
"""Where TinkerPop's files keep labels. They leave "label" free to be a property."""


class ResultGraph(NamedTuple):
    """Vertices in order of arrival, each with its bulk × score, and some edges between them."""

    scope: ExecutionScope
    vertices: Array
    scores: Array
    given_edges: Array | None
    """`None` stands for all edges between the vertices."""
    is_scored: bool = False
    """Whether a step has set scores. If none has, `scores` counts how often each vertex came."""

    def edges(self) -> Array:
        if (edges := self.given_edges) is None:
            edges = self.scope.view.all_incident_edges(self.vertices, OUT, None)
        held = np.sort(self.vertices)
        edges = edges[contains(held, edges["tail"]) & contains(held, edges["head"])]
        return edges.take(np.unique(edges["edge"], return_index=True)[1])

    def positions(self, vertices: Array) -> Array:
        order = self.vertices.argsort()
        return order.take(self.vertices.searchsorted(vertices, sorter=order))


def build_result_graph(batches: Batches, scope: ExecutionScope, user: str) -> ResultGraph:
    """Collect the elements of a result.

    An edge adds both its ends. A result with no edges gets all the edges between its vertices.
    """
    vertices, scores, edges = [NO_ROWS], [np.empty(0)], []
    is_scored = False
    for batch in batches:
        is_scored |= batch.score is not None
        for column, mass in _element_columns(batch.value, batch.mass(), scope, user):
            if column.kind == EDGE:
                edges.append(column.data)
                ends = np.column_stack((column.data["tail"], column.data["head"]))
                column, mass = ValueColumn(VERTEX, ends.ravel().astype(np.int64)), mass.repeat(2)
            vertices.append(column.data)
            scores.append(mass)
    met = np.concatenate(vertices)
    firsts, groups = group(met) if len(met) else (NO_ROWS, NO_ROWS)
    order = firsts.argsort()
    totals = np.bincount(groups, np.concatenate(scores), len(firsts)).astype(np.float64)
    return ResultGraph(
        scope,
        met[firsts[order]],
        totals[order],
        np.concatenate(edges) if edges else None,
        is_scored,
    )


def _element_columns(
    column: ValueColumn, mass: Array, scope: ExecutionScope, user: str
) -> Iterator[tuple[ValueColumn, Array]]:
    if column.kind in (VERTEX, EDGE):
        yield column, mass
        return
    items = column.items(scope)
    inside = [list(_nested_elements(item)) if column.kind == OBJECT else [] for item in items]
    if [] in inside:
        found = items[inside.index([])]
        raise InvalidType(f"{user} needs vertices, edges or paths, but got {found!r:.80}")
    for kind in (Vertex, Edge):
        pairs = [(x, row) for row, some in enumerate(inside) for x in some if type(x) is kind]
        if pairs:
            yield (
                ValueColumn.of_objects([x for x, _ in pairs], scope),
                mass[[row for _, row in pairs]],
            )


def _nested_elements(value: Any) -> Iterator[Vertex | Edge]:
    value = getattr(value, "vertex", value)
    if isinstance(value, (Vertex, Edge)):
        yield value
    elif isinstance(value, (Path, list, tuple, set, dict)):
        for each in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from _nested_elements(each)


class NetworkRows(NamedTuple):
    """A result graph as plain data, in the form that NetworkX takes."""

    nodes: list[tuple[Any, ...]]
    edges: list[tuple[Any, ...]]


def read_network(result: ResultGraph) -> NetworkRows:
    rows = NetworkRows([], [])
    for kind, data in ((VERTEX, result.vertices), (EDGE, result.edges())):
        if not len(data):
            continue
        columns = own_columns(result.scope.view, kind, data)
        own = {name: each.values.tolist() for name, each in columns.items()}
        records = Frame(len(data), property_columns(result.scope, kind, data)).records()
        for record, label in zip(records, own["label"], strict=True):
            record[LABEL_KEYS[kind] if "label" in record else "label"] = label
        if kind == VERTEX:
            rows.nodes.extend(zip(own["id"], records, strict=True))
        else:
            rows.edges.extend(zip(own["source"], own["target"], own["id"], records, strict=True))
    return rows


def to_scipy(result: ResultGraph) -> tuple[Any, list[Any]]:
    from scipy import sparse

    edges, size = result.edges(), len(result.vertices)
    if len(edges) and not all_finite(edges["weight"]):
        raise weight_error(edges, "to_scipy()", result.scope)
    ends = result.positions(edges["tail"]), result.positions(edges["head"])
    ids = result.scope.view.ids(VERTEX, result.vertices).tolist() if size else []
    # This must add up parallel edges, so SciPy's conversion is faster than `matrix_of_entries`.
    return sparse.csr_array((edges["weight"], ends), shape=(size, size)), ids
