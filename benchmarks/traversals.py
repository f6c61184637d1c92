"""Loading a graph, and reading it."""

import compileall
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import traverse
import traverse_backends
from benchmarks import real
from benchmarks.generate import Dataset
from benchmarks.measure import OURS, Timing, compare, require_equal
from benchmarks.workspace import ENGINES, ON_DISK, Workspace

_FIRST_ANSWERS = {
    OURS: """
import sys, traverse
with traverse.open(sys.argv[1]) as g:
    print(sorted(g.V(int(sys.argv[2])).out("likes").values("name").to_list()))""",
    "Ladybug": """
import sys, ladybug
query = "MATCH (a:person {id: $id})-[:likes]->(b:person) RETURN b.name"
rows = ladybug.Connection(ladybug.Database(sys.argv[1])).execute(query, {"id": int(sys.argv[2])})
print(sorted(name for (name,) in rows.get_all()))""",
}


def loading(space: Workspace) -> Iterator[Timing]:
    turns = [{name: space.load(name) for name in ON_DISK} for _ in range(3)]
    yield Timing("load from Parquet", {name: [each[name] for each in turns] for name in ON_DISK})
    with space.opened() as engines:
        for name, engine in engines.items():
            require_equal(name, engine.counts(), (space.data.vertex_count, space.data.edge_count))
            size = sum(file.stat().st_size for file in space.folder(name).rglob("*"))
            print(f"  {name} takes {size / 1e6:,.0f} MB on disk")


def _queries(
    space: Workspace,
    names: Sequence[str],
    people: list[int],
    counts: Sequence[int],
    prefix: str = "",
) -> Iterator[Timing]:
    def case(
        work: str, method: str, inputs: Sequence[Any], tidy: Callable[[Any], Any] = lambda x: x
    ) -> list[Timing]:
        with space.opened(*names) as engines:
            queries = {
                name: getattr(x, method) for name, x in engines.items() if hasattr(x, method)
            }
            return compare(prefix + work, queries, inputs, tidy=tidy)

    yield from case("neighbours' names", "names", people[: counts[0]], sorted)
    yield from case("distinct count at three hops", "three_hops", people[: counts[1]])
    yield from case("collaborative top ten", "collaborative", people[: counts[2]])
    seed_sets = [space.people(1000, seed) for seed in range(3)]
    yield from case("three weighted hops from 1,000 seeds", "weighted_hops", seed_sets)
    yield from case("count passing a filter", "older_than", [30, 50, 70])


def traversals(space: Workspace) -> Iterator[Timing]:
    names = [*ON_DISK, "SciPy", "SciPy, whole matrix", "NetworkX"]
    yield from _queries(space.on(space.data), names, space.people(1000), (1000, 200, 30))


def _on_real(space: Workspace, data: Dataset, counts: Sequence[int]) -> Iterator[Timing]:
    tails = np.unique(pq.read_table(data.edges)["source"].to_numpy())
    people = np.random.default_rng(1).permutation(tails).tolist()
    yield from _queries(space.on(data), list(ENGINES), people, counts, f"{data.folder.name}: ")


def on_moby(space: Workspace) -> Iterator[Timing]:
    data = real.dataset(space.root / "Moby", real.moby(space.real("moby")))
    yield from _on_real(space, data, (500, 10, 5))


def on_movielens(space: Workspace) -> Iterator[Timing]:
    data = real.dataset(space.root / "MovieLens", real.ratings(space.real("movielens")))
    timings = _on_real(space, data, (500, 1, 10))
    yield from (each for each in timings if "three" not in each.work)  # no path is that long


def nested(space: Workspace) -> Iterator[Timing]:
    with space.opened() as engines:
        queries = {name: engine.busy_people for name, engine in engines.items()}
        yield from compare("count of vertices with over 20 edges", queries, [20])[1:]


def new_process(space: Workspace) -> Iterator[Timing]:
    def first_answer(name: str) -> Callable[[int], bytes]:
        with space.opened(name):
            command = [sys.executable, "-c", _FIRST_ANSWERS[name], str(space.folder(name) / "db")]
        return lambda person: subprocess.check_output([*command, str(person)])

    for package in (traverse, traverse_backends):  # as pip does when it installs one
        compileall.compile_dir(package.__path__[0], quiet=1)
    queries = {name: first_answer(name) for name in _FIRST_ANSWERS}
    _, warm = compare("", queries, space.people(7))
    yield Timing("a new process's first answer", warm.seconds)
