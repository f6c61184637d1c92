"""Remembering the method calls that built a traversal, so that a server can repeat them."""

from collections import deque
from collections.abc import Callable, ItemsView, Iterator, KeysView, ValuesView
from copy import copy
from functools import wraps
from io import IOBase
from typing import Any

import numpy as np

from traverse.datatypes.values import LARGEST_VALUE

Call = tuple[str, tuple[Any, ...], dict[str, Any]]
"""The name of a method, and its positional and keyword arguments."""

_PLAIN = frozenset({str, int, float, bool, type(None)})


def recorded(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method that adds a step, so that its result has the call at the end of `_calls`."""

    @wraps(method)
    def add_step(self: Any, /, *given: Any, **named: Any) -> Any:
        given, named, call = record_call(name, given, named)
        longer = method(self, *given, **named)
        if longer is not self:
            longer._calls = None if self._calls is None else (*self._calls, call)
        return longer

    return add_step


def record_call(
    name: str, given: tuple[Any, ...], named: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any], Call]:
    """Return the arguments to go on with, and a call that later changes to them do not affect."""
    if not named and _PLAIN.issuperset(map(type, given)):
        return given, named, (name, given, named)
    pairs = list(map(_split, given))
    by_name = {key: _split(value) for key, value in named.items()}
    used, kept = (
        (tuple(pair[side] for pair in pairs), {key: pair[side] for key, pair in by_name.items()})
        for side in (0, 1)
    )
    return *used, (name, *kept)


def _split(argument: Any) -> tuple[Any, Any]:
    if type(argument) in _PLAIN:
        return argument, argument
    if isinstance(argument, np.ndarray) and argument.nbytes > LARGEST_VALUE:
        return argument, argument  # it is about to be refused, so a copy would only waste memory
    if isinstance(argument, (list, set, dict, np.ndarray)):
        return argument, copy(argument)
    if isinstance(argument, Iterator) and not isinstance(argument, IOBase):
        return (watched := _WatchedIterator(argument)), watched.items
    if isinstance(argument, (deque, KeysView, ValuesView, ItemsView)):
        return argument, SequenceOfItems(argument)
    return argument, argument


class SequenceOfItems(list[Any]):
    """Stands for an iterable that is not a list, and so cannot be stored as one."""

    is_whole = True


class _WatchedIterator:
    """Notes the items that a step takes from an iterator, which can be read only once."""

    def __init__(self, iterator: Iterator[Any]) -> None:
        self._iterator, self.items = iterator, SequenceOfItems()
        self.items.is_whole = False

    def __iter__(self) -> Iterator[Any]:
        return self

    def __next__(self) -> Any:
        try:
            self.items.append(next(self._iterator))
        except StopIteration:
            self.items.is_whole = True
            raise
        return self.items[-1]

    def __repr__(self) -> str:
        return repr(self._iterator)
