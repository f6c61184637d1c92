"""What a traversal is bound to: a graph, its settings, and the duty to run a write."""

from __future__ import annotations

import warnings
from typing import NamedTuple

from traverse.elements import ViewSource
from traverse.engine.context import QuerySettings
from traverse.store.store import Store


class UnrunWarning:
    """Warns when the last traversal that holds it goes away without having run."""

    is_armed = True

    def __del__(self) -> None:
        if self.is_armed:
            message = "a traversal that writes was never run; end it with iterate() or to_list()"
            warnings.warn(message, RuntimeWarning, stacklevel=2)


class Binding(NamedTuple):
    source: ViewSource
    store: Store | None
    """Where writes go. `None` for a graph that can only be read."""
    settings: QuerySettings = QuerySettings()
    unrun: UnrunWarning | None = None

    def disarm(self) -> None:
        if self.unrun:
            self.unrun.is_armed = False

    def armed(self) -> Binding:
        """Hand the duty to run on to a longer traversal."""
        self.disarm()
        return self._replace(unrun=UnrunWarning())
