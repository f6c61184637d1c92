"""Run the benchmarks: `python -m benchmarks [SUITE ...]`."""

import argparse
import os
from pathlib import Path

from benchmarks import (
    activation,
    cluster,
    patterns,
    quality,
    recommenders,
    reloading,
    scale,
    search,
    serving,
    spatial,
    traversals,
    vectors,
    whole_graph,
    workload,
    writes,
)
from benchmarks.chart import chart
from benchmarks.measure import report
from benchmarks.snb import suites as snb
from benchmarks.workspace import MissingData, Workspace

SUITES = {
    "workload": workload.queries,
    "first-scans": workload.first_scans,
    "small-cache": workload.small_cache,
    "changing-data": workload.changing_data,
    "threads": workload.threads,
    "merges": workload.merges,
    "spellings": patterns.spellings,
    "cycles": patterns.cycles,
    "snb-reads": snb.reads,
    "snb-inserts": snb.inserts,
    "snb-spellings": snb.spellings,
    "server-latency": serving.latency,
    "server-clients": serving.clients,
    "server-stream": serving.stream,
    "load": traversals.loading,
    "reload": reloading.reload_edges,
    "traversals": traversals.traversals,
    "moby": traversals.on_moby,
    "ratings": traversals.on_movielens,
    "nested": traversals.nested,
    "inserts": writes.one_transaction,
    "start": traversals.new_process,
    "components": whole_graph.components,
    "spreading": activation.spreading,
    "memory": activation.memory,
    "pagerank": activation.page_rank,
    "locality": activation.locality,
    "energy": activation.energy_cache,
    "movielens": recommenders.speed,
    "quality": quality.on_movielens,
    "gowalla": quality.on_gowalla,
    "gowalla-peers": quality.peers_on_gowalla,
    "filter-cost": recommenders.bounded_filter,
    "cap": recommenders.capped,
    "text": search.text,
    "vectors": vectors.top_ten,
    "spatial": spatial.boxes,
    "cluster-size": cluster.by_size,
    "cluster-workers": cluster.by_workers,
    "cluster-memory": cluster.beyond_memory,
    "sgdb": scale.sgdb,
    "semmemdb": scale.semmemdb,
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
        help="has movielens/, gowalla/, wikispeedia/",
    )
    parser.add_argument("--moby", type=Path, help="words.txt of the npm package moby")
    parser.add_argument(
        "--wordnet", type=Path, default=Path("/usr/share/wordnet"), help="Debian's wordnet-base"
    )
    parser.add_argument("--chart", type=Path, help="a PNG file for the ratios to Ladybug")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite is called {min(unknown)!r}")
    space = Workspace(options.data, options.scale, options.real, options.moby)
    space.wordnet = options.wordnet
    timings = []
    for name in options.suites or SUITES:
        try:
            for timing in SUITES[name](space):
                report(timing)
                timings.append(timing)
        except MissingData as missing:
            print(f"{name} is skipped: {missing}")
    if options.chart:
        chart(timings, options.chart)


if __name__ == "__main__":
    main()
