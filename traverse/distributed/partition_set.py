"""All the partitions of one graph, as the client sees them: futures of data on the workers."""

from dataclasses import dataclass, field

from traverse.datatypes.elements import BOTH, IN, OUT, EdgeDirection
from traverse.distributed.cluster import Cluster, Future
from traverse.distributed.partitions import PartitionEdges, build_adjacency, reverse_edges


@dataclass
class PartitionSet:
    """The futures of all partitions of a graph."""

    cluster: Cluster
    vertices: list[Future]
    outgoing: list[Future]
    labels: list[str]
    incoming: list[Future] = field(default_factory=list)
    shuffled_bytes: list[int] = field(default_factory=list)
    """The bytes that each pulse of the last traversal sent between partitions."""

    def __len__(self) -> int:
        return len(self.vertices)

    def adjacency(self, direction: EdgeDirection) -> list[list[Future]]:
        """Return each partition's lists to follow. The incoming ones are made on first use."""
        if direction != OUT and not self.incoming:
            turned = self.cluster.map_partitions(reverse_edges, self.outgoing, count=len(self))
            pieces = self.cluster.shuffle(turned, len(self))
            self.incoming = self.cluster.map_partitions(
                build_adjacency, range(len(self)), self.vertices, pieces
            )
        adjacency = {
            OUT: [self.outgoing],
            IN: [self.incoming],
            BOTH: [self.outgoing, self.incoming],
        }
        return list(map(list, zip(*adjacency[direction], strict=True)))

    def counts(self) -> tuple[int, int]:
        """Return the numbers of vertices and edges."""
        found = self.cluster.collect(_count_elements, self.outgoing)
        return sum(each[0] for each in found), sum(each[1] for each in found)


def _count_elements(lists: PartitionEdges) -> tuple[int, int]:
    return len(lists.offsets) - 1, len(lists.slots)
