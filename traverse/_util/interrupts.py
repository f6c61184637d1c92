"""`contextmanager`, made safe against Ctrl-C.

An interrupt can come just as a `with` block is entered or left, so that the exit never runs. An
ordinary generator then stays suspended for as long as the traceback lives, and a transaction in it
would stay open. Here the `with` statement itself owns the generator, which closes when it ends.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

Given = ParamSpec("Given")
Lent = TypeVar("Lent")

_managed = contextmanager(lambda generator: generator)


def _leave(block: "_Block", *exception: Any) -> bool | None:
    return block.manager.__exit__(*exception)


class _Exit:
    """Gives each `with` statement an object that nothing else refers to."""

    def __get__(self, block: "_Block | None", owner: type) -> Any:
        if block is None:  # `ExitStack` looks on the class, and keeps the block itself
            return _leave
        leave = partial(_leave, block)
        block.leave = weakref.ref(leave)
        return leave


class _Block:
    __slots__ = ("generator", "leave", "manager")

    def __init__(self, generator: Any) -> None:
        self.generator, self.manager = generator, _managed(weakref.proxy(generator))
        self.leave: Any = None

    def __enter__(self) -> Any:
        if self.leave and self.leave():
            self.leave().owned, self.generator = self.generator, None
        return self.manager.__enter__()

    __exit__ = _Exit()


def safe_contextmanager(
    function: Callable[Given, Iterator[Lent]],
) -> Callable[Given, AbstractContextManager[Lent]]:
    @wraps(function)
    def start(*given: Given.args, **named: Given.kwargs) -> Any:
        return _Block(function(*given, **named))

    return start
