"""Fills the slots in any structure of steps, predicates and collections."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from functools import partial
from sys import getsizeof
from types import BuiltinFunctionType, FunctionType, NoneType
from typing import Any
from uuid import UUID

from traverse._util.slots import Slot
from traverse.engine.column import Sentinel
from traverse.engine.step import NestedSteps, Step
from traverse.functions.formula import Formula
from traverse.predicates import P, parts

SCALARS = frozenset(
    {NoneType, bool, int, float, str, bytes, Decimal, UUID, time, timedelta, date, datetime}
)
"""The types of the values that never change and hold no other value."""
_BYTES_PER_PART = 120

Assembler = Callable[[list[Any]], Any]


class Uncacheable(Exception):
    """An argument is large, may change, or could keep a graph alive."""


class Template:
    """A structure with slots in it.

    Filling copies only the parts that lead to a slot, and the lists and dicts, which a user could
    change. A part that occurs twice is copied once, because some steps find others by identity.
    """

    __slots__ = ("_count", "_instructions", "size")

    def __init__(self, structure: list[Any], count: int) -> None:
        """`count` is the number of values. Raises `Uncacheable` for a part of an unknown type."""
        self._count = count
        self._instructions: list[tuple[Callable[[Any], Any], Any, list[tuple[Any, int]]]] = []
        self.size = 0
        """About how many bytes it keeps alive."""
        self._compile(structure, {})

    def fill(self, values: Sequence[Any]) -> list[Any]:
        """Return the structure with these values in its slots."""
        made = [*values]
        for assemble, fixed, holes in self._instructions:
            filled = fixed.copy()
            for position, source in holes:
                filled[position] = made[source]
            made.append(assemble(filled))
        return made[-1]  # type: ignore[no-any-return]

    def _compile(self, value: Any, seen: dict[int, tuple[Any, int | None]]) -> int | None:
        """Return where `fill` will have its copy of `value`, or `None` if it needs no copy."""
        if id(value) not in seen:
            seen[id(value)] = value, self._compile_new(value, seen)
        return seen[id(value)][1]

    def _compile_new(self, value: Any, seen: dict[int, tuple[Any, int | None]]) -> int | None:
        self.size += _BYTES_PER_PART + (getsizeof(value) if type(value) in SCALARS else 0)
        if isinstance(value, Slot):
            if (convert := value.convert) is None:
                return value.index
            self._instructions.append((lambda one: convert(one[0]), [None], [(0, value.index)]))
        elif is_constant(value):
            return None
        else:
            fixed, assemble = take_apart(value)
            sources = [self._compile(each, seen) for each in fixed]
            holes = [(at, source) for at, source in enumerate(sources) if source is not None]
            if not holes and type(value) not in (list, dict):
                return None
            if isinstance(value, Step):  # the commonest part is copied as a dict, which is quicker
                names = [*vars(value)]
                named = [(names[at], source) for at, source in holes]
                self._instructions.append((partial(_make_object, type(value)), vars(value), named))
            else:
                self._instructions.append((assemble, fixed, holes))
        return self._count + len(self._instructions) - 1


def is_constant(value: Any) -> bool:
    """Say whether a value has no parts, never changes, and keeps nothing of the user's alive."""
    kind = type(value)
    if kind is FunctionType:
        return value.__closure__ is None and _is_ours(value)
    if kind is BuiltinFunctionType:
        return value.__module__ is not None  # which a bound method, such as `[].append`, lacks
    return kind in SCALARS or kind in (type, Sentinel, Formula) or isinstance(value, Enum)


def take_apart(value: Any) -> tuple[list[Any], Assembler]:
    """Return the parts of a value, and a function that makes such a value from other parts."""
    kind = type(value)
    if kind is tuple or kind is list or kind is frozenset:
        return [*value], kind
    if kind is dict:
        return [*value, *value.values()], _assemble_dict
    if kind is P:
        operator, operands = parts(value)
        return [*operands], lambda filled: P(operator, *filled)
    if isinstance(value, NestedSteps):
        return [*value.steps], partial(_assemble_child, value)
    if isinstance(value, tuple) and _is_ours(kind):
        return [*value], partial(tuple.__new__, kind)
    is_frozen = getattr(getattr(kind, "__dataclass_params__", None), "frozen", False)
    # A user's own model may have state of any kind.
    if isinstance(value, Step) or (is_frozen and _is_ours(kind) and hasattr(value, "__dict__")):
        return [*vars(value).values()], partial(_assemble_object, kind, tuple(vars(value)))
    raise Uncacheable


def _is_ours(definition: Any) -> bool:
    return str(definition.__module__).startswith("traverse.")


def _assemble_dict(filled: list[Any]) -> dict[Any, Any]:
    return dict(zip(filled, filled[len(filled) // 2 :], strict=False))


def _assemble_object(kind: type[Any], names: tuple[str, ...], filled: list[Any]) -> Any:
    return _make_object(kind, dict(zip(names, filled, strict=True)))


def _make_object(kind: type[Any], fields: dict[str, Any]) -> Any:
    made = object.__new__(kind)
    object.__setattr__(made, "__dict__", fields)
    return made


def _assemble_child(model: NestedSteps, steps: list[Any]) -> NestedSteps:
    """What a child knows of its steps does not depend on their values, so it is only copied."""
    made = object.__new__(type(model))
    for name in NestedSteps.__slots__:
        setattr(made, name, getattr(model, name))
    made.steps = tuple(steps)
    return made
