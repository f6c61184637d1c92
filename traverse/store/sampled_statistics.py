"""The statistics of a stored graph: counts from the catalog, and the rest from lazy samples.

They live only in memory, and a write does nothing for them.
"""

from __future__ import annotations

import threading
import weakref
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from typing import Any, TypeVar

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import Array
from traverse.datatypes.elements import BOTH, EDGE, IN, OUT, VERTEX
from traverse.datatypes.multi_values import unpack_values
from traverse.errors import TraverseError
from traverse.store.label_samples import LabelSamples, thin
from traverse.store.statistics import ANY_LABEL, KeyStatistics, Statistics
from traverse.store.view import View

Answer = TypeVar("Answer")

_SAMPLED_EDGES, _SAMPLED_VERTICES = 256, 32
_RELIABLE_HITS = 8
_NEGLIGIBLE_DEGREE = 0.01
_LONGEST_BOUND = 64
_CACHE_BYTES = 4 << 20
_MOST_ANSWERS, _MOST_GENERATIONS = 1 << 14, 4
_LEAST_WRITTEN_PAGES = 1 << 15


def find_statistics(view: View) -> SampledStatistics:
    """Return the graph's statistics that fit this view, or new ones.

    A few are kept, so that an old snapshot or a transaction does not displace the newest commit's.
    """
    counts = view.label_counts(VERTEX), view.label_counts(EDGE)
    kept: tuple[SampledStatistics, ...] = view.graph.statistics
    for each in kept:
        if each.fits(view, counts):
            return each
    new = SampledStatistics(view, counts)
    view.graph.statistics = (new, *kept)[:_MOST_GENERATIONS]
    return new


