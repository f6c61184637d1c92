"""What a step is, and running steps one after another."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import MISSING, dataclass, field, fields, make_dataclass, replace
from operator import sub
from typing import Any, ClassVar, Self, dataclass_transform, get_args, get_type_hints

from traverse._util.arrays import Array, slices
from traverse.engine.batch import Batch
from traverse.engine.column import TEXT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import Verbatim, format_call
from traverse.engine.limits import step_name
from traverse.engine.merging import Granularity
from traverse.errors import LimitExceeded
from traverse.functions.metering import check_limits, slices_by_length

Batches = Iterator[Batch]
_ROWS_BETWEEN_LOOKS = 1 << 14
_LONGEST_CHAIN = 4000
"""Python frees a chain of generators recursively, so a far longer one would crash the process."""
NO_LABELS: frozenset[str] = frozenset()

# Traits: what a step, or any step inside it, does beyond passing traversers on.
READS_PATH, READS_SCORE, READS_LOOPS, WRITES, HAS_EFFECT, IS_RANDOM, IS_INFIX, MAY_NOT_END = (
    1 << bit for bit in range(8)
)
READS_ORDER = 1 << 8
"""What it does depends on the order in which traversers arrive, and on when they do."""
HAS_TEXT_PATTERN = 1 << 9
"""It is or holds `MATCH` text, which the planner has yet to turn into steps."""
IMPURE = WRITES | HAS_EFFECT | IS_RANDOM
"""Running such a step once for two equal traversers is not the same as running it twice."""


class NestedSteps:
    """The steps of a traversal inside a step. `ChildTraversal` adds the ways to run them."""

    __slots__ = ("granularity", "labels_read", "only_maps", "rowwise", "steps", "traits")

    def __init__(self, steps: Iterable[Step], granularity: Granularity | None) -> None:
        self.steps = tuple(steps)
        self.granularity = granularity
        """What the parent looks at. `None` says that the traversers flow on with their past."""
        self.traits, self.labels_read = 0, NO_LABELS
        self.rowwise = self.only_maps = True
        read = []
        for step in self.steps:
            self.traits |= step.traits
            self.rowwise = self.rowwise and step.rowwise
            self.only_maps = self.only_maps and isinstance(step, MapStep) and step.gives_one
            if own := labels_read(step):
                read.append(own)
        if read:
            self.labels_read = NO_LABELS.union(*read)

    def short_form(self) -> str | None:
        """Return the key or token that stands for this child in a `by`, if there is one."""
        if not self.steps:
            return ""
        return self.steps[0].short_form() if len(self.steps) == 1 else None

    def as_argument(self) -> str:
        """In its parent's description, a child is left out. It has lines of its own."""
        return "..."

    def __repr__(self) -> str:
        return " → ".join(map(repr, self.steps)) or "identity"


def _can_hold_child(annotation: Any) -> bool:
    """Say whether a field's type is a child traversal, or a union or tuple that includes one."""
    if arguments := get_args(annotation):
        return any(map(_can_hold_child, arguments))
    return isinstance(annotation, type) and issubclass(annotation, NestedSteps)


class _InitOnFirstUse:
    """Compiles a step's `__init__` when it is needed. Compiling them all would slow the import."""

    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def __get__(self, step: Step | None, kind: type) -> Any:
        declared = [(each.name, each.type, copy(each)) for each in fields(self._owner)]
        name, body = self._owner.__name__, {"__doc__": self._owner.__doc__}
        twin: Any = make_dataclass(name, declared, namespace=body, eq=False, repr=False)
        self._owner.__init__ = twin.__init__
        return twin.__init__.__get__(step, kind)


