"""Methods that run a traversal and convert its results for other libraries."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from traverse._util import validation
from traverse.engine.context import ExecutionScope
from traverse.engine.step import WRITES, execute
from traverse.errors import InvalidValue, requires_extra
from traverse.planner.context import Plan
from traverse.steps.base_traversal import BaseTraversal
from traverse.steps.side_effect.grouping import Group, GroupCount

if TYPE_CHECKING:  # these modules, and the libraries behind them, are imported on first use
    from traverse.io.convert.frames import Frame
    from traverse.io.convert.networks import NetworkRows, ResultGraph
    from traverse.io.convert.sketch import Sketch
    from traverse.io.picture import Picture

Result = TypeVar("Result")
_MAX_DRAWN_VERTICES = 400


class ConversionMethods(BaseTraversal):
    __slots__ = ()

    def to_records(self) -> list[Any]:
        """Run the traversal and return its results as plain data, for JSON or a web framework.

        A vertex or an edge, at any depth, becomes a dict of its id, label, ends and properties.
        Paths, tuples, sets and arrays become lists. The keys of dicts become strings, dates become
        ISO text, and NaN and infinity become `None`. If a step has set scores, each result is a
        dict with the key "score", and one that was no dict has its "value" beside that.

        Returns:
            A list with one item for each result, which `json.dumps` accepts.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("moss").element_map("title").to_records()
            [{'id': 'moss', 'label': 'film', 'title': 'Moss'}]
            >>> g.V().out("likes").top(1).values("title").to_records()
            [{'value': 'Tides', 'score': 3.0}]
        """
        from traverse.io.convert.records import to_records

        return self._run(lambda plan, scope: to_records(execute(plan, (), scope), scope))

    def to_arrow(self) -> Any:
        """Run the traversal and return its results as an Arrow table.

        Vertices and edges give columns for their id, label, ends and properties. Dicts give a
        column for each key. A grouping gives "key" and "value", and anything else gives "value". If
        a step has set scores, they are the last column.

        Returns:
            A `pyarrow.Table` with one row for each result.

        Raises:
            InvalidValue: If the traversal starts with `__`, and so has no graph.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().values("age").order().to_arrow().to_pydict()
            {'value': [27, 34, 41]}
        """
        from traverse.io.convert.tables import to_arrow

        return to_arrow(self._to_frame())

    def to_pandas(self) -> Any:
        """Run the traversal and return its results as a pandas data frame.

        Returns:
            A `pandas.DataFrame` with the columns that `to_arrow` describes.

        Raises:
            MissingExtra: If pandas is not installed.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann", "bob").to_pandas()[["name", "age"]]
              name  age
            0  Ann   34
            1  Bob   27
        """
        from traverse.io.convert.tables import to_pandas

        return to_pandas(self._to_frame())

    def to_networkx(self) -> Any:
        """Run the traversal and return its results as a NetworkX graph.

        Vertices come with all edges between them, and edges come with their ends. A path counts as
        the elements in it.

        Returns:
            A `networkx.MultiDiGraph`. Labels are in the attribute "label", and edge ids are the
            edge keys.

        Raises:
            InvalidType: If a result is not a vertex, an edge or a path.
            MissingExtra: If NetworkX is not installed.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V().has_label("person").to_networkx().edges())
            [('ann', 'bob'), ('ann', 'cy')]
        """
        with requires_extra("networkx", "to_networkx()"):
            import networkx

        graph, rows = networkx.MultiDiGraph(), self._to_network()
        graph.add_nodes_from(rows.nodes)
        graph.add_edges_from(rows.edges)
        return graph

    def to_scipy(self) -> tuple[Any, list[Any]]:
        """Run the traversal and return the graph of `to_networkx` as a sparse adjacency matrix.

        Returns:
            A CSR array of summed edge weights, and a list with the vertex id of each row and
            column.

        Raises:
            InvalidType: If a result is not a vertex, an edge or a path.
            InvalidValue: If a weight is not a finite number.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> matrix, ids = g.V("ann", "bob").to_scipy()
            >>> float(matrix[ids.index("ann"), ids.index("bob")])
            0.5
        """
        from traverse.io.convert.networks import to_scipy

        return self._convert_subgraph(to_scipy, "to_scipy()")

    def draw(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        label: str | None = None,
        most: int = 100,
        color: str | None = None,
        longitude: str | None = None,
        latitude: str | None = None,
    ) -> Picture:
        """Run the traversal and draw the graph of `to_networkx`.

        The size and colour of a vertex show the rank of its score.

        Args:
            path: A PNG or SVG file to write. By default, no file is written.
            label: The property that names the vertices. The default is "name" or "title", or else
                the id.
            most: How many vertices to draw, from 1 to 400. Those with the best scores are drawn.
            color: The property that colours the vertices, in place of their scores. "label" gives
                each label a colour.
            longitude: The property that places the vertices from west to east, as on a map.
            latitude: The property that places them from south to north. Vertices without both
                numbers are left out.

        Returns:
            A `Picture`, which a notebook displays.

        Raises:
            InvalidValue: If `path` does not end in .png or .svg, or `most` is out of range, or
                only one of `longitude` and `latitude` is given.
            InvalidType: If a result is not a vertex, an edge or a path.
            NotFound: If no vertex drawn has a property that an argument names.
            MissingExtra: If the `draw` extra is not installed.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> picture = g.V().has_label("person").draw(label="city")
            >>> type(picture.figure).__name__
            'Figure'
        """
        from traverse.io.convert.drawing import draw_picture
        from traverse.io.picture import picture_format

        file = None if path is None else validation.require_path(path, "draw")
        most = validation.require_integer(most, "most", 1)
        validation.require_number(most, "most", 1, _MAX_DRAWN_VERTICES)
        if file:
            picture_format(file)
        if (longitude is None) != (latitude is None):
            raise InvalidValue("draw() takes longitude= and latitude= together")
        picture = draw_picture(self._to_sketch(label, most, color, longitude, latitude))
        if file:
            picture.save(file)
        return picture

    def _repr_html_(self) -> str | None:
        """Show the first results in a notebook. A traversal that writes is never run for this."""
        from traverse.io.convert.notebook import FIRST_ROWS, first_rows

        is_runnable = self._binding is not None and not self._traits & WRITES
        return first_rows(self._to_frame(FIRST_ROWS)) if is_runnable else None

    def _frames(self) -> Iterator[Frame]:
        if self._traits & WRITES:
            return iter([self._to_frame()])
        return self._run(_stream_frames)

    def _to_frame(self, most: int | None = None) -> Frame:
        from traverse.io.convert.frames import concat_frames

        most = None if self._traits & WRITES else most
        return self._run(lambda plan, scope: concat_frames(_stream_frames(plan, scope), most))

    def _to_network(self) -> NetworkRows:
        from traverse.io.convert.networks import read_network

        return self._convert_subgraph(read_network, "to_networkx()")

    def _to_sketch(self, label: str | None, most: int, *others: str | None) -> Sketch:
        from traverse.io.convert.sketch import SketchKeys, make_sketch

        return self._convert_subgraph(
            lambda result: make_sketch(result, SketchKeys(label, *others), most), "draw()"
        )

    def _convert_subgraph(self, finish: Callable[[ResultGraph], Result], user: str) -> Result:
        from traverse.io.convert.networks import build_result_graph

        return self._run(
            lambda plan, scope: finish(build_result_graph(execute(plan, (), scope), scope, user))
        )

    def _run(self, finish: Callable[[Plan, ExecutionScope], Result]) -> Result:
        """Run the traversal. `Traversal` implements this."""
        raise NotImplementedError


def _stream_frames(plan: Plan, scope: ExecutionScope) -> Iterator[Frame]:
    from traverse.io.convert.frames import build_frames

    is_map = isinstance(last := plan[-1], (Group, GroupCount)) and last.key is None
    return build_frames(execute(plan, (), scope), scope, is_map)
