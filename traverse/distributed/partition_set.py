"""All the partitions of one graph, as the client sees them: futures of data on the workers."""

from dataclasses import dataclass, field

from traverse.distributed.cluster import Cluster, Future
from traverse.distributed.partitions import (
    Lists,
    assembled,
    reversed_edges,
)
from traverse.store.format.records import BOTH, IN, OUT, EdgeDirection


@dataclass
class Partitions:
    """The futures of a whole graph."""

    cluster: Cluster
    vertices: list[Future]
    outgoing: list[Future]
    labels: list[str]
    incoming: list[Future] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.vertices)

    def lists(self, direction: EdgeDirection) -> list[list[Future]]:
        """Return each partition's lists to follow. The incoming ones are made on first use."""
        if direction != OUT and not self.incoming:
            turned = self.cluster.each(reversed_edges, self.outgoing, count=len(self))
            pieces = self.cluster.shuffled(turned, len(self))
            self.incoming = self.cluster.each(assembled, range(len(self)), self.vertices, pieces)
        ways = {
            OUT: [self.outgoing],
            IN: [self.incoming],
            BOTH: [self.outgoing, self.incoming],
        }
        return list(map(list, zip(*ways[direction], strict=True)))

    def counts(self) -> tuple[int, int]:
        found = self.cluster.gather(self.cluster.each(_counts, self.outgoing))
        return sum(each[0] for each in found), sum(each[1] for each in found)


def _counts(lists: Lists) -> tuple[int, int]:
    return len(lists.offsets) - 1, len(lists.slots)
