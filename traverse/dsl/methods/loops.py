"""`repeat` and the methods that say when it ends and what it emits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from traverse._util.validation import require_integer, require_type
from traverse.dsl.arguments import make_branch_child
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.errors import InvalidValue
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal, Chain, make_test_child
from traverse.steps.branch.repeat import Loops, Repeat
from traverse.steps.source.inject import Inject


class LoopMethods(BaseTraversal):
    """The loop step and its modulators."""

    __slots__ = ()

    def repeat(
        self: Chain, first: BaseTraversal | str, body: BaseTraversal | None = None, /
    ) -> Chain:
        """Run a traversal again and again, until `times` or `until` says so or nothing is left.

        `repeat(name, traversal)` names the loop, for `loops`.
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
        """End after `count` turns. Written after `repeat`, the body runs at least once."""
        return _set_loop_option(
            self,
            ("times", "until"),
            "ends_first",
            times=require_integer(count, "the argument of times()"),
        )

    def until(self: Chain, test: BaseTraversal | P | Callable[[Any], object]) -> Chain:
        """Let a traverser leave the loop once it passes `test`."""
        return _set_loop_option(
            self, ("times", "until"), "ends_first", until=make_test_child(test, "until")
        )

    def emit(self: Chain, test: BaseTraversal | P | Callable[[Any], object] | None = None) -> Chain:
        """Also pass on the traversers of every turn, or those that pass `test`."""
        child = (
            ChildTraversal((), Granularity.PRESENCE)
            if test is None
            else make_test_child(test, "emit")
        )
        return _set_loop_option(self, ("emit",), "emits_first", emit=child)

    def loops(self: Chain, name: str | None = None) -> Chain:
        """Move on to the number of finished turns of the innermost `repeat`, or the named one."""
        return self._add(Loops(None if name is None else require_type(name, str, "loops")))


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
