"""Finds steps and tokens by the names that Gremlin text and bytecode use."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable
from functools import cache
from typing import Any

from traverse.errors import (
    InvalidType,
    TraverseError,
    UnknownStep,
    UnsupportedStep,
    did_you_mean,
    nearest_name,
)

_OUT_OF_SCOPE = {
    "custom vertex programs": "program",
    "services": "call",
    "access to files (use g.load)": "io read write",
}
_FEATURE_OF_STEP = {
    name: feature for feature, names in _OUT_OF_SCOPE.items() for name in names.split()
}
_RENAMED = {
    "incr": "asc",
    "decr": "desc",
    "script_evaluation_timeout": "evaluation_timeout",
    "check_adjacent_properties": "check_adjacent_vertices",
}
"""Tokens and options, as drivers before 3.8 spell them."""
_WORD_START = re.compile(r"(?<=[a-z0-9])(?=[A-Z])")


def snake_case(name: str) -> str:
    return name if name.isupper() else _WORD_START.sub("_", name).lower()


def current_name(name: str) -> str:
    """Return today's name, in snake case, of a token or an option."""
    return _RENAMED.get(snake := snake_case(name), snake)


def camel_case(name: str) -> str:
    return re.sub("_(.?)", lambda found: found[1].upper(), name)


def resolve_name(name: str, known: Collection[str]) -> str | None:
    """Return the one of `known` that `name` stands for: `has_label` for `hasLabel`."""
    snake = current_name(name)
    return next((each for each in (name, snake, f"{snake}_") if each in known), None)


@cache
def public_names(owner: type) -> frozenset[str]:
    return frozenset(name for name in dir(owner) if not name.startswith("_"))


def missing_step(
    name: str, known: Iterable[str], *, is_text: bool = False
) -> UnknownStep | UnsupportedStep:
    """Return the error for a name that is not a step, with the nearest known name as a hint.

    Text may spell a step in either way, so there a name in camel case gets both.
    """
    if feature := _FEATURE_OF_STEP.get(snake_case(name).rstrip("_")):
        return UnsupportedStep(f"{name}() needs {feature}, which traverse lacks")
    names = [each for each in known if not each.startswith("_")]
    meant = nearest_name(snake_case(name), names)
    hint = did_you_mean(meant)
    if is_text and meant and snake_case(name) != name and camel_case(meant) != meant:
        hint += f" You can also write {camel_case(meant)}"
    return UnknownStep(f"there is no step {name!r}{hint}")


def call_step(target: Any, known: Collection[str], name: str, /, *given: Any, **named: Any) -> Any:
    """Call the method of `target` that `name` stands for, if it is among the `known` ones."""
    if (method := resolve_name(name, known)) is None:
        raise missing_step(name, known)
    return call(getattr(target, method), name, *given, **named)


def call(function: Callable[..., Any], name: str, /, *given: Any, **named: Any) -> Any:
    """Call a function, and raise `InvalidType` with the reason if it rejects the arguments."""
    try:
        return function(*given, **named)
    except TraverseError:
        raise
    except (TypeError, ValueError, ArithmeticError) as error:
        reason = error
    try:
        inspect.signature(function).bind(*given, **named)
    except TypeError as mismatch:
        reason = mismatch
    raise InvalidType(f"{name}() cannot take these arguments: {reason}")
