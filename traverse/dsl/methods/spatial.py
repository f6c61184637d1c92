"""Methods that search a quadtree."""

from collections.abc import Callable, Sequence
from typing import Any

from traverse._util import validation
from traverse.errors import InvalidType, InvalidValue
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal, Chain, make_test_child
from traverse.steps.spatial import Distance, Near, Point, QuadtreeRoot, Within


class SpatialMethods(BaseTraversal):
    """Steps that follow `g.quadtree(name)`."""

    __slots__ = ()

    def within(self: Chain, bl: Sequence[float], tr: Sequence[float]) -> Chain:
        """Find the vertices of a quadtree that touch a box, including its boundary.

        A point is `(x, y)`, or `(longitude, latitude)` in a geographic index. In a geographic
        index, a box with west > east wraps across 180°.

        Args:
            bl: The bottom left corner of the box.
            tr: The top right corner of the box.

        Raises:
            InvalidValue: If the step does not directly follow `g.quadtree(name)`, a corner is not a
                valid point, or the corners are in the wrong order.
            NotFound: If the graph has no quadtree of that name.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", label="person", x="lon", y="lat", geographic=True)
            >>> sorted(g.quadtree("homes").within((10, 59), (11, 60)).values("name"))
            ['Ann', 'Cy']
        """
        return self._with(
            (
                Within(
                    _get_quadtree_name(self, "within"),
                    _parse_point(bl, "bl"),
                    _parse_point(tr, "tr"),
                ),
            ),
            0,
        )

    def around(self: Chain, point: Sequence[float], radius: float) -> Chain:
        """Find the vertices of a quadtree within a distance of a point, nearest first.

        Args:
            point: `(x, y)`, or `(longitude, latitude)` in a geographic index.
            radius: The largest distance, which is included. In a geographic index, it is in metres.

        Raises:
            InvalidValue: If the step does not directly follow `g.quadtree(name)`, `point` is not a
                valid point, or `radius` is negative.
            NotFound: If the graph has no quadtree of that name.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", label="person", x="lon", y="lat", geographic=True)
            >>> g.quadtree("homes").around((10.75, 59.91), 5000).values("name").to_list()
            ['Ann', 'Cy']
        """
        radius = validation.require_number(radius, "radius", 0)
        return self._with(
            (Near(_get_quadtree_name(self, "around"), _parse_point(point, "point"), radius),), 0
        )

    def nearest(
        self: Chain,
        point: Sequence[float],
        k: int = 1,
        *,
        where: BaseTraversal | P | Callable[[Any], object] | None = None,
    ) -> Chain:
        """Find the vertices of a quadtree that are nearest to a point, nearest first.

        Args:
            point: `(x, y)`, or `(longitude, latitude)` in a geographic index.
            k: The number of vertices to find.
            where: A traversal, a predicate or a function. The result is the `k` nearest vertices
                that pass it, whereas a filter after the step would leave fewer than `k`.

        Raises:
            InvalidValue: If the step does not directly follow `g.quadtree(name)`, `point` is not a
                valid point, or `k` is negative.
            NotFound: If the graph has no quadtree of that name.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", label="person", x="lon", y="lat", geographic=True)
            >>> g.quadtree("homes").nearest((5.0, 60.0)).values("name").to_list()
            ['Bob']
            >>> others = traverse.__.has_not_id("bob")
            >>> g.quadtree("homes").nearest((5.0, 60.0), where=others).values("name").to_list()
            ['Cy']
        """
        count = validation.require_integer(k, "k")
        name = _get_quadtree_name(self, "nearest")
        test = None if where is None else make_test_child(where, "nearest")
        return self._with((Near(name, _parse_point(point, "point"), None, count, test),), 0)

    def distance(self: Chain) -> Chain:
        """Move to the distance between the point of `around` or `nearest` and the vertex it found.

        The step can come anywhere after the search. In a geographic index, distances are in metres.

        Raises:
            InvalidValue: If neither `around` nor `nearest` comes before.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.create_quadtree("homes", label="person", x="lon", y="lat", geographic=True)
            >>> [round(each) for each in g.quadtree("homes").nearest((10.75, 59.91), 2).distance()]
            [0, 2782]
        """
        return self._add(Distance())


def _get_quadtree_name(chain: BaseTraversal, method: str) -> str:
    """Return the name in `g.quadtree(name)`, which must be the only step so far."""
    if len(chain._steps) != 1 or type(root := chain._steps[0]) is not QuadtreeRoot:
        raise InvalidValue(f"{method}() must come right after g.quadtree(name)")
    return root.name


def _parse_point(given: Any, name: str) -> Point:
    try:
        x, y = given
    except (TypeError, ValueError):
        raise InvalidType(f"{name} must be a pair of numbers, not {given!r:.80}") from None
    return validation.require_number(x, name), validation.require_number(y, name)
