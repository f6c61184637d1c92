"""Likes as a sparse matrix of people by items, for a model that crosses them many times."""

from typing import Any, NamedTuple

import numpy as np

from traverse._util.arrays import Array, distinct
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.sparse import build_matrix, join_edges
from traverse.engine.kernels.vertex_map import DenseVertexMap
from traverse.recommend.hops import ModelHop, filter_of, find_vertices_with_edges

_BYTES_WHILE_READING = 48
_LIKES_FOR_SINGLE_PRECISION = 200_000


class LikesMatrix(NamedTuple):
    people: Array
    items: Array
    """The vertex of each row and of each column, in ascending order."""
    by_person: Any
    """A SciPy CSR array. Parallel edges are separate entries."""
    by_item: Any
    """Its transpose, which shares its arrays."""
    person_degrees: Array
    item_degrees: Array
    """These count the likes of everyone, also of the people who have no row."""

    @property
    def nbytes(self) -> int:
        rows = self.by_person
        arrays = (rows.data, rows.indices, rows.indptr, self.person_degrees, self.item_degrees)
        return sum(each.nbytes for each in (self.people, self.items, *arrays))

    def find_columns(self, items: Array) -> tuple[Array, Array]:
        """Return which of the items have a column, and those columns."""
        columns = self.items.searchsorted(items)
        rows = (columns < len(self.items)).nonzero()[0]
        rows = rows[self.items.take(columns[rows]) == items[rows]]
        return rows, columns[rows]


def matrix_of_everyone(likes: ModelHop, may_round: bool, scope: ExecutionScope) -> LikesMatrix:
    """Return the matrix of all likes. The cache keeps it until an edge is written."""

    def read() -> LikesMatrix:
        people = find_vertices_with_edges(likes.expander(scope), scope)
        return read_matrix(likes, people, may_round, scope)

    if filter_of(scope):
        return read()
    name = (likes.labels, likes.factors, likes.weighted, likes.least, likes.cap, may_round)
    return scope.view.derive(("likes matrix", *name), scope.view.edge_dependencies(), read)


def read_matrix(
    likes: ModelHop, people: Array, may_round: bool, scope: ExecutionScope
) -> LikesMatrix:
    """With `may_round`, a large matrix has 32-bit floats, whose products are twice as fast."""
    expander = likes.expander(scope)
    if len(people) and not likes.cap:
        size = int(expander.degrees(people).sum()) * _BYTES_WHILE_READING
        scope.context.budget.require(size, "recommend()")
    counts, liked, weights = join_edges(expander.edges(people) if len(people) else (), len(people))
    slots = DenseVertexMap(scope.view.graph.vertex_limit)
    columns = slots.add(liked)
    items = distinct(slots.vertices)
    columns = items.searchsorted(slots.vertices).take(columns)
    if may_round and len(liked) >= _LIKES_FOR_SINGLE_PRECISION and _fits_single_precision(weights):
        weights = weights.astype(np.float32)
    matrix = build_matrix(counts, columns, weights, len(items))
    degrees = (
        hop.expander(scope).totals(vertices) if len(vertices) else np.empty(0)
        for hop, vertices in ((likes, people), (likes.reversed(), items))
    )
    return LikesMatrix(people, items, matrix, matrix.T, *degrees)


def _fits_single_precision(weights: Array) -> bool:
    return bool(weights.max() < 1e6 and weights.min(where=weights > 0, initial=1) > 1e-6)
