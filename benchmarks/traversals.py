"""Loading the generated graph, and reading it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from benchmarks.measure import Timing, compare, require_equal
from benchmarks.workspace import ENGINES, Workspace


def loading(space: Workspace) -> Iterator[Timing]:
    yield Timing("load from Parquet", {name: [space.load(name)] for name in ENGINES})
    with space.opened() as engines:
        for name, engine in engines.items():
            require_equal(name, engine.counts(), (space.data.vertex_count, space.data.edge_count))
            size = sum(file.stat().st_size for file in space.folder(name).rglob("*"))
            print(f"  {name} takes {size / 1e6:,.0f} MB on disk")


def traversals(space: Workspace) -> Iterator[Timing]:
    def case(
        work: str, method: str, inputs: Sequence[Any], tidy: Callable[[Any], Any] = lambda x: x
    ) -> list[Timing]:
        with space.opened() as engines:
            queries = {name: getattr(engine, method) for name, engine in engines.items()}
            return compare(work, queries, inputs, tidy=tidy)

    yield from case("neighbours' names", "names", space.people(1000), sorted)
    yield from case("distinct count at three hops", "three_hops", space.people(200))
    yield from case("collaborative top ten", "collaborative", space.people(50))
    seed_sets = [space.people(1000, seed) for seed in range(5)]
    yield from case("three weighted hops from 1,000 seeds", "weighted_hops", seed_sets)


def nested(space: Workspace) -> Iterator[Timing]:
    with space.opened() as engines:
        queries = {name: engine.busy_people for name, engine in engines.items()}
        yield from compare("count of vertices with over 20 edges", queries, [20])