@dataclass_transform(eq_default=False, field_specifiers=(field,))
class Step:
    """One step of a plan. A subclass declares its arguments as fields and never changes them."""

    converges: ClassVar[bool] = False
    """May take different traversers to the same element."""
    costly: ClassVar[bool] = False
    """Does enough work per row that equal rows are worth merging first."""
    sorts: ClassVar[bool] = False
    """Puts traversers in an order that later steps must keep."""
    most_by: ClassVar[float] = 0
    """How many `by` modulators its field `by` takes."""
    child_fields: ClassVar[tuple[str, ...]] = ()
    """The fields whose declared types can hold a child traversal."""

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would ask for the signature
        has_code = "__init__" in vars(cls) or hasattr(cls, "__post_init__")
        dataclass(init=has_code, eq=False, repr=False, match_args=False)(cls)
        if not has_code:
            cls.__init__ = _InitOnFirstUse(cls)  # type: ignore[method-assign, assignment]
        types = {each.name: each.type for each in fields(cls)}  # type: ignore[arg-type]
        if any(isinstance(each, str) for each in types.values()):  # postponed annotations
            types = {name: get_type_hints(cls)[name] for name in types}
        cls.child_fields = tuple(name for name in types if _can_hold_child(types[name]))
        # Most steps have no children, and then their traits are a plain attribute: quick to read.
        own = 0 if cls.own_traits is Step.own_traits else cls.own_traits
        cls.traits = Step.traits if cls.child_fields else own  # type: ignore[method-assign, assignment]

    @property
    def rowwise(self) -> bool:
        """Treats each traverser alone, and only carries or scales its bulk and score."""
        return False

    @property
    def reduces(self) -> bool:
        """Starts new traversers, which have no labels and no path."""
        return False

    @property
    def own_traits(self) -> int:
        return 0

    @property
    def traits(self) -> int:
        return self.own_traits | traits_of(self.children())

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        """Pull batches and yield batches, none of them empty."""
        raise NotImplementedError

    def input_granularity(self, after: Granularity) -> Granularity:
        """Return what this step must know of its input, for later steps to know `after`."""
        return (
            after if self.rowwise and not self.traits & (IMPURE | READS_SCORE) else Granularity.EACH
        )

    def labels_read(self) -> frozenset[str]:
        """Return the `as_` labels and side effects that this step itself reads."""
        return NO_LABELS

    def describe(self) -> str:
        """Return the step as a user would write it, without its `by` modulators.

        By default that is the class's name in snake case, with the fields as arguments.
        """
        given: list[Any] = []
        named = {}
        for each in fields(self):  # type: ignore[arg-type]
            value = getattr(self, each.name)
            if not each.repr or value is each.default or each.name == "by":
                continue
            if each.default is MISSING:
                given += value if type(value) is tuple else [value]
            elif type(value) is not type(each.default) or value != each.default:
                named[each.name] = value
        return format_call(step_name(self).removesuffix("()"), *given, **named)

    def describe_fully(self) -> str:
        """Return the step with its `by` modulators."""
        shown = [self.describe()]
        for at, child in enumerate(vars(self)["by"] if "by" in self.child_fields else ()):
            key = Verbatim("..." if (short := child.short_form()) is None else short)
            shown.append(format_call("by", *filter(None, (key, *self.by_options(at)))))
        return ".".join(shown)

    def as_argument(self) -> str:
        return self.describe_fully()

    def by_options(self, at: int) -> tuple[Any, ...]:
        """Return what a `by` modulator was given besides its key."""
        return ()

    def short_form(self) -> str | None:
        """Return the key or token that a user gives to `by` for this step, if there is one."""
        return None

    def details(self) -> list[str]:
        """Return lines for `explain`: why the planner chose this step, or what else it runs."""
        return []

    def children(self) -> Iterator[NestedSteps]:
        for name in self.child_fields:
            held = getattr(self, name)
            for each in held if isinstance(held, tuple) else [held]:
                if isinstance(each, NestedSteps):
                    yield each

    def named_children(self) -> Iterator[tuple[str, NestedSteps]]:
        """Yield the children for `explain`. Each has its field's name, if that tells it apart."""
        for name in self.child_fields:
            held = getattr(self, name)
            role = name.rstrip("_") if name == "by" or len(self.child_fields) > 1 else ""
            for each in held if isinstance(held, tuple) else [held]:
                if isinstance(each, NestedSteps):
                    yield role, each

    def with_children(self, change: Callable[[Any], NestedSteps]) -> Self:
        """Return this step with each child replaced by `change(child)`."""

        def changed(held: Any) -> Any:
            if type(held) is tuple:  # as in `children`, a tuple in it is a user's value
                return tuple([change(x) if isinstance(x, NestedSteps) else x for x in held])
            return change(held) if isinstance(held, NestedSteps) else held

        children = {name: changed(getattr(self, name)) for name in self.child_fields}
        return replace(self, **children)  # type: ignore[type-var]

    def __repr__(self) -> str:
        given = [(each, getattr(self, each.name)) for each in fields(self) if each.repr]  # type: ignore[arg-type]
        shown = [f"{f.name}={_abbreviate(value)}" for f, value in given if value is not f.default]
        return f"{type(self).__name__}({', '.join(shown)})"


