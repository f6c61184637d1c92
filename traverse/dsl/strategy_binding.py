"""Finds strategies by name, and turns them into the source and the settings of a binding."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from traverse._util.arrays import Array
from traverse._util.validation import require_integer, require_number, require_type
from traverse.datatypes.elements import VERTEX
from traverse.dsl.strategies import (
    PartitionStrategy,
    ProductiveByStrategy,
    ReadOnlyStrategy,
    SeedStrategy,
    Strategy,
    SubgraphStrategy,
    require_collection,
)
from traverse.dsl.traversal import Traversal, __
from traverse.dsl.vocabulary import call, current_name, snake_case
from traverse.elements import ViewSource
from traverse.engine.batch import Batch
from traverse.engine.binding import Binding
from traverse.engine.column import ValueColumn
from traverse.engine.context import QuerySettings
from traverse.engine.limits import Budget
from traverse.engine.step import READS_PATH, Step, execute
from traverse.errors import InvalidType, InvalidValue, UnsupportedStep, suggest_name
from traverse.functions.metering import METER
from traverse.planner.productive_by import make_productive
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal
from traverse.store import View, restrict

_CLASSES = {each.__name__: each for each in Strategy.__subclasses__()}
_WITHOUT_EFFECT = frozenset(
    f"{name}Strategy"
    for names in (
        "AdjacentToIncident ByModulatorOptimization Count EarlyLimit FilterRanking GraphFilter",
        "IdentityRemoval IncidentToAdjacent InlineFilter LazyBarrier MatchAlgorithm MatchPredicate",
        "MessagePassingReduction OrderLimit PathProcessor PathRetraction RepeatUnroll",
        "ComputerFinalization ComputerVerification Connective ElementId HaltedTraverser",
        "LambdaRestriction Profile ReferenceElement StandardVerification VertexProgramRestriction",
    )
    for name in names.split()
)
_OPTIONS, _COMPUTER = "OptionsStrategy", "VertexProgramStrategy"
_RESERVED_KEYS, _EDGE_LABELS = "ReservedKeysVerificationStrategy", "EdgeLabelVerificationStrategy"
_NAMES = frozenset({*_CLASSES, *_WITHOUT_EFFECT, _OPTIONS, _COMPUTER, _RESERVED_KEYS, _EDGE_LABELS})
_PROTECTIVE = frozenset(
    {"SubgraphStrategy", "PartitionStrategy", "ReadOnlyStrategy", _RESERVED_KEYS}
)
_OPTIONS_FOR_SERVERS = ("bulkResults", "materializeProperties", "requestId", "userAgent")


@dataclass(frozen=True, eq=False)
class NamedStrategy:
    """A strategy as text or bytecode gives it."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)


def add_strategies(binding: Binding, given: Iterable[Any]) -> Binding:
    strategies = list(binding.settings.strategies)
    for each in given:
        name = _name_of(each)
        options = each.options if isinstance(each, NamedStrategy) else {}
        if name == _OPTIONS:
            for key, value in options.items():
                binding = binding._replace(settings=set_option(binding.settings, key, value))
        else:
            strategies.append(each if isinstance(each, Strategy) else _build(name, options))
    if {_COMPUTER, "VertexProgramRestrictionStrategy"} <= set(map(_name_of, strategies)):
        raise InvalidValue("VertexProgramRestrictionStrategy forbids the graph computer")
    return _bind(binding, strategies)


def remove_strategies(binding: Binding, given: Iterable[Any]) -> Binding:
    names, settings = set(map(_name_of, given)), binding.settings
    if "ConnectiveStrategy" in names:
        raise UnsupportedStep("ConnectiveStrategy cannot be removed: and() and or() need it")
    if fixed := sorted(names & _PROTECTIVE & set(map(_name_of, settings.fixed_strategies))):
        raise InvalidValue(f"a query cannot remove the {fixed[0]} of the source that it runs on")
    return _bind(binding, [each for each in settings.strategies if _name_of(each) not in names])


def set_option(settings: QuerySettings, key: str, value: Any) -> QuerySettings:
    """Return the settings with an option of `with_`, which never lifts a limit."""
    name = current_name(require_type(key, str, "with_"))
    if name == "evaluation_timeout":
        if seconds := require_number(value, key, 0) / 1000:
            timeout = min(seconds, settings.limits.timeout)
            return settings._replace(limits=settings.limits._replace(timeout=timeout))
    elif name == "materialize_properties":
        return settings._replace(with_properties=value == "all")
    elif name == "batch_size":
        require_integer(value, key, 1)
    elif name not in map(snake_case, _OPTIONS_FOR_SERVERS):
        hint = suggest_name(key, ["evaluationTimeout", "batchSize", *_OPTIONS_FOR_SERVERS])
        raise UnsupportedStep(f"traverse has no option {key!r} for with_(){hint}")
    return settings


