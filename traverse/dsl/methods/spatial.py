"""Methods that search a quadtree."""

from collections.abc import Sequence
from typing import Any

from traverse._util import validation
from traverse.errors import InvalidType, InvalidValue
from traverse.spatial.distances import Point
from traverse.spatial.steps import Distance, Near, QuadtreeRoot, Within
from traverse.steps.base_traversal import BaseTraversal, Chain


class SpatialMethods(BaseTraversal):
    """Steps that follow `g.quadtree(name)`."""

    __slots__ = ()

    def within(self: Chain, bl: Sequence[float], tr: Sequence[float]) -> Chain:
        """From `g.quadtree(name)` to the vertices that touch a box, edges included.

        On Earth, a box whose west exceeds its east crosses the antimeridian.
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
        """From `g.quadtree(name)` to the vertices at most `radius` from a point, nearest first."""
        radius = validation.require_number(radius, "radius", 0)
        return self._with(
            (Near(_get_quadtree_name(self, "around"), _parse_point(point, "point"), radius),), 0
        )

    def nearest(self: Chain, point: Sequence[float], k: int = 1) -> Chain:
        """From `g.quadtree(name)` to the `k` vertices nearest a point, nearest first."""
        count = validation.require_integer(k, "k")
        return self._with(
            (Near(_get_quadtree_name(self, "nearest"), _parse_point(point, "point"), None, count),),
            0,
        )

    def distance(self: Chain) -> Chain:
        """Anywhere after `around` or `nearest`: move on to how far that hit was from the point."""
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
