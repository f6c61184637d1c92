"""Finding some elements of one label, in a bounded number of reads and without randomness."""

from collections import deque
from itertools import pairwise

import numpy as np

from traverse._util import sizes
from traverse._util.arrays import NO_ROWS, Array, distinct, runs, stable_order
from traverse.datatypes.elements import VERTEX
from traverse.store.view import View

_SAMPLE = (4096, 16_384)
"""How many vertices, and how many edges, the first search looks at."""
_WIDENING = 16
_MOST_PROBES = 256
_ENOUGH, _MOST_KEPT = 48, 1024


class LabelSamples:
    """Tries three searches in turn, each at most once. A search serves every label."""

    def __init__(self, kind: int) -> None:
        self._kind = kind
        self._found: dict[object, dict[int, Array]] = {}

    def find(self, view: View, label: str) -> Array:
        """Return the numbers of some elements with a label. A very rare one may give none."""
        code, best = view.label_code(self._kind, label), NO_ROWS
        enough = min(view.count(self._kind, [label]), _ENOUGH)
        for search in (_sample_evenly, _sample_boundaries, _sample_widely):
            if len(best) >= enough:
                break
            if search not in self._found:
                self._found[search] = _split_by_label(view, self._kind, search(view, self._kind))
            best = max(best, self._found[search].get(code, NO_ROWS), key=len)
        return best[view.exist(self._kind, best)] if len(best) else best


def thin(numbers: Array, most: int) -> Array:
    """Return at most so many of the numbers, from all parts of the array."""
    if len(numbers) <= most:
        return numbers
    # An even stride could fall in step with a pattern in the data. The golden ratio cannot.
    places = np.arange(most) * ((5**0.5 - 1) / 2) % 1 * len(numbers)
    return numbers[distinct(places.astype(np.int64))]


def _read_labels(view: View, kind: int, numbers: Array) -> Array:
    read = view.vertex_labels if kind == VERTEX else view.edge_labels
    return read(numbers).astype(np.int64) if len(numbers) else numbers


def _split_by_label(view: View, kind: int, numbers: Array) -> dict[int, Array]:
    if not len(labels := _read_labels(view, kind, numbers)):
        return {}
    order = stable_order(labels)
    return {code: thin(numbers[order[a:b]], _MOST_KEPT) for code, a, b in runs(labels[order])}


def _sample_evenly(view: View, kind: int) -> Array:
    return view.sample(kind, _SAMPLE[kind])


def _sample_widely(view: View, kind: int) -> Array:
    return view.sample(kind, _WIDENING * _SAMPLE[kind])


def _sample_boundaries(view: View, kind: int) -> Array:
    """Bisect between pages whose labels differ. A load puts each label in one run of numbers."""
    bits, end = sizes.PROPERTY_PAGE_BITS, view.number_limit(kind)
    found, labels = [NO_ROWS], {}

    def probe(page: int) -> None:
        numbers = np.arange(page << bits, min((page + 1) << bits, end))
        found.append(numbers[view.exist(kind, numbers)])
        labels[page] = set(_read_labels(view, kind, found[-1]).tolist())

    pages = distinct(_sample_evenly(view, kind) >> bits).tolist()
    for page in pages:
        probe(page)
    gaps = deque(pairwise(pages))
    while gaps and len(labels) < len(pages) + _MOST_PROBES:
        low, high = gaps.popleft()
        if high - low > 1 and labels[low] != labels[high]:
            probe(middle := (low + high) // 2)
            gaps += [(low, middle), (middle, high)]
    return np.sort(np.concatenate(found))
