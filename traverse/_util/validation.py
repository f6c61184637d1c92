"""Checking the numbers, paths and types that users give."""

from __future__ import annotations

import math
import operator
import os
import sys
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from traverse.errors import InvalidType, InvalidValue

_LARGEST = sys.float_info.max


def require_number(
    value: Any, name: str, least: float = -math.inf, most: float = math.inf
) -> float:
    """Return a finite number from `least` to `most`, or raise an error that names it."""
    if type(value) is not float and (
        isinstance(value, bool) or not isinstance(value, Real | Decimal)
    ):
        raise InvalidType(f"{name} must be a number, not {value!r:.80}")
    result = float(value) if abs(value) < _LARGEST else math.nan  # type: ignore[operator]
    if not least <= result <= most:
        bounds = [f"at least {least:g}"] * (least > -math.inf) + [f"at most {most:g}"] * (
            most < math.inf
        )
        raise InvalidValue(f"{name} must be {' and '.join(['finite', *bounds])}, not {value!r:.80}")
    return result


def require_integer(value: Any, name: str, least: float = 0) -> int:
    """Return a whole number that is at least `least`, or raise an error that names it."""
    if isinstance(value, bool) or not hasattr(type(value), "__index__"):
        raise InvalidType(f"{name} must be a whole number, not {value!r:.80}")
    if (number := operator.index(value)) < least:
        raise InvalidValue(f"{name} must be at least {least}, not {number}")
    return number


def require_path(given: Any, method: str) -> Path:
    if not isinstance(given, (str, os.PathLike)):
        raise InvalidType(f"{method}() takes a path, not {type(given).__name__}")
    if not os.fspath(given) or "\0" in str(given):
        raise InvalidValue(f"{method}() was given an empty path, or one with a NUL")
    return Path(os.path.expanduser(given)).absolute()  # noqa: PTH111 (pathlib's raises for "~$lock")


Kind = TypeVar("Kind")


def require_type(given: Any, kind: type[Kind], method: str) -> Kind:
    if not isinstance(given, kind):
        wanted = "a string" if kind is str else f"a {kind.__name__}"
        raise InvalidType(f"{method}() takes {wanted}, not {given!r:.80}")
    return given


def require_optional(given: Any, kind: type[Kind], method: str) -> Kind | None:
    return None if given is None else require_type(given, kind, method)