def _abbreviate(value: Any) -> str:
    check_limits()
    if isinstance(value, (tuple, list, frozenset)):
        items = sorted(value, key=repr) if isinstance(value, frozenset) else value
        return f"[{', '.join([*map(_abbreviate, items[:6]), *['...'] * (len(items) > 6)])}]"
    if isinstance(value, Granularity):
        return value.value
    return value.__name__ if callable(value) and hasattr(value, "__name__") else repr(value)


class BatchStep(Step):
    """A step that turns each batch into one batch."""

    rowwise = True

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        raise NotImplementedError

    def run(self, batches: Batches, scope: ExecutionScope) -> Batches:
        for batch in _split_into_small_parts(batches) if scope.context.budget.is_tight else batches:
            scope.check_limits(self)
            if (result := self.apply(batch, scope)).value.length:
                yield result


def _split_into_small_parts(batches: Batches) -> Batches:
    """A step that makes an object for each row could overshoot a limit by seconds in one batch."""
    for batch in batches:
        if (
            batch.value.kind == TEXT and len(batch) > 1 and not batch.value.encoded
        ):  # those are short
            yield from map(batch.take, slices_by_length(batch.value.data.tolist()))
        elif len(batch) <= _ROWS_BETWEEN_LOOKS:
            yield batch
        else:
            yield from map(batch.take, slices(len(batch), _ROWS_BETWEEN_LOOKS))


class MapStep(BatchStep):
    """A step that takes each value to at most one other, and reads nothing else of a traverser."""

    def map_values(
        self, values: ValueColumn, scope: ExecutionScope
    ) -> tuple[ValueColumn, Array | None]:
        """Return the new values, and a mask of the rows that have one. `None` is all."""
        raise NotImplementedError

    @property
    def gives_one(self) -> bool:
        """False if, with its arguments, the step can give several values and overrides `apply`."""
        return True

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        return batch.move_to(*self.map_values(batch.value, scope))


class FilterStep(BatchStep):
    """A step that lets some traversers pass as they are."""

    def passes(self, batch: Batch, scope: ExecutionScope) -> Array | None:
        """Return a mask of the rows to keep, or `None` for all."""
        raise NotImplementedError

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        return batch.keep(self.passes(batch, scope))


def execute(steps: Sequence[Step], batches: Iterable[Batch], scope: ExecutionScope) -> Batches:
    """Chain the steps. Nothing runs until the result is pulled, except up to the last write."""
    if batches:  # branches can multiply without any step that checks
        scope.check_limits("a child traversal")
    if len(steps) > _LONGEST_CHAIN:
        cuts = [0, *(at for at, step in enumerate(steps) if step.traits & WRITES), len(steps)]
        if max(map(sub, cuts[1:], cuts)) > max(_LONGEST_CHAIN, sys.getrecursionlimit()):
            raise LimitExceeded("this traversal has too many steps in a row to run")
    flow, profiler = iter(batches), scope.context.profiler
    for step in steps:
        flow = profiler.run(step, flow, scope) if profiler else step.run(flow, scope)
    return flow


def traits_of(parts: Iterable[Step | NestedSteps]) -> int:
    traits = 0
    for part in parts:
        traits |= part.traits
    return traits


def labels_read(step: Step) -> frozenset[str]:
    """Return the labels that a step or its children read."""
    check_limits()  # the planner copies all the labels so far for each step
    if not step.child_fields:
        return step.labels_read()
    return step.labels_read().union(*(child.labels_read for child in step.children()))


def walk(steps: Iterable[Step]) -> Iterator[Step]:
    """Yield these steps and all inside them."""
    for step in steps:
        yield step
        for child in step.children():
            yield from walk(child.steps)
