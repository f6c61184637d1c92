"""Splits steps into their shape, which decides the plan, and their values, which do not."""

from collections.abc import Callable, Sequence
from enum import Enum
from functools import cache
from typing import Any

from traverse._util.slots import SequenceSlot, Slot
from traverse.datatypes.elements import EdgeDirection
from traverse.engine.step import NestedSteps, Step
from traverse.functions.formula import Formula
from traverse.planner.cache.templates import SCALARS, Uncacheable, is_constant, take_apart
from traverse.predicates import CONNECTIVES, P, parts
from traverse.steps.filter.conditions import Is
from traverse.steps.filter.has import Has, HasId
from traverse.steps.map.compute import Constant
from traverse.steps.source.elements import Inject, InjectSource, Lookup, SeedSource
from traverse.steps.write.elements import FieldWrite
from traverse.steps.write.merge import MergeElement

LONGEST_ARGUMENT = 200
_MOST_TOKENS = 8192
_MOST_SEPARATE_ITEMS = 16
_BYTES_PER_TOKEN = 40

Take = Callable[[Any], Slot]
"""Takes a value out of a step, and returns the slot that stands for it."""
Lift = Callable[[Any, Take], Any]
"""Returns a step's field with slots in place of its values."""


def _lift_argument(argument: Any, take: Take) -> Any:
    return argument if argument is None or isinstance(argument, NestedSteps) else take(argument)


def _lift_arguments(arguments: Sequence[Any], take: Take) -> tuple[Any, ...]:
    return tuple([each if isinstance(each, NestedSteps) else take(each) for each in arguments])


def _lift_sequence(items: Sequence[Any] | None, take: Take) -> Any:
    if items is None or items is InjectSource.values:  # the defaults hold no value
        return items
    if len(items) <= _MOST_SEPARATE_ITEMS:
        return tuple(map(take, items))
    return SequenceSlot(take(items).index, 1 << (len(items) - 1).bit_length())


def _lift_operands(predicate: P | None, take: Take) -> P | None:
    if predicate is None:
        return None
    operator, operands = parts(predicate)
    if operator in CONNECTIVES:
        return P(operator, *[_lift_operands(each, take) for each in operands])
    if len(operands) > LONGEST_ARGUMENT:
        raise Uncacheable
    return P(operator, *map(take, operands))


_VALUE_FIELDS: dict[type[Step], dict[str, Lift]] = {
    Lookup: {"ids": _lift_sequence},
    SeedSource: {"ids": _lift_sequence, "scores": _lift_sequence},
    InjectSource: {"values": _lift_sequence},
    Inject: {"values": _lift_sequence},
    Has: {"predicate": _lift_operands},
    HasId: {"predicate": _lift_operands},
    Is: {"predicate": _lift_operands},
    Constant: {"value": _lift_argument},
    FieldWrite: {"values": _lift_arguments},
    MergeElement: dict.fromkeys(("search", "on_create", "on_match"), _lift_argument),
}
"""The fields whose values no pass needs. Every other field is part of the shape."""


@cache
def _value_fields(kind: type) -> dict[str, Lift]:
    return next((_VALUE_FIELDS[base] for base in kind.__mro__ if base in _VALUE_FIELDS), {})


class Shape:
    """A key that two structures share only if they differ in nothing but their values."""

    __slots__ = ("_hash", "_tokens")

    def __init__(self, tokens: list[object]) -> None:
        self._tokens = tuple(tokens)
        self._hash = hash(self._tokens)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return type(other) is Shape and self._tokens == other._tokens

    @property
    def size(self) -> int:
        """About how many bytes it keeps alive."""
        texts = sum(len(each) for each in self._tokens if type(each) is str)
        return _BYTES_PER_TOKEN * len(self._tokens) + 4 * texts


_ANY_SLOT, _EMPTY = Slot(0), ()


def split(items: Sequence[Any]) -> tuple[Shape, list[Any]]:
    """Return the shape of some steps or arguments, and their values. Raises `Uncacheable`."""
    tokens: list[object] = []
    values: list[Any] = []

    def take(value: Any) -> Slot:
        values.append(value)
        return _ANY_SLOT

    try:
        _describe(items, tokens, take)
    except RecursionError:
        raise Uncacheable from None
    return Shape(tokens), values


def _describe(items: Any, tokens: list[object], take: Take) -> None:
    """Append the tokens of each item. They start with a type, so `1`, `1.0` and `True` differ."""
    if len(items) > LONGEST_ARGUMENT or len(tokens) > _MOST_TOKENS:
        raise Uncacheable
    for item in items:
        if item is None or item is False or item is _EMPTY:  # most fields
            tokens.append(item)
        elif (kind := type(item)) is tuple:
            if len(item) == 1 and type(only := item[0]) is str and len(only) <= LONGEST_ARGUMENT:
                tokens += list, only  # one label or key, which is worth saving a call for
            else:
                tokens.append(kind)
                _describe(item, tokens, take)
        elif kind is EdgeDirection:
            tokens += kind, item
        elif kind is bool or (kind is str and len(item) <= LONGEST_ARGUMENT):
            tokens.append(item)
        elif item is _ANY_SLOT:
            tokens.append(Slot)
        elif isinstance(item, Step):
            step_type: type = kind
            tokens.append(step_type)
            fields = _lifted_fields(item, take) if _value_fields(step_type) else item.__dict__
            _describe(fields.values(), tokens, take)
        elif isinstance(item, NestedSteps):
            tokens += kind, item.granularity and item.granularity._name_
            _describe(item.steps, tokens, take)
        elif isinstance(item, Enum):
            tokens += kind, item._name_
        elif kind is float or (kind is int and item.bit_length() < LONGEST_ARGUMENT):
            tokens += kind, item.hex() if kind is float else item
        elif kind is Formula:
            tokens.append(kind)
            _describe([repr(item)], tokens, take)
        elif kind is SequenceSlot:
            tokens += kind, len(item)
        elif kind is frozenset and len(item) <= LONGEST_ARGUMENT and set(map(type, item)) <= {str}:
            tokens.append(kind)
            _describe(sorted(item), tokens, take)
        elif kind in SCALARS or kind in (list, dict, frozenset):
            raise Uncacheable
        elif is_constant(item):
            tokens += object, item
        else:
            tokens += kind, parts(item)[0] if kind is P else None
            _describe(take_apart(item)[0], tokens, take)
    tokens.append(...)


def _lifted_fields(step: Step, take: Take) -> dict[str, Any]:
    fields = step.__dict__
    kind: type = type(step)
    if lifts := _value_fields(kind):
        fields = fields.copy()
        for name, lift in lifts.items():
            fields[name] = lift(fields[name], take)
    return fields


def replace_values(steps: Sequence[Step]) -> list[Step]:
    """Return a copy of steps that `split` accepts, with a slot for each of the values it gives."""
    slots: list[Slot] = []

    def take(value: Any) -> Slot:
        slots.append(Slot(len(slots)))
        return slots[-1]

    def copy(item: Any) -> Any:
        if isinstance(item, Slot) or is_constant(item) or item is InjectSource.values:
            return item
        inside, assemble = take_apart(item)
        if isinstance(item, Step):
            inside = [*_lifted_fields(item, take).values()]
        return assemble([copy(each) for each in inside])

    return [copy(step) for step in steps]