class SampledStatistics(Statistics):
    """Samples through the view that last gave it to the calling thread, while that view lives."""

    is_measured = True

    def __init__(self, view: View, counts: tuple[dict[str, int], ...]) -> None:
        self._counts, self._state = counts, view.state or 0
        self._total = sum(sum(each.values()) for each in counts)
        self._samples = LabelSamples(VERTEX), LabelSamples(EDGE)
        self._answers: dict[Hashable, Any] = {}
        self._local = threading.local()

    def fits(self, view: View, counts: tuple[dict[str, int], ...]) -> bool:
        """Say whether a view differs little from the one that these statistics began with."""
        # Counts do not show changed values, but `state` grows with the pages that are written.
        if abs((view.state or 0) - self._state) > max(self._total, _LEAST_WRITTEN_PAGES):
            return False
        slack = min(self._total // 64, 32)
        return all(
            abs(new.get(label, 0) - old.get(label, 0)) <= max(old.get(label, 0) // 4, slack)
            for old, new in zip(self._counts, counts, strict=True)
            if old != new
            for label in old.keys() | new.keys()
        )

    def read_through(self, view: View) -> Statistics:
        self._local.view = weakref.ref(view)
        return self

    def label_counts(self, kind: int) -> Mapping[str, float]:
        return self._counts[kind]

    def edge_counts(self, label: str) -> Mapping[tuple[str, str], float]:
        if not (count := self._counts[EDGE].get(label)):
            return {}
        return self._answer(SampledStatistics._sample_ends, label) or {(ANY_LABEL,) * 2: count}

    def degrees(self, label: str, direction: int, edge_label: str) -> Mapping[str, float]:
        if direction == BOTH:
            both = Counter(self.degrees(label, OUT, edge_label))
            both.update(self.degrees(label, IN, edge_label))
            return both
        found = super().degrees(label, direction, edge_label)
        edges, vertices = self._counts[EDGE].get(edge_label, 0), self._counts[VERTEX].get(label, 0)
        if not (edges and vertices):
            return found
        degree_per_hit = edges / _SAMPLED_EDGES / vertices
        is_whole = edges <= _SAMPLED_EDGES and (ANY_LABEL,) * 2 not in self.edge_counts(edge_label)
        hits = sum(found.values()) / degree_per_hit
        if is_whole or hits >= _RELIABLE_HITS or degree_per_hit < _NEGLIGIBLE_DEGREE:
            return found
        # Few of these edges are at this label, so ask its vertices.
        sample = SampledStatistics._sample_degrees
        return self._answer(sample, label, direction, edge_label) or found

    def key(self, kind: int, label: str, key: str) -> KeyStatistics:
        return self._answer(SampledStatistics._sample_key, kind, label, key) or KeyStatistics()

    def _answer(self, sample: Callable[..., Answer], *question: Hashable) -> Answer | None:
        """Take each sample once. Returns `None` if the graph cannot be read."""
        answers, name = self._answers, (sample, *question)
        if name not in answers and (view := getattr(self._local, "view", lambda: None)()):
            if len(answers) >= _MOST_ANSWERS:
                answers = self._answers = {}
            with suppress(TraverseError):  # a query that needs the same records reports it
                answers[name] = sample(self, view.with_own_cache(_CACHE_BYTES), *question)
        return answers.get(name)

    def _sample_ends(self, view: View, label: str) -> dict[tuple[str, str], float]:
        numbers = thin(self._samples[EDGE].find(view, label), _SAMPLED_EDGES)
        if not len(numbers):
            return {}
        edges = view.edges(numbers)
        pairs = Counter(zip(*(_name_labels(view, edges[x]) for x in ("tail", "head")), strict=True))
        return {ends: n * self._counts[EDGE][label] / len(numbers) for ends, n in pairs.items()}

    def _sample_degrees(
        self, view: View, label: str, direction: int, edge_label: str
    ) -> dict[str, float]:
        vertices = thin(self._samples[VERTEX].find(view, label), _SAMPLED_VERTICES)
        if not len(vertices):
            return {}
        degrees = view.adjacency.degrees(vertices, view.selection(direction, (edge_label,), ()))
        if not degrees.any():
            return {}
        short = vertices[(degrees > 0) & (degrees <= sizes.INLINE_EDGES)]  # a hub's list is long
        edges = view.all_incident_edges(short, direction, (edge_label,))
        far = thin(edges["head" if direction == OUT else "tail"], _SAMPLED_VERTICES)
        names = _name_labels(view, far) if len(far) else [ANY_LABEL]
        return {name: n * float(degrees.mean()) / len(names) for name, n in Counter(names).items()}

    def _sample_key(self, view: View, kind: int, label: str, key: str) -> KeyStatistics | None:
        if key not in (view.known_keys() or ()):
            return KeyStatistics(0.0, 0.0)
        if not len(numbers := self._samples[kind].find(view, label)):
            return None
        held = view.values(kind, key, numbers).values.tolist()
        values = [each for one in held for each in unpack_values(one)]
        scale = max(self._counts[kind].get(label, 0) / len(numbers), 1.0)
        return KeyStatistics(
            len(held) / len(numbers), _estimate_distinct(values, scale), *_find_range(values)
        )


def _name_labels(view: View, vertices: Array) -> list[str]:
    codes = view.vertex_labels(vertices.astype(np.int64))
    return view.label_names(VERTEX, codes).tolist()  # type: ignore[no-any-return]


def _estimate_distinct(values: list[Any], scale: float) -> float:
    """Haas and Stokes's estimator, for a sample of one in `scale` values."""
    try:
        counts = Counter(values)
    except TypeError:  # lists, maps and vectors seldom repeat
        return len(values) * scale
    singles = sum(count == 1 for count in counts.values())
    return len(counts) / (1 - singles / len(values) * (1 - 1 / scale)) if values else 0.0


def _find_range(values: list[Any]) -> tuple[Any, Any]:
    if values and all(isinstance(each, str) for each in values):
        return min(values)[:_LONGEST_BOUND], max(values)[:_LONGEST_BOUND]
    if all(isinstance(each, (int, float, date, timedelta)) for each in values):
        with suppress(TypeError, ValueError):  # types that do not compare, or no values
            ordered = [each for each in values if each == each]  # not NaN
            return min(ordered), max(ordered)
    return None, None
