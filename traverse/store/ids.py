"""The ids that users give to elements."""

import re
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from traverse.errors import InvalidType, InvalidValue, LimitExceeded

Id = int | str

LONGEST_ID = 4000
_INT_LIMIT = 10 ** (LONGEST_ID - 1)
_INVENTED = 10**12
_is_integer = re.compile(r"0|-?[1-9][0-9]*").fullmatch


def canonical_id(given: Any) -> Id:
    """Return the one form of an id: `"1"` is 1, while `"007"` and `"1e5"` stay strings."""
    if type(given) is int:
        if abs(given) < _INT_LIMIT:
            return given
        raise LimitExceeded(f"an integer id has fewer than {LONGEST_ID} digits")
    if isinstance(given, str):
        if len(given) > LONGEST_ID:
            raise LimitExceeded(f"the id {given[:40]!r}... is longer than {LONGEST_ID} characters")
        return canonical_id(int(given)) if _is_integer(given) else valid_text(given)
    if isinstance(given, (int, np.integer)) and not isinstance(given, bool):
        return canonical_id(int(given))
    raise InvalidType(f"an id is an integer or a string, not the {type(given).__name__} {given!r}")


def invented_id(number: int, is_taken: Callable[[Id], bool]) -> int:
    """Return a free id for an element, far from those that people and files count up to."""
    return next(each for each in count(_INVENTED + number, _INVENTED) if not is_taken(each))


def valid_text(text: str) -> str:
    """Return `text` as a plain string, refusing what UTF-8 cannot hold."""
    if type(text) is str and text.isascii():
        return text
    try:
        return text.encode().decode()
    except UnicodeEncodeError:
        raise InvalidValue(f"{text[:40]!r} has a lone surrogate; store it as bytes") from None
