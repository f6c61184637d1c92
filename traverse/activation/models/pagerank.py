"""Personalised PageRank, computed around the seeds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.activation.pulses import PulseModel, Restart, State
from traverse.errors import InvalidValue

_LEAST_TOLERANCE = 1e-13
_CHEAP_FIRINGS, _CHEAP_TOLERANCE = 20_000, 1e-7
_MANY_VERTICES = 50_000
_TOP, _TOP_ERROR = 100, 0.02
_SHORT_STEP_EVERY = 12


class _Default(float):
    """A number that the caller did not pass."""


_DEFAULT_TOLERANCE = _Default(0.2)


class _Summary(NamedTuple):
    """How far one part of the state is from the exact scores."""

    gain: float
    """A bound on what its positive unsent changes will add to all scores."""
    loss: float
    """The same for what the negative ones will take away."""
    best: Array
    """Its highest scores, without those that are too low to be known well enough."""
    reached: int
    has_all_fired: bool
    """Whether each vertex has fired. Only a part with fewer than `top` vertices checks."""


@dataclass(frozen=True)
class PageRank(PulseModel):
    """Personalised PageRank: the share of its time that a random walker spends at each vertex.

    The walker follows an edge with probability `damping`, and otherwise restarts at a seed. It also
    restarts at a vertex without edges. Edges are chosen in proportion to weight, and seeds in
    proportion to score. With s for the seeds' shares, the scores x solve

        x_j = (1 − damping) · s_j + damping · Σ_i x_i · weight_ij / Σ_k weight_ik

    where a vertex without edges counts as linked to the seeds. These are the scores of
    `networkx.pagerank`, but the cost follows the vertices reached and not the size of the graph.
    Negative weights and seed scores raise `InvalidValue` when the traversal runs.

    Args:
        damping: The probability of following an edge. At least 0, and below 1.
        tolerance: An upper bound on the summed error of the scores. If few vertices are in reach,
            the model goes on until the error is 1e-7.
        top: The model also goes on until each of so many highest scores is within 2% of the exact
            one, or the summed error is 1e-13. The default is 100, or 0 if you pass a `tolerance`.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range.

    Example:
        >>> import traverse
        >>> from traverse.activation import PageRank
        >>> g = traverse.example_graph()
        >>> best = g.V("ann").spread(PageRank()).top(3).id_().scored()
        >>> [(vertex, round(score, 3)) for vertex, score in best]
        [('ann', 0.489), ('tides', 0.327), ('cy', 0.075)]
    """

    damping: float = 0.85
    tolerance: float = _DEFAULT_TOLERANCE
    top: int | None = field(default=None, kw_only=True)

    shares = True
    dead_ends = "restart"
    _may_cancel = True

    def __post_init__(self) -> None:
        if validation.require_number(self.damping, "damping", 0, 1) == 1:
            raise InvalidValue("damping must be below 1, or the walker never restarts")
        validation.require_number(self.tolerance, "tolerance", 1e-300)
        is_default = isinstance(self.tolerance, _Default)
        top = (_TOP if is_default else 0) if self.top is None else self.top
        object.__setattr__(self, "top", validation.require_integer(top, "top"))
        if is_default:
            object.__setattr__(self, "tolerance", float(self.tolerance))

    # This is the power iteration, sending only what has changed. "unsent" is each vertex's change
    # since it last fired, and the true error is at most damping / (1 - damping) times their sum.

    def start(self, scores: NDArray[Any]) -> State:
        """Return the seeds' state, in which all of each score is still to be sent.

        Args:
            scores: The score of each seed.

        Returns:
            A dict of arrays with one row for each seed. Its keys are "activation" and "unsent".

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PageRank
            >>> PageRank().start(np.array([1.0]))
            {'activation': array([1.]), 'unsent': array([1.])}
        """
        return {"activation": scores, "unsent": scores}

    def fire(self, state: State, pulse: int) -> NDArray[Any]:
        """Send `damping` times each vertex's unsent change. A small first change waits.

        Args:
            state: The arrays of the vertices reached so far. They are updated.
            pulse: The number of this pulse, from 1.

        Returns:
            The output of each vertex. A vertex whose output is 0 does not fire.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PageRank
            >>> state = {"activation": np.array([0.75, 0.25]), "unsent": np.array([0.75, 0.25])}
            >>> PageRank(damping=0.5).fire(state, pulse=1).tolist()
            [0.375, 0.125]
        """
        unsent = state["unsent"]
        if pulse == 1:  # the seeds hold all the mass at the start, and now give most of it up
            state["unsent"] = -self.damping * unsent
            state["activation"] += state["unsent"]
            return self.damping * unsent
        sent = unsent.copy()
        # A vertex that has never fired waits while it holds less than this share of the mean gain.
        # That keeps the search away from edges that matter little.
        if len(unfired := (state["activation"] == unsent).nonzero()[0]):
            share = 0.8 if len(unsent) > _MANY_VERTICES else 0.1
            sent[unfired[unsent[unfired] < share * np.maximum(unsent, 0).mean()]] = 0
        if pulse % _SHORT_STEP_EVERY == 0:
            # Between two sides, such as people and items, a change swings back and forth and fades
            # only by `damping`. A step of just this length cancels that swing.
            sent /= 1 + self.damping
        unsent -= sent
        sent *= self.damping
        return sent

    def receive(self, state: State, inputs: NDArray[Any], pulse: int) -> None:
        """Add the inputs to the activation, and to the change that is still to be sent.

        Args:
            state: The arrays of the vertices reached so far, which are updated in place.
            inputs: For each vertex, the sum of output × weight over the edges into it.
            pulse: The number of this pulse, from 1.

        Example:
            >>> import numpy as np
            >>> from traverse.activation import PageRank
            >>> state = {"activation": np.array([0.75, 0.25]), "unsent": np.array([0.75, 0.25])}
            >>> PageRank().receive(state, np.array([0.0, 0.5]), pulse=1)
            >>> state["unsent"].tolist()
            [0.75, 0.75]
        """
        state["unsent"] += inputs
        activation = state["activation"] + inputs
        activation[activation < 0] = 0  # rounding can undershoot
        state["activation"] = activation

    def _most_pulses(self) -> None:
        return None

    def _start_scores(self, scores: Array, total: float) -> Array:
        if scores.min(initial=0) < 0 or not total > 0:
            raise InvalidValue("PageRank needs seed scores of 0 or more, and one above 0")
        return scores / total

    def _summarize(self, state: State) -> _Summary:
        scores, unsent, top = state["activation"], state["unsent"], self.top or 0
        size, net = float(np.abs(unsent).sum()), float(unsent.sum())
        gain, loss = (x / 2 * self.damping / (1 - self.damping) for x in (size + net, size - net))
        best = scores[scores >= _least_known(max(gain, loss))] if top else scores[:0]
        if len(best) > top:
            best = np.partition(best, -top)[-top:]
        reached = int(np.count_nonzero(scores)) if top else 0
        has_all_fired = reached < top and not scores[scores == unsent].any()
        return _Summary(gain, loss, best, reached, has_all_fired)

    def _is_settled(self, summaries: list[_Summary], firings: int) -> bool:
        gains, losses, best, reached, have_all_fired = zip(*summaries, strict=True)
        gain, loss = sum(gains), sum(losses)
        if gain + loss <= _LEAST_TOLERANCE:
            return True
        is_cheap = firings <= _CHEAP_FIRINGS
        if gain + loss > (min(self.tolerance, _CHEAP_TOLERANCE) if is_cheap else self.tolerance):
            return False
        # Once every vertex has fired, there are no more to reach, and they may be fewer than `top`.
        wanted = min(self.top or 0, sum(reached)) if all(have_all_fired) else self.top or 0
        return bool((np.concatenate(best) >= _least_known(max(gain, loss))).sum() >= wanted)

    def _rescale(self, state: State, summaries: list[_Summary], seeds: Restart) -> State:
        """Scale all that was sent so that it adds up to 1 again, after some vertices have waited.

        A shortfall fades only by `damping` in each pulse, and other errors mostly fade far sooner.
        """
        shortfall = sum(each.gain - each.loss for each in summaries) / self.damping
        factor = 1 / (1 - shortfall)
        restarts = (1 - factor) * (1 - self.damping) * seeds.scores / seeds.total_score
        scaled = dict(state)
        for name in ("activation", "unsent"):
            scaled[name] = state[name] * factor
            scaled[name][seeds.places] += restarts
        return scaled


def _least_known(error: float) -> float:
    """Return the lowest score that is within `_TOP_ERROR` of the truth if it is off by `error`."""
    return error / _TOP_ERROR + error
