"""A traversal of a partitioned graph: the usual steps, with its own ways to finish."""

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
from traverse._util.validation import require_type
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
from traverse.steps.barrier.reducers import Count
from traverse.steps.base_traversal import Chain
from traverse.steps.map.values import ElementIds
from traverse.store.format.catalog import VERTEX
from traverse.store.format.ids import canonical_id

_MOST_GATHERED = 50_000_000


def resolve_location(given: str | os.PathLike[str]) -> str:
    """Return a URL as it is, and a path in a form that does not depend on where a worker runs."""
    return (
        given
        if isinstance(given, str) and "://" in given
        else str(validation.require_path(given, "load"))
    )


class PartitionedTraversal(StepMethods):
    """A traversal that runs on a cluster. A step that cannot raises before any work starts."""

    __slots__ = ("_partitions",)

    def __init__(self, partitions: PartitionSet, steps: tuple[Step, ...]) -> None:
        super().__init__(None, steps)
        self._partitions = partitions

    def _with(self, steps: tuple[Step, ...], new_traits: int) -> Self:
        return type(self)(self._partitions, steps)

    def normalise(self: Chain, by: str = "max") -> Chain:
        """Merge as `top` does, and divide the scores by the "max" or the "sum" of their sizes."""
        if by not in ("max", "sum"):
            raise InvalidValue(f'normalise() goes by "max" or "sum", not {by!r}')
        return self._add(plans.Normalise(by))

    def to_list(self) -> list[Any]:
        """Run, and bring all results to the client."""
        return [value for value, _ in self._gather_results(Granularity.COUNT)]

    def scored(self) -> list[tuple[Any, float]]:
        """Run, and bring all results to the client, as pairs of value and score."""
        return self._gather_results(Granularity.EACH)

    def next(self) -> Any:
        """Run, and return the first result."""
        for value in self.to_list():
            return value
        raise NoResult("the traversal has no results; to_list() would return []")

    def __iter__(self) -> Iterator[Any]:
        return iter(self.to_list())

    def to_parquet(self, directory: str | os.PathLike[str]) -> None:
        """Have the workers write each vertex's id and summed score to files in a new directory.

        After `top()`, the files and their rows are in order, best first.
        """
        path = resolve_location(directory)
        with self._run(Granularity.MASS) as (plan, frontier, shown):
            ranking.write_parquet(self._partitions, frontier, path, plan.is_ordered, shown)

    def write_to(self, graph: Graph, key: str) -> int:
        """Set each vertex's summed score as a property in a store, in one transaction.

        The scores come a partition at a time. Returns how many there were.
        """
        store = require_type(graph, Graph, "write_to")._store
        partitions, written = self._partitions, 0
        require_type(key, str, "write_to")
        with self._run(Granularity.MASS) as (_, frontier, _), store.writing() as writer:
            code = writer.catalog.keys.intern(key)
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
        if plan.result_step is Count and granularity is Granularity.MASS:
            raise InvalidValue("a count has no vertices to write; get it with next()")
        with partitions.cluster.translate_errors(), progress("Running on the cluster") as shown:
            partitions.shuffled_bytes = []
            yield plan, plans.run(plan, partitions, partitions.shuffled_bytes, shown), shown

    def _gather_results(self, granularity: Granularity) -> list[tuple[Any, float]]:
        cluster, vertices = self._partitions.cluster, self._partitions.vertices
        with self._run(granularity) as (plan, frontier, _):
            count = sum(cluster.gather(cluster.map_partitions(_count, frontier)))
            if plan.result_step is Count:
                return [(count, 1.0)]
            if count > _MOST_GATHERED:
                raise LimitExceeded(
                    f"{count:,} results are too many for a list; see top() and to_parquet()"
                )
            table = pa.concat_tables(
                cluster.gather(cluster.map_partitions(ranking.to_table, vertices, frontier))
            )
        table = ranking.sort_by_score(table) if plan.is_ordered else table
        ids, bulk = map(canonical_id, table["id"].to_pylist()), table["bulk"].to_numpy()
        values = (
            ids
            if plan.result_step is ElementIds
            else (Vertex(_NoStore(), each, None) for each in ids)
        )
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
