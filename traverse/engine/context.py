"""What the steps of one running traversal share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np

from traverse._util.arrays import Array
from traverse.datatypes.columns import PropertyColumn
from traverse.elements import ViewSource
from traverse.engine.limits import Budget, Limits
from traverse.store import Transaction, View
from traverse.tokens import Operator


class QuerySettings(NamedTuple):
    """What `with_sack` and its like have said."""

    sack: Any = None
    sack_merge: Operator | None = None
    keeps_bulk: bool = True
    side_effects: Mapping[str, tuple[Any, Operator | None]] = {}
    limits: Limits = Limits()
    strategies: tuple[Any, ...] = ()
    fixed_strategies: tuple[Any, ...] = ()
    """Those that the source had before text or bytecode was run on it."""
    is_read_only: bool = False
    seed: int | None = None
    rewrite: Callable[[Sequence[Any]], tuple[Any, ...]] | None = None
    """Changes the steps before they are planned."""
    partitions: tuple[tuple[str, Any], ...] = ()
    """The key of each `PartitionStrategy`, and the partition that it writes to."""
    reserved_keys: frozenset[str] = frozenset()
    with_properties: bool = True
    """Whether the elements that a Gremlin client gets carry their properties."""
    optimizes: bool = True
    """Only tests clear this, to run without the planner's optional passes."""

    @property
    def barriers_merge(self) -> bool:
        """Traversers with sacks can become one only if an operator says how their sacks do."""
        return bool(self.sack_merge) or (not self.keeps_bulk and self.sack is None)


class SideEffect(Protocol):
    """A side effect: something that a traversal gathers under a key, beside its results."""

    def value(self, scope: ExecutionScope) -> Any: ...

    def column(self, length: int, scope: ExecutionScope) -> Any:
        """Return a `Column` that has the present value in each row."""


class ComputedProperty(NamedTuple):
    """A value for each vertex that took part in a whole-graph step. It is never stored."""

    positions: Array
    """By vertex number, where its value is, or -1. The last entry is -1, for newer vertices."""
    values: Array
    is_text: bool

    def read(self, vertices: Array) -> PropertyColumn:
        positions = self.positions.take(vertices, mode="clip")
        if (present := positions >= 0).all():
            return PropertyColumn(self.values.take(positions), None, self.is_text)
        return PropertyColumn(self.values.take(positions[present]), present, self.is_text)


class QueryContext:
    """The state of a whole run, which its child traversals see too."""

    __slots__ = (
        "_first_view",
        "_random",
        "budget",
        "computed",
        "effects",
        "make_subgraph",
        "profiler",
        "removed",
        "settings",
        "source",
        "stages",
        "steps",
        "transaction",
        "view",
    )

    def __init__(
        self,
        view: View,
        source: ViewSource,
        settings: QuerySettings,
        transaction: Transaction | None,
        make_subgraph: Callable[[ViewSource], Any],
    ) -> None:
        self.view: View | None = view
        self._first_view = view
        self._random: np.random.Generator | None = None
        self.source = source
        """Where the elements in the results will read their properties."""
        self.settings = settings
        self.budget = Budget(settings.limits, view.graph.cached_bytes)
        self.transaction = transaction
        self.make_subgraph = make_subgraph
        """Makes a store into something that a user can traverse."""
        self.effects: dict[str, SideEffect] = {}
        self.computed: dict[str, ComputedProperty] = {}
        """By key, what whole-graph steps found. It hides a stored vertex property of that key."""
        self.stages: list[Any] = []
        """What each run of `spread` or `recommend` leaves for later steps to read."""
        self.removed: dict[Any, Any] = {}
        self.profiler: Any = None
        """The `Profiler` of a run that `profile` measures."""
        self.steps: Sequence[Any] = ()
        """The steps of the whole traversal."""

    def writing(self) -> Transaction:
        """Return the transaction. Call this after a write's last read: the next read sees it."""
        assert self.transaction
        self.view = None
        return self.transaction

    def fresh_view(self) -> View:
        assert self.transaction
        self.view = self._first_view.advanced(self.transaction.view(), self.removed)
        return self.view

    def random(self) -> np.random.Generator:
        """Return the source of all the run's random choices."""
        self._random = self._random or np.random.default_rng(self.settings.seed)
        return self._random


class ExecutionScope:
    """The scope that steps run in: the whole traversal, a child, a branch or a turn of a loop."""

    __slots__ = ("context", "live", "loops", "memory", "parent_count", "scores", "tracks_paths")

    def __init__(
        self, context: QueryContext, tracks_paths: bool, parent_count: int | None = None
    ) -> None:
        self.context = context
        self.tracks_paths = tracks_paths
        self.parent_count = parent_count
        """In a child traversal, how many parent rows it runs for at once. Otherwise `None`."""
        self.live: Array | None = None
        """In a branch of a child, the parent rows that entered it."""
        self.scores: Array | None = None
        """By parent row, the score that its traverser came with."""
        self.loops: tuple[tuple[str | None, int], ...] = ()
        """The name and finished turns of each `repeat` around, the innermost last."""
        self.memory: dict[Any, Any] = {}
        """By step: what it must remember from one turn of a `repeat` to the next."""

    @property
    def view(self) -> View:
        return self.context.view or self.context.fresh_view()

    @property
    def group_count(self) -> int:
        """How many values `Batch.parent_rows` can have. Outside a child there is one group."""
        return self.parent_count or 1

    def check_limits(self, step: object) -> None:
        """Raise if the run is over its time or memory. The error names `step`, or its loop."""
        if perf_counter() > self.context.budget.due:
            self.context.budget.check("repeat()" if self.loops else step)

    def child(
        self, parent_count: int | None, tracks_paths: bool, scores: Array | None = None
    ) -> ExecutionScope:
        scope = ExecutionScope(self.context, tracks_paths, parent_count)
        scope.scores, scope.loops = scores, self.loops
        return scope

    def replace(self, **changes: Any) -> ExecutionScope:
        scope = self.child(self.parent_count, self.tracks_paths, self.scores)
        for name, value in ({"live": self.live, "memory": self.memory} | changes).items():
            setattr(scope, name, value)
        return scope

    def live_parent_rows(self) -> Array | None:
        """Return the parent rows that this scope answers for, or `None` outside any child."""
        return (
            self.live
            if self.parent_count is None or self.live is not None
            else np.arange(self.parent_count)
        )
