"""`load`, and the partitioned graph that it returns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Self

from traverse._util import validation
from traverse._util.plurals import count_of, describe_size
from traverse._util.progress import progress
from traverse._util.signatures import internal_constructor
from traverse.distributed import plans, storage
from traverse.distributed.cluster import Cluster
from traverse.distributed.loader import MOST_PARTITIONS, load_partitions
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.traversal import PartitionedTraversal, resolve_location
from traverse.dsl.methods.hops import element_source
from traverse.dsl.source import seed_source
from traverse.engine.limits import Limits
from traverse.errors import InvalidType, InvalidValue, LoadError, suggest_name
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
    """Load a graph into the memory of a Dask cluster.

    The workers read the files, so they must all be able to reach them. Only ids, edges, edge labels
    and weights are kept.

    Args:
        paths: One or more files, globs, directories or fsspec URLs of N-Triples, N-Quads, Parquet
            or CSV. Or else one directory that `PartitionedGraph.save` wrote.
        client: A Dask client, a cluster or a scheduler's address. By default, a local cluster is
            started on loopback with a worker process for each core. Those workers import your
            script, so guard it with `if __name__ == "__main__":`.
        partitions: The number of partitions, from 1 to 4096. By default it is a multiple of the
            workers' threads, with about six million edges in each partition.
        activations: The scores that `seeds()` starts with, by id. A key is a whole id or a regular
            expression that matches a whole id, so ".*" as the last key gives a default.
        **options: The options of `Graph.load`, such as column names and `skip_bad_rows`. `weights`
            gives weights by label to edges that have none, with keys as in `activations`.
            `memory_mb` limits how far a worker expands a compressed file.

    Returns:
        The graph. Close it, or use it in a `with` block, to free the workers' memory.

    Raises:
        ClusterError: If the cluster cannot be reached or cannot finish.
        MissingFile: If the workers find no file for a path.
        LoadError: If a file is malformed, or a saved graph comes with other paths or options.
        LimitExceeded: If a file expands too far, or there are more than 65,536 edge labels.
        InvalidType: If an option is unknown or has the wrong type.
        InvalidValue: If there are no paths, or an option is out of range.

    Example:
        >>> import tempfile, traverse
        >>> from traverse import distributed
        >>> from traverse.distributed.cluster import local_cluster
        >>> with (
        ...     tempfile.TemporaryDirectory() as folder,
        ...     local_cluster(1, processes=False) as cluster,
        ... ):
        ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
        ...     with distributed.load(path, cluster, partitions=2) as graph:
        ...         print(graph)
        <PartitionedGraph: 6 vertices, 8 edges, 2 partitions>
    """
    memory_mb = Limits().changed(None, options.pop("memory_mb", None)).memory_mb
    for name in options.keys() - set(LoadOptions._fields):
        raise InvalidType(f"load() has no option {name}={suggest_name(name, LoadOptions._fields)}")
    (settings := LoadOptions(**options).normalize()).check()
    if settings.on_conflict != "add" or settings.strict:
        raise LoadError("a cluster makes a new graph, so on_conflict= and strict= do not apply")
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
            if not any(manifests := cluster.collect(storage.read_manifest, places)):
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
    """A read-only graph of ids and weighted, labelled edges, in the memory of a cluster.

    Get one from `load`. It is a context manager that closes the graph on exit.

    Attributes:
        report: The `LoadReport` of the load. Its notes count the skipped lines, and its `skipped`
            lists the first 100 of them.

    Example:
        >>> import tempfile, traverse
        >>> from traverse import distributed
        >>> from traverse.distributed.cluster import local_cluster
        >>> with (
        ...     tempfile.TemporaryDirectory() as folder,
        ...     local_cluster(1, processes=False) as cluster,
        ... ):
        ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
        ...     with distributed.load(path, cluster) as graph:
        ...         graph.report.vertices, graph.report.edges
        (6, 8)
    """

    @internal_constructor
    def __init__(self, partitions: PartitionSet, report: LoadReport) -> None:
        self._partitions = partitions
        self.report = report
        """What was loaded. Its notes count the lines skipped, and `skipped` has the first 100."""

    @property
    def shuffled_bytes(self) -> list[int]:
        """The bytes that each pulse of the last traversal sent between partitions.

        Example:
            >>> import tempfile, traverse
            >>> from traverse.activation import FireOnce
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
            ...     with distributed.load(path, cluster, partitions=2) as graph:
            ...         graph.V().spread(FireOnce(pulses=1)).count().next()
            ...         graph.shuffled_bytes
            6
            [48]
        """
        return self._partitions.shuffled_bytes

    def V(self, *ids: Any) -> PartitionedTraversal:
        """Start a traversal at some vertices, or at all of them.

        Args:
            *ids: The ids of the vertices. Unknown ids are ignored. By default, all vertices.

        Returns:
            A traversal, which does not run until its results are asked for.

        Example:
            >>> import tempfile, traverse
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
            ...     with distributed.load(path, cluster) as graph:
            ...         graph.V("ann").out("knows").top().id_().to_list()
            ['cy', 'bob']
        """
        return PartitionedTraversal(self._partitions, (element_source("vertices", ids),))

    def seeds(
        self, seeds: Mapping[Any, float] | Iterable[Any] | None = None
    ) -> PartitionedTraversal:
        """Start a traversal at vertices that have scores.

        Args:
            seeds: A dict from id to score, or some ids. By default, the vertices to which the
                `activations` of `load` gave a score other than 0.

        Returns:
            A traversal, which does not run until its results are asked for.

        Raises:
            NotFound: When the traversal runs, if a seed does not exist.
            InvalidValue: When the traversal runs, if there are neither `seeds` nor `activations`.

        Example:
            >>> import tempfile, traverse
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
            ...     with distributed.load(path, cluster) as graph:
            ...         graph.seeds({"ann": 2}).out("knows").top().id_().scored()
            [('cy', 2.0), ('bob', 2.0)]
        """
        return PartitionedTraversal(
            self._partitions, (plans.ActivationSource() if seeds is None else seed_source(seeds),)
        )

    def E(self, *ids: Any) -> PartitionedTraversal:
        """Refuse to start at edges, because the edges of a partitioned graph have no ids.

        Args:
            *ids: Ignored.

        Raises:
            UnsupportedStep: Always. Use `V()` and a hop instead.

        Example:
            >>> import tempfile, traverse
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
            ...     with distributed.load(path, cluster) as graph:
            ...         try:
            ...             graph.E()
            ...         except traverse.UnsupportedStep:
            ...             graph.V().out().count().next()
            8
        """
        raise plans.unsupported_error("E()")

    def save(self, directory: str | os.PathLike[str]) -> None:
        """Have the workers write the partitions to a directory.

        `load` opens that directory without parsing or partitioning the edges again.

        Args:
            directory: A path or fsspec URL that does not exist yet, or is empty.

        Raises:
            StorageError: If the directory is not empty or cannot be written.
            ClusterError: If the cluster cannot finish.
            StoreClosed: If the graph is closed.

        Example:
            >>> import tempfile, traverse
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
            ...     with distributed.load(path, cluster) as graph:
            ...         graph.save(f"{folder}/saved")
            ...     with distributed.load(f"{folder}/saved", cluster) as graph:
            ...         graph.V().count().next()
            6
        """
        cluster = self._partitions.cluster
        with cluster.translate_errors(), progress("Saving partitions") as shown:
            cluster.locate_partitions(self._partitions.outgoing)
            storage.save(self._partitions, resolve_location(directory), shown)

    def close(self) -> None:
        """Free the workers' memory, and stop any cluster or client that `load` started.

        A client or cluster that you passed to `load` keeps running. A traversal of a closed graph
        raises `StoreClosed`.

        Example:
            >>> import tempfile, traverse
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
            ...     graph = distributed.load(path, cluster)
            ...     graph.V().count().next()
            ...     graph.close()
            6
        """
        partitions = self._partitions
        partitions.vertices, partitions.outgoing, partitions.incoming = [], [], []
        partitions.cluster.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        counts = describe_size(self.report.vertices, self.report.edges)
        return f"<PartitionedGraph: {counts}, {count_of(len(self._partitions), 'partition')}>"
