"""The suites. Each run has new parameters, and the engines take turns to go first."""

import math
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import traverse
from benchmarks.measure import OURS, Timing, require_equal
from benchmarks.snb import engines
from benchmarks.snb.generate import generate
from benchmarks.snb.parameters import Parameters, Picker, for_cypher, for_gremlin
from benchmarks.snb.queries import IC5_SPELLINGS, INSERTS, READS, Query, RunCypher
from benchmarks.workspace import Workspace

PEER = "Ladybug"
_COMPLEX_RUNS, _SHORT_RUNS = 15, 75
_MEMORY_MB = 1536
Runner = Callable[[Parameters], tuple[float, list[Any] | None]]
"""Gives the CPU seconds and the rows. A query that exceeds its memory has `None`."""


def reads(space: Workspace) -> Iterator[Timing]:
    """The first pass only fills the caches. The answers of both passes are compared."""
    folder, picker = _prepare(space)
    with _opened(folder) as (g, cypher):
        for name, query in READS.items():
            _measure(f"{name}, first pass", query, _runners(query, g, cypher), picker)
        for kind, prefix in (("Short reads", "IS"), ("Complex reads", "IC")):
            some = {name: query for name, query in READS.items() if name.startswith(prefix)}
            yield from _with_mean(kind, some, g, cypher, picker)


def inserts(space: Workspace) -> Iterator[Timing]:
    folder, picker = _prepare(space)
    with TemporaryDirectory(dir=space.root) as copies:
        for name in (OURS, PEER):
            shutil.copytree(folder / name, Path(copies, name))
        with _opened(Path(copies)) as (g, cypher):
            yield from _with_mean("Inserts", INSERTS, g, cypher, picker)


def spellings(space: Workspace) -> Iterator[Timing]:
    """One question in five reasonable spellings. One that exceeds its memory takes for ever."""
    folder, picker = _prepare(space)
    with _opened(folder) as (g, cypher):
        runners = {name: partial(_run_gremlin, g, text) for name, text in IC5_SPELLINGS.items()}
        peer = _runners(READS["IC5"], g, cypher)[PEER]
        yield _measure("IC5 in five spellings", READS["IC5"], {PEER: peer, **runners}, picker, 5)


def _with_mean(
    kind: str, queries: Mapping[str, Query], g: traverse.Graph, cypher: RunCypher, picker: Picker
) -> Iterator[Timing]:
    medians: dict[str, list[float]] = {OURS: [], PEER: []}
    for name, query in queries.items():
        check = _runners(query.check, g, cypher) if query.check else None
        yield (timing := _measure(name, query, _runners(query, g, cypher), picker, check=check))
        for engine, seconds in timing.seconds.items():
            medians[engine].append(median(seconds))
    yield Timing(f"{kind}, geometric mean", {x: [geometric_mean(y)] for x, y in medians.items()})


def _measure(
    name: str,
    query: Query,
    runners: Mapping[str, Runner],
    picker: Picker,
    runs: int | None = None,
    check: Mapping[str, Runner] | None = None,
) -> Timing:
    """The first run prepares statements, and is checked but not timed."""
    assert query.pick
    picker.restart(name)
    seconds: dict[str, list[float]] = {engine: [] for engine in runners}
    for run in range(1 + (runs or (_COMPLEX_RUNS if name.startswith("IC") else _SHORT_RUNS))):
        parameters, answers = query.pick(picker), {}
        for engine in sorted(runners, reverse=bool(run % 2)):
            took, answers[engine] = runners[engine](parameters)
            seconds[engine] += [took] * bool(run)
        if check:
            answers = {engine: read(parameters)[1] for engine, read in check.items()}
        for engine, rows in answers.items():
            if rows is not None:
                require_equal(f"{name}, {engine}, for {parameters}", rows, answers[PEER])
    return Timing(name, seconds)


def _runners(query: Query, g: traverse.Graph, cypher: RunCypher) -> dict[str, Runner]:
    return {
        OURS: partial(_run_gremlin, g, query.gremlin),
        PEER: partial(_run_cypher, cypher, query),
    }


def _run_gremlin(g: traverse.Graph, text: str, given: Parameters) -> tuple[float, list[Any] | None]:
    parameters, started = for_gremlin(given), process_time()
    try:
        rows = g.query(text, **parameters).to_list()
    except traverse.LimitExceeded:
        return math.inf, None
    seconds = process_time() - started
    return seconds, [engines.plain(row) if isinstance(row, dict) else (row,) for row in rows]


def _run_cypher(cypher: RunCypher, query: Query, given: Parameters) -> tuple[float, list[Any]]:
    parameters, text, started = for_cypher(given), query.cypher, process_time()
    rows = cypher(text, parameters) if isinstance(text, str) else list(text(cypher, parameters))
    return process_time() - started, [tuple(map(engines.plain, row)) for row in rows]


@contextmanager
def _opened(folder: Path) -> Iterator[tuple[traverse.Graph, RunCypher]]:
    with (
        traverse.open(folder / OURS, memory_mb=_MEMORY_MB) as g,
        engines.open_ladybug(folder / PEER) as connection,
    ):
        yield g, engines.prepared(connection)


def _prepare(space: Workspace) -> tuple[Path, Picker]:
    """Make the files and both stores, unless an earlier run has."""
    people, messages = max(round(4000 * space.scale), 200), round(1_000_000 * space.scale)
    folder = space.root / f"snb-{messages}"
    makers: dict[str, Callable[[Path], None]] = {
        "files": partial(generate, persons=people, messages=messages),
        OURS: partial(engines.load_traverse, folder / "files"),
        PEER: partial(engines.load_ladybug, folder / "files"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, make in makers.items():
        if not (folder / name).exists():  # under another name first, in case the run is stopped
            shutil.rmtree(draft := folder / "partial", ignore_errors=True)
            make(draft)
            draft.rename(folder / name)
    return folder, Picker(partial(engines.read, folder / "files"), seed=1)
