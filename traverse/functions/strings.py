"""The string steps. All of them let a null through."""

from collections.abc import Callable
from typing import Any

from traverse.errors import InvalidType
from traverse.functions.containers import SEQUENCES


def on_text(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function of a string refuse anything else."""

    def checked(value: Any, *arguments: Any) -> Any:
        return None if value is None else function(_text(value), *arguments)

    return checked


def on_each(function: Callable[..., Any]) -> Callable[..., Any]:
    """Give a function local scope: it maps over a list, and takes a single value as before."""

    def local(value: Any, *arguments: Any) -> Any:
        if isinstance(value, SEQUENCES):
            return [function(item, *arguments) for item in value]
        return function(value, *arguments)

    return local


def _text(value: Any) -> str:
    if not isinstance(value, str):
        hint = "; Scope.local works on each item" if isinstance(value, SEQUENCES) else ""
        raise InvalidType(f"needs a string, but got {value!r:.80}{hint}")
    return value


def concat(*values: Any) -> str | None:
    texts = [_text(value) for value in values if value is not None]
    return "".join(texts) if texts else None


def replace(text: str, old: str | None, new: str | None) -> str:
    return text.replace(old, new) if old and new is not None else text


def split(text: str, separator: str | None) -> list[str]:
    """Adjacent separators count as one. `None` is any space, and "" parts every character."""
    if not separator:
        return text.split() if separator is None else list(text)
    *pieces, last = text.split(separator)
    return [*filter(None, pieces), last] if text else []


def substring(text: str, start: int, stop: int | None = None) -> str:
    return text[start:stop]
