"""`search` and `fuse`."""

from collections.abc import Callable
from dataclasses import field
from typing import Any

import numpy as np

from traverse._util.arrays import NO_ROWS, Array, group
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import PLACEHOLDER, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.engine.step import READS_PATH, execute
from traverse.errors import NotFound, suggest_name
from traverse.search.base import SearchRequest
from traverse.search.text import search_text
from traverse.search.vectors import search_vectors
from traverse.steps.barrier.ranking import RankingStage
from traverse.steps.barrier.stage import ScoredVertices
from traverse.steps.index_warnings import warn_of_index
from traverse.store import TextIndex, VectorIndex, View

_SEARCHES: dict[str, Callable[[SearchRequest], ScoredVertices]] = {
    TextIndex.type_name: search_text,
    VectorIndex.type_name: search_vectors,
}
"""By the type of the index."""


class Search(RankingStage):
    """The vertices that match a query, best first."""

    index: str
    query: Any
    all_words: bool = False
    prefix: bool = False

    name = "search()"

    def check(self, scope: ExecutionScope) -> None:
        find_index_type(self.index, scope.view)

    def score(self, among: ScoredVertices | None, scope: ExecutionScope) -> ScoredVertices:
        search = _SEARCHES[find_index_type(self.index, scope.view)]
        vertices, options = among and among.vertices, (self.count, self.all_words, self.prefix)
        found = search(SearchRequest(self.index, self.query, vertices, *options, scope))
        if not len(found.vertices):  # the index may be older than the data that shows its mistake
            warn_of_search_index(self.index, scope.view, may_scan=False)
        return found


def indexed_names(name: str, view: View) -> tuple[list[str], str | None]:
    """Return the keys that a text or vector index reads, and the label of its vertices."""
    definition = view.definitions[kind := find_index_type(name, view)][name]
    keys = list(definition["keys"]) if kind == TextIndex.type_name else [definition["key"]]
    return keys, definition["label"]


def warn_of_search_index(name: str, view: View, *, may_scan: bool) -> None:
    index = f"{find_index_type(name, view)} {name!r}"
    warn_of_index(view, index, *indexed_names(name, view), may_scan=may_scan)


def search_indexes(view: View) -> dict[str, str]:
    """Return the type of each text or vector index, by name."""
    return {name: kind for kind in _SEARCHES for name in view.definitions.get(kind, ())}


def find_index_type(name: str, view: View) -> str:
    if (kind := (known := search_indexes(view)).get(name)) is None:
        hint = (
            suggest_name(name, known)
            if known
            else "; make one with create_text_index() or create_vector_index()"
        )
        raise NotFound(f"there is no search index {name!r}; the graph has {sorted(known)}{hint}")
    return kind


class Fuse(RankingStage):
    """Reciprocal rank fusion. Each ranking runs once, on all the incoming vertices together."""

    rankings: tuple[ChildTraversal, ...]
    weights: tuple[float, ...]
    constant: float = field(default=60)

    name = "fuse()"

    def score(self, among: ScoredVertices | None, scope: ExecutionScope) -> ScoredVertices:
        sums = VertexSums(scope.view)
        for ranking, weight in zip(self.rankings, self.weights, strict=True):
            vertices = self._rank(ranking, among, scope)
            sums.add(vertices, weight / (self.constant + np.arange(1, len(vertices) + 1)))
        return ScoredVertices(*sums.totals())

    def _rank(
        self, ranking: ChildTraversal, among: ScoredVertices | None, scope: ExecutionScope
    ) -> Array:
        """Return the ranking's vertices, each at its first place."""
        inner = scope.child(None, bool(ranking.traits & READS_PATH))
        values = (
            ValueColumn(VERTEX, among.vertices)
            if among
            else ValueColumn.of_objects([PLACEHOLDER], scope)
        )
        start = Batch.start(values, inner).replace(score=among and among.scores)
        batches = execute(ranking.steps, start.split(), inner)
        found = [batch.value.require_kind(VERTEX, self.name, scope) for batch in batches]
        vertices = np.concatenate([NO_ROWS, *found])
        return vertices[np.sort(group(vertices)[0])] if len(vertices) else vertices
