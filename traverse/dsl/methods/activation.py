"""Methods that spread activation."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from datetime import date, datetime
from typing import TYPE_CHECKING, Any

import numpy as np

import traverse._util  # binds `traverse`, through which `get_type_hints` finds the models
from traverse._util import validation
from traverse._util.arrays import Array
from traverse._util.validation import require_optional, require_type
from traverse.datatypes.elements import WEIGHT
from traverse.dsl.methods.filters import make_by_child
from traverse.dsl.methods.hops import parse_direction
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.errors import InvalidType, InvalidValue
from traverse.functions.instants import since_epoch
from traverse.predicates import P, unpack_arguments
from traverse.steps.base_traversal import BaseTraversal, Chain, Test, make_test_child
from traverse.steps.map.values import PropertyValues
from traverse.tokens import Direction

if TYPE_CHECKING:
    from traverse.activation.steps import SpreadStage


class ActivationMethods(BaseTraversal):
    __slots__ = ()

    def spread(
        self: Chain,
        model: traverse.activation.ActivationModel,
        labels: str | Iterable[str] | Mapping[str, float] | None = None,
        direction: str | Direction = "out",
        *,
        through: BaseTraversal | P | Callable[[Any], object] | None = None,
        max_degree: int | None = None,
        edges: BaseTraversal | P | Callable[[Any], object] | None = None,
        weight: str | BaseTraversal | None = None,
    ) -> Chain:
        """Spread activation from the current vertices, and move to each vertex that it reaches.

        The current vertices are the seeds. Each starts with its bulk times its score. The score of
        each result is its activation.

        Args:
            model: A model from `traverse.activation`, which decides how activation flows.
            labels: The edge labels to follow, or a dict from each label to a factor on its weights.
                By default, every label is followed.
            direction: "out", "in" or "both", or a `Direction`.
            through: A traversal, a predicate or a function. Only a vertex that passes it receives
                activation.
            max_degree: A vertex with more than this many edges to follow receives activation, but
                passes none on.
            edges: A traversal, a predicate or a function. An edge that fails it is treated as if it
                were not in the graph, so it does not count towards a degree either.
            weight: The edge property to use in place of "weight", or a traversal that computes a
                number from an edge. An edge without a value weighs 1. Label factors still apply.

        Raises:
            InvalidType: If `model` is not an activation model, or a traverser is not at a vertex.
            InvalidValue: If `direction`, `max_degree` or a factor is not valid, or an edge's weight
                is not a finite number.

        Warns:
            UnknownNameWarning: If no edge has a label or the key in `weight`, and it looks like a
                misspelling of one that exists. A label that no edge has leads nowhere.

        Example:
            >>> import traverse
            >>> from traverse.activation import PageRank
            >>> g = traverse.example_graph()
            >>> reached = g.V("ann").spread(PageRank(), direction="both")
            >>> reached.has_label("film").top(2).values("title").to_list()
            ['Tides', 'Moss']
            >>> from traverse import P, __
            >>> strong = __.has("weight", P.gte(1))
            >>> g.V("ann").spread(PageRank(), "knows", edges=strong).top(2).id_().to_list()
            ['ann', 'cy']
            >>> g.V("ann").spread(PageRank(), "knows", weight=__.constant(2)).top(1).id_().next()
            'ann'
        """
        from traverse.activation import network, steps

        constraints = network.Constraints.of(
            labels, parse_direction(direction, "spread"), max_degree
        )
        children = _make_children(through, edges, weight, "spread")
        return self._add(steps.Spread(steps.require_model(model), constraints, **children))

    def pulses(self: Chain) -> Chain:
        """Report the activations at each pulse of the `spread` just before.

        Each result is a dict with the keys "pulse", "id" and "activation", for one vertex at one
        pulse.

        Raises:
            InvalidValue: If the step before is not `spread`.

        Example:
            >>> import traverse
            >>> from traverse.activation import FireOnce
            >>> g = traverse.example_graph()
            >>> rows = g.V("ann").spread(FireOnce(), "likes").pulses()
            >>> rows.order().by("pulse").by("id").next()
            {'pulse': 0, 'id': 'ann', 'activation': 1.0}
        """
        from traverse.activation.steps import Pulses, Spread

        if not (self._steps and isinstance(last := self._steps[-1], Spread)):
            raise InvalidValue("pulses() must come right after spread()")
        return self._replace_last_step(copy_spread_as(last, Pulses))

    def partials(self: Chain, key: str | None = None) -> Chain:
        """Move from each vertex to an `Activation` that shows what each seed contributed to it.

        Use it after `spread(ActivationVector(...))`. The results print in the form of the SGDB
        paper.

        Args:
            key: The property that names a vertex in the printed form. By default, its id does.

        Raises:
            InvalidValue: If no `spread` with an `ActivationVector` comes before.

        Example:
            >>> import traverse
            >>> from traverse.activation import ActivationVector
            >>> g = traverse.example_graph()
            >>> reached = g.V("ann", "bob").spread(ActivationVector(0, 1, 1), "likes")
            >>> print(reached.has_id("tides").partials("title").next())
            (Tides; 6.00; [4.0, 2.0, ]; [1, 1, ]; [1,1,])
        """
        from traverse.activation.steps import Partials

        return self._add(Partials(require_optional(key, str, "partials")))

    def connections(
        self: Chain,
        k: int = 10,
        model: traverse.activation.ActivationVector | None = None,
        labels: str | Iterable[str] | Mapping[str, float] | None = None,
        direction: str | Direction = "both",
        *,
        through: BaseTraversal | P | Callable[[Any], object] | None = None,
        max_degree: int | None = None,
        at_least: int = 2,
        edges: BaseTraversal | P | Callable[[Any], object] | None = None,
        weight: str | BaseTraversal | None = None,
    ) -> Chain:
        """Find the most activated vertices that connect the current vertices, which are the seeds.

        Each result is a dict. Its "vertex" is not a seed, and its "paths" has one path from each
        seed that reached that vertex.

        Args:
            k: The largest number of vertices to return.
            model: The model to spread with. The default is that of the SGDB paper: two pulses, with
                no threshold and no decay.
            labels: The edge labels to follow, or a dict from each label to a factor on its weights.
                By default, every label is followed.
            direction: "out", "in" or "both", or a `Direction`.
            through: A traversal, a predicate or a function. Only a vertex that passes it receives
                activation.
            max_degree: A vertex with more than this many edges to follow receives activation, but
                passes none on.
            at_least: The number of seeds that must reach a vertex.
            edges: A test that an edge must pass to be followed, as in `spread`.
            weight: The property or traversal that gives an edge's weight, as in `spread`.

        Raises:
            InvalidType: If `model` is not an `ActivationVector`, or a traverser is not at a vertex.
            InvalidValue: If `k` is negative, `at_least` is below 1, or `direction` is not valid.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> found = g.V("ann", "bob").connections(1, labels="likes").next()
            >>> found["vertex"].id, len(found["paths"])
            ('cy', 2)
        """
        from traverse.activation import ActivationVector, connections, network

        model = require_type(model or ActivationVector(0, 1, 2), ActivationVector, "connections")
        count = validation.require_integer(k, "k")
        at_least = validation.require_integer(at_least, "at_least", 1)
        constraints = network.Constraints.of(
            labels, parse_direction(direction, "spread"), max_degree
        )
        children = _make_children(through, edges, weight, "connections")
        return self._add(
            connections.Connections(model, constraints, count=count, at_least=at_least, **children)
        )

    def record(self: Chain, at: float | datetime | None = None) -> Chain:
        """Store a presentation of each current vertex, and of the seeds of any `spread` before.

        A presentation is a time at which a vertex was used. The `ActR` model reads these times.
        Each vertex is recorded once, and the traversers pass on unchanged. This step writes to the
        graph.

        Args:
            at: The time, as a number or a datetime. A datetime becomes seconds since 1970, and is
                in UTC if it has no zone. The default is the `now` of an `ActR` model before, or
                else the current time.

        Raises:
            InvalidType: If `at` is not a number or a date, or a traverser is not at a vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("moss").record(at=100).iterate()
            >>> g.presentations("moss")
            [100.0]
        """
        from traverse.activation.steps import Record

        return self._add(Record(None if at is None else _to_timestamp(at)))


def _to_timestamp(at: Any) -> float:
    """Return a time as a number: a date becomes seconds since 1970, in UTC if it has no zone."""
    return (
        since_epoch(at).total_seconds()
        if isinstance(at, date)
        else validation.require_number(at, "at")
    )


def moments(at: Any) -> Array:
    """Return one time or several as an array of timestamps. `None` means the current time."""
    if isinstance(at, np.ndarray) and at.dtype.kind in "if" and np.isfinite(at).all():
        return at.ravel()
    return np.array(
        [time.time()] if at is None else [_to_timestamp(each) for each in unpack_arguments((at,))]
    )


def copy_spread_as(step: SpreadStage, kind: type[SpreadStage]) -> SpreadStage:
    """Return a step of another class with the same model and constraints as `step`."""
    from traverse.activation.steps import SpreadStage

    return kind(**{each.name: getattr(step, each.name) for each in fields(SpreadStage)})


def _make_children(
    through: Test | None, edges: Test | None, weight: object, method: str
) -> dict[str, Any]:
    """Return the fields of a `SpreadStage` that come from traversals."""
    return {
        "through": None if through is None else make_test_child(through, method),
        "through_key": through,
        "edges": None if edges is None else make_test_child(edges, method),
        "edges_key": edges,
        "weight": _make_weight_child(weight, method),
    }


def _make_weight_child(weight: object, method: str) -> ChildTraversal | None:
    """Return what computes an edge's weight, or `None` for the weight that is stored with it."""
    if isinstance(weight, BaseTraversal):
        return make_by_child(weight, method)
    if not isinstance(weight, str | None):
        raise InvalidType(f"{method}() takes a key or a traversal as weight, not {weight!r:.80}")
    if weight is None or weight == WEIGHT:
        return None
    return ChildTraversal([PropertyValues((weight,))], Granularity.EACH)
