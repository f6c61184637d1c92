"""Kill writers, damage files and race threads: `python -m tests.trust.stress`."""

import argparse
import multiprocessing
import os
import random
import shutil
import signal
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest

import traverse
from tests.server.kills import kill_a_server
from tests.support import ROOT, contents, files_of, typed_pages
from tests.trust import workload
from traverse import __
from traverse._util import sizes
from traverse_backends.manifest import Manifest, current_manifest

KILLS_FOR_EACH_STORE = 5
_IMPORTED_LATE = [
    "pandas",
    "traverse.io.ingest.load",
    "traverse_backends.leveldb",
    "traverse_backends.overlay",
]
"""Imported ahead, so that a kill meets writes and not imports."""


def _write_until_killed(path, seed, first, pipe):
    workload.shrink()
    pipe.send(first)
    with traverse.open(path, sync=seed % 4 > 0) as g:
        for turn in count(first):
            workload.commit(g, seed, turn)
            pipe.send(turn + 1)


def _processes():
    context = multiprocessing.get_context("forkserver")  # a fork would lack LevelDB's thread
    context.set_forkserver_preload(["tests.trust.stress", *_IMPORTED_LATE])
    return context


def _kill_a_writer(path, seed, first, draw):
    """Return how many commits were acknowledged in all."""
    context = _processes()
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_write_until_killed, args=(path, seed, first, theirs))
    child.start()
    theirs.close()
    for _ in range(draw.randint(1, 3)):
        acknowledged = ours.recv()
    time.sleep(draw.uniform(0, draw.choice([0.004, 0.03, 0.15])))
    deadline = time.monotonic() + draw.choice([0, 0.3])
    while time.monotonic() < deadline and len(list(Path(path).glob("*.log"))) < 2:
        pass  # aim at a flush
    child.kill()
    child.join()
    assert child.exitcode == -9, "the writer failed by itself"
    with ours, suppress(EOFError):
        while True:
            acknowledged = ours.recv()
    return acknowledged


def _recover(path):
    traverse.open(path).close()


def _read_when_told(path, pipe):
    workload.shrink()
    with traverse.open(path, read_only=True) as g:
        pipe.send("open")
        pipe.recv()
        pipe.send(workload.state(g))


def _read_from_two_processes(path):
    """Return what each reader found, once both had opened the store."""
    context, readers = _processes(), []
    for _ in range(2):
        ours, theirs = context.Pipe()
        readers.append((context.Process(target=_read_when_told, args=(path, theirs)), ours))
        readers[-1][0].start()
        theirs.close()
    assert [pipe.recv() for _, pipe in readers] == ["open", "open"]
    states = []
    for reader, pipe in readers:
        with pipe:
            pipe.send("read")
            states.append(pipe.recv())
        reader.join()
        assert reader.exitcode == 0
    return states


def _refuse_without_a_table_or_manifest(path, draw):
    """Open the store while a file that it needs is away, and say whether there was such a file."""
    needed = sorted([*Manifest(path).tables, *path.glob(current_manifest(path) or "none")])
    if not (needed and Manifest(path).has_data):
        return False
    file = draw.choice(needed)
    aside = file.rename(path.parent / "aside")
    with pytest.raises(traverse.StoreCorrupt):
        traverse.open(path)
    aside.rename(file)
    return True


def _upgrade_until_killed(path, fatal):
    """Write to a format 1 store and compact it, and die at one of the calls that change files."""
    calls, watched = count(), ("store/upgrade.py", "_util/files.py", "high_water_mark.py")
    sizes.FILL_PAGES = 4  # so that converting takes several writes

    def die(frame, event, argument):
        is_watched = frame.f_code.co_filename.endswith(watched) and frame.f_code.co_name[0] != "<"
        if is_watched and event in ("c_call", "return") and next(calls) == fatal:
            os.kill(os.getpid(), signal.SIGKILL)

    with traverse.open(path) as g:
        sys.setprofile(die)
        g.update_vertex(7, n=1000, fresh="é")
        g.compact()


def upgrade_kills(stride):
    """After a kill at any point of an upgrade, no value is lost and no old release is misled."""
    outcomes, original = Counter(), ROOT / "tests" / "format1" / "store"
    with traverse.open(original, read_only=True) as g:
        before, after = contents(g), contents(g)
    after[0][7][1].update(n=1000, fresh="é")
    for fatal in count(0, stride):
        with TemporaryDirectory() as folder:
            path = shutil.copytree(original, Path(folder, "db"))
            child = _processes().Process(target=_upgrade_until_killed, args=(path, fatal))
            child.start()
            child.join()
            if child.exitcode == 0:
                return outcomes
            assert child.exitcode == -9, "the writer failed by itself"
            stamp = (path / "TRAVERSE").read_text().strip()
            for read_only in (True, False):
                with traverse.open(path, read_only=read_only) as g:
                    g.check()
                    found = contents(g)
                    assert found in (before, after)
                    assert stamp == "traverse format 2" or not any(typed_pages(g))
            outcomes[f"{stamp}, {'with' if found == after else 'without'} the write"] += 1
    raise AssertionError


