"""Methods that send traversers down other traversals."""

from collections.abc import Callable, Mapping
from typing import Any

from traverse._util.validation import require_type
from traverse.dsl.arguments import make_branch_child
from traverse.dsl.methods.filters import make_by_child
from traverse.dsl.patterns import make_match_step
from traverse.engine.child import ChildTraversal
from traverse.errors import InvalidType
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal, Chain, make_map_child, make_test_child
from traverse.steps.branch.local import FlatMap, Local, TraversalMap
from traverse.steps.branch.union import IfElse, Switch, Union
from traverse.steps.filter.conditions import Fail
from traverse.steps.map.compute import Unfold
from traverse.tokens import T


class BranchMethods(BaseTraversal):
    __slots__ = ()

    def union(self: Chain, *branches: BaseTraversal) -> Chain:
        """Send each traverser through every branch, and continue with all their results.

        A reducing step inside a branch, such as `count`, sees all traversers together.

        Args:
            *branches: Traversals that start with `__`.

        Raises:
            InvalidValue: If an argument is not a traversal that starts with `__`.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("ann").union(__.values("name"), __.values("age")).to_list()
            ['Ann', 34]
        """
        return self._add(Union(tuple(make_branch_child(branch, "union") for branch in branches)))

    def choose(
        self: Chain,
        test: BaseTraversal | P | Callable[[Any], object] | T,
        if_true: BaseTraversal | None = None,
        if_false: BaseTraversal | None = None,
        /,
    ) -> Chain:
        """Send each traverser through one branch, like `if` or `switch`.

        With `if_true`, the test decides between two branches. Without it, `test` computes a value,
        and the traverser takes the first following `option` that matches. A traverser with no
        branch to take passes unchanged.

        Args:
            test: With `if_true`, a traversal, a predicate or a function to test. Without it, a
                traversal, a function or a token such as `T.label` that gives the value.
            if_true: The branch for traversers that pass the test.
            if_false: The branch for the others.

        Raises:
            InvalidValue: If a branch is not a traversal that starts with `__`.

        Example:
            >>> import traverse
            >>> from traverse import P, T, __
            >>> g = traverse.example_graph()
            >>> ages = g.inject(27, 41)
            >>> ages.choose(P.lt(30), __.constant("young"), __.constant("older")).to_list()
            ['young', 'older']
            >>> g.V("moss").choose(T.label).option("film", __.values("title")).to_list()
            ['Moss']
        """
        if if_true is None:
            return self._add(Switch(choice=make_by_child(test, "choose")))
        other = (
            ChildTraversal((), None) if if_false is None else make_branch_child(if_false, "choose")
        )
        branches = (make_branch_child(if_true, "choose"), other)
        return self._add(IfElse(branches, test=make_test_child(test, "choose")))  # type: ignore[arg-type]

    def branch(self: Chain, choice: BaseTraversal | Callable[[Any], Any] | T) -> Chain:
        """Send each traverser through every following `option` that matches a value.

        Unlike `choose`, this step drops a traverser that matches no option.

        Args:
            choice: A traversal whose first result is the value, a function that returns it, or a
                token such as `T.label`.

        Raises:
            InvalidType: If `choice` cannot compute a value.

        Example:
            >>> import traverse
            >>> from traverse import P, __
            >>> g = traverse.example_graph()
            >>> sizes = g.inject(5).branch(__.identity())
            >>> sizes.option(P.gt(1), __.constant("many")).option(5, __.constant("five")).to_list()
            ['many', 'five']
        """
        return self._add(Switch(choice=make_by_child(choice, "branch"), takes_all=True))

    def coalesce(self: Chain, *options: BaseTraversal) -> Chain:
        """Move each traverser to the results of the first traversal that has any.

        Args:
            *options: The traversals to try, in order. If none has a result, the traverser is
                dropped.

        Raises:
            InvalidValue: If an argument is not a traversal that starts with `__`.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("ann", "moss").coalesce(__.values("name"), __.values("title")).to_list()
            ['Ann', 'Moss']
        """
        return self._add(FlatMap(tuple(make_map_child(option, "coalesce") for option in options)))

    def optional(self: Chain, traversal: BaseTraversal) -> Chain:
        """Move each traverser to the results of a traversal, or keep it if there are none.

        Args:
            traversal: A traversal that starts with `__`.

        Raises:
            InvalidValue: If an argument is not a traversal that starts with `__`.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> sorted(g.V("ann", "moss").optional(__.out("knows")).id_())
            ['bob', 'cy', 'moss']
        """
        return self._add(Local(make_branch_child(traversal, "optional"), optional=True))

    def local(self: Chain, traversal: BaseTraversal) -> Chain:
        """Run a traversal separately for each traverser.

        Steps such as `limit`, `top` and `count` inside it apply to each traverser's own results.

        Args:
            traversal: A traversal that starts with `__`.

        Raises:
            InvalidValue: If an argument is not a traversal that starts with `__`.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("ann", "bob", "cy").local(__.out("likes").count()).to_list()
            [1, 2, 3]
        """
        return self._add(Local(make_branch_child(traversal, "local")))

    def map(self: Chain, mapper: BaseTraversal | Callable[[Any], Any]) -> Chain:
        """Replace each value with the first result of a traversal, or with what a function returns.

        A traverser for which the traversal has no result is dropped.

        Args:
            mapper: A traversal that starts with `__`, or a function of the value.

        Raises:
            InvalidType: If `mapper` is neither a traversal nor a function.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("ann", "bob").map(__.out("likes").count()).to_list()
            [1, 2]
            >>> g.inject(1, 2).map(lambda number: number * 10).to_list()
            [10, 20]
        """
        return self._add(TraversalMap(make_map_child(mapper, "map")))

    def flat_map(self: Chain, mapper: BaseTraversal | Callable[[Any], Any]) -> Chain:
        """Replace each value with all results of a traversal, or with the items a function returns.

        Args:
            mapper: A traversal that starts with `__`, or a function that returns an iterable.

        Raises:
            InvalidType: If `mapper` is neither a traversal nor a function.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.inject(2, 3).flat_map(range).to_list()
            [0, 1, 0, 1, 2]
        """
        if callable(mapper):
            listed = make_map_child(lambda value: list(mapper(value)), "flat_map")
            return self._add(
                FlatMap((ChildTraversal((*listed.steps, Unfold()), listed.granularity),))
            )
        return self._add(FlatMap((make_map_child(mapper, "flat_map"),)))

    def match(self: Chain, *patterns: BaseTraversal | str | Mapping[str, Any] | None) -> Chain:
        """Find every way to bind the labels in some patterns.

        Each result is a dict from label to value. A label that occurs in several patterns must have
        the same value in all of them.

        A pattern in text is matched against the whole graph for each traverser. To tie it to the
        traverser, label a value with `as_` and use that label as a variable.

        Args:
            *patterns: Traversals such as `__.as_("a").out().as_("b")`. A pattern starts with `as_`,
                `where`, `not_`, `and_` or `or_`. Or `MATCH` text and, optionally, a dict of its
                parameters, as for `g.match`.

        Raises:
            InvalidValue: If a pattern starts with another step, or has two labels at one end.
            QueryError: If the text is not a pattern, or a parameter is missing.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V().match(
            ...     __.as_("a").out("knows").as_("b"),
            ...     __.as_("b").has("city", "Bergen"),
            ... ).select("a", "b").by("name").to_list()
            [{'a': 'Ann', 'b': 'Bob'}]
            >>> g.V("bob").as_("b").match("MATCH (a)-[:knows]->(b)").to_list()
            [{'a': v[ann], 'b': v[bob]}]
        """
        if patterns and isinstance(patterns[0], str):
            from traverse.dsl.match_text import make_text_pattern  # few programs need the parser

            if len(patterns) > 2:
                raise InvalidType("match() takes one text, and then one dict of parameters")
            return self._add(make_text_pattern(*patterns))
        return self._add(make_match_step(patterns))

    def fail(self: Chain, message: str = "a traverser reached fail()") -> Chain:
        """Stop the traversal with an error if any traverser reaches this step.

        Args:
            message: The text of the error. The traverser's value is added to it.

        Raises:
            Failed: If a traverser reaches this step.

        Example:
            >>> import traverse
            >>> from traverse import P
            >>> g = traverse.example_graph()
            >>> try:
            ...     g.inject(-1).is_(P.lt(0)).fail("negative").iterate()
            ... except traverse.Failed as error:
            ...     print(error)
            negative (at -1)
        """
        return self._add(Fail(require_type(message, str, "fail")))
