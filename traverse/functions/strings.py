"""The string steps. All of them let a null through."""

from collections.abc import Callable
from typing import Any

from traverse._util.float_arrays import array_to_list
from traverse.errors import InvalidType
from traverse.functions.containers import SEQUENCES
from traverse.functions.metering import OBJECT_BYTES, iterate_texts_with_checks, reserve

_SHORT = 256
"""The checks between rows are enough for a result of at most this length."""


def on_text(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function of a string refuse anything else."""

    def checked(value: Any, *arguments: Any) -> Any:
        return None if value is None else function(_text(value), *arguments)

    return checked


def on_each(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a function local scope: it maps over a list, and takes a single value as before."""

    def local(value: Any, *arguments: Any) -> Any:
        if isinstance(value, SEQUENCES):
            return [
                function(item, *arguments)
                for item in iterate_texts_with_checks(list(array_to_list(value)))
            ]
        return function(value, *arguments)

    return local


def _text(value: Any) -> str:
    if not isinstance(value, str):
        hint = "; Scope.local works on each item" if isinstance(value, SEQUENCES) else ""
        raise InvalidType(f"needs a string, but got {value!r:.80}{hint}")
    return value


def concat(*values: Any) -> str | None:
    texts = [each if type(each) is str else _text(each) for each in values if each is not None]
    if (length := sum(map(len, texts))) > _SHORT:
        _reserve_text(length, *texts)
    return "".join(texts) if texts else None


def replace(text: str, old: str | None, new: str | None) -> str:
    if not old or new is None:
        return text
    if len(new) > len(old) and len(text) * len(new) > _SHORT:
        _reserve_text(len(text) + text.count(old) * (len(new) - len(old)), text, new)
    return text.replace(old, new)


def _reserve_text(length: int, *sources: str) -> None:
    """One character beyond ASCII can make every character of a string take four bytes."""
    reserve(length if all(map(str.isascii, sources)) else 4 * length)


def split(text: str, separator: str | None) -> list[str]:
    """Adjacent separators count as one. `None` is any space, and "" parts every character."""
    if len(text) > _SHORT:
        reserve(OBJECT_BYTES * _most_pieces(text, separator))
    if not separator:
        return text.split() if separator is None else list(text)
    *pieces, last = text.split(separator)
    return [*filter(None, pieces), last] if text else []


def _most_pieces(text: str, separator: str | None) -> int:
    if separator is None:
        return len(text) // 2
    return text.count(separator)  # "" counts every character


def substring(text: str, start: int, stop: int | None = None) -> str:
    return text[start:stop]
