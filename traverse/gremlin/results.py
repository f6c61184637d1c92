"""From a traversal's results to gremlinpython's own types."""

from typing import Any

import numpy as np
from gremlin_python.process import traversal as theirs
from gremlin_python.structure import graph as their_graph

from traverse.dsl.source import Subgraph
from traverse.elements import Edge, Path, Property, Vertex
from traverse.engine.column import Column
from traverse.engine.context import ExecutionScope
from traverse.engine.step import execute
from traverse.functions.comparing import hashable
from traverse.gremlin.bytecode import Program
from traverse.planner.context import Plan
from traverse.steps.map.properties import property_dicts
from traverse.store.cache.id_table import ABSENT
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.records import NO_EDGE
from traverse.tokens import Token

_PLAIN = frozenset({str, int, float, bool, type(None)})


def traversers(program: Program) -> list[Any]:
    """Run, and return a `Traverser` for each row."""

    def finish(plan: Plan, scope: ExecutionScope) -> list[Any]:
        converter = _Converter()
        results: list[Any] = []
        for batch in execute(plan, (), scope):
            values = map(converter.converted, batch.value.items(scope))
            results += map(theirs.Traverser, values, batch.bulks().tolist())
        if program.with_properties:
            converter.add_properties(scope)
        return results

    return program.traversal._run(finish)


class _Converter:
    def __init__(self) -> None:
        self._elements: dict[Vertex | Edge, Any] = {}

    def converted(self, value: Any) -> Any:
        if type(value) in _PLAIN:
            return value
        match value:
            case Vertex() | Edge():
                if value not in self._elements:
                    self._elements[value] = _reference(value)
                return self._elements[value]
            case Property():
                return _property(_reference(value.element), value.key, value.value)
            case Path():
                return their_graph.Path(value.labels, list(map(self.converted, value)))
            case Token():
                return getattr(theirs, type(value).__name__)[value.name]
            case dict():
                return {hashable(self.converted(k)): self.converted(v) for k, v in value.items()}
            case list() | tuple():
                return list(map(self.converted, value))
            case set() | frozenset():
                return {hashable(self.converted(item)) for item in value}
            case Subgraph():  # gremlinpython has no graph to traverse
                parts = {"vertices": value.V(), "edges": value.E()}
                return {name: self.converted(part.to_list()) for name, part in parts.items()}
        return value

    def add_properties(self, scope: ExecutionScope) -> None:
        """Read the properties of all the elements met, a key at a time. Dropped ones have none."""
        vertices = [each for each in self._elements if isinstance(each, Vertex)]
        edges = [each for each in self._elements if isinstance(each, Edge)]
        numbers = np.array(scope.view.vertex_numbers([each.id for each in vertices]), np.int64)
        rows = scope.view.edges_by_id([each.id for each in edges])
        for elements, column, exists in (
            (vertices, Column(VERTEX, numbers), numbers != ABSENT),
            (edges, Column(EDGE, rows), rows["form"] != NO_EDGE),
        ):
            if len(held := exists.nonzero()[0]):
                found = property_dicts(column.take(held), None, "a result", scope)
                for row, values in zip(held.tolist(), found, strict=True):
                    element = self._elements[elements[row]]
                    element.properties = [_property(element, *pair) for pair in values.items()]


def _reference(element: Vertex | Edge) -> Any:
    if isinstance(element, Vertex):
        return their_graph.Vertex(element.id, element.label)
    return their_graph.Edge(
        element.id, _reference(element.tail), element.label, _reference(element.head)
    )


def _property(owner: Any, key: str, value: Any) -> Any:
    if isinstance(owner, their_graph.Vertex):
        return their_graph.VertexProperty(f"{owner.id}/{key}", key, value, owner)
    return their_graph.Property(key, value, owner)