def kills(total, seed=0):
    """After each kill, the store has every acknowledged commit, and of the next all or nothing."""
    draw, outcomes = random.Random(seed), Counter()
    for store in range(seed, seed + total // KILLS_FOR_EACH_STORE):
        with (
            TemporaryDirectory() as folder,
            traverse.open() as model,
            patch.multiple(sizes, **workload.SMALL),
        ):
            done = 0
            (path := Path(folder, "db")).mkdir()
            for _ in range(KILLS_FOR_EACH_STORE):
                acknowledged = _kill_a_writer(path, store, done, draw)
                if draw.random() < 0.5:
                    recovering = _processes().Process(target=_recover, args=[path])
                    recovering.start()
                    time.sleep(draw.uniform(0, 0.03))
                    recovering.kill()
                    recovering.join()
                    outcomes["also killed in recovery"] += recovering.exitcode == -9
                outcomes["killed in a flush"] += len(list(path.glob("*.log"))) > 1
                before = files_of(path)  # the writer may not have made the store yet
                read = _read_from_two_processes(path) if before.get("TRAVERSE", [b""])[0] else []
                outcomes["refused opens"] += _refuse_without_a_table_or_manifest(path, draw)
                assert files_of(path) == before, f"store {store} changed without being written"
                for turn in range(done, done := acknowledged):
                    workload.commit(model, store, turn)
                with traverse.open(path) as g:
                    g.check()
                    found = workload.state(g)
                assert all(each == found for each in read)
                if has_next := found != workload.state(model):
                    workload.commit(model, store, done)
                    done += 1
                assert found == workload.state(model), f"store {store} after {acknowledged} commits"
                outcomes["had the next commit" if has_next else "had the acknowledged"] += 1
            outcomes["commits"] += done
    return outcomes


def _damage(file, draw):
    data, how = bytearray(file.read_bytes()), draw.choice(["flip", "flip", "cut", "remove"])
    if how == "remove" or not data:
        file.unlink()
        return "removed"
    at = draw.randrange(max(len(data) - draw.choice([60, len(data), len(data)]), 0), len(data))
    data[at] ^= draw.randrange(1, 256)
    file.write_bytes(data if how == "flip" else data[:at])
    return f"{how} at {at}"


def corruptions(total, seed=0):
    """A store that was closed, or was not, gives an error or its whole contents."""
    draw, outcomes = random.Random(seed), Counter()
    with TemporaryDirectory() as folder, patch.multiple(sizes, **workload.SMALL):
        closed, crashed, damaged = (Path(folder, name) for name in ("closed", "crashed", "damaged"))
        with traverse.open(closed) as g:
            for turn in range(12):
                workload.commit(g, 1, turn)
            g.compact()
            g.create_index("x")
            for last in range(3):
                g.add_vertex(f"last {last}")
            expected = workload.state(g)
            time.sleep(0.2)  # for LevelDB's own thread to finish
            shutil.copytree(closed, crashed, ignore=shutil.ignore_patterns("LOCK"))
        for _ in range(total):
            shutil.rmtree(damaged, ignore_errors=True)
            shutil.copytree(draw.choice([closed, crashed]), damaged)
            file = draw.choice(sorted(f for f in damaged.iterdir() if not f.name.startswith("LO")))
            how = _damage(file, draw)
            before, g = files_of(damaged), None
            try:
                with traverse.open(damaged, read_only=draw.random() < 0.2) as g:
                    assert workload.state(g) == expected, f"{file.name}: {how}"
                    g.check()
                outcomes["whole"] += 1
            except traverse.StorageError:
                assert g or files_of(damaged) == before, f"{file.name}: {how}"
                outcomes["refused"] += 1
    return outcomes


def threads(seconds, readers=8):
    """The writer moves coins and edges. Every read must find the totals as they were."""
    with TemporaryDirectory() as path, traverse.open(path, sync=False, cache_mb=0.05) as g:
        with g.transaction():
            g.create_index("coins")
            for each in range(200):
                g.add_edge(g.add_vertex(each, coins=100), "owes", 0, weight=2)
        end = time.monotonic() + seconds

        def write(draw):
            giver, taker = draw.sample(range(200), 2)
            with suppress(InterruptedError), g.transaction():
                g.update_vertex(giver, coins=g.vertex(giver)["coins"] - 1)
                g.V(giver).e_out().drop().iterate()
                if draw.random() < 0.2:
                    raise InterruptedError
                g.update_vertex(taker, coins=g.vertex(taker)["coins"] + 1)
                g.add_edge(giver, "owes", taker, weight=2)

        def read(draw):
            assert sum(g.V().values("coins")) == 20_000
            assert (
                g.V().has("coins", traverse.P.gt(-(10**6))).values("coins").sum_().next() == 20_000
            )
            assert sum(score for _, score in g.V().e_in().weighted().v_out().top().scored()) == 400
            with g.snapshot() as then:
                assert then.V().where(__.out().count().is_(1)).count().next() == 200
                own = draw.randrange(200)
                assert own in then.V(own).out().in_().id_().to_list()

        def repeat(action, seed):
            draw, turns = random.Random(seed), 0
            while time.monotonic() < end or not turns:
                action(draw)
                turns += 1
            return turns

        with ThreadPoolExecutor(readers + 1) as pool:
            writes, *reads = pool.map(repeat, [write, *[read] * readers], count())
        g.check()
    return Counter({"transactions": writes, "rounds of reads": sum(reads)})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("kills", 500), ("corruptions", 500), ("seconds", 60), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    print("corruptions:", dict(corruptions(options.corruptions, options.seed)), flush=True)
    print("kills:", dict(kills(options.kills, options.seed)), flush=True)
    print("kills during an upgrade:", dict(upgrade_kills(stride=1)), flush=True)
    with TemporaryDirectory() as folder:
        outcomes = kill_a_server(folder, options.kills // 10, options.seed)
    print("increments while a server is killed:", dict(outcomes), flush=True)
    print("threads:", dict(threads(options.seconds)))
