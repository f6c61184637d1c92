"""The recursive model of "Caching Spreading Activation Search", a whole depth at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from traverse._util import validation
from traverse._util.arrays import NO_ROWS, Array, combined_key, group, runs, stable_order
from traverse.activation.base import ActivationModel
from traverse.activation.models.energy_cache import Arrivals, CacheEntry, CacheSession, EnergyCache
from traverse.activation.network import Network
from traverse.engine.kernels.vertex_sums import VertexSums
from traverse.errors import InvalidType
from traverse.steps.barrier.stage import ScoredVertices, Seeds
from traverse.store import View


@dataclass(frozen=True)
class Energy(ActivationModel):
    """A search in which energy is divided among the edges, so paths through hubs count less.

    A vertex i that is given energy E above `threshold` adds it to its activation and passes it on:

        A_i += E,  and each edge of i carries E / degree_i

    The threshold applies to each path separately. Weights are ignored.

    The model is from "Caching Spreading Activation Search" by Suchal.

    Args:
        threshold: The energy that a path must exceed to count. At least 0.
        max_depth: The largest number of edges in a path. It ends cycles that never dilute.
        cache: `True` to keep each seed's result for later queries on this graph, or an
            `EnergyCache` of your own. The results are the same as without a cache.

    Raises:
        InvalidType: If an argument has the wrong type.
        InvalidValue: If an argument is out of range.

    Example:
        >>> import traverse
        >>> from traverse.activation import Energy
        >>> g = traverse.example_graph()
        >>> g.V("ann").spread(Energy(), "knows").top().id_().scored()
        [('ann', 1.0), ('bob', 0.5), ('cy', 0.5)]
    """

    threshold: float = 0.001
    max_depth: int = 20
    cache: bool | EnergyCache | None = False

    def __post_init__(self) -> None:
        validation.require_number(self.threshold, "threshold", 0)
        validation.require_integer(self.max_depth, "max_depth")
        if not isinstance(self.cache, bool | EnergyCache | None):
            raise InvalidType(f"cache is True, False or an EnergyCache, not {self.cache!r}")

    def _most_pulses(self) -> int:
        return self.max_depth

    def _states(self, network: Network, seeds: Seeds) -> Iterator[ScoredVertices]:
        arrivals = _EnergyFlow(self, network, seeds, None).arrivals()
        for depth in range(arrivals.depths.max(initial=0) + 1):
            so_far = arrivals.take((arrivals.depths <= depth).nonzero()[0])
            yield _sum_by_vertex(network.view, seeds, [_energies(so_far, seeds.scores)])

    def _result(self, network: Network, seeds: Seeds) -> ScoredVertices:
        cache = EnergyCache._shared(network.view) if self.cache is True else self.cache
        if network.view.state is None:  # nothing then says which edges the cached entries saw
            cache = None
        # With no threshold, paths to one vertex are joined as they go, and none could be cut later.
        if not cache or network.key is None or not self.threshold:
            arrivals = _EnergyFlow(self, network, seeds, None).arrivals()
            return _sum_by_vertex(network.view, seeds, [_energies(arrivals, seeds.scores)])
        session = cache._session(network.view, network.key)
        pairs = list(zip(seeds.vertices.tolist(), seeds.scores.tolist(), strict=True))
        entries = [session.get(*pair, self.threshold, self.max_depth) for pair in pairs]
        if missing := [at for at, entry in enumerate(entries) if entry is None]:
            flow = _EnergyFlow(
                self, network, Seeds(seeds.vertices[missing], seeds.scores[missing]), session
            )
            for at, entry in zip(missing, flow.entries(), strict=True):
                entries[at] = session.put(pairs[at][0], entry)
        parts = [
            entry.activation(energy, self.threshold, self.max_depth)
            for entry, (_, energy) in zip(entries, pairs, strict=True)
            if entry
        ]
        is_summed = (
            len(parts) == 1 and entries[0] and parts[0].vertices is entries[0].shares.vertices
        )
        result = (
            parts[0]
            if is_summed and len(parts[0].vertices)
            else _sum_by_vertex(network.view, seeds, parts)
        )
        return session.drop_removed(result)


def _energies(arrivals: Arrivals, starting: Array) -> ScoredVertices:
    return ScoredVertices(
        arrivals.vertices, starting[arrivals.seeds] / arrivals.divisors * arrivals.paths
    )


def _sum_by_vertex(view: View, seeds: Seeds, parts: list[ScoredVertices]) -> ScoredVertices:
    sums = VertexSums(view)
    for part in (ScoredVertices(seeds.vertices, np.zeros(len(seeds.vertices))), *parts):
        sums.add(*part)
    return ScoredVertices(*sums.totals())


class _EnergyFlow:
    """Energy leaving some seeds. A path is known by the product of the degrees along it.

    That product is a whole number, so a path passes the threshold or not however it was found.
    """

    def __init__(
        self, model: Energy, network: Network, seeds: Seeds, session: CacheSession | None
    ) -> None:
        self._model, self._network, self._seeds, self._session = model, network, seeds, session
        self._first_cut = np.full(len(seeds.vertices), np.inf)  # by seed: the least divisor dropped
        self._is_deeper = np.zeros(len(seeds.vertices), bool)  # by seed: `max_depth` may have cut

    def arrivals(self) -> Arrivals:
        count = len(self._seeds.vertices)
        ones, zeros = np.ones(count), np.zeros(count, np.int64)
        frontier = self._apply_threshold(
            Arrivals(np.arange(count), self._seeds.vertices, ones, ones, zeros)
        )
        found = [frontier]
        for _ in range(self._model.max_depth):
            if not len(frontier.vertices):
                break
            self._network.check_limits(sum(column.nbytes for column in frontier))
            degrees = self._network.totals(frontier.vertices, weighted=False)
            senders = frontier.take(degrees.nonzero()[0])
            sent = self._apply_threshold(
                senders._replace(divisors=senders.divisors * degrees[degrees > 0])
            )
            frontier = self._merge_paths(self._follow_edges(sent))
            if self._session:
                frontier = self._resolve_from_cache(frontier, found)
            found.append(frontier)
        self._is_deeper[frontier.seeds] = True
        return Arrivals.concat(found)

    def entries(self) -> list[CacheEntry]:
        """Return what the cache keeps of each seed."""
        arrivals = self.arrivals()
        arrivals = arrivals.take(stable_order(arrivals.seeds))
        own = {seed: slice(start, stop) for seed, start, stop in runs(arrivals.seeds)}
        depths = np.where(self._is_deeper, self._model.max_depth, np.inf).tolist()
        return [
            CacheEntry(arrivals.take(own.get(seed, NO_ROWS)), cut, depths[seed], self._network.view)
            for seed, cut in enumerate(self._first_cut.tolist())
        ]

    def _apply_threshold(self, arrivals: Arrivals) -> Arrivals:
        passes = self._seeds.scores[arrivals.seeds] / arrivals.divisors > self._model.threshold
        np.minimum.at(self._first_cut, arrivals.seeds[~passes], arrivals.divisors[~passes])
        return arrivals.take(passes.nonzero()[0])

    def _follow_edges(self, sent: Arrivals) -> Arrivals:
        rows, neighbours = self._network.all_edges(sent.vertices)
        moved = sent.take(rows)
        return moved._replace(vertices=neighbours, depths=moved.depths + 1)

    def _merge_paths(self, arrivals: Arrivals) -> Arrivals:
        if not self._model.threshold:
            ones = np.ones(len(arrivals.paths))
            arrivals = arrivals._replace(divisors=ones, paths=arrivals.paths / arrivals.divisors)
        divisors = np.unique(arrivals.divisors, return_inverse=True)[1]
        first, groups = group(combined_key([arrivals.seeds, arrivals.vertices, divisors]))
        return arrivals.take(first)._replace(paths=np.bincount(groups, arrivals.paths, len(first)))

    def _resolve_from_cache(self, frontier: Arrivals, found: list[Arrivals]) -> Arrivals:
        """Put into `found` all that follows from the arrivals that the cache knows about."""
        assert self._session
        threshold, is_open = self._model.threshold, np.ones(len(frontier.vertices), bool)
        energies = self._seeds.scores[frontier.seeds]
        for row in self._session.rows_worth_lookup(
            frontier.vertices, energies / frontier.divisors, threshold
        ):
            seed, vertex, divisor, paths, depth = (column.item(row) for column in frontier)
            depth_left = self._model.max_depth - depth
            if entry := self._session.get(vertex, energies[row], threshold, depth_left, divisor):
                later, cut, is_deeper = entry.prefix(energies[row], threshold, depth_left, divisor)
                own = np.full(len(later.vertices), seed)
                found.append(
                    Arrivals(
                        own,
                        later.vertices,
                        later.divisors * divisor,
                        later.paths * paths,
                        later.depths + depth,
                    )
                )
                self._first_cut[seed] = min(self._first_cut[seed], cut * divisor)
                self._is_deeper[seed] |= is_deeper
                is_open[row] = False
        return frontier.take(is_open.nonzero()[0])
