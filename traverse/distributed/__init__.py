"""Spreading activation as MapReduce, on a Dask cluster. `docs/distributed.md` describes it."""

from traverse.errors import requires_extra

with requires_extra("distributed", "traverse.distributed"):
    from traverse.distributed.cluster import ClusterError
    from traverse.distributed.graph import PartitionedGraph, load
    from traverse.distributed.traversal import PartitionedTraversal

__all__ = ["ClusterError", "PartitionedGraph", "PartitionedTraversal", "load"]
