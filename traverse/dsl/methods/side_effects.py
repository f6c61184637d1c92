"""Methods that group, collect side effects, and work with the sack."""

from collections.abc import Callable
from typing import Any

from traverse._util.validation import require_integer, require_optional, require_type
from traverse.errors import InvalidType
from traverse.steps.barrier.collecting import CollectingBarrier
from traverse.steps.base_traversal import BaseTraversal, Chain, make_map_child
from traverse.steps.map.sack import Sack
from traverse.steps.side_effect.aggregate import Aggregate
from traverse.steps.side_effect.base import Cap, TraversalSideEffect
from traverse.steps.side_effect.grouping import Group, GroupCount, TreeStep
from traverse.steps.side_effect.subgraph import SubgraphStep
from traverse.steps.source.elements import Inject
from traverse.tokens import Barrier, Operator


class SideEffectMethods(BaseTraversal):
    """Steps that group traversers, or keep state beside them."""

    __slots__ = ()

    def group_count(self: Chain, key: str | None = None) -> Chain:
        """Count the traversers for each distinct value, and return the counts as one dict.

        One following `by` chooses what to count by.

        Args:
            key: The name of a side effect. If it is given, the result is stored there for `cap` or
                `select`, and the traversers pass on unchanged.

        Raises:
            InvalidType: If `key` is not a string.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V().group_count().by("city").next().items())
            [('Bergen', 1), ('Oslo', 2)]
        """
        return self._add(GroupCount(require_optional(key, str, "group_count")))

    def group(self: Chain, key: str | None = None) -> Chain:
        """Group the traversers into one dict.

        The first following `by` gives the keys, and the second gives each group's value. By
        default, that is a list of the group's members.

        Args:
            key: The name of a side effect. If it is given, the result is stored there for `cap` or
                `select`, and the traversers pass on unchanged.

        Raises:
            InvalidType: If `key` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> oldest = g.V().group().by("city").by(__.values("age").max_()).next()
            >>> sorted(oldest.items())
            [('Bergen', 27), ('Oslo', 41)]
        """
        return self._add(Group(require_optional(key, str, "group")))

    def tree(self: Chain, key: str | None = None) -> Chain:
        """Merge the paths of all traversers into one tree of nested dicts.

        Each following `by` applies to one position of the paths in turn.

        Args:
            key: The name of a side effect. If it is given, the result is stored there for `cap` or
                `select`, and the traversers pass on unchanged.

        Raises:
            InvalidType: If `key` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import T
            >>> g = traverse.example_graph()
            >>> g.V("ann").out("likes").tree().by(T.id).next()
            {'ann': {'tides': {}}}
        """
        return self._add(TreeStep(require_optional(key, str, "tree")))

    def aggregate(self: Chain, key: str) -> Chain:
        """Collect all values in a list, as a side effect, before any traverser continues.

        One following `by` chooses what to collect. The traversers pass on unchanged.

        Args:
            key: The name of the side effect, for `cap`, `select` or `where`.

        Raises:
            InvalidType: If `key` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> seen = g.V("bob").out("likes").aggregate("seen")
            >>> seen.in_("likes").out("likes").where(P.without("seen")).dedup().id_().to_list()
            ['comet']
        """
        return self._add(Aggregate(require_type(key, str, "aggregate")))

    def subgraph(self: Chain, key: str) -> Chain:
        """Copy the edges that pass, with their ends, into a `Subgraph` in memory, as a side effect.

        Args:
            key: The name of the side effect. Get the subgraph with `cap`.

        Raises:
            InvalidType: If `key` is not a string, or a traverser is not at an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.E().has_label("knows").subgraph("friends").cap("friends").next()
            <Subgraph: 3 vertices, 2 edges>
        """
        return self._add(SubgraphStep(require_type(key, str, "subgraph")))

    def cap(self: Chain, key: str, *more: str) -> Chain:
        """Run all earlier steps to their end, and return a side effect as the only result.

        Args:
            key: The name of the side effect.
            *more: Further names. With these, the result is a dict from each name to its side
                effect.

        Raises:
            NotFound: If there is no side effect with that name.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(1, 2, 3).aggregate("all").is_(2).cap("all").next()
            [1, 2, 3]
        """
        return self._add(Cap(tuple(require_type(each, str, "cap") for each in (key, *more))))

    def side_effect(self: Chain, action: BaseTraversal | Callable[[Any], Any]) -> Chain:
        """Run a traversal or a function for each traverser, and pass the traverser on unchanged.

        Args:
            action: A traversal that starts with `__`, or a function of the value. Its results are
                ignored.

        Raises:
            InvalidType: If `action` is neither a traversal nor a function.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> seen = []
            >>> g.inject(1, 2).side_effect(seen.append).sum_().next()
            3
            >>> seen
            [1, 2]
        """
        child = make_map_child(action, "side_effect")
        return self._add(TraversalSideEffect(child, is_opaque=callable(action)))

    def sack(self: Chain, operator: Operator | None = None) -> Chain:
        """Read or update each traverser's sack, which is a value that the traverser carries.

        Set the initial sack with `g.with_sack`. Without an operator, the step moves to the sack's
        value.

        Args:
            operator: The `Operator` that combines the sack with the current value, or with what one
                following `by` gives. The result is the new sack, and the traverser stays where it
                is.

        Raises:
            InvalidType: If `operator` is not an `Operator`.

        Example:
            >>> import traverse
            >>> from traverse import Operator
            >>> g = traverse.example_graph()
            >>> g.with_sack(100).V("ann").sack(Operator.sum_).by("age").sack().next()
            134
        """
        return self._add(Sack(require_optional(operator, Operator, "sack")))

    def barrier(self: Chain, option: Barrier | int | None = None) -> Chain:
        """Wait for all traversers before passing any on.

        This is where equal traversers merge their sacks, if `g.with_sack` was given a merge
        operator.

        Args:
            option: `Barrier.norm_sack` scales the sacks so that they sum to 1. An integer size is
                accepted as a hint, and has no effect.

        Raises:
            InvalidValue: If `option` is neither a `Barrier` nor a positive integer.

        Example:
            >>> import traverse
            >>> from traverse import Barrier
            >>> g = traverse.example_graph()
            >>> g.with_sack(1.0).V("ann").out("knows").barrier(Barrier.norm_sack).sack().to_list()
            [0.5, 0.5]
        """
        if not isinstance(option, Barrier | None):
            require_integer(option, "the argument of barrier()", 1)
        return self._add(CollectingBarrier(normalises=option is Barrier.norm_sack))

    def inject(self: Chain, *values: Any) -> Chain:
        """Add a traverser for each of the given values to those already in the traversal.

        Args:
            *values: The values to add.

        Raises:
            InvalidType: If a value is a traversal.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("ann").values("name").inject("Zoe"))
            ['Ann', 'Zoe']
        """
        return self._add(Inject(plain_values(values, "inject")))


def plain_values(values: tuple[Any, ...], method: str) -> list[Any]:
    if any(isinstance(value, BaseTraversal) for value in values):
        raise InvalidType(f"{method}() takes values, not traversals")
    return list(values)
