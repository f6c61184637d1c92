"""The endings of a query in text or bytecode. Each gives a traversal that has not run yet."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import field
from itertools import chain
from typing import Any

from traverse.dsl.traversal import Traversal
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.profiling import Profile
from traverse.engine.step import IS_INFIX
from traverse.errors import InvalidValue, UnsupportedStep
from traverse.functions.comparing import identity
from traverse.functions.metering import iterate_with_checks
from traverse.planner.explain import explain_plan, profile_plan
from traverse.steps.side_effect.base import declare_effects
from traverse.steps.source.elements import SourceStep


class Report(SourceStep):
    """One value that describes another traversal: its plan, or the measurements of a run."""

    name: str
    make: Callable[[ExecutionScope], Any] = field(repr=False)

    def columns(self, scope: ExecutionScope) -> Iterator[ValueColumn]:
        yield ValueColumn.of_objects([self.make(scope)], scope)


def _explain(traversal: Traversal) -> Traversal:
    _require_graph(traversal, "explain")
    traversal._disarm()
    report = Report("explain", lambda scope: explain_plan(traversal._plan(scope.view), scope.view))
    return Traversal(traversal._binding, (report,))


def _profile(traversal: Traversal, key: str | None = None) -> Traversal:
    _require_graph(traversal, "profile")
    if key is not None:
        raise UnsupportedStep("profile() cannot fill a side effect; end the query with profile()")

    def measure(scope: ExecutionScope) -> Profile:
        plan = traversal._plan(scope.view)
        scope.context.steps = traversal._steps
        declare_effects(plan, scope)
        return profile_plan(plan, scope)

    # With the same traits it gets a transaction if it writes, and paths if it reads them.
    traits = traversal._traits & ~IS_INFIX
    return Traversal(traversal._binding, (Report("profile", measure),), traits)


def _require_graph(traversal: Traversal, name: str) -> None:
    if traversal._binding is None:
        raise InvalidValue(f"{name}() ends a whole query, and cannot be inside a step")


def _equal_values_together(values: list[Any]) -> list[Any]:
    groups: dict[Hashable, list[Any]] = {}
    for value in iterate_with_checks(values):
        groups.setdefault(identity(value), []).append(value)
    return list(chain.from_iterable(groups.values()))


REPORTS: dict[str, Callable[..., Traversal]] = {"explain": _explain, "profile": _profile}
"""These may be followed by one of `ENDINGS`."""

ENDINGS: dict[str, Callable[..., Traversal]] = {
    "to_list": lambda traversal: traversal,
    "to_set": lambda traversal: traversal.dedup(),
    "to_bulk_set": lambda traversal: (
        traversal.fold()._apply("to_bulk_set", _equal_values_together).unfold()
    ),
    "next": lambda traversal, *count: traversal.limit(*count or [1]),
    "try_next": lambda traversal: traversal.limit(1),
    "has_next": lambda traversal: traversal.limit(1).count()._apply("has_next", bool),
    "iterate": lambda traversal: traversal.discard(),
}
