"""Keeping internal types out of what `help()` shows."""

from collections.abc import Callable
from inspect import Parameter, Signature
from typing import TypeVar

Constructor = TypeVar("Constructor", bound=Callable[..., None])

_SIGNATURE = Signature(
    [
        Parameter("self", Parameter.POSITIONAL_OR_KEYWORD),
        Parameter("_internal", Parameter.VAR_POSITIONAL),
    ]
)


def internal_constructor(constructor: Constructor) -> Constructor:
    """Mark the `__init__` of a public class that users never call.

    `help()` and `inspect.signature` then show `(*_internal)`. The function is not wrapped, so
    calls cost the same, and type checkers still see the real parameters.
    """
    constructor.__doc__ = "For internal use. The class's docstring says how to get an instance."
    constructor.__signature__ = _SIGNATURE  # type: ignore[attr-defined]
    return constructor
