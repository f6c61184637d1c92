"""Find the people related to someone in FOAF data, on a Dask cluster.

    python examples/related_people.py [FILE_OR_GLOB ...] [--person IRI] [--scheduler ADDRESS]

This is the experiment of "A MapReduce Implementation of the Spreading Activation Algorithm". The
files are N-Triples or N-Quads; without any, this reads invented people. It needs the extras
"distributed" and "rdf".
"""

import argparse
import sys
from pathlib import Path

import traverse
from traverse import distributed
from traverse.activation import FireOnce

SAMPLE = Path(__file__).parent / "sample" / "foaf.nt"
KNOWS = "http://xmlns.com/foaf/0.1/knows"


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description="Find related people in FOAF data.")
    parser.add_argument("files", nargs="*", default=[SAMPLE])
    parser.add_argument("--person", default="http://example.org/ada")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler; default: start one")
    options = parser.parse_args(arguments)
    with distributed.load(
        options.files, options.scheduler, weights={KNOWS: 0.9}, skip_bad_rows=True
    ) as graph:
        print(graph.report)
        model = FireOnce(threshold=0.05, decay=0.6, pulses=3)
        related = graph.seeds([options.person]).spread(model, [KNOWS], "both")
        for person, score in related.top(6).normalise().id_().scored():
            print(f"{score:.2f}  {person}")


if __name__ == "__main__":  # each worker process imports this file, and must not run it
    try:
        main(sys.argv[1:])
    except traverse.TraverseError as error:
        sys.exit(f"error: {error}")
