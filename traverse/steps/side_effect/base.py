"""Side effects: what a traversal gathers under a key, beside its results."""

from collections import deque
from collections.abc import Iterable, Mapping
from functools import partial, reduce
from typing import Any, ClassVar

from traverse._util.arrays import object_array, runs, stable_order
from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.column import OBJECT, UNSET, Column
from traverse.engine.context import Run
from traverse.engine.kernels.value_set import ValueSet
from traverse.engine.results import repeated
from traverse.engine.step import HAS_EFFECT, Batches, Filter, Step, walk
from traverse.errors import InvalidValue, NotFound, named_errors, suggestion
from traverse.functions.containers import SEQUENCES
from traverse.functions.operators import operate
from traverse.steps.barrier.reducers import Reducer, one_for_each_origin
from traverse.tokens import Operator

_NAME = "aggregate()"


class Gathered:
    """A side effect. As it is, it holds what `with_side_effect` gave; subclasses add to that."""

    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        self.initial = initial
        self.operator = operator
        self.cached = UNSET

    def add(self, step: Any, batches: Iterable[Batch], run: Run) -> None:
        """Take in the traversers that reached `step`."""
        raise NotImplementedError

    def by_origin(self, origins: int, run: Run) -> list[Any]:
        """Return what was gathered from each origin."""
        return [self.initial]

    def value(self, run: Run) -> Any:
        if self.cached is UNSET:
            (self.cached,) = self.by_origin(1, run)
        return self.cached


class Gathering(Step):
    """With a key, gathers a side effect and then lets all traversers pass. Without, reduces."""

    key: str | None = None

    gathers: ClassVar[type[Gathered]]

    @property
    def reduces(self) -> bool:
        return self.key is None

    @property
    def own_traits(self) -> int:
        return 0 if self.key is None else HAS_EFFECT

    def run(self, batches: Batches, run: Run) -> Batches:
        if self.key is None:
            (gathered := self.gathers()).add(self, batches, run)
            values = Column.of_objects(gathered.by_origin(run.origins or 1, run), run)
            yield from one_for_each_origin(values, None, run)
            return
        held, effect = list(batches), run.shared.effects[self.key]
        assert isinstance(effect, Gathered)
        if not effect.operator:
            effect.add(self, [batch.replace(origin=None) for batch in held], run)
        else:  # it applies once for each run of this step, so origins must stay apart
            effect.add(self, held, run)
        effect.cached = UNSET
        yield from held


def declare_effects(steps: Iterable[Step], run: Run) -> None:
    """Create every side effect before anything runs, so that one never reached is empty."""
    given, effects = run.shared.settings.side_effects, run.shared.effects
    for step in walk(steps):
        if isinstance(step, Gathering) and step.key is not None:
            effect = effects.setdefault(step.key, step.gathers(*given.get(step.key, ())))
            if type(effect) is not step.gathers:
                raise InvalidValue(f"steps of different kinds gather under the key {step.key!r}")
    for key, start in given.items():
        effects.setdefault(key, Gathered(*start))


class Collected(Gathered):
    """A list of values, held as columns until someone reads it."""

    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        super().__init__(initial, operator)
        self._batches: list[Batch] = []
        self._set: ValueSet | None = None
        self._batches_in_set = 0

    def add(self, step: "Aggregate", batches: Iterable[Batch], run: Run) -> None:
        read = [
            Batch(batch.value, batch.bulk, None, batch.origin).moved(*step.by[0].first(batch, run))
            if step.by
            else Batch(batch.value, batch.bulk, None, batch.origin)
            for batch in batches
        ]
        read = [batch for batch in read if len(batch)]
        if not self.operator:
            self._batches += read
        elif read:
            self._apply(self.operator, Batch.joined(read, run), run)

    def _apply(self, operator: Operator, batch: Batch, run: Run) -> None:
        batch = batch.take(stable_order(batch.origins()))
        for _, start, stop in runs(batch.origins()):
            own = batch.take(slice(start, stop))
            items = repeated(own.value.items(run), own.bulk, run, _NAME)
            operands = [items] if operator in (Operator.assign, Operator.add_all) else items
            with named_errors("aggregate()"):
                self.initial = reduce(partial(operate, operator), operands, self.initial)

    def by_origin(self, origins: int, run: Run) -> list[Any]:
        items = [
            each for b in self._batches for each in repeated(b.value.items(run), b.bulk, run, _NAME)
        ]
        if self.initial is UNSET or self.operator:
            return [items if self.initial is UNSET else self.initial]
        with named_errors("aggregate()"):
            return [operate(Operator.add_all, self.initial, items)]

    def as_set(self, run: Run) -> ValueSet | None:
        """Return the values so far as a set, or `None` if they do not simply accumulate."""
        if self.operator or not (self.initial is UNSET or isinstance(self.initial, SEQUENCES)):
            return None
        if self._set is None:
            self._set = ValueSet()
            if self.initial is not UNSET:
                self._set.add(Column(OBJECT, object_array(self.initial)), run)
        for batch in self._batches[self._batches_in_set :]:
            self._set.add(batch.value, run)
        self._batches_in_set = len(self._batches)
        return self._set


def collected_values(key: str, tested: Column, run: Run) -> ValueSet | None:
    """Return the set that `P.within(key)` tests these values against, if there is just one."""
    effect = run.shared.effects.get(key)
    items = tested.data.tolist() if tested.kind == OBJECT else []
    is_hidden = any(isinstance(item, Mapping) and key in item for item in items)
    return effect.as_set(run) if isinstance(effect, Collected) and not is_hidden else None


class Aggregate(Gathering):
    """Collect the values in a list."""

    by: tuple[Child, ...] = ()

    gathers = Collected
    most_by = 1


class Cap(Reducer):
    """Run everything before, then give a side effect, or a dict of several."""

    keys: tuple[str, ...]

    def labels_read(self) -> frozenset[str]:
        return frozenset(self.keys)

    def reduced(self, batches: Batches, run: Run) -> tuple[Column, None]:
        deque(batches, maxlen=0)
        effects = run.shared.effects
        for key in self.keys:
            if key not in effects:
                raise NotFound(f"there is no side effect {key!r}{suggestion(key, effects)}")
        values = {key: effects[key].value(run) for key in self.keys}
        value = values if len(self.keys) > 1 else values[self.keys[0]]
        return Column.constant(value, run.origins or 1, run), None


class SideEffect(Filter):
    """Run a child traversal to its end, and ignore its results."""

    child: Child
    is_opaque: bool = False
    """The child calls a user's function, which must see each traverser."""

    @property
    def own_traits(self) -> int:
        return HAS_EFFECT if self.is_opaque else 0

    def run(self, batches: Batches, run: Run) -> Batches:
        singly = (piece for batch in batches for piece in batch.singly(run, self))
        return super().run(singly if self.is_opaque else batches, run)

    def passes(self, batch: Batch, run: Run) -> None:
        deque(self.child.results(batch, run), maxlen=0)
