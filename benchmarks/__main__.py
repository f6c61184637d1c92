"""Run the benchmarks: `python -m benchmarks [SUITE ...]`."""

import argparse
from pathlib import Path

from benchmarks import traversals, writes
from benchmarks.measure import report
from benchmarks.workspace import Workspace

SUITES = {
    "load": traversals.loading,
    "traversals": traversals.traversals,
    "nested": traversals.nested,
    "hub": writes.hub_inserts,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; all by default")
    parser.add_argument("--scale", type=float, default=1.0, help="1 is 1M vertices, 10M edges")
    parser.add_argument("--data", type=Path, default=Path(__file__).parent / "data")
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"no suite is called {min(unknown)!r}")
    space = Workspace(options.data, options.scale)
    for name in options.suites or SUITES:
        for timing in SUITES[name](space):
            report(timing)


if __name__ == "__main__":
    main()
