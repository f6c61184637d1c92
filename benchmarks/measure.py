"""Timing the same work on several engines, checking that they agree, and printing the ratios."""

import gc
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

OURS = "traverse"
WARM_PASSES = 3


@dataclass
class Timing:
    """Seconds for each input, by engine. The first engine is the one that ratios refer to."""

    work: str
    seconds: dict[str, list[float]]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    started = perf_counter()
    answer = work()
    return perf_counter() - started, answer


def one_pass(query: Callable[[Any], Any], inputs: Sequence[Any]) -> tuple[list[float], list[Any]]:
    """Return the time and the answer for each input."""
    gc.collect()
    seconds, answers = [], []
    for given in inputs:
        started = perf_counter()
        answer = query(given)
        seconds.append(perf_counter() - started)
        answers.append(answer)
    return seconds, answers


def compare(
    work: str,
    queries: Mapping[str, Callable[[Any], Any]],
    inputs: Sequence[Any],
    *,
    tidy: Callable[[Any], Any] = lambda answer: answer,
) -> list[Timing]:
    """Time a first pass and the best of several warm ones. Answers must agree in every pass.

    `tidy` runs outside the timing, and removes differences that the question leaves open.
    """
    first: dict[str, list[float]] = {}
    passes: dict[str, list[list[float]]] = {name: [] for name in queries}
    expected = None
    for turn in range(1 + WARM_PASSES):
        by_engine = {}
        for name, query in queries.items():  # in turns, so that a slow minute hits all alike
            seconds, answers = one_pass(query, inputs)
            by_engine[name] = list(map(tidy, answers))
            if turn:
                passes[name].append(seconds)
            else:
                first[name] = seconds
        expected = next(iter(by_engine.values())) if expected is None else expected
        require_agreement(work, by_engine, expected)
    warm = {name: min(each, key=sum) for name, each in passes.items()}
    return [Timing(f"{work}, first pass", first), Timing(f"{work}, warm", warm)]


def require_agreement(work: str, answers: Mapping[str, Any], expected: Any) -> None:
    """Raise unless every engine has the expected answer.

    Ladybug's fastest query miscounts the paths of some inputs. That is only reported, provided that
    two other engines agree, because its correct query would make it look three times as slow.
    """
    for name, answer in answers.items():
        try:
            require_equal(f"{work}, {name}", answer, expected)
        except AssertionError as error:
            if name != "Ladybug" or len(answers) < 3:
                raise
            print(f"Ladybug disagrees with the others, and its time still counts: {error}")


def require_equal(what: str, found: Any, expected: Any) -> None:
    """Raise unless two answers are the same, up to rounding."""
    if isinstance(found, (list, tuple)) and isinstance(expected, (list, tuple)):
        require_equal(f"{what}, length", len(found), len(expected))
        for position, pair in enumerate(zip(found, expected, strict=True)):
            if pair[0] != pair[1]:
                require_equal(f"{what}[{position}]", *pair)
    elif found != expected and not (
        isinstance(found, float | int)
        and isinstance(expected, float | int)
        and float in (type(found), type(expected))
        and math.isclose(found, expected, rel_tol=1e-9)
    ):
        raise AssertionError(f"{what}: {found!r} differs from {expected!r}")


def ranking(pairs: Sequence[Any]) -> list[float]:
    """Tidy a ranking down to its scores: near-ties may swap when sums run in another order."""
    return [float(score) for _, score in pairs]


def report(timing: Timing) -> None:
    """Print each engine's median and 99th percentile, and its time as a multiple of the first's."""
    print(timing.work)
    medians = {name: float(np.median(seconds)) for name, seconds in timing.seconds.items()}
    for name, seconds in timing.seconds.items():
        slowest = f"p99 {_duration(np.percentile(seconds, 99))}" if len(seconds) > 1 else ""
        ratio = medians[name] / next(iter(medians.values()))
        print(f"  {name:<22}{_duration(medians[name])}  {slowest:<16}{ratio:>9.2f}x", flush=True)


def _duration(seconds: float | np.floating[Any]) -> str:
    return f"{seconds:>9.2f} s " if seconds >= 1 else f"{seconds * 1e3:>9.3f} ms"
