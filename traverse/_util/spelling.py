"""Telling a slip of the keyboard from a different word."""

import re
from collections.abc import Iterable

_LETTERS_FOR_ONE_SLIP, _LETTERS_FOR_TWO_SLIPS = 3, 9
_LONGEST = 100


def find_misspelt(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that `name` is a misspelling of, if there is one.

    Case and punctuation do not count. Names that differ in a number are different names.
    """
    letters = _letters(name)
    for each in known:
        other = _letters(each)
        size = max(len(letters), len(other))
        slips = (size >= _LETTERS_FOR_ONE_SLIP) + (size >= _LETTERS_FOR_TWO_SLIPS)
        is_negation = letters.endswith(other) or other.endswith(letters)  # such as "unfollows"
        slips = min(slips, 1) if is_negation else slips
        rhymes = letters != other and letters[1:] == other[1:]  # such as "hated" and "rated"
        if (
            size <= _LONGEST
            and not rhymes
            and _digits(name) == _digits(each)
            and _is_within(letters, other, slips)
        ):
            return each
    return None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()) or name


def _digits(name: str) -> list[str]:
    return re.findall(r"\d+", name)


def _is_within(a: str, b: str, slips: int) -> bool:
    """A slip adds, drops or changes a letter, or swaps two neighbours."""
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if not (a and b and slips):
        return a == b or (not (a and b) and len(a + b) <= slips)
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    rests += [(a[2:], b[2:])] if a[:2] == b[1::-1] else []
    return any(_is_within(*rest, slips - 1) for rest in rests)
