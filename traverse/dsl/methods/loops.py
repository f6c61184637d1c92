"""`repeat` and the methods that say when it ends and what it emits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from traverse._util.validation import require_integer, require_optional, require_type
from traverse.dsl.arguments import make_branch_child
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.errors import InvalidValue
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal, Chain, make_test_child
from traverse.steps.branch.repeat import Loops, Repeat
from traverse.steps.source.elements import Inject


class LoopMethods(BaseTraversal):
    """The loop step and its modulators."""

    __slots__ = ()

    def repeat(
        self: Chain, first: BaseTraversal | str, body: BaseTraversal | None = None, /
    ) -> Chain:
        """Run a traversal in a loop, feeding its results back into it.

        The loop ends when `times` or `until` says so, or when no traversers are left. `emit` also
        outputs traversers along the way. If these are written after `repeat`, they are checked
        after each iteration. If they are written before it, they are checked before each iteration.

        Args:
            first: The body of the loop. With two arguments, a name for the loop, which `loops` can
                use.
            body: The body of a named loop.

        Raises:
            InvalidValue: If the body is not a traversal that starts with `__`, or has `inject` as
                one of its own steps.
            LimitExceeded: If a loop without `times` exceeds the `loops` limit of `with_limits`.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> sorted(g.V("ann").repeat(__.out()).times(2).dedup().values("title"))
            ['Moss', 'Tides', 'Tin Comet']
        """
        name = None if body is None else require_type(first, str, "repeat")
        last = self._last_step()
        child = make_branch_child(first if body is None else body, "repeat")  # type: ignore[arg-type]
        if any(isinstance(step, Inject) for step in child.steps):
            raise InvalidValue("inject() cannot be used directly inside repeat()")
        if isinstance(last, Repeat) and last.body is None:
            return self._replace_last_step(replace(last, body=child, name=name))
        return self._add(Repeat(child, name=name))

    def times(self: Chain, count: int) -> Chain:
        """End a `repeat` loop after a number of iterations.

        If it is written after `repeat`, the body runs at least once, even with a count of 0.

        Args:
            count: The number of iterations.

        Raises:
            InvalidValue: If the count is not an integer of 0 or more.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.inject(1).repeat(__.math("_ * 2")).times(3).next()
            8.0
        """
        return _set_loop_option(
            self,
            ("times", "until"),
            "ends_first",
            times=require_integer(count, "the argument of times()"),
        )

    def until(self: Chain, test: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Let a traverser leave a `repeat` loop as soon as it passes a test.

        After `repeat`, the test follows each iteration. Before `repeat`, it precedes each
        iteration, so the body may not run at all.

        Args:
            test: A traversal, which passes if it has a result; a predicate; or a function of the
                value.

        Raises:
            InvalidType: If `test` is not a traversal, a predicate or a function.

        Example:
            >>> import traverse
            >>> from traverse import P, __
            >>> g = traverse.example_graph()
            >>> g.inject(1).repeat(__.math("_ * 2")).until(P.gt(10)).next()
            16.0
        """
        return _set_loop_option(
            self, ("times", "until"), "ends_first", until=make_test_child(test, "until")
        )

    def emit(self: Chain, test: BaseTraversal | P | Callable[[Any], object] | None = None) -> Chain:
        """Output the traversers of every iteration of a `repeat` loop, not only of the last.

        If it is written before `repeat`, the traversers that enter the loop are output too.

        Args:
            test: A traversal, a predicate or a function that a traverser must pass to be output. By
                default, all are output.

        Raises:
            InvalidType: If `test` is not a traversal, a predicate or a function.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> sorted(g.inject(1).repeat(__.math("_ * 2")).emit().times(3))
            [2.0, 4.0, 8.0]
        """
        child = (
            ChildTraversal((), Granularity.PRESENCE)
            if test is None
            else make_test_child(test, "emit")
        )
        return _set_loop_option(self, ("emit",), "emits_first", emit=child)

    def loops(self: Chain, name: str | None = None) -> Chain:
        """Replace each value with the number of iterations that a `repeat` loop has finished.

        Args:
            name: The name given to `repeat`. The default is the innermost loop. Outside any loop,
                the default gives 0.

        Raises:
            InvalidValue: If the step is not inside a loop with that name.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.inject(1).repeat(__.math("_ * 2")).until(__.loops().is_(4)).next()
            16.0
        """
        return self._add(Loops(require_optional(name, str, "loops")))


def _set_loop_option(
    chain: Chain, fields: tuple[str, ...], first_flag: str, **setting: Any
) -> Chain:
    """Set an option on the `repeat` before, or start a `repeat` whose body comes later.

    The step before is used only if all its `fields` are unset. `first_flag` names the field that
    records whether the option was written before the body.
    """
    last = chain._last_step()
    if isinstance(last, Repeat) and all(getattr(last, field) is None for field in fields):
        setting[first_flag] = last.body is None
        return chain._replace_last_step(replace(last, **setting))
    setting[first_flag] = True
    return chain._add(Repeat(**setting))
