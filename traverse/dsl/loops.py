"""`repeat` and the methods that say when it ends and what it emits."""

from dataclasses import replace
from typing import Any, Self

from traverse.dsl.fluent import Fluent, condition, steps_of, whole_number
from traverse.engine.merging import Need
from traverse.engine.step import Child
from traverse.steps.loops import Repeat


class Loops(Fluent):
    """Written after `repeat`, a check follows each turn. Written before, it precedes each."""

    __slots__ = ()

    def repeat(self, body: Fluent) -> Self:
        """Run `body` again and again, until `times` or `until` says so or nothing is left."""
        last, child = self._last(), Child(steps_of(body, "repeat"), None)
        if isinstance(last, Repeat) and last.body is None:
            return self._with_last(replace(last, body=child))
        return self._add(Repeat(child))

    def times(self, count: int) -> Self:
        """End after `count` turns. Written after `repeat`, the body runs at least once."""
        return self._loop(("times", "until"), "ends_first", times=whole_number(count, "times"))

    def until(self, test: Fluent) -> Self:
        """Let a traverser leave the loop once the traversal `test` has a result for it."""
        return self._loop(("times", "until"), "ends_first", until=condition(test, "until"))

    def emit(self, test: Fluent | None = None) -> Self:
        """Also pass on the traversers of every turn, or those for which `test` has a result."""
        child = Child((), Need.PRESENCE) if test is None else condition(test, "emit")
        return self._loop(("emit",), "emits_first", emit=child)

    def _loop(self, slots: tuple[str, ...], goes_first: str, **setting: Any) -> Self:
        last = self._last()
        if isinstance(last, Repeat) and all(getattr(last, slot) is None for slot in slots):
            setting[goes_first] = last.body is None
            return self._with_last(replace(last, **setting))
        setting[goes_first] = True
        return self._add(Repeat(**setting))