def _name_of(given: Any) -> str:
    kind = given if isinstance(given, type) else type(given)
    if names := [name for name, each in _CLASSES.items() if issubclass(kind, each)]:
        return names[0]
    name = given.name if isinstance(given, NamedStrategy) else given
    if not isinstance(name, str):
        raise InvalidType(f"expected one of traverse's strategies, or a name, not {given!r:.80}")
    if name not in _NAMES:
        raise UnsupportedStep(
            f"{name!r} is not among the strategies of traverse{suggest_name(name, _NAMES)}"
        )
    return name


def _build(name: str, options: Mapping[str, Any]) -> Strategy | NamedStrategy:
    options = {current_name(key): value for key, value in options.items() if value is not None}
    if name in _CLASSES:
        return call(_CLASSES[name], name, **options)  # type: ignore[no-any-return]
    refused = {
        _COMPUTER: ("vertices", "edges"),
        _EDGE_LABELS: ("throw_exception", "log_warning"),
        _RESERVED_KEYS: () if options.get("throw_exception") else ("log_warning",),
    }
    for option in refused.get(name, ()):
        if options.get(option, False) is not False:
            raise UnsupportedStep(f"{name} does not support {option}")
    return NamedStrategy(name, options)


def _bind(binding: Binding, strategies: Sequence[Any]) -> Binding:
    """Return the binding with exactly these strategies."""
    settings = binding.settings._replace(
        strategies=tuple(strategies),
        is_read_only=False,
        seed=None,
        rewrite=None,
        partitions=(),
        reserved_keys=frozenset(),
    )
    source = whole_source(binding.source)
    for each in strategies:
        match each:
            case SubgraphStrategy():
                source = _RestrictedSource(source, each.vertices, each.edges, settings)
            case PartitionStrategy(partition_key=key):
                test = __.has(key, P.within(list(each.read_partitions)))
                source = _RestrictedSource(source, test, test, settings)
                partitions = (*settings.partitions, (key, each.write_partition))
                settings = settings._replace(partitions=partitions)
            case ReadOnlyStrategy():
                settings = settings._replace(is_read_only=True)
            case SeedStrategy():
                settings = settings._replace(seed=each.seed % 2**64)
            case ProductiveByStrategy():
                rewrite = partial(make_productive, spared_keys=each.productive_keys)
                settings = settings._replace(rewrite=rewrite)
            case _ if each.name == _RESERVED_KEYS and each.options.get("throw_exception"):
                keys = require_collection(each.options.get("keys", ("id", "label")), "keys")
                settings = settings._replace(reserved_keys=settings.reserved_keys.union(keys))
    return binding._replace(source=source, settings=settings)


def whole_source(source: ViewSource) -> ViewSource:
    """Return what a source reads before any strategy restricts it."""
    while isinstance(source, _RestrictedSource):
        source = source.inner
    return source


def pin_view(binding: Binding, view: ViewSource) -> Binding:
    """Return a binding that reads this view of the whole graph, through the same strategies."""
    pinned = binding._replace(source=view)
    return _bind(pinned, strategies) if (strategies := binding.settings.strategies) else pinned


class _RestrictedSource:
    """Gives views that hide what fails the filters. Nothing is remembered between views."""

    def __init__(
        self,
        inner: ViewSource,
        vertices: BaseTraversal | None,
        edges: BaseTraversal | None,
        settings: QuerySettings,
    ) -> None:
        self.inner, self._limits = inner, settings.limits
        self._vertices, self._edges = (
            None if test is None else __.filter_(test) for test in (vertices, edges)
        )

    def view(self) -> View:
        view = self.inner.view()
        return restrict(view, partial(self._test, view, {}))

    def _test(self, view: View, plans: dict[int, list[Step]], kind: int, data: Array) -> Array:
        test: Traversal | None = self._vertices if kind == VERTEX else self._edges
        if test is None:
            return np.ones(len(data), bool)
        if kind not in plans:
            plans[kind] = test._plan(view)
        binding = Binding(view, None, QuerySettings(limits=self._limits))
        scope = binding.new_scope(None, bool(test._traits & READS_PATH))
        if isinstance(budget := METER.get(), Budget):  # the limits of the query that is running
            scope.context.budget = budget
        column = ValueColumn(kind, data)
        passing = execute(plans[kind], [Batch.start(column, scope)], scope)
        return np.isin(column.numbers, np.concatenate([[-1], *(b.value.numbers for b in passing)]))
