"""Methods that spread activation."""

import time
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from typing import Any

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse._util.validation import require_type
from traverse.activation.base import ActivationModel
from traverse.activation.connections import Connections
from traverse.activation.models.vector import ActivationVector
from traverse.activation.network import Constraints, Labels
from traverse.activation.steps import Partials, Pulses, Record, Spread, SpreadStage, require_model
from traverse.dsl.methods.hops import parse_direction
from traverse.errors import InvalidValue
from traverse.functions.instants import since_epoch
from traverse.predicates import P, unpack_arguments
from traverse.steps.base_traversal import BaseTraversal, Chain, Test, make_test_child
from traverse.tokens import Direction


class ActivationMethods(BaseTraversal):
    __slots__ = ()

    def spread(
        self: Chain,
        model: ActivationModel,
        labels: str | Iterable[str] | Mapping[str, float] | None = None,
        direction: str | Direction = "out",
        *,
        through: BaseTraversal | P | Callable[[Any], object] | None = None,
        max_degree: int | None = None,
    ) -> Chain:
        """Spread activation from these vertices, and go on with each vertex reached, so scored.

        Each seed starts with its bulk × score. `labels` lists the edges to follow, or maps each
        label to a factor on its weights. Only a vertex that passes `through` receives anything.
        One with more than `max_degree` such edges receives, but passes nothing on.
        """
        return self._add(
            Spread(*_parse_spread_arguments(model, labels, direction, through, max_degree))
        )

    def pulses(self: Chain) -> Chain:
        """Right after `spread`: give a dict of pulse, id and activation for each state."""
        if not (self._steps and isinstance(last := self._steps[-1], Spread)):
            raise InvalidValue("pulses() must come right after spread()")
        return self._replace_last_step(copy_spread_as(last, Pulses))

    def partials(self: Chain, key: str | None = None) -> Chain:
        """After `spread(ActivationVector(...))`: from vertices to each seed's `Activation` of them.

        These print in the SGDB paper's form, headed by the property `key`, or else the id.
        """
        return self._add(Partials(None if key is None else require_type(key, str, "partials")))

    def connections(
        self: Chain,
        k: int = 10,
        model: ActivationVector | None = None,
        labels: str | Iterable[str] | Mapping[str, float] | None = None,
        direction: str | Direction = "both",
        *,
        through: BaseTraversal | P | Callable[[Any], object] | None = None,
        max_degree: int | None = None,
        at_least: int = 2,
    ) -> Chain:
        """Find the `k` most activated other vertices that `at_least` of these seeds reach.

        Each comes as a dict of its "vertex" and its "paths", one from each seed that reached it.
        The default model is the SGDB paper's: two pulses, with no threshold and no decay.
        """
        model = require_type(model or ActivationVector(0, 1, 2), ActivationVector, "connections")
        counts = (
            validation.require_integer(k, "k"),
            validation.require_integer(at_least, "at_least", 1),
        )
        return self._add(
            Connections(
                *_parse_spread_arguments(model, labels, direction, through, max_degree), *counts
            )
        )

    def record(self: Chain, at: float | datetime | None = None) -> Chain:
        """Store a presentation of each of these vertices, and of the seeds of the `spread` before.

        The time is `at`, or else that model's `now`, or else the clock's.
        """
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
    return kind(step.model, step.constraints, step.through, step.through_key)


def _parse_spread_arguments(
    model: ActivationModel,
    labels: Labels,
    direction: Any,
    through: Test | None,
    max_degree: int | None,
) -> tuple[ActivationModel, Constraints, Any, object]:
    model = require_model(model)
    constraints = Constraints.of(labels, parse_direction(direction, "spread"), max_degree)
    return (
        model,
        constraints,
        None if through is None else make_test_child(through, "spread"),
        through,
    )
