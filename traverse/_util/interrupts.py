"""`contextmanager`, made safe against Ctrl-C.

Python can raise `KeyboardInterrupt` on the way into `__exit__`, before its first line. The
generator then stays suspended until it is freed. A notebook keeps its last traceback, which holds
the frame of `__exit__`, which holds `self`, which holds the generator. A transaction would so stay
open, and every later write would join it and never be committed.

Here nothing that a frame can hold refers strongly to the generator:

1. A `with` statement looks up `__exit__`, and keeps what it gets until the statement ends.
2. That lookup returns a new `_ExitCall`, which is written in C and so has no frame.
3. `__enter__` makes that object the only owner of the generator.
4. However the statement ends, it drops the object, and Python closes the generator.

A plain method cannot do step 2, because its frame always holds its owner.
"""

import weakref
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_as_context_manager = contextmanager(lambda generator: generator)


class _ExitCall(partial[bool | None]):
    """What one `with` statement calls at its end."""

    owned_generator: Generator[Any, None, None] | None


class _ExitLookup:
    """Stands in the place of the method `__exit__`, to make an `_ExitCall` for each lookup."""

    def __get__(self, manager: "_SafeManager | None", owner: type) -> Callable[..., bool | None]:
        if manager is None:  # `ExitStack` looks on the class, and keeps the manager itself
            return _SafeManager.finish
        exit_call = _ExitCall(manager.finish)
        manager.exit_call = weakref.ref(exit_call)
        return exit_call


class _SafeManager:
    __slots__ = ("exit_call", "generator", "standard_manager")

    def __init__(self, generator: Any) -> None:
        self.generator = generator
        self.standard_manager = _as_context_manager(weakref.proxy(generator))
        self.exit_call: Callable[[], _ExitCall | None] = lambda: None

    def __enter__(self) -> Any:
        # No local variable may hold the `_ExitCall`: a traceback could keep this frame too.
        if self.exit_call():
            self.exit_call().owned_generator, self.generator = self.generator, None  # type: ignore[union-attr]
        return self.standard_manager.__enter__()

    def finish(self, *exception: Any) -> bool | None:
        return self.standard_manager.__exit__(*exception)

    __exit__ = _ExitLookup()


def safe_contextmanager(
    function: Callable[Arguments, Iterator[Value]],
) -> Callable[Arguments, AbstractContextManager[Value]]:
    """Use this in place of `contextlib.contextmanager` where the cleanup must always run."""

    @wraps(function)
    def start(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Any:
        return _SafeManager(function(*args, **kwargs))

    return start
