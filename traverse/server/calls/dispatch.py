"""Repeating a client's method calls on the server's own objects."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from traverse.dsl.recording import Call
from traverse.dsl.source import TraversalSource
from traverse.dsl.traversal import Traversal
from traverse.elements import Element
from traverse.engine.binding import GRAPH_FUNCTIONS
from traverse.errors import InvalidType, InvalidValue, UnknownStep
from traverse.graph import Graph
from traverse.protocol.methods import ELEMENT_READS, GRAPH_CALLS, SOURCE_CALLS, STEPS, TERMINALS
from traverse.server.calls.files import backup_chunks, export_chunks
from traverse.server.service import Service


def _read_element(source: TraversalSource, element: Any, name: Any, *given: Any) -> Any:
    if not (isinstance(element, Element) and isinstance(name, str) and name in ELEMENT_READS):
        raise InvalidType("read_element takes an element, and the name of a way to read it")
    element._source = source._binding.source
    return getattr(element, name)(*given)


_TRAVERSAL_CALLS = STEPS | TERMINALS
_SOURCE_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **GRAPH_FUNCTIONS,
    "read_element": _read_element,
}
_GRAPH_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "export_chunks": export_chunks,
    "backup_chunks": backup_chunks,
}


def run_calls(service: Service, target: Any, calls: Sequence[Call]) -> Any:
    """Make each call on the result of the one before, and return the last result."""
    try:
        for name, given, named in calls:
            if isinstance(target, TraversalSource):
                target = service.limited(target)
            member = _find_member(target, name)
            target = _call(member, name, given, named) if callable(member) else member
        if isinstance(target, Traversal):
            raise InvalidValue("the calls build a traversal, but do not run it")
    except Exception:
        if isinstance(target, Traversal):
            target._disarm()
        raise
    return target


def _find_member(target: Any, name: str) -> Any:
    if isinstance(target, Traversal):
        if name in _TRAVERSAL_CALLS:
            return getattr(target, name)
    elif isinstance(target, TraversalSource):
        is_graph = isinstance(target, Graph)
        if name in SOURCE_CALLS or (is_graph and name in GRAPH_CALLS):
            return getattr(target, name)
        if function := _SOURCE_FUNCTIONS.get(name) or (is_graph and _GRAPH_FUNCTIONS.get(name)):
            return partial(function, target)
    raise UnknownStep(
        f"the server has no method {name!r:.80} to call here; it may run an older release"
    )


def _call(method: Any, name: str, given: Sequence[Any], named: dict[str, Any]) -> Any:
    try:
        return method(*given, **named)
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        raise InvalidType(f"{name}() cannot take these arguments: {error}") from None
