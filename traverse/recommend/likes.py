"""What counts as a like, and the steps that follow likes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.datatypes.adjacency import FanoutLimit
from traverse.datatypes.elements import IN, OUT, VERTEX, EdgeDirection
from traverse.engine.batch import Batch
from traverse.engine.column import ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import BatchStep, Step
from traverse.errors import InvalidType
from traverse.recommend.base import Recommender
from traverse.recommend.hops import ModelHop
from traverse.recommend.interactions import (
    InteractionRule,
    check_half_life,
    check_likes,
    decay,
    factors_of,
)
from traverse.recommend.settings import Setting, interaction_settings
from traverse.steps.map.hops import DegreeDiscount


@dataclass(frozen=True, repr=False)
class LikesRecommender(Recommender):
    """The base of models that follow edges labelled `likes`, from people to items.

    The dislikes and the ages of edges count only for the people who ask. Everyone else's likes
    link items as they are, and their dislikes link nothing.
    """

    likes: str | Iterable[str] | Mapping[str, float]
    _: KW_ONLY
    weighted: bool = False
    """Add up weights wherever the model would count edges."""
    min_weight: float | None = None
    """An edge below this weight is not a like, but its item still counts as seen."""
    cap: int | None = None
    """Follow at most this many edges of one vertex, evenly spaced among them."""
    seed: int = 0
    """Picks the edges that `cap` follows."""
    dislike_below: float | None = None
    """An edge below this weight is a dislike."""
    half_life: float | timedelta | None = None
    """An edge that is this much older than the person's newest counts half."""
    time: str = "timestamp"
    """The property that holds the time of an edge."""

    def __post_init__(self) -> None:
        name = type(self).__name__
        object.__setattr__(self, "likes", check_likes(self.likes, name))
        for label in self._labels():
            if not isinstance(label, str):
                raise InvalidType(f"{name} takes edge labels, not {label!r:.80}")
        if not isinstance(self.weighted, bool):
            raise InvalidType(f"weighted is True or False, not {self.weighted!r:.80}")
        for threshold in ("min_weight", "dislike_below"):
            if getattr(self, threshold) is not None:
                self._check_number(threshold)
        if self.cap is not None:
            validation.require_integer(self.cap, "cap", 1)
        validation.require_integer(self.seed, "seed")
        check_half_life(self.half_life, self.time, name)

    def _check_number(self, name: str, least: float = -math.inf, most: float = math.inf) -> None:
        number = validation.require_number(given := getattr(self, name), name, least, most)
        if type(given) is not int:  # NumPy cannot calculate with a Decimal
            object.__setattr__(self, name, number)

    def _factors(self) -> Mapping[str, float]:
        return factors_of(self.likes)

    def _settings(self) -> list[Setting]:
        return interaction_settings(self)

    @property
    def _has_dislikes(self) -> bool:
        return self.dislike_below is not None or min(self._factors().values()) < 0

    @property
    def _cap(self) -> FanoutLimit | None:
        return None if self.cap is None else FanoutLimit(self.cap, self.seed)

    @property
    def _rule(self) -> InteractionRule:
        weights = (self.weighted, self.min_weight, self.dislike_below)
        return InteractionRule(self.likes, *weights, self._cap)

    def _liked(self) -> tuple[Step, ...]:
        """Go from the people who ask to their own items."""
        if not self._has_dislikes and self.half_life is None:
            return self._out()
        half_life = check_half_life(self.half_life, self.time, "recommend")
        return (OwnInteractions(self._rule, half_life, self.time),)

    def _hop(self, direction: EdgeDirection, label: str | None = None) -> ModelHop:
        """Follow the edges with `label` or, by default, everyone's likes."""
        if label is not None and label != self.likes:
            return ModelHop(direction, (label,), self.weighted, None, self._cap)
        likes = {label: factor for label, factor in self._factors().items() if factor > 0}
        factors = None if set(likes.values()) == {1} else tuple(likes.values())
        thresholds = (self.min_weight, self.dislike_below)
        least = max((each for each in thresholds if each is not None), default=None)
        return ModelHop(direction, tuple(likes), self.weighted, least, self._cap, factors=factors)

    def _out(self, label: str | None = None) -> tuple[Step, ...]:
        """Follow outgoing edges: v_in ∘ e_lab+ ∘ e_out in "The Graph Traversal Pattern"."""
        return (self._hop(OUT, label),)

    def _in(self, label: str | None = None) -> tuple[Step, ...]:
        """Follow incoming edges: v_out ∘ e_lab+ ∘ e_in in "The Graph Traversal Pattern"."""
        return (self._hop(IN, label),)

    def _discount(
        self, direction: EdgeDirection, power: float, label: str | None = None
    ) -> tuple[Step, ...]:
        """Divide each score by a power of the vertex's degree."""
        return (DegreeDiscount(self._hop(direction, label), power),) if power else ()


class OwnInteractions(BatchStep):
    """From people to their items, with less for an old edge, and less than zero for a dislike."""

    rule: InteractionRule
    half_life: float | None = None
    time: str = "timestamp"

    converges = True

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        rows, items, strengths, edges = self.rule.read(batch.value.data, OUT, scope)
        if self.half_life is not None:
            strengths = strengths * decay(edges, rows, self.half_life, self.time, scope)
        moved = batch.take(rows, ValueColumn(VERTEX, items))
        moved.score = strengths * moved.scores()
        return moved


def invert_powers(degrees: Array, power: float) -> Array:
    """Return each degree to the power of minus `power`, and 0 for a degree of 0."""
    return np.power(degrees, -power, np.zeros(len(degrees)), where=degrees > 0, dtype=np.float64)
