"""Remembers plans, because an application runs the same few queries from many starting points."""

from collections.abc import Sequence
from enum import Enum
from types import NoneType
from typing import Any

from traverse.engine.step import NestedSteps, Step
from traverse.planner.context import Plan, PlannerContext
from traverse.planner.optimizer import optimize
from traverse.predicates import P, parts
from traverse.steps.source.elements import InjectSource, Lookup, SeedSource

_MOST_PLANS = 512
_LONGEST_ARGUMENT = 200
_MOST_NESTED_ITEMS = 4096
_STARTS = frozenset({Lookup, SeedSource, InjectSource})
"""No pass reads or replaces these, so one plan serves all their arguments."""

_plans: dict[Any, Plan] = {}


class _Uncacheable(Exception):
    """An argument is large, may change, or could equal another that means something else."""


def find_plan(steps: Sequence[Step], context: PlannerContext) -> Plan:
    """Return what `optimize` gives, which it may have given before for equal steps."""
    skipped = 1 if steps and type(steps[0]) in _STARTS else 0
    try:
        key = (context, skipped and type(steps[0]), _make_tuple_key(steps[skipped:]))
    except (_Uncacheable, RecursionError):
        return optimize(steps, context)
    if (rest := _plans.get(key)) is not None:
        return [*steps[:skipped], *rest]
    plan = optimize(steps, context)
    if plan[:skipped] == [*steps[:skipped]]:
        if len(_plans) >= _MOST_PLANS:
            _plans.clear()
        _plans[key] = plan[skipped:]
    return plan


def _make_key(value: Any) -> Any:
    """Return a key that two values share only if no step could tell them apart."""
    kind = type(value)
    if kind is NoneType or kind is bool:
        return value
    if kind is tuple:
        return _make_tuple_key(value) if value else value
    if kind is str and len(value) <= _LONGEST_ARGUMENT:
        return value
    if isinstance(value, Step):
        key: list[Any] = [kind]
        for each in value.__dict__.values():
            key.append(each if each is None or each is False else _make_key(each))
        return tuple(key)
    if isinstance(value, Enum):
        return kind, value._name_
    if kind is float or (kind is int and value.bit_length() < _LONGEST_ARGUMENT):
        return kind, value.hex() if kind is float else value
    if isinstance(value, NestedSteps):
        return kind, value.granularity and value.granularity._name_, _make_key(value.steps)
    if kind is P:
        return kind, _make_key(parts(value))
    if kind.__module__.startswith("traverse."):  # a user's own model may have state of any kind
        if isinstance(value, tuple):
            return kind, _make_key(tuple(value))
        if getattr(getattr(kind, "__dataclass_params__", None), "frozen", False):
            return kind, _make_key(tuple(vars(value).values()))
    raise _Uncacheable


def _make_tuple_key(items: Sequence[Any], room: int = _MOST_NESTED_ITEMS) -> tuple[Any, ...]:
    """Inner tuples share the `room`, because one tuple can occur in another very many times."""
    if len(items) > _LONGEST_ARGUMENT or len(items) > room:
        raise _Uncacheable
    key: list[Any] = []
    for each in items:
        if type(each) is str and len(each) <= _LONGEST_ARGUMENT:  # the usual item needs no call
            key.append(each)
        elif type(each) is tuple:
            key.append(_make_tuple_key(each, room // len(items)))
        else:
            key.append(_make_key(each))
    return tuple(key)
