"""Semi-join reduction: dropping early the vertices from which a pattern cannot be completed.

A selective test late in a pattern is followed backwards, to find the vertices that can reach it.
The pattern still runs forwards with all its tests, so its results and their order stay the same.
The idea is from "Algorithms for Acyclic Database Schemes" by Yannakakis.

Whether that pays is decided while the query runs. The forward run earns credit for the edges that
it is about to follow, and the backward search spends it, on work whose size it knows beforehand.
So a search that turns out to be useless costs only a share of the forward run.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, contains, distinct
from traverse.datatypes.elements import VERTEX
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import FilterStep
from traverse.predicates import P, comparisons, parts
from traverse.steps.filter.has import Has, HasId, HasLabel
from traverse.steps.map.hops import Hop
from traverse.steps.source.elements import Lookup, SourceStep
from traverse.store import PropertyIndex

VertexTest = Has | HasId | HasLabel
"""A filter that reads only the vertex, and so can run on any vertex without failing."""

# Costs are in edges followed. One step on a few rows costs `sizes.FEW_EDGES`.
_COST_OF_LOOKUP = 32
_STEPS_BEFORE_SCAN = 16


class SemiJoin(NamedTuple):
    """The vertices with an edge to one that passes `tests` and is in all of `further`."""

    hop: Hop
    tests: tuple[VertexTest, ...]
    further: tuple["SemiJoin", ...]

    def describe(self) -> str:
        further = (f"where({each.describe()})" for each in self.further)
        return ".".join([*(step.describe() for step in (self.hop, *self.tests)), *further])


def select_narrow_tests(tests: Iterable[VertexTest]) -> list[Has | HasId]:
    """Return the tests that are worth starting from: few vertices may pass, and each is quick."""
    return [
        test
        for test in tests
        if not isinstance(test, HasLabel)
        and test.predicate is not None
        and parts(test.predicate)[0] != "not_"
        and not any(parts(each)[0].endswith("regex") for each in comparisons(test.predicate))
        and not (isinstance(test, Has) and test.negated)
    ]


def _describe_joins(joins: Sequence[SemiJoin]) -> list[str]:
    return [f"where it is cheaper, searches backwards for {each.describe()}" for each in joins]


class Narrow(FilterStep):
    """Drop vertices that are not in `joins`, if those are cheaper to find than to follow."""

    joins: tuple[SemiJoin, ...]
    next_hop: Hop

    def describe(self) -> str:
        return "narrow()"

    def details(self) -> list[str]:
        return _describe_joins(self.joins)

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array | None:
        vertices = batch.value.data if batch.value.kind == VERTEX else NO_ROWS
        if not (len(vertices) and (edge_count := self.next_hop.estimate_edges(vertices, scope))):
            return None
        search = _BackwardSearch.of(scope)
        search.credit += edge_count / 2
        found = search.find_all(self.joins, scope)
        return None if found is None else contains(found, vertices)


class NarrowBeforeHop(Narrow):
    """Equal vertices are merged before this, and not after it, so that each earns credit once."""

    costly = True


class NarrowedScan(SourceStep):
    """Every vertex in order of creation, less those that turn out not to be in `joins`."""

    joins: tuple[SemiJoin, ...]

    def describe(self) -> str:
        return "V()"

    def details(self) -> list[str]:
        return _describe_joins(self.joins)

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        search, view, last = _BackwardSearch.of(scope), scope.view, -1
        # A `limit` may end the scan at once, so little is advanced on the work that it would do.
        search.credit += min(view.number_limit(VERTEX), _STEPS_BEFORE_SCAN * sizes.FEW_EDGES)
        scan = view.scan(VERTEX)
        while (found := search.find_all(self.joins, scope)) is None:
            if (vertices := next(scan, None)) is None:
                return
            yield ValueColumn(VERTEX, vertices)
            search.credit += len(vertices)
            last = vertices[-1] if len(vertices) else last
        yield ValueColumn(VERTEX, found[found > last])


class _BackwardSearch:
    """The sets of vertices that one run has found so far. Each is ascending."""

    def __init__(self) -> None:
        self.credit = 0.0
        self._ends: dict[int, Array] = {}
        self._starts: dict[int, Array] = {}
        self._least_credit: dict[int, float] = {}
        """What a join must have before it is tried again."""

    @classmethod
    def of(cls, scope: ExecutionScope) -> "_BackwardSearch":
        search: _BackwardSearch = scope.memory.get(cls) or scope.memory.setdefault(cls, cls())
        return search

    def find_all(self, joins: Sequence[SemiJoin], scope: ExecutionScope) -> Array | None:
        """Intersect those of the joins that are affordable. `None` says that none is."""
        common = None
        for join in joins:
            if (found := self._find_starts(join, scope)) is not None:
                common = found if common is None else common[contains(found, common)]
        return common

    def _find_starts(self, join: SemiJoin, scope: ExecutionScope) -> Array | None:
        key = id(join)
        if key in self._starts or self.credit < self._least_credit.get(key, sizes.FEW_EDGES):
            return self._starts.get(key)
        if (ends := self._ends.get(key)) is None and (ends := self._find_ends(join, scope)) is None:
            return None
        self._ends[key], back = ends, join.hop.reversed().expander(scope)
        edge_count = int(back.degrees(ends).sum()) if len(ends) else 0
        if edge_count > self.credit:
            self._least_credit[key] = edge_count
            return None
        self.credit -= edge_count + sizes.FEW_EDGES
        starts = [neighbours for _, _, neighbours, _ in back.edges(ends)] if edge_count else []
        self._starts[key] = distinct(np.concatenate([NO_ROWS, *starts]))
        return self._starts[key]

    def _find_ends(self, join: SemiJoin, scope: ExecutionScope) -> Array | None:
        """Start from ids or an index, or else from the rest of the pattern, or else from a scan."""
        narrow, vertex_count = select_narrow_tests(join.tests), scope.view.number_limit(VERTEX)
        found = self._look_up(join, narrow, scope)
        if found is None:
            found = self.find_all(join.further, scope)
        if found is not None:
            return _apply_tests(join.tests, found, scope)
        if not narrow or self.credit < vertex_count:
            return None
        self.credit -= vertex_count
        tests = (*narrow, *(each for each in join.tests if each not in narrow))
        passing = [_apply_tests(tests, some, scope) for some in scope.view.scan(VERTEX)]
        return np.concatenate([NO_ROWS, *passing])

    def _look_up(
        self, join: SemiJoin, tests: Sequence[Has | HasId], scope: ExecutionScope
    ) -> Array | None:
        most, indexed = int(self.credit / 2 / _COST_OF_LOOKUP) + 1, list[tuple[str, P]]()
        for test in tests:
            assert test.predicate is not None
            if sum(len(parts(each)[1]) for each in comparisons(test.predicate)) > max(most, 2):
                continue
            name, operands = parts(test.predicate)
            if isinstance(test, HasId) and name == "within":
                return next(Lookup("vertices", operands, like_scan=True).columns(scope)).data
            if isinstance(test, Has) and _has_index(test.key, test.predicate, scope):
                indexed.append((test.key, test.predicate))
        if not indexed:
            return None
        found = [NO_ROWS]
        for matches in scope.view.search(PropertyIndex.candidates, VERTEX, indexed, most):
            found.append(matches.numbers)
            if sum(map(len, found)) > most:
                self._least_credit[id(join)], self.credit = 2 * self.credit, self.credit / 2
                return None
        return np.concatenate(found)


def _has_index(key: str, predicate: P, scope: ExecutionScope) -> bool:
    is_stored = key in scope.view.indexed_keys and key not in scope.context.computed
    return is_stored and PropertyIndex.can_narrow(predicate)


def _apply_tests(tests: Sequence[VertexTest], vertices: Array, scope: ExecutionScope) -> Array:
    for test in tests:
        if len(vertices):
            scope.check_limits(test)
            vertices = vertices[test.passes(Batch(ValueColumn(VERTEX, vertices)), scope)]
    return vertices
