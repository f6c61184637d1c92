"""Helpers that convert the arguments of DSL methods to the fields of steps."""

from __future__ import annotations

from typing import Any

from traverse.engine.child import ChildTraversal
from traverse.engine.column import Sentinel
from traverse.errors import InvalidType
from traverse.steps.base_traversal import BaseTraversal, get_child_steps
from traverse.tokens import Scope

NOT_GIVEN: Any = Sentinel("...")
"""The default of an argument for which `None` is a valid value."""


def make_branch_child(piece: BaseTraversal, method: str) -> ChildTraversal:
    """Return a child whose traversers keep their labels, paths and sacks in the parent."""
    return ChildTraversal(get_child_steps(piece, method), None)


def split_scope(given: tuple[Any, ...], method: str, *counts: int) -> tuple[bool, tuple[Any, ...]]:
    """Split off a leading `Scope`. Return whether it is local, and the other arguments."""
    has_scope = bool(given) and isinstance(given[0], Scope)
    rest = given[has_scope:]
    if counts and len(rest) not in counts:
        wanted = " or ".join(map(str, counts))
        raise InvalidType(f"{method}() takes {wanted} arguments besides a Scope, not {len(rest)}")
    return has_scope and given[0] is Scope.local, rest


def is_local_scope(scope: Any, method: str) -> bool:
    """Return whether `scope` is `Scope.local`. Raise `InvalidType` if it is not a `Scope`."""
    if not isinstance(scope, Scope):
        raise InvalidType(f"{method}() takes Scope.local or nothing, not {scope!r:.80}")
    return scope is Scope.local
