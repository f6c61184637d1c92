"""The generated graph and each engine's database of it, kept between runs."""

import gc
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import traverse
from benchmarks.engines.base import Engine
from benchmarks.engines.cypher import Ladybug
from benchmarks.engines.gremlins import Graphersal, RocksGraph
from benchmarks.engines.in_memory import NetworkX, SciPy, SciPyProduct
from benchmarks.engines.ours import Traverse
from benchmarks.engines.sql import DuckDB
from benchmarks.generate import Dataset, generate
from benchmarks.measure import OURS, timed

ON_DISK: dict[str, type[Engine]] = {OURS: Traverse, "Ladybug": Ladybug, "DuckDB": DuckDB}
IN_MEMORY: dict[str, type[Engine]] = {
    "SciPy": SciPy,
    "SciPy, whole matrix": SciPyProduct,
    "NetworkX": NetworkX,
    "graphersal": Graphersal,
}
ENGINES = {**ON_DISK, **IN_MEMORY, "rocksgraph": RocksGraph}


class MissingData(Exception):
    """A suite needs published data that it was not given."""


class Workspace:
    def __init__(self, root: Path, scale: float, real: Path | None, moby: Path | None) -> None:
        self._real, self._moby = real, moby
        self.wordnet = Path()
        self.root = root
        self.scale = scale
        self.data = generate(root, round(1_000_000 * scale), round(10_000_000 * scale))
        self._in_memory: dict[str, Engine] = {}

    def on(self, data: Dataset) -> "Workspace":
        """Return this workspace with another graph. It keeps its own engines in memory."""
        other = copy(self)
        other.data, other._in_memory = data, {}
        return other

    def real(self, name: str) -> Path:
        """Return where a published data set is."""
        if name == "moby" and self._moby:
            return self._moby
        if name == "moby" or self._real is None:
            raise MissingData("pass --moby" if name == "moby" else "pass --real")
        return self._real / name

    def people(self, count: int, seed: int = 1) -> list[int]:
        """Return different vertices of the generated graph, drawn at random."""
        size = self.data.vertex_count
        return list(map(int, np.random.default_rng(seed).choice(size, min(count, size), False)))

    @contextmanager
    def scratch(self, edges: pa.Table, **options: Any) -> Iterator[traverse.Graph]:
        """Load a table of edges into a store that lasts for the block."""
        with TemporaryDirectory(dir=self.root) as folder:
            pq.write_table(edges, file := Path(folder, "edges.parquet"))
            with traverse.open(Path(folder, "db"), sync=options.pop("sync", True)) as g:
                g.load(file, **options)
                yield g

    def folder(self, name: str) -> Path:
        return self.data.folder / name

    def load(self, name: str) -> float:
        """Build one engine's database anew, and return the seconds from opening to closing it."""
        folder = self.folder(name)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()

        def build() -> None:
            with closing(ENGINES[name](folder / "db")) as engine:
                engine.load(self.data)

        seconds, _ = timed(build)
        (folder / "complete").touch()
        return seconds

    @contextmanager
    def copy(self, name: str = OURS) -> Iterator[Any]:
        """Open a copy of an engine's database, to write to."""
        with self.opened(name):
            pass
        with TemporaryDirectory(dir=self.root) as folder:
            shutil.copytree(self.folder(name), folder, dirs_exist_ok=True)
            with closing(ENGINES[name](Path(folder, "db"))) as engine:
                yield engine

    @contextmanager
    def opened(self, *names: str) -> Iterator[dict[str, Any]]:
        """Open these engines, or those on disk, with nothing cached by the engines themselves."""
        with ExitStack() as stack:
            engines = {}
            for name in names or ON_DISK:
                if name in IN_MEMORY:
                    engines[name] = self._in_memory.get(name) or self._built_in_memory(name)
                    continue
                if not (self.folder(name) / "complete").exists():
                    self.load(name)
                engine = ENGINES[name](self.folder(name) / "db")
                engines[name] = stack.enter_context(closing(engine))
            yield engines

    def _built_in_memory(self, name: str) -> Engine:
        engine = self._in_memory[name] = IN_MEMORY[name](self.folder(name))
        gc.disable()
        engine.load(self.data)
        gc.freeze()  # or every engine would pay for collections that walk its objects
        gc.enable()
        return engine
