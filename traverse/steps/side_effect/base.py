"""Side effects: what a traversal gathers under a key, beside its results."""

from collections import deque
from collections.abc import Iterable
from typing import Any, ClassVar

from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal
from traverse.engine.column import UNSET, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.limits import step_name
from traverse.engine.step import HAS_EFFECT, Batches, FilterStep, Step, walk
from traverse.errors import InvalidValue, NotFound, suggest_name
from traverse.steps.barrier.reducers import Reducer, one_for_each_parent_row
from traverse.tokens import Operator


class Accumulator:
    """A side effect. As it is, it holds what `with_side_effect` gave; subclasses add to that."""

    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        self.initial = initial
        self.operator = operator
        self.cached = UNSET

    def add(self, step: Any, batches: Iterable[Batch], scope: ExecutionScope) -> None:
        """Take in the traversers that reached `step`."""
        raise NotImplementedError

    def by_parent_row(self, parent_count: int, scope: ExecutionScope) -> list[Any]:
        """Return what was gathered from each parent row."""
        return [self.initial]

    def value(self, scope: ExecutionScope) -> Any:
        if self.cached is UNSET:
            (self.cached,) = self.by_parent_row(1, scope)
        return self.cached

    def column(self, length: int, scope: ExecutionScope) -> ValueColumn:
        """Return a column that has the present value in each row."""
        return ValueColumn.constant(self.value(scope), length, scope)


class SideEffectStep(Step):
    """With a key, gathers a side effect and then lets all traversers pass. Without, reduces."""

    key: str | None = None

    accumulator_type: ClassVar[type[Accumulator]]

    def describe(self) -> str:
        name = step_name(self).removesuffix("()").removesuffix("_step")
        return format_call(name, *[self.key] * (self.key is not None))

    @property
    def reduces(self) -> bool:
        return self.key is None

    @property
    def own_traits(self) -> int:
        return 0 if self.key is None else HAS_EFFECT

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        if self.key is None:
            (gathered := self.accumulator_type()).add(self, batches, scope)
            values = ValueColumn.of_objects(gathered.by_parent_row(scope.group_count, scope), scope)
            yield from one_for_each_parent_row(values, None, scope)
            return
        held, effect = list(batches), scope.context.effects[self.key]
        assert isinstance(effect, Accumulator)
        if not effect.operator:
            effect.add(self, [batch.replace(parent_row=None) for batch in held], scope)
        else:  # it applies once for each run of this step, so parent rows must stay apart
            effect.add(self, held, scope)
        effect.cached = UNSET
        yield from held


def declare_effects(steps: Iterable[Step], scope: ExecutionScope) -> None:
    """Create every side effect before anything runs, so that one never reached is empty."""
    given, effects = scope.context.settings.side_effects, scope.context.effects
    for step in walk(steps):
        if isinstance(step, SideEffectStep) and step.key is not None:
            effect = effects.setdefault(step.key, step.accumulator_type(*given.get(step.key, ())))
            if type(effect) is not step.accumulator_type:
                raise InvalidValue(f"steps of different kinds gather under the key {step.key!r}")
    for key, start in given.items():
        effects.setdefault(key, Accumulator(*start))


class Cap(Reducer):
    """Run everything before, then give a side effect, or a dict of several."""

    keys: tuple[str, ...]

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.keys)

    def reduce(self, batches: Batches, scope: ExecutionScope) -> tuple[ValueColumn, None]:
        deque(batches, maxlen=0)
        effects = scope.context.effects
        for key in self.keys:
            if key not in effects:
                raise NotFound(f"there is no side effect {key!r}{suggest_name(key, effects)}")
        values = {key: effects[key].value(scope) for key in self.keys}
        value = values if len(self.keys) > 1 else values[self.keys[0]]
        return ValueColumn.constant(value, scope.group_count, scope), None


class TraversalSideEffect(FilterStep):
    """Run a child traversal to its end, and ignore its results."""

    child: ChildTraversal
    is_opaque: bool = False
    """The child calls a user's function, which must see each traverser."""

    def describe(self) -> str:
        return "side_effect(...)"

    @property
    def own_traits(self) -> int:
        return HAS_EFFECT if self.is_opaque else 0

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        singly = (piece for batch in batches for piece in batch.unbulk(scope, self))
        return super().run(singly if self.is_opaque else batches, scope)

    def passes(self, batch: Batch, scope: ExecutionScope) -> None:
        deque(self.child.results(batch, scope), maxlen=0)
