"""Methods that group, collect side effects, and work with the sack."""

from collections.abc import Callable
from typing import Any

from traverse._util.validation import require_integer, require_type
from traverse.errors import InvalidType
from traverse.steps.barrier.collecting import CollectingBarrier
from traverse.steps.base_traversal import BaseTraversal, Chain, make_map_child
from traverse.steps.map.sack import Sack
from traverse.steps.side_effect.aggregate import Aggregate
from traverse.steps.side_effect.base import Cap, TraversalSideEffect
from traverse.steps.side_effect.grouping import Group, GroupCount, TreeStep
from traverse.steps.side_effect.subgraph import SubgraphStep
from traverse.steps.source.inject import Inject
from traverse.tokens import Barrier, Operator


class SideEffectMethods(BaseTraversal):
    """Steps that group traversers, or keep state beside them."""

    __slots__ = ()

    def group_count(self: Chain, key: str | None = None) -> Chain:
        """Reduce to a dict from each value to how many traversers have it. Takes one `by`."""
        return self._add(GroupCount(_require_optional_key(key, "group_count")))

    def group(self: Chain, key: str | None = None) -> Chain:
        """Reduce to a dict. The first `by` gives the keys, and the second each group's value."""
        return self._add(Group(_require_optional_key(key, "group")))

    def tree(self: Chain, key: str | None = None) -> Chain:
        """Reduce to nested dicts of all paths. Each `by` applies to a position in turn."""
        return self._add(TreeStep(_require_optional_key(key, "tree")))

    def aggregate(self: Chain, key: str) -> Chain:
        """Collect all values in a list under `key`, before any traverser goes on. One `by`."""
        return self._add(Aggregate(require_type(key, str, "aggregate")))

    def subgraph(self: Chain, key: str) -> Chain:
        """Copy the edges that pass, with their ends, into a graph in memory under `key`."""
        return self._add(SubgraphStep(require_type(key, str, "subgraph")))

    def cap(self: Chain, key: str, *more: str) -> Chain:
        """Run all before to its end, and give one side effect, or a dict of several."""
        return self._add(Cap(tuple(require_type(each, str, "cap") for each in (key, *more))))

    def side_effect(self: Chain, action: BaseTraversal | Callable[[Any], Any]) -> Chain:
        """Run a traversal or a function for each traverser, and ignore what it gives."""
        child = make_map_child(action, "side_effect")
        return self._add(TraversalSideEffect(child, is_opaque=callable(action)))

    def sack(self: Chain, operator: Operator | None = None) -> Chain:
        """Move on to the sack or, given an operator, join the sack with the value. One `by`."""
        return self._add(
            Sack(None if operator is None else require_type(operator, Operator, "sack"))
        )

    def barrier(self: Chain, option: Barrier | int | None = None) -> Chain:
        """Wait for all traversers. This is where sacks merge; a size is only a hint."""
        if not isinstance(option, Barrier | None):
            require_integer(option, "the argument of barrier()", 1)
        return self._add(CollectingBarrier(normalises=option is Barrier.norm_sack))

    def inject(self: Chain, *values: Any) -> Chain:
        """Add traversers that stand at these values."""
        return self._add(Inject(plain_values(values, "inject")))


def plain_values(values: tuple[Any, ...], method: str) -> list[Any]:
    if any(isinstance(value, BaseTraversal) for value in values):
        raise InvalidType(f"{method}() takes values, not traversals")
    return list(values)


def _require_optional_key(key: str | None, method: str) -> str | None:
    return None if key is None else require_type(key, str, method)
