"""Compiling a user's regular expression at a bounded cost, because `re` cannot be stopped."""

import re
from collections.abc import Iterator
from functools import lru_cache
from importlib import import_module
from typing import Any

from traverse.errors import InvalidValue, LimitExceeded

parser: Any = import_module("re._parser")

# At any of these limits, compiling takes a few seconds at most.
LONGEST_PATTERN = 250_000
MOST_SET_MEMBERS = 10_000_000
MOST_NESTED_CHARACTERS = 2_000_000
_MEMBERS_PER_SET = 500  # a set costs this much before its first member
_TOO_DEEP = "a regular expression has too many nested groups to compile"

# Escapes, sets and comments are matched only to skip the parentheses in them.
_PARENTHESIS = re.compile(
    r"\\.|\[\^?\]?(?:\\.|[^]\\])*+|\(\?#(?:\\.|[^)\\])*+\)?|([()])", re.DOTALL
)
_VERBOSE_FLAG = re.compile(r"\(\?[a-wL]*+x")


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Compile a pattern, or raise if it is not valid or would cost too much."""
    try:
        count_set_members(pattern)
        return re.compile(pattern)
    except LimitExceeded:
        raise
    except (re.error, OverflowError, ValueError) as error:
        raise InvalidValue(f"{pattern!r:.200} is not a regular expression: {error}") from None
    except RecursionError:
        raise LimitExceeded(_TOO_DEEP) from None


@lru_cache(64)
def count_set_members(pattern: str) -> int:
    """Count the characters in sets such as `[a-z]`, which `re` visits one by one to compile them.

    Raises `LimitExceeded` if they are too many, or if the pattern is too long to parse.
    """
    if len(pattern) > LONGEST_PATTERN:
        raise LimitExceeded(
            f"a regular expression has at most {LONGEST_PATTERN:,} characters, not {len(pattern):,}"
        )
    if _count_nested_characters(pattern) > MOST_NESTED_CHARACTERS:
        raise LimitExceeded(_TOO_DEEP)
    members, pending = 0, [parser.parse(pattern)]
    while pending:
        for code, argument in pending.pop():
            if code.name == "IN":
                spans = (span for kind, span in argument if kind.name == "RANGE")
                members += sum(min(high - low, 0xFFFF) for low, high in spans)
                members += _MEMBERS_PER_SET * any(kind.name != "CATEGORY" for kind, _ in argument)
            else:
                pending += inner_parts(argument)
    if members > MOST_SET_MEMBERS:
        raise LimitExceeded(
            "a regular expression has too many sets such as [a-z], or too wide ones, to compile; "
            "write a set once, with a count such as {100}"
        )
    return members


def _count_nested_characters(pattern: str) -> int:
    """Count each character once for each group around it, since the parser copies it so often."""
    if "#" in pattern and _VERBOSE_FLAG.search(pattern):  # a comment may hide any parenthesis
        return pattern.count("(") * len(pattern)
    total, starts = 0, []
    for found in _PARENTHESIS.finditer(pattern):
        if found[1] == "(":
            starts.append(found.start())
        elif found[1] and starts:
            total += found.start() - starts.pop()
    return total


def inner_parts(argument: Any) -> Iterator[Any]:
    """Yield the parsed patterns in the argument of a parsed node."""
    if isinstance(argument, parser.SubPattern):
        yield argument
    elif isinstance(argument, (tuple, list)):
        for each in argument:
            yield from inner_parts(each)
