"""An exact cache for `Energy`.

Energy never grows along a path. So a vertex's arrivals, in order of their share of the starting
energy, answer any later request with a higher cut-off: take a prefix.
"""

from __future__ import annotations

import math
import threading
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, ref

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array, contains
from traverse.datatypes.elements import VERTEX
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.steps.barrier.stage import ScoredVertices
from traverse.store import View

_ENTRY_OVERHEAD = 1500
_LEAST_SAVING = 64  # an arrival with energy for fewer others than this is quicker to follow anew


class Arrivals(NamedTuple):
    """Rows of paths that bring a vertex `1 / divisor` of a seed's energy each."""

    seeds: Array
    vertices: Array
    divisors: Array
    paths: Array
    depths: Array

    def take(self, rows: Array | slice) -> Arrivals:
        return Arrivals(*(column[rows] for column in self))

    @staticmethod
    def concat(parts: Sequence[Arrivals]) -> Arrivals:
        return Arrivals(*map(np.concatenate, zip(*parts, strict=True)))


class CacheEntry:
    """Every arrival from one vertex with a divisor below `first_cut`, as deep as `depth`."""

    def __init__(self, arrivals: Arrivals, first_cut: float, depth: float, view: View) -> None:
        self._arrivals = arrivals.take(arrivals.divisors.argsort())
        self._first_cut, self._depth = first_cut, depth
        self._deepest = int(arrivals.depths.max(initial=0))
        sums = VertexSums(view)
        sums.add(arrivals.vertices, arrivals.paths / arrivals.divisors)
        self.shares = ScoredVertices(*sums.totals())
        """The paper's normalised distribution, which answers a request for all of the entry."""
        self.size = _ENTRY_OVERHEAD + sum(each.nbytes for each in (*arrivals, *self.shares))

    def answers(self, energy: float, threshold: float, depth: int, divisor: float) -> bool:
        return depth <= self._depth and not energy / (divisor * self._first_cut) > threshold

    def prefix(
        self, energy: float, threshold: float, depth: int, divisor: float
    ) -> tuple[Arrivals, float, bool]:
        """Return the arrivals that pass, the least divisor that fails, and whether depth cuts."""
        divisors = self._arrivals.divisors
        near = divisors.searchsorted(energy / threshold / divisor * (1 + 1e-9), "right")
        count = np.count_nonzero(energy / (divisor * divisors[:near]) > threshold)
        passing = self._arrivals.take(slice(count))
        cut = min(self._first_cut, divisors[count]) if count < len(divisors) else self._first_cut
        if self._deepest > depth:
            passing = passing.take((passing.depths <= depth).nonzero()[0])
        return passing, cut, self._deepest > depth or self._depth < math.inf

    def activation(self, energy: float, threshold: float, depth: int) -> ScoredVertices:
        divisors = self._arrivals.divisors
        if len(divisors) and self._deepest <= depth and energy / divisors[-1] > threshold:
            return ScoredVertices(self.shares.vertices, self.shares.scores * energy)
        passing = self.prefix(energy, threshold, depth, 1.0)[0]
        return ScoredVertices(passing.vertices, energy / passing.divisors * passing.paths)


