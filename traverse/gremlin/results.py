"""From a traversal's results to gremlinpython's own types."""

from collections.abc import Iterable
from functools import cache
from itertools import count, repeat, starmap
from typing import Any

import numpy as np
from gremlin_python.process import traversal as gremlin_process
from gremlin_python.structure import graph as gremlin_structure

from traverse._util.float_arrays import arrays_to_lists, is_float_array
from traverse._util.garbage import collector_paused
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.datatypes.ids import Id
from traverse.datatypes.multi_values import unpack_values
from traverse.dsl.source import Subgraph
from traverse.elements import Edge, Path, Property, Vertex, property_id
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn, find_elements
from traverse.engine.context import ExecutionScope
from traverse.engine.profiling import Profile, StepProfile
from traverse.engine.step import execute
from traverse.functions.comparing import hashable
from traverse.gremlin.bytecode import Program
from traverse.planner.context import Plan
from traverse.steps.map.properties import property_dicts
from traverse.tokens import Token

PLAIN_TYPES = frozenset({str, int, float, bool, type(None)})


def run_program(program: Program) -> list[Any]:
    """Run the traversal, and return a gremlinpython `Traverser` for each row."""

    def finish(plan: Plan, scope: ExecutionScope) -> list[Any]:
        converter = ResultConverter(scope.context.settings.with_properties)
        rows = convert_results(program, execute(plan, (), scope), scope, converter)
        return list(starmap(gremlin_process.Traverser, rows))

    return program.traversal._run(finish)


def convert_results(
    program: Program, batches: Iterable[Batch], scope: ExecutionScope, converter: "ResultConverter"
) -> list[tuple[Any, int]]:
    """Return the value and the bulk of each row. Properties are read after the last batch."""
    rows: list[tuple[Any, int]] = []
    for batch in batches:
        values: Iterable[Any] = map(converter.convert, batch.value.items(scope))
        if program.with_scores:
            scores = repeat(1.0) if batch.score is None else batch.score.tolist()
            values = map(list, zip(values, scores, strict=False))
        with collector_paused():
            rows += zip(values, batch.bulks().tolist(), strict=True)
    if converter.with_properties:
        with collector_paused():
            converter.add_properties(scope)
    return rows


class ResultConverter:
    def __init__(self, with_properties: bool) -> None:
        self.with_properties = with_properties
        self._vertices: dict[Id, Any] = {}
        self._edges: dict[Id, Any] = {}
        self._ends: dict[Id, Any] = {}
        """The vertices that edges refer to, which get no properties."""

    def convert(self, value: Any) -> Any:
        if type(value) in PLAIN_TYPES:
            return value
        match value:
            case Vertex() | Edge():
                return self.convert_element(value)
            case Property():
                owner = self._without_properties(value.element)
                held = self.convert_stored(value.value)
                return _convert_property(owner, value.key, held, value._place)
            case Token():
                return _convert_token(value)
            case dict():
                return {hashable(self.convert(k)): self.convert(v) for k, v in value.items()}
            case list() | tuple():
                return list(map(self.convert, value))
            case Path():  # late, since testing for a `Sequence` is slow
                return gremlin_structure.Path(value.labels, list(map(self.convert, value)))
            case np.ndarray() if is_float_array(value):
                return value.tolist()
            case set() | frozenset():
                return {hashable(self.convert(item)) for item in value}
            case Profile():
                return _convert_profile(value)
            case Subgraph():  # gremlinpython has no graph to traverse
                parts = {"vertices": value.V(), "edges": value.E()}
                return {name: self.convert(part.to_list()) for name, part in parts.items()}
        return self.convert_other(value)

    def convert_element(self, element: Vertex | Edge) -> Any:
        known = self._vertices if type(element) is Vertex else self._edges
        if (converted := known.get(element._id)) is None:
            converted = known[element._id] = self._without_properties(element)
        return converted

    def _without_properties(self, element: Vertex | Edge) -> Any:
        if isinstance(element, Vertex):
            return gremlin_structure.Vertex(element._id, element.label)
        tail, head = self._convert_end(element._tail), self._convert_end(element._head)
        return gremlin_structure.Edge(element._id, tail, element.label, head)

    def _convert_end(self, vertex: Vertex) -> Any:
        if (converted := self._ends.get(vertex._id)) is None:
            converted = self._ends[vertex._id] = self._without_properties(vertex)
        return converted

    def convert_other(self, value: Any) -> Any:
        return value

    def convert_stored(self, value: Any) -> Any:
        return value if type(value) in PLAIN_TYPES else arrays_to_lists(value)

    def add_properties(self, scope: ExecutionScope) -> None:
        """Read the properties of every converted element. A dropped element gets none."""
        if not (self._vertices or self._edges):
            return
        for kind, by_id in ((VERTEX, self._vertices), (EDGE, self._edges)):
            elements = list(by_id.values())
            data, exists = find_elements(scope.view, kind, list(by_id))
            if len(held := exists.nonzero()[0]):
                found = property_dicts(ValueColumn(kind, data).take(held), None, "a result", scope)
                for row, values in zip(held.tolist(), found, strict=True):
                    element = elements[row]
                    element.properties = [
                        _convert_property(element, key, self.convert_stored(value), place)
                        for key, stored in values.items()
                        for place, value in enumerate(unpack_values(stored))
                    ]


def _convert_profile(profile: Profile) -> dict[str, Any]:
    """Return the dict that gremlinpython makes of a server's metrics. Times are in nanoseconds."""
    numbers = count()

    def convert(step: StepProfile) -> dict[str, Any]:
        return {
            "id": f"{next(numbers)}.0.0()",
            "name": step.step,
            "dur": round(step.seconds * 1e9),
            "counts": {"traverserCount": step.rows, "elementCount": step.traversers},
            "annotations": {"percentDur": 100 * step.seconds / (profile.seconds or 1)},
            "metrics": [convert(each) for _, child in step.children for each in child],
        }

    return {"dur": round(profile.seconds * 1e9), "metrics": list(map(convert, profile.steps))}


@cache
def _convert_token(token: Token) -> Any:
    return getattr(gremlin_process, type(token).__name__)[token.name]


def _convert_property(owner: Any, key: str, value: Any, place: int) -> Any:
    if isinstance(owner, gremlin_structure.Vertex):
        return gremlin_structure.VertexProperty(
            property_id(owner.id, key, place), key, value, owner
        )
    return gremlin_structure.Property(key, value, owner)
