"""Side effects: what a traversal gathers under a key, beside its results."""

from collections import deque
from collections.abc import Iterable
from typing import Any, ClassVar

from traverse.engine.batch import Batch
from traverse.engine.child import Child
from traverse.engine.column import UNSET, Column
from traverse.engine.context import Run
from traverse.engine.step import HAS_EFFECT, Batches, Filter, Step, walk
from traverse.errors import InvalidValue, NotFound, suggestion
from traverse.steps.barrier.reducers import Reducer, one_for_each_origin
from traverse.tokens import Operator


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
