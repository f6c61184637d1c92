"""Checking the numbers that models and searches are given."""

import math
import sys
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from traverse.errors import InvalidType, InvalidValue

_LARGEST = sys.float_info.max


def number(value: Any, name: str, least: float = -math.inf, most: float = math.inf) -> float:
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


def count(value: Any, name: str, least: int = 0) -> int:
    """Return a whole number that is at least `least`, or raise an error that names it."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InvalidType(f"{name} must be a whole number, not {value!r:.80}")
    if int(value) < least:
        raise InvalidValue(f"{name} must be at least {least}, not {value}")
    return int(value)
