"""Methods that run a traversal and hand its results to other tools."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from traverse._util import validation
from traverse.engine.context import ExecutionScope
from traverse.engine.step import WRITES, execute
from traverse.planner.rewrites import Plan
from traverse.steps.base_traversal import BaseTraversal
from traverse.steps.side_effect.grouping import Group, GroupCount

if TYPE_CHECKING:  # these modules, and the libraries behind them, are imported on first use
    from traverse.io.convert.frames import Frame
    from traverse.io.convert.networks import ResultGraph
    from traverse.io.convert.picture import Picture

Result = TypeVar("Result")
_MOST_DRAWN = 400


class ConversionMethods(BaseTraversal):
    __slots__ = ()

    def to_arrow(self) -> Any:
        """Run, and return a `pyarrow.Table` with a row for each result.

        Elements give their id, label, ends and properties, and dicts a column for each key. A
        grouping gives "key" and "value", and anything else "value". Scores, if set, come last.
        """
        from traverse.io.convert.tables import to_arrow

        return to_arrow(self._frame())

    def to_pandas(self) -> Any:
        """Run, and return a `pandas.DataFrame` with the columns that `to_arrow` describes."""
        from traverse.io.convert.tables import to_pandas

        return to_pandas(self._frame())

    def to_networkx(self) -> Any:
        """Run, and return a `networkx.MultiDiGraph`.

        It has these vertices and all edges between them, or these edges and their ends. Paths
        count as their elements. Labels are the attribute "label", and edge ids are the keys.
        """
        from traverse.io.convert.networks import to_networkx

        return self._with_extract(to_networkx, "to_networkx()")

    def to_scipy(self) -> tuple[Any, list[Any]]:
        """Run, and return the graph of `to_networkx` as a CSR array of summed weights.

        Returns the array, and the id of each row and column.
        """
        from traverse.io.convert.networks import to_scipy

        return self._with_extract(to_scipy, "to_scipy()")

    def draw(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        label: str | None = None,
        most: int = 100,
    ) -> Picture:
        """Run, and draw the graph of `to_networkx`, with vertices sized and coloured by score.

        `path` names a PNG or SVG file to write. `label` is the property to name vertices by; by
        default "name" or "title", or else the id. Only the `most` best vertices are drawn.
        """
        from traverse.io.convert.picture import drawn, picture_format

        file = None if path is None else validation.require_path(path, "draw")
        most = validation.require_integer(most, "most", 1)
        validation.require_number(most, "most", 1, _MOST_DRAWN)
        if file:
            picture_format(file)
        picture = self._with_extract(lambda extract: drawn(extract, label, most), "draw()")
        if file:
            picture.save(file)
        return picture

    def _repr_html_(self) -> str | None:
        from traverse.io.convert.notebook import FIRST_ROWS, first_rows

        is_runnable = self._binding is not None and not self._traits & WRITES
        return first_rows(self._frame(FIRST_ROWS)) if is_runnable else None

    def _frames(self) -> Iterator[Frame]:
        if self._traits & WRITES:
            return iter([self._frame()])
        return self._run(_frames)

    def _frame(self, most: int | None = None) -> Frame:
        from traverse.io.convert.frames import concat_frames

        most = None if self._traits & WRITES else most
        return self._run(lambda plan, scope: concat_frames(_frames(plan, scope), most))

    def _with_extract(self, finish: Callable[[ResultGraph], Result], user: str) -> Result:
        from traverse.io.convert.networks import build_result_graph

        return self._run(
            lambda plan, scope: finish(build_result_graph(execute(plan, (), scope), scope, user))
        )

    def _run(self, finish: Callable[[Plan, ExecutionScope], Result]) -> Result:
        raise NotImplementedError


def _frames(plan: Plan, scope: ExecutionScope) -> Iterator[Frame]:
    from traverse.io.convert.frames import build_frames

    is_map = isinstance(last := plan[-1], (Group, GroupCount)) and last.key is None
    return build_frames(execute(plan, (), scope), scope, is_map)
