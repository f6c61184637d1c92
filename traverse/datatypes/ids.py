"""The ids that users give to elements."""

import os
import re
import reprlib
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any
from uuid import UUID

import numpy as np

from traverse.errors import InvalidType, InvalidValue, LimitExceeded

Id = int | str

LONGEST_ID = 4000
_INT_LIMIT = 10 ** (LONGEST_ID - 1)
_FIRST_GENERATED = 10**12  # far from the ids that people and files count up to
_LAST_START = 2**53 - 2**40  # JavaScript rounds integers above 2**53
_is_integer = re.compile(r"0|-?[1-9][0-9]*").fullmatch


def canonical_id(given: Any) -> Id:
    """Return the one form of an id: `"1"` is 1, while `"007"` and `"1e5"` stay strings.

    A UUID stands for its text.
    """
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
    if isinstance(given, UUID):
        return str(given)
    raise InvalidType(
        "an id is an integer, a string or a UUID, "
        f"not the {type(given).__name__} {reprlib.repr(given)}"
    )


def generate_id(is_taken: Callable[[Id], bool]) -> int:
    """Return a free id for an element. Other stores are very unlikely to generate it too."""
    return next(each for each in _invented if not is_taken(each))


def _restart_sequence() -> None:
    """Count up from a random start. Two such runs overlap far less often than random ids."""
    global _invented
    offset = int.from_bytes(os.urandom(16)) % (_LAST_START - _FIRST_GENERATED)
    _invented = count(_FIRST_GENERATED + offset)


_invented: Iterator[int]
"""All stores of a process share one sequence, so their ids cannot collide."""
_restart_sequence()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restart_sequence)


def valid_text(text: str) -> str:
    """Return `text` as a plain string, refusing what UTF-8 cannot hold."""
    if type(text) is str and text.isascii():
        return text
    try:
        return text.encode().decode()
    except UnicodeEncodeError:
        raise InvalidValue(f"{text[:40]!r} has a lone surrogate; store it as bytes") from None
