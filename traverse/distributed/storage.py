"""A partitioned graph as a directory of Parquet files, which the workers write and read."""

import json
from pathlib import Path
from typing import Any

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq

from traverse._util.progress import Progress
from traverse.distributed.cluster import Cluster
from traverse.distributed.partition_set import PartitionSet
from traverse.distributed.partitions import (
    EdgeBlock,
    PartitionEdges,
    PartitionVertices,
    build_adjacency,
)
from traverse.errors import LoadError, StorageError
from traverse.store import require_outside_stores

FORMAT_VERSION = 1
_MANIFEST = "traverse-partitions.json"


def create_empty_directory(directory: str) -> None:
    system, path = fsspec.core.url_to_fs(directory)
    if "file" in system.protocol:
        require_outside_stores(Path(path))
    try:
        if system.exists(path) and system.ls(path):
            raise StorageError(f"{directory} exists and is not empty; choose another path")
        system.makedirs(path, exist_ok=True)
    except StorageError:
        raise
    except OSError as error:
        raise StorageError(f"cannot write to {directory}: {error}") from None


def write_table(columns: dict[str, Any], directory: str, name: str) -> None:
    system, path = fsspec.core.url_to_fs(directory)
    try:
        pq.write_table(
            pa.table(columns), f"{path}/{name}.parquet", filesystem=system, write_page_checksum=True
        )
    except OSError as error:
        raise StorageError(f"cannot write to {directory}: {error}") from None


def _read_table(directory: str, name: str) -> Any:
    system, path = fsspec.core.url_to_fs(directory)
    try:
        with system.open(f"{path}/{name}.parquet", "rb") as file:
            return pq.ParquetFile(file, page_checksum_verification=True).read()
    except (OSError, pa.ArrowException) as error:
        raise LoadError(f"the partitioned graph at {directory} is damaged: {error}") from None


def save(graph: PartitionSet, directory: str, shown: Progress) -> None:
    """Write the partitions.

    The manifest is written last, so an interrupted save cannot be opened.
    """
    cluster = graph.cluster
    cluster.collect(create_empty_directory, [directory])
    shown.expect(len(graph))
    cluster.wait(
        cluster.map_partitions(
            _save_partition, graph.vertices, graph.outgoing, directory=directory
        ),
        shown,
    )
    manifest = {"format": FORMAT_VERSION, "partitions": len(graph), "labels": graph.labels}
    cluster.collect(_write_manifest, [directory], text=json.dumps(manifest))


def _save_partition(vertices: PartitionVertices, lists: PartitionEdges, directory: str) -> None:
    more = {} if vertices.activations is None else {"activation": vertices.activations}
    write_table({"id": vertices.ids, **more}, directory, f"vertices-{lists.partition}")
    edges = lists.edges()
    columns = {
        "~tail": edges.near,
        "~head": edges.far,
        "~code": edges.labels,
        "weight": edges.weights,
    }
    write_table(columns, directory, f"edges-{lists.partition}")


def _write_manifest(directory: str, text: str) -> None:
    system, path = fsspec.core.url_to_fs(directory)
    system.write_text(f"{path}/{_MANIFEST}", text)


def read_manifest(directory: str) -> Any:
    """Return the manifest of a saved graph, or `None` if the directory does not hold one."""
    system, path = fsspec.core.url_to_fs(directory)
    if not system.exists(f"{path}/{_MANIFEST}"):
        if system.exists(f"{path}/TRAVERSE"):
            raise LoadError(f"{directory} is a store; export it to Parquet, and load that")
        return None
    try:
        manifest = json.loads(system.read_text(f"{path}/{_MANIFEST}"))
        if manifest["format"] == FORMAT_VERSION:
            return manifest
    except (ValueError, KeyError, TypeError):
        raise LoadError(f"the partitioned graph at {directory} is damaged") from None
    raise LoadError(f"a newer version saved {directory}; upgrade traverse-graph")


def open_partitions(
    cluster: Cluster, directory: str, manifest: Any, shown: Progress
) -> PartitionSet:
    numbers = range(manifest["partitions"])
    shown.expect(len(numbers))
    vertices = cluster.map_partitions(_read_vertices, numbers, directory=directory)
    cluster.wait(
        lists := cluster.map_partitions(_read_edges, numbers, vertices, directory=directory), shown
    )
    return PartitionSet(cluster, vertices, lists, manifest["labels"])


def _read_vertices(partition: int, directory: str) -> PartitionVertices:
    table = _read_table(directory, f"vertices-{partition}")
    activations = table["activation"].to_numpy() if table.num_columns > 1 else None
    return PartitionVertices(table["id"].combine_chunks(), activations)


def _read_edges(partition: int, vertices: PartitionVertices, directory: str) -> PartitionEdges:
    near, far, labels, weights = (
        c.to_numpy() for c in _read_table(directory, f"edges-{partition}").columns
    )
    return build_adjacency(partition, vertices, [EdgeBlock(near, far, labels, weights)])