class EnergyCache:
    """A cache of the results of `Energy`, for one graph at a time.

    When it is full, the least recently used entries are dropped. Threads may share it.

    Args:
        max_mb: The most memory to use, in megabytes.
        stale: Whether to keep entries when the graph is written to. Results may then miss changes
            made since an entry was stored. By default, any write empties the cache.

    Attributes:
        hits: The number of seeds, and of vertices met on the way, that the cache answered.
        misses: The number of seeds that had to be computed.
        hits_on_the_way: The number of hits that were not seeds.

    Raises:
        InvalidType: If `max_mb` is not a number.
        InvalidValue: If `max_mb` is negative.

    Example:
        >>> import traverse
        >>> from traverse.activation import Energy, EnergyCache
        >>> g = traverse.example_graph()
        >>> cache = EnergyCache(max_mb=8)
        >>> g.V("ann").spread(Energy(cache=cache)).count().next()
        6
        >>> g.V("ann").spread(Energy(cache=cache)).count().next()
        6
        >>> cache.hits, cache.misses
        (1, 1)
    """

    def __init__(self, max_mb: float = 64, *, stale: bool = False) -> None:
        self._budget = validation.require_number(max_mb, "max_mb", 0) * 2**20
        self._is_stale_allowed = stale
        self._lock = threading.RLock()
        self._graph: Any = lambda: None
        self._state: int | None = None
        self.hits = 0
        """How many seeds, and vertices met on the way, it has answered."""
        self.misses = 0
        """How many seeds had to be worked out."""
        self.hits_on_the_way = 0
        """Those of the hits that were not seeds."""
        self.clear()

    @staticmethod
    def of(graph: Any) -> EnergyCache:
        """Return the cache that `Energy(cache=True)` uses on a graph.

        Args:
            graph: An open `traverse.Graph`.

        Returns:
            The graph's own cache, which is created on first use.

        Raises:
            StoreClosed: If the graph is closed.

        Example:
            >>> import traverse
            >>> from traverse.activation import Energy, EnergyCache
            >>> g = traverse.example_graph()
            >>> g.V("ann").spread(Energy(cache=True)).count().next()
            6
            >>> EnergyCache.of(g).misses
            1
        """
        return EnergyCache._shared(graph._binding.source.view())

    @staticmethod
    def _shared(view: View) -> EnergyCache:
        return _by_graph.get(view.graph) or _by_graph.setdefault(view.graph, EnergyCache())

    @property
    def hit_ratio(self) -> float:
        """The hits as a share of hits and misses, or 0 if there are none of either.

        Example:
            >>> import traverse
            >>> from traverse.activation import Energy, EnergyCache
            >>> g = traverse.example_graph()
            >>> cache = EnergyCache()
            >>> g.V("ann").spread(Energy(cache=cache)).count().next()
            6
            >>> g.V("ann").spread(Energy(cache=cache)).count().next()
            6
            >>> cache.hit_ratio
            0.5
        """
        return self.hits / max(self.hits + self.misses, 1)

    @property
    def size(self) -> int:
        """The number of bytes that the entries use.

        Example:
            >>> import traverse
            >>> from traverse.activation import Energy, EnergyCache
            >>> g = traverse.example_graph()
            >>> cache = EnergyCache()
            >>> cache.size
            0
            >>> g.V("ann").spread(Energy(cache=cache)).count().next()
            6
            >>> cache.size > 0
            True
        """
        return self._size

    def clear(self) -> None:
        """Remove every entry. The counts of hits and misses are kept.

        Example:
            >>> import traverse
            >>> from traverse.activation import Energy, EnergyCache
            >>> g = traverse.example_graph()
            >>> cache = EnergyCache()
            >>> g.V("ann").spread(Energy(cache=cache)).count().next()
            6
            >>> cache.clear()
            >>> cache.size, cache.misses
            (0, 1)
        """
        with self._lock:
            self._entries: OrderedDict[tuple[Hashable, int], CacheEntry] = OrderedDict()
            self._size = 0

    def __repr__(self) -> str:
        return (
            f"<EnergyCache: {self.hits:,} hits, {self.misses:,} misses, {self.size / 2**20:.1f} MB>"
        )

    def _session(self, view: View, network: Hashable) -> CacheSession:
        with self._lock:
            is_changed = view.state != self._state and not self._is_stale_allowed
            if self._graph() is not view.graph or is_changed:
                self.clear()
                self._graph, self._state = ref(view.graph), view.state
            return CacheSession(self, view, network)


_by_graph: WeakKeyDictionary[object, EnergyCache] = WeakKeyDictionary()


class CacheSession:
    """One query's use of a cache.

    If another thread empties the cache, this session stops adding entries to it.
    """

    def __init__(self, cache: EnergyCache, view: View, network: Hashable) -> None:
        self._cache, self._view, self._network = cache, view, network
        self._entries = cache._entries
        self._known: Array | None = None

    def get(
        self, vertex: int, energy: float, threshold: float, depth: int, divisor: float | None = None
    ) -> CacheEntry | None:
        """Return an entry that answers for a seed or, given a divisor, for a vertex on the way."""
        cache, key = self._cache, (self._network, vertex)
        with cache._lock:
            entry = self._entries.get(key)
            if entry is None or not entry.answers(energy, threshold, depth, divisor or 1.0):
                cache.misses += divisor is None
                return None
            self._entries.move_to_end(key)
            cache.hits += 1
            cache.hits_on_the_way += divisor is not None
            return entry

    def put(self, vertex: int, entry: CacheEntry) -> CacheEntry:
        cache, key = self._cache, (self._network, vertex)
        with cache._lock:
            if self._entries is cache._entries and entry.size <= cache._budget:
                replaced = self._entries.pop(key, None)
                self._entries[key] = entry
                cache._size += entry.size - (replaced.size if replaced else 0)
                while cache._size > cache._budget:
                    cache._size -= self._entries.popitem(last=False)[1].size
        return entry

    def rows_worth_lookup(self, vertices: Array, energies: Array, threshold: float) -> list[int]:
        """Return the rows whose vertex has an entry, and enough energy for it to save work."""
        if self._known is None:
            with self._cache._lock:
                known = [vertex for network, vertex in self._entries if network == self._network]
            self._known = np.array(sorted(known), np.int64)
        rows = contains(self._known, vertices).nonzero()[0]
        if len(rows) > _LEAST_SAVING:
            rows = rows[energies[rows] > _LEAST_SAVING * threshold]
        return rows.tolist()

    def drop_removed(self, result: ScoredVertices) -> ScoredVertices:
        """Drop the vertices that have been removed since a stale entry was stored."""
        if self._view.state == self._cache._state:
            return result
        kept = (result.vertices < self._view.number_limit(VERTEX)).nonzero()[0]
        kept = kept[self._view.exist(VERTEX, result.vertices[kept])]
        return ScoredVertices(result.vertices[kept], result.scores[kept])
