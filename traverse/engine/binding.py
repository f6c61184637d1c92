"""What a traversal is bound to: a graph and its settings."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

from traverse.elements import RemoteViewSource, ViewSource
from traverse.engine.context import ExecutionScope, QueryContext, QuerySettings
from traverse.errors import InvalidType
from traverse.store import Store, Transaction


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
    make_subgraph: Callable[[ViewSource], Any] = lambda store: store
    """Wraps the store that `subgraph` has filled, so that a user can traverse it."""
    prelude: Callable[[Binding], None] | None = None
    """Runs the earlier statements of a script."""

    def new_scope(
        self, transaction: Transaction | None = None, tracks_paths: bool = False
    ) -> ExecutionScope:
        """Return the outermost scope of a query, on the graph as it is now."""
        view = self.source.view()
        context = QueryContext(view, self.source, self.settings, transaction, self.make_subgraph)
        return ExecutionScope(context, tracks_paths)

    def disarm(self) -> None:
        if self.unrun:
            self.unrun.is_armed = False

    def armed(self) -> Binding:
        """Return the binding of a longer traversal, which now is the one that must be run."""
        self.disarm()
        return self._replace(unrun=UnrunWarning())


def binding_of(graph: Any, function: str) -> Binding:
    """Return the binding of a graph or snapshot that a user gave to the named function."""
    if not (hasattr(graph, "with_limits") and isinstance(graph._binding, Binding)):
        raise InvalidType(f"{function}() takes a graph from traverse.open(), not {graph!r:.80}")
    return graph._binding


Function = TypeVar("Function", bound=Callable[..., Any])
GRAPH_FUNCTIONS: dict[str, Callable[..., Any]] = {}
"""The public functions that a client may have a server run on its graph."""


def graph_function(function: Function) -> Function:
    """Make a function whose first parameter is the graph `g` run where that graph is."""
    GRAPH_FUNCTIONS[name := function.__name__] = function

    @wraps(function)
    def run(g: Any, *given: Any, **named: Any) -> Any:
        if isinstance(source := binding_of(g, name).source, RemoteViewSource):
            return source.call(name, *given, **named)
        return function(g, *given, **named)

    return cast(Function, run)
