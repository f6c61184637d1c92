"""Loading a file of edges again with `on_conflict="update"`, beside its first load."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import traverse
from benchmarks.generate import generate
from benchmarks.measure import Timing, timed
from benchmarks.workspace import Workspace


def reload_edges(space: Workspace) -> Iterator[Timing]:
    """The file has a tenth of the generated graph's size, and each pair of vertices once."""
    data = generate(space.root, space.data.vertex_count // 10, space.data.edge_count // 10)
    ends = pq.read_table(data.edges).group_by(["source", "target"], use_threads=False).aggregate([])
    rows = np.arange(len(ends))
    seconds: dict[str, list[float]] = {}
    with TemporaryDirectory(dir=space.root) as folder:
        store, file = Path(folder, "db"), Path(folder, "edges.csv")
        for name, policy, is_changed in (
            ("first load", "add", rows < 0),
            ("the same file", "update", rows < 0),
            ("1% changed", "update", rows % 100 == 0),
            ("all changed", "update", rows >= 0),
        ):
            version = is_changed * len(seconds)
            values = {"weight": 0.5 + rows % 9 + version, "time": rows + version}
            pyarrow.csv.write_csv(pa.table({**ends.to_pydict(), **values}), file)
            with traverse.open(store) as g:
                taken, report = timed(lambda: g.load(file, on_conflict=policy))  # noqa: B023
                if (g.E().count().next(), report.replaced) != (len(rows), 2 * is_changed.sum()):
                    raise AssertionError(f"{name} gave {report}")
            seconds[name] = [taken]
    yield Timing(f"Loading {len(rows):,} edges from CSV", seconds)
