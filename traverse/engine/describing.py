"""Writing a step as the call that a user would make."""

import re
from typing import Any

from traverse.functions.metering import check_limits
from traverse.predicates import P, parts

_MOST_ITEMS, _LONGEST_VALUE, _DEEPEST = 6, 160, 3


class Verbatim(str):
    """Text that `format_call` shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def format_call(name: str, /, *given: Any, **named: Any) -> str:
    """Return a call on one line, with long arguments cut short. A keyword of `None` is left out."""
    shown = [f"{key}={format_value(value)}" for key, value in named.items() if value is not None]
    return f"{name}({', '.join([*_format_items(given, _DEEPEST), *shown])})"


def format_value(value: Any, depth: int = _DEEPEST) -> str:
    check_limits()
    if isinstance(value, (list, frozenset)) or type(value) is tuple:
        items = sorted(value, key=repr) if isinstance(value, frozenset) else value
        return f"[{', '.join(_format_items(items, depth - 1)) if depth else '...'}]"
    if hasattr(value, "as_argument"):
        return str(value.as_argument())
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__)
    text = re.sub(r"\s*\n\s*", " ", repr(value[:_LONGEST_VALUE] if type(value) is str else value))
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 3]}..."


def _format_items(items: Any, depth: int) -> list[str]:
    shown = [format_value(each, depth) for each in items[:_MOST_ITEMS]]
    return [*shown, f"... {len(items) - len(shown):,} more"] if len(items) > len(shown) else shown


def unwrap_predicate(predicate: P, *plain: str) -> tuple[Any, ...]:
    """Return the operands if the operator is one that a user need not write, else the predicate."""
    name, operands = parts(predicate)
    return operands if name in plain and operands else (predicate,)
