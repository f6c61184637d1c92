"""What a server adds to a query, how many clients it carries, and the memory of a long stream."""

import multiprocessing
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from time import monotonic, perf_counter
from typing import Any

import numpy as np
import psutil
from gremlin_python.driver.driver_remote_connection import DriverRemoteConnection
from gremlin_python.process.anonymous_traversal import traversal

import traverse
from benchmarks.measure import OURS, Timing, compare, require_equal, timed
from benchmarks.workspace import Workspace
from traverse import __

_SECONDS_OF_LOAD = 4


def _names(g: Any, person: int) -> list[str]:
    return g.V(person).out().values("name").to_list()  # type: ignore[no-any-return]


@contextmanager
def _served(space: Workspace, *options: str) -> Iterator[tuple[str, psutil.Process]]:
    """Serve the generated graph read-only from another process, so this one can open it too."""
    with space.opened(OURS):
        pass
    db = str(space.folder(OURS) / "db")
    command = [sys.executable, "-m", "traverse", "serve", db, "--port=0", "--read-only", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            assert server.stdout
            yield server.stdout.readline().decode().strip(), psutil.Process(server.pid)
        finally:
            server.terminate()


def _open_locally(space: Workspace, **options: Any) -> traverse.Graph:
    return traverse.open(space.folder(OURS) / "db", read_only=True, **options)


def latency(space: Workspace) -> Iterator[Timing]:
    with (
        _served(space) as (url, _),
        _open_locally(space) as local,
        traverse.connect(url) as remote,
        closing(DriverRemoteConnection(url, "g", pool_size=1)) as driver,
    ):
        ways = {"in process": local, "connect": remote, "gremlinpython": traversal().with_(driver)}
        queries = {name: _bound(_names, g) for name, g in ways.items()}
        yield from compare("Neighbours' names", queries, space.people(1000))


def _bound(query: Callable[[Any, int], Any], g: Any) -> Callable[[int], Any]:
    return lambda person: query(g, person)


def _run_client(url: str, people: list[int], start: Any, results: Any) -> None:
    with traverse.connect(url) as g:
        answers, seconds = [_names(g, person) for person in people], list[float]()
        start.wait()
        end = monotonic() + _SECONDS_OF_LOAD
        while monotonic() < end:
            at, started = len(seconds) % len(people), perf_counter()
            answer = _names(g, people[at])
            seconds.append(perf_counter() - started)
            require_equal("an answer under load", answer, answers[at])
    results.put((answers, seconds))


def clients(space: Workspace) -> Iterator[Timing]:
    """Each client is a process that sends its next query as soon as it has an answer."""
    context, people = multiprocessing.get_context("spawn"), space.people(100)
    times: dict[str, list[float]] = {}
    with _served(space) as (url, _), _open_locally(space) as local:
        expected = [_names(local, person) for person in people]
        for count, is_disturbed in ((1, False), (8, False), (32, False), (1, True)):
            name = "1, beside a slow query" if is_disturbed else f"{count} at once"
            start, results = context.Barrier(count), context.Queue()
            given = (url, people, start, results)
            processes = [context.Process(target=_run_client, args=given) for _ in range(count)]
            with _slow_queries(url) if is_disturbed else nullcontext():
                for process in processes:
                    process.start()
                found = [results.get(timeout=300) for _ in processes]
            for process, (answers, seconds) in zip(processes, found, strict=True):
                process.join()
                require_equal(name, answers, expected)
                times.setdefault(name, []).extend(seconds)
            print(f"Clients: {name}: {len(times[name]) / _SECONDS_OF_LOAD:,.0f} queries a second")
    yield Timing("Neighbours' names, by the number of clients", times)


@contextmanager
def _slow_queries(url: str) -> Iterator[None]:
    """Keep the server busy with Python code, which competes for the interpreter's lock."""
    stop = threading.Event()

    def count_slowly() -> None:
        with traverse.connect(url) as g:
            while not stop.is_set():
                g.inject(0).repeat(__.math("_ + 1")).until(__.is_(20_000)).next()

    (thread := threading.Thread(target=count_slowly)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def stream(space: Workspace) -> Iterator[Timing]:
    """The cache is small, so that what the processes gain is the stream's own memory."""

    def read(g: traverse.Graph, watched: list[psutil.Process]) -> tuple[int, Any]:
        before = peaks = np.array([_own_bytes(each) for each in watched])
        total = 0
        for at, row in enumerate(g.V().project("id", "name").by(__.id_()).by("name")):
            total += row["id"] + len(row["name"])
            if at % 20_000 == 0:
                peaks = np.maximum(peaks, [_own_bytes(each) for each in watched])
        return total, (peaks - before) / 2**20

    with _served(space, "--cache-mb=8") as (url, server), traverse.connect(url) as remote:
        seconds, (total, gains) = timed(lambda: read(remote, [server, psutil.Process()]))
    with _open_locally(space, cache_mb=8) as local:
        local_seconds, (expected, alone) = timed(lambda: read(local, [psutil.Process()]))
    require_equal("the streamed rows", total, expected)
    print(
        f"Streaming: the server grew by {gains[0]:.0f} MB and the client by {gains[1]:.0f} MB; "
        f"in process it takes {alone[0]:.0f} MB"
    )
    work = f"Iterating over {space.data.vertex_count:,} rows"
    yield Timing(work, {"in process": [local_seconds], "connect": [seconds]})


def _own_bytes(process: psutil.Process) -> int:
    """LevelDB maps its files, and those pages are the operating system's."""
    memory = process.memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))
