"""The generated graph and each engine's database of it, kept between runs."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from benchmarks.engines.base import Engine
from benchmarks.engines.cypher import Ladybug
from benchmarks.engines.ours import Traverse
from benchmarks.engines.sql import DuckDB
from benchmarks.generate import generate
from benchmarks.measure import OURS, timed

ENGINES: dict[str, type[Engine]] = {OURS: Traverse, "Ladybug": Ladybug, "DuckDB": DuckDB}


class Workspace:
    def __init__(self, root: Path, scale: float) -> None:
        self.root = root
        self.scale = scale
        self.data = generate(root, round(1_000_000 * scale), round(10_000_000 * scale))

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
    def opened(self, *names: str) -> Iterator[dict[str, Any]]:
        """Open these engines' databases, or all, with nothing cached by the engines themselves."""
        with ExitStack() as stack:
            engines = {}
            for name in names or ENGINES:
                if not (self.folder(name) / "complete").exists():
                    self.load(name)
                engine = ENGINES[name](self.folder(name) / "db")
                engines[name] = stack.enter_context(closing(engine))
            yield engines
