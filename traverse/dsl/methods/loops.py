"""`repeat` and the methods that say when it ends and what it emits."""

from dataclasses import replace
from typing import Any, Self

from traverse._util.validation import require_integer, require_type
from traverse.dsl.arguments import branch_child
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.errors import InvalidValue
from traverse.steps.base_traversal import BaseTraversal, Test, test_child
from traverse.steps.branch.repeat import Loops, Repeat
from traverse.steps.source.inject import Inject


class LoopMethods(BaseTraversal):
    """Written after `repeat`, a check follows each turn. Written before, it precedes each."""

    __slots__ = ()

    def repeat(self, first: BaseTraversal | str, body: BaseTraversal | None = None, /) -> Self:
        """Run a traversal again and again, until `times` or `until` says so or nothing is left.

        `repeat(name, traversal)` names the loop, for `loops`.
        """
        name = None if body is None else require_type(first, str, "repeat")
        last, child = self._last(), branch_child(first if body is None else body, "repeat")  # type: ignore[arg-type]
        if any(isinstance(step, Inject) for step in child.steps):
            raise InvalidValue("inject() cannot stand directly inside repeat()")
        if isinstance(last, Repeat) and last.body is None:
            return self._with_last(replace(last, body=child, name=name))
        return self._add(Repeat(child, name=name))

    def times(self, count: int) -> Self:
        """End after `count` turns. Written after `repeat`, the body runs at least once."""
        return self._loop(
            ("times", "until"),
            "ends_first",
            times=require_integer(count, "the argument of times()"),
        )

    def until(self, test: Test) -> Self:
        """Let a traverser leave the loop once it passes `test`."""
        return self._loop(("times", "until"), "ends_first", until=test_child(test, "until"))

    def emit(self, test: Test | None = None) -> Self:
        """Also pass on the traversers of every turn, or those that pass `test`."""
        child = (
            ChildTraversal((), Granularity.PRESENCE) if test is None else test_child(test, "emit")
        )
        return self._loop(("emit",), "emits_first", emit=child)

    def loops(self, name: str | None = None) -> Self:
        """Move on to the number of finished turns of the innermost `repeat`, or the named one."""
        return self._add(Loops(None if name is None else require_type(name, str, "loops")))

    def _loop(self, slots: tuple[str, ...], goes_first: str, **setting: Any) -> Self:
        last = self._last()
        if isinstance(last, Repeat) and all(getattr(last, slot) is None for slot in slots):
            setting[goes_first] = last.body is None
            return self._with_last(replace(last, **setting))
        setting[goes_first] = True
        return self._add(Repeat(**setting))
