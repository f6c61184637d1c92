"""A progress bar for long work, shown only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from traverse._util.cancellation import CANCELLATION, raise_if_cancelled


class Progress:
    """Counts units of work towards a total that may become known later."""

    def __init__(self, bar: Any = None) -> None:
        self._bar = bar

    def expect(self, total: int) -> None:
        if self._bar:
            self._bar.update(0, total=total)

    def advance(self, done: int) -> None:
        raise_if_cancelled()
        if self._bar:
            self._bar.advance(0, done)


@contextmanager
def progress(description: str) -> Iterator[Progress]:
    if CANCELLATION.get() or not (sys.stderr and sys.stderr.isatty()):  # a server shows none
        yield Progress()
        return
    import rich.console
    import rich.markup
    import rich.progress

    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(console=console, transient=True, redirect_stdout=False) as bar:
        bar.add_task(rich.markup.escape(description), total=None)
        yield Progress(bar)
