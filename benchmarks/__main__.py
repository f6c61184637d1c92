"""Run the benchmarks: `python -m benchmarks [SUITE ...]`."""

import argparse
import os
from pathlib import Path

from benchmarks import activation, cluster, recommenders, spatial, traversals, writes
from benchmarks.measure import report
from benchmarks.workspace import MissingData, Workspace

SUITES = {
    "load": traversals.loading,
    "traversals": traversals.traversals,
    "nested": traversals.nested,
    "spreading": activation.spreading,
    "memory": activation.memory,
    "pagerank": activation.page_rank,
    "locality": activation.locality,
    "energy": activation.energy_cache,
    "movielens": recommenders.speed,
    "quality": recommenders.quality,
    "cap": recommenders.capped,
    "spatial": spatial.boxes,
    "cluster-size": cluster.by_size,
    "cluster-workers": cluster.by_workers,
    "cluster-memory": cluster.beyond_memory,
    "hub": writes.hub_inserts,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; all by default")
    parser.add_argument("--scale", type=float, default=1.0, help="1 is 1M vertices, 10M edges")
    parser.add_argument("--data", type=Path, default=Path(__file__).parent / "data")
    parser.add_argument(
        "--real",
        type=Path,
        default=os.environ.get("TRAVERSE_DATA"),
        help="has movielens/, wikispeedia/",
    )
    parser.add_argument("--moby", type=Path, help="words.txt of the npm package moby")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite is called {min(unknown)!r}")
    space = Workspace(options.data, options.scale, options.real, options.moby)
    for name in options.suites or SUITES:
        try:
            for timing in SUITES[name](space):
                report(timing)
        except MissingData as missing:
            print(f"{name} is skipped: {missing}")


if __name__ == "__main__":
    main()
