"""A traversal of a partitioned graph, which has the usual steps and its own terminal methods."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np
import pyarrow as pa

from traverse._util import validation
from traverse._util.arrays import exact_sum, object_array
from traverse._util.progress import Progress, progress
from traverse._util.signatures import internal_constructor
from traverse._util.validation import require_type
from traverse.datatypes.elements import VERTEX
from traverse.datatypes.ids import canonical_id
from traverse.distributed import plans, ranking
from traverse.distributed.cluster import Future
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.partitions import Frontier
from traverse.distributed.plans import ClusterPlan
from traverse.dsl.traversal import StepMethods, Traversal
from traverse.dsl.vocabulary import missing_step
from traverse.elements import Vertex, numbers_of
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.errors import InvalidValue, LimitExceeded, NoResult
from traverse.graph import Graph
from traverse.io.convert.frames import Frame, full_column
from traverse.steps.base_traversal import Chain

_MOST_GATHERED = 50_000_000


def resolve_location(given: str | os.PathLike[str]) -> str:
    """Return a URL as it is, and a path in a form that does not depend on where a worker runs."""
    return (
        given
        if isinstance(given, str) and "://" in given
        else str(validation.require_path(given, "load"))
    )


class PartitionedTraversal(StepMethods):
    """A traversal that runs on a cluster. Start one with `PartitionedGraph.V` or `seeds`.

    A cluster runs `spread` with a `PulseModel`, `out`, `in_`, `both`, weighted hops, `dedup`,
    `count`, `top`, `normalise` and `id_`. Any other step raises `UnsupportedStep` before work
    starts. A cluster keeps only the sum of the scores at each vertex, so put `top()` between a
    scored hop and `scored()` or `dedup()`.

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
        ...     with distributed.load(path, cluster) as graph:
        ...         near = graph.V("ann").spread(FireOnce(decay=0.5), "knows")
        ...         near.top().id_().scored()
        [('ann', 1.0), ('cy', 0.5), ('bob', 0.25)]
    """

    __slots__ = ("_partitions",)

    @internal_constructor
    def __init__(self, partitions: PartitionSet, steps: tuple[Step, ...]) -> None:
        super().__init__(None, steps)
        self._partitions = partitions

    def _with(self, steps: tuple[Step, ...], new_traits: int) -> Self:
        return type(self)(self._partitions, steps)

    def normalise(self: Chain, by: str = "max") -> Chain:
        """Sum the scores at each vertex, as `top` does, and divide them all by one number.

        Args:
            by: "max" divides by the largest absolute score, and "sum" by their sum.

        Returns:
            A new traversal with this step at its end.

        Raises:
            InvalidValue: If `by` is neither "max" nor "sum".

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
            ...         seeds = graph.seeds({"ann": 3, "bob": 1})
            ...         seeds.top().normalise("sum").id_().scored()
            [('ann', 0.75), ('bob', 0.25)]
        """
        if by not in ("max", "sum"):
            raise InvalidValue(f'normalise() goes by "max" or "sum", not {by!r}')
        return self._add(plans.Normalise(by))

    def to_list(self) -> list[Any]:
        """Run the traversal, and bring all results to the client.

        Returns:
            The vertices, ids or count, best first after `top()`. A vertex has only its id.

        Raises:
            UnsupportedStep: If a cluster cannot run one of the steps.
            LimitExceeded: If there are more than 50 million results. Use `top` or `to_parquet`.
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
            ...         graph.V().out("likes").top().id_().to_list()
            ['tides', 'moss', 'comet']
        """
        return [value for value, _ in self._gather_results(Granularity.COUNT)]

    def scored(self) -> list[tuple[Any, float]]:
        """Run the traversal, and bring all results to the client with their scores.

        Returns:
            A list of `(value, score)` pairs. After `top()` they are in order, best first.

        Raises:
            UnsupportedStep: If a cluster cannot run one of the steps.
            LimitExceeded: If there are more than 50 million results. Use `top` or `to_parquet`.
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
            ...         graph.V().out("likes").top(2).id_().scored()
            [('tides', 3.0), ('moss', 2.0)]
        """
        return self._gather_results(Granularity.EACH)

    def next(self) -> Any:
        """Run the whole traversal, and return its first result.

        Returns:
            The first item of `to_list()`. Each call runs the traversal again.

        Raises:
            UnsupportedStep: If a cluster cannot run one of the steps.
            NoResult: If there are no results.
            LimitExceeded: If there are more than 50 million results. Use `top` or `to_parquet`.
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
            ...         graph.V().out("likes").count().next()
            6
        """
        for value in self.to_list():
            return value
        raise NoResult("the traversal has no results; to_list() would return []")

    def __iter__(self) -> Iterator[Any]:
        return iter(self.to_list())

    def to_parquet(self, directory: str | os.PathLike[str]) -> None:
        """Run the traversal, and have the workers write the results as Parquet files.

        Each vertex gets one row, with its "id" as text and its summed "score".
        After `top()`, the files and their rows are in order, best first.

        Args:
            directory: A path or fsspec URL that does not exist yet, or is empty.

        Raises:
            UnsupportedStep: If a cluster cannot run one of the steps.
            InvalidValue: If the traversal ends with `count()`.
            StorageError: If the directory is not empty or cannot be written.
            ClusterError: If the cluster cannot finish.
            StoreClosed: If the graph is closed.

        Example:
            >>> import tempfile, traverse
            >>> import pyarrow.parquet as pq
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     traverse.example_graph().export(path := f"{folder}/graph.parquet")
            ...     with distributed.load(path, cluster) as graph:
            ...         graph.V().out("likes").top(2).to_parquet(f"{folder}/scores")
            ...         pq.read_table(f"{folder}/scores").to_pydict()
            {'id': ['tides', 'moss'], 'score': [3.0, 2.0]}
        """
        path = resolve_location(directory)
        with self._run(Granularity.MASS) as (plan, frontier, shown):
            ranking.write_parquet(self._partitions, frontier, path, plan.is_ordered, shown)

    def write_to(self, graph: Graph, key: str) -> int:
        """Run the traversal, and store each vertex's summed score as a property in a graph.

        The scores are fetched one partition at a time, and written in one transaction.

        Args:
            graph: An embedded graph that has vertices with the same ids.
            key: The key of the property to set.

        Returns:
            The number of vertices that were given a score.

        Raises:
            UnsupportedStep: If a cluster cannot run one of the steps.
            InvalidValue: If the traversal ends with `count()`.
            InvalidType: If `graph` is not a `Graph`, or `key` is not a string.
            NotFound: If `graph` lacks one of the vertices. Nothing is written then.
            ClusterError: If the cluster cannot finish.
            StoreClosed: If the graph is closed.

        Example:
            >>> import tempfile, traverse
            >>> from traverse import distributed
            >>> from traverse.distributed.cluster import local_cluster
            >>> g = traverse.example_graph()
            >>> with (
            ...     tempfile.TemporaryDirectory() as folder,
            ...     local_cluster(1, processes=False) as cluster,
            ... ):
            ...     g.export(path := f"{folder}/graph.parquet")
            ...     with distributed.load(path, cluster) as graph:
            ...         graph.V().out("likes").write_to(g, "fans")
            3
            >>> g.V("tides").values("fans").next()
            3.0
        """
        store = require_type(graph, Graph, "write_to")._store
        partitions, written = self._partitions, 0
        require_type(key, str, "write_to")
        with self._run(Granularity.MASS) as (_, frontier, _), store.writing() as writer:
            code = writer.keys.intern(key)
            for future in partitions.cluster.map_partitions(
                ranking.to_table, partitions.vertices, frontier
            ):
                if len(table := future.result()):
                    ids = list(map(canonical_id, table["id"].to_pylist()))
                    numbers = numbers_of(ids, writer.view())
                    writer.set_values(VERTEX, code, numbers, table["score"].to_pylist())
                    written += len(ids)
        return written

    @contextmanager
    def _run(
        self, granularity: Granularity
    ) -> Iterator[tuple[ClusterPlan, list[Future], Progress]]:
        partitions = self._partitions
        plan = plans.build_plan(self._steps, partitions.labels, granularity)
        if plan.counts and granularity is Granularity.MASS:
            raise InvalidValue("a count has no vertices to write; get it with next()")
        with partitions.cluster.translate_errors(), progress("Running on the cluster") as shown:
            yield plan, plans.run(plan, partitions, shown), shown

    def _gather_results(self, granularity: Granularity) -> list[tuple[Any, float]]:
        cluster, vertices = self._partitions.cluster, self._partitions.vertices
        with self._run(granularity) as (plan, frontier, _):
            count = sum(cluster.collect(_count, frontier))
            if plan.counts:
                return [(count, 1.0)]
            if count > _MOST_GATHERED:
                raise LimitExceeded(
                    f"{count:,} results are too many for a list; see top() and to_parquet()"
                )
            table = pa.concat_tables(cluster.collect(ranking.to_table, vertices, frontier))
        table = ranking.sort_by_score(table) if plan.is_ordered else table
        ids, bulk = map(canonical_id, table["id"].to_pylist()), table["bulk"].to_numpy()
        values = ids if plan.gives_ids else (Vertex(_NoStore(), each, None) for each in ids)
        pairs = zip(values, (table["score"].to_numpy() / bulk).tolist(), strict=True)
        return [
            pair for pair, times in zip(pairs, bulk.tolist(), strict=True) for _ in range(times)
        ]

    def _frames(self) -> Iterator[Frame]:
        pairs = self.id_().scored()
        ids, scores = object_array([each for each, _ in pairs]), np.array([s for _, s in pairs])
        yield Frame(len(pairs), {"id": full_column(ids), "score": full_column(scores)})

    def __repr__(self) -> str:
        return f"<PartitionedTraversal {' → '.join(map(repr, self._steps))}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            if not name.startswith("_") and hasattr(Traversal, name):
                raise plans.unsupported_error(f"{name}()")
            raise missing_step(name, dir(type(self)))


def _count(frontier: Frontier) -> int:
    return len(frontier.rows) if frontier.bulk is None else exact_sum(frontier.bulk)


class _NoStore:
    def view(self) -> NoReturn:
        raise plans.unsupported_error(
            "a read of a label or a property, as it holds only ids and edges"
        )
