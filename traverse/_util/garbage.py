"""Keeping Python's cycle collector out of loops that only create objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Put off collections while many results are built.

    Such a loop sets off several collections of the whole heap, which free nothing and take most of
    its time. Only the block that stopped the collector starts it again, so blocks can overlap.
    """
    if not gc.isenabled():
        yield
        return
    try:
        gc.disable()
        yield
    finally:
        gc.enable()
