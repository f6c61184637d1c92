"""`load`, and the partitioned graph that it returns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Self

from traverse._util import validation
from traverse._util.progress import progress
from traverse.distributed import plans, storage
from traverse.distributed.cluster import Cluster
from traverse.distributed.loader import MOST_PARTITIONS, load_partitions
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.traversal import PartitionedTraversal, resolve_location
from traverse.dsl.methods.hops import element_source
from traverse.dsl.source import seed_source
from traverse.engine.limits import Limits
from traverse.errors import InvalidType, InvalidValue, LoadError, suggestion
from traverse.io.options import LoadOptions, LoadReport
from traverse.io.read.rdf import NameRules


def load(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    client: Any = None,
    *,
    partitions: int | None = None,
    activations: Mapping[str, float] | None = None,
    **options: Any,
) -> PartitionedGraph:
    """Have a Dask cluster read files, globs or directories of edges, or a graph that it saved.

    `client` is a client, a cluster or a scheduler's address; without one, this starts a local
    cluster. `options` are those of `Graph.load`. `weights` gives edges without a weight one, by
    label, and `activations` gives `seeds()` its scores, by id. A key of either is a whole name or a
    regular expression, and ".*" as the last one is a default. `memory_mb` limits how far a
    worker expands a compressed file, as that of `traverse.open` does.
    """
    memory_mb = Limits().changed(None, options.pop("memory_mb", None)).memory_mb
    for name in options.keys() - set(LoadOptions._fields):
        raise InvalidType(f"load() has no option {name}={suggestion(name, LoadOptions._fields)}")
    (settings := LoadOptions(**options)).check()
    (
        NameRules(settings.weights, "weights"),
        NameRules(activations, "activations"),
    )  # refuse them early
    if partitions is not None:
        validation.require_number(
            validation.require_integer(partitions, "partitions"), "partitions", 1, MOST_PARTITIONS
        )
    is_many = isinstance(paths, Iterable) and not isinstance(paths, str)
    if not (places := list(map(resolve_location, paths if is_many else [paths]))):  # type: ignore[arg-type]
        raise InvalidValue("load() was given no paths")
    with ExitStack() as undo:
        undo.callback((cluster := Cluster(client)).close)
        with cluster.translate_errors(), progress("Loading on the cluster") as shown:
            if not any(
                manifests := cluster.gather(cluster.map_partitions(storage.read_manifest, places))
            ):
                graph, report = load_partitions(
                    cluster, places, settings, activations, partitions, memory_mb, shown
                )
            elif len(places) > 1 or options or partitions or activations:
                raise LoadError("a saved partitioned graph is loaded alone, with no options")
            else:
                graph = storage.open_partitions(cluster, places[0], manifests[0], shown)
                vertices, edges = graph.counts()
                report = LoadReport(edges, vertices, edges)
        undo.pop_all()
    return PartitionedGraph(graph, report)


class PartitionedGraph:
    """A read-only graph of ids and weighted, labelled edges, in the memory of a cluster."""

    def __init__(self, partitions: PartitionSet, report: LoadReport) -> None:
        self._partitions = partitions
        self.report = report
        """What was loaded. Its notes count the lines skipped, and `skipped` has the first 100."""

    @property
    def shuffled_bytes(self) -> list[int]:
        """The bytes that each pulse of the last traversal sent between partitions."""
        return self._partitions.shuffled_bytes

    def V(self, *ids: Any) -> PartitionedTraversal:
        """Start at these vertices, or at all."""
        return PartitionedTraversal(self._partitions, (element_source("vertices", ids),))

    def seeds(
        self, seeds: Mapping[Any, float] | Iterable[Any] | None = None
    ) -> PartitionedTraversal:
        """Start at vertices with scores: these, or else those that `activations` gave."""
        return PartitionedTraversal(
            self._partitions, (plans.ActivationSource() if seeds is None else seed_source(seeds),)
        )

    def E(self, *ids: Any) -> PartitionedTraversal:
        """Raise `UnsupportedStep`: a partitioned graph's edges have no ids."""
        raise plans.unsupported_error("E()")

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Have the workers write the partitions to a new directory, which `load` opens."""
        cluster = self._partitions.cluster
        with cluster.translate_errors(), progress("Saving partitions") as shown:
            cluster.locate_partitions(self._partitions.outgoing)
            storage.save(self._partitions, resolve_location(directory), shown)

    def close(self) -> None:
        """Free the workers' memory, and end a cluster or client that `load` started."""
        partitions = self._partitions
        partitions.vertices, partitions.outgoing, partitions.incoming = [], [], []
        partitions.cluster.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        counts = f"{self.report.vertices:,} vertices, {self.report.edges:,} edges"
        return f"<PartitionedGraph: {counts}, {len(self._partitions)} partitions>"
