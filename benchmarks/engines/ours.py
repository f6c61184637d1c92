"""traverse, on LevelDB."""

from pathlib import Path

import traverse
from benchmarks.engines.base import Queries, Ranking
from benchmarks.generate import Dataset
from traverse import P, __

WEIGHTED_HOP = __.e_out("likes").weighted().v_in()


class Traverse(Queries):
    def __init__(self, path: Path) -> None:
        self.g = traverse.open(path)

    def load(self, data: Dataset) -> None:
        self.g.load(data.vertices, label="person")
        self.g.load(data.edges, label="likes")

    def close(self) -> None:
        self.g.close()

    def counts(self) -> tuple[int, int]:
        return self.g.V().count().next(), self.g.E().count().next()

    def names(self, person: int) -> list[str]:
        return self.g.V(person).out("likes").values("name").to_list()

    def three_hops(self, person: int) -> int:
        reached = self.g.V(person).out("likes").out("likes").out("likes")
        return int(reached.dedup().count().next())

    def older_than(self, age: int) -> int:
        return int(self.g.V().has("age", P.gt(age)).count().next())

    def add_edges(self, edges: list[tuple[int, int, float]]) -> None:
        with self.g.transaction():
            for tail, head, weight in edges:
                self.g.add_edge(tail, "likes", head, weight=weight)

    def busy_people(self, degree: int) -> int:
        return int(self.g.V().where(__.out().count().is_(P.gt(degree))).count().next())

    def collaborative(self, person: int) -> Ranking:
        liked = self.g.V(person).out("likes")
        candidates = liked.in_("likes").out("likes").has_not_id(liked.id_().to_list())
        return candidates.top(10).id_().scored()

    def weighted_hops(self, seeds: list[int]) -> Ranking:
        return self.g.seeds(seeds).repeat(WEIGHTED_HOP).times(3).top(10).id_().scored()
