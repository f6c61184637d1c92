"""Searching a model's settings on a validation split."""

import logging
import math
from collections.abc import Iterable
from time import monotonic
from typing import Any

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse._util.progress import progress
from traverse.activation.base import ActivationModel
from traverse.elements import ViewSource
from traverse.engine.binding import binding_of, graph_function
from traverse.errors import InvalidValue, LimitExceeded
from traverse.recommend.base import Recommender
from traverse.recommend.evaluation import Evaluation, measure_models
from traverse.recommend.holdout import PersonMetrics, SplitOptions, held_out_copy
from traverse.recommend.models.spreading import as_recommender
from traverse.recommend.settings import Setting

_log = logging.getLogger("traverse.recommend")
_SAMPLE, _PEOPLE_PER_ROUND = 2000, 400
_STEP_SIZES = (1, 0.5)
_STANDARD_ERRORS_TO_GIVE_UP = 1.5


@graph_function
def tune(
    g: Any,
    model: Recommender | ActivationModel,
    k: int = 10,
    *,
    trials: int = 40,
    seconds: float | None = None,
    metric: str = "ndcg",
    sample: int | None = _SAMPLE,
    held_out: Iterable[Any] | None = None,
    fraction: float = 0.2,
    seed: int = 0,
    by: str | None = None,
    min_weight: float | None = None,
    likes: str | Iterable[str] | None = None,
) -> Recommender:
    """Search for the settings with which a model ranks best, and return the model with those.

    It holds out some likes on a copy in memory, as `evaluate` does, so the graph does not change.
    Starting from `model`, it moves one setting at a time for as long as that helps. It searches the
    numbers in the model's formula, the shares of a `Hybrid`, the factors of labels, and a half-life
    that has been set. A model with none of these is returned as it is.

    On a terminal it shows progress, and it logs each trial to the logger "traverse.recommend".

    Args:
        g: The graph, or a snapshot of it.
        model: The model to start from. Its other arguments stay as they are.
        k: The length of the lists to judge.
        trials: The most settings to try, counting those of `model`.
        seconds: If given, stop after about this long. The result then depends on the machine.
        metric: What to make as large as possible: "ndcg", "recall" or "precision".
        sample: Judge by at most this many people, chosen at random. `None` is everyone.
        held_out: The pairs of a person and an item to judge by, in place of a split.
        fraction: The share of each person's items to hold out.
        seed: Chooses the split and the sample.
        by: An edge property. If given, each person's latest items by it are held out.
        min_weight: Held-out edges below this weight do not count as relevant items.
        likes: The label or labels to predict. By default, all that the model counts as likes.

    Returns:
        The best model found. It is no worse than `model` on the validation split.

    Raises:
        InvalidValue: If an argument is out of range, or no like is held out.
        NotFound: If the graph has no edge with a label that the model needs.

    Example:
        >>> import traverse
        >>> from traverse.recommend import RP3beta, tune
        >>> g = traverse.example_graph()
        >>> best = tune(g, RP3beta("likes"), k=1, fraction=0.5)
        >>> g.V("ann").recommend(best).top(1).to_list()
        [v[moss]]
    """
    if metric not in PersonMetrics._fields:
        raise InvalidValue(f"metric is one of {', '.join(PersonMetrics._fields)}, not {metric!r}")
    search = _CoordinateSearch(validation.require_integer(k, "k", 1), metric, trials, seconds)
    options = SplitOptions(held_out, fraction, seed, by, min_weight, likes, sample)
    return search.run(binding_of(g, "tune").source, as_recommender(model), options)


@graph_function
def compare_tuned(
    g: Any, models: dict[str, Recommender], budget: dict[str, Any] | None, k: int, **split: Any
) -> tuple[Evaluation, dict[str, Recommender]]:
    """Evaluate models and, with a budget, also what `tune` makes of them on the remaining likes."""
    options, tuned = SplitOptions(held_out=None, likes=None, **split), {}
    k, source = validation.require_integer(k, "k", 1), binding_of(g, "evaluate").source
    with held_out_copy(source, list(models.values()), options, "evaluate") as holdout:
        inner = options._replace(sample=options.sample or _SAMPLE)
        for name, model in models.items():
            if budget and model._settings():
                search = _CoordinateSearch(k, "ndcg", **budget)
                tuned[f"{name}, tuned"] = search.run(holdout.scope.view, model, inner)
        return measure_models(holdout, models | tuned, k), tuned


class _CoordinateSearch:
    def __init__(self, k: int, metric: str, trials: int, seconds: float | None) -> None:
        self._k, self._metric = k, metric
        self._trials = validation.require_integer(trials, "trials", 1)
        seconds = math.inf if seconds is None else validation.require_number(seconds, "seconds", 0)
        self._deadline = monotonic() + seconds
        self._tried: set[Recommender] = set()
        self._best_values: Array | None = None

    def run(self, source: ViewSource, model: Recommender, options: SplitOptions) -> Recommender:
        with (
            held_out_copy(source, [model], options, "tune") as self._holdout,
            progress(f"Tuning {type(model).__name__}") as self._shown,
        ):
            self._shown.expect(self._trials)
            count = math.ceil(len(people := self._holdout.people) / _PEOPLE_PER_ROUND)
            self._rounds, self._best = [people[first::count] for first in range(count)], model
            if settings := model._settings():
                self._try(model)
            for step in _STEP_SIZES:
                while sum(self._move(setting, step) for setting in settings):
                    pass
        return self._best

    def _move(self, setting: Setting, step: float) -> bool:
        """Move a setting up, or else down, for as long as that helps. Say whether it did."""
        before = self._best
        for steps in (step, -step):
            while self._try(setting(self._best, steps)):
                pass
            if self._best is not before:
                return True
        return False

    def _try(self, model: Recommender) -> bool:
        """Make a model the best if it is, and say whether it was."""
        if model in self._tried or len(self._tried) >= self._trials:
            return False
        self._tried.add(model)
        values = self._race(model)
        self._shown.advance(1)
        if values is None or (self._best_values is not None and not self._gains(values).sum() > 0):
            _log.info("%r is no better", model)
            return False
        _log.info("%r is the best so far, with %s %.4f", model, self._metric, values.mean())
        self._best, self._best_values = model, values
        return True

    def _race(self, model: Recommender) -> Array | None:
        """Return each person's metric, or `None` as soon as the model is unlikely to win."""
        values = np.empty(0)
        for people in self._rounds:
            if monotonic() > self._deadline or self._is_clearly_worse(values):
                return None
            try:
                metrics, _ = self._holdout.measure(model, self._k, people)
            except LimitExceeded:  # extreme settings may overflow, or not converge
                if self._best_values is None:
                    raise
                return None
            values = np.concatenate((values, getattr(metrics, self._metric)))
        return values

    def _is_clearly_worse(self, values: Array) -> bool:
        if self._best_values is None or not len(values):
            return False
        gains = self._gains(values)
        return bool(gains.mean() < -_STANDARD_ERRORS_TO_GIVE_UP * gains.std() / len(gains) ** 0.5)

    def _gains(self, values: Array) -> Array:
        assert self._best_values is not None
        return np.asarray(values - self._best_values[: len(values)])
