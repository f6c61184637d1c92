"""Kill writers, damage files and race threads: `python -m tests.trust.stress`."""

import argparse
import multiprocessing
import random
import shutil
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import traverse
from tests.trust import workload
from traverse import __, sizes

KILLS_FOR_EACH_STORE = 5
_IMPORTED_LATE = [
    "pandas",
    "traverse.io.loading",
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


def _kill_a_writer(path, seed, first, draw):
    """Return how many commits were acknowledged in all."""
    context = multiprocessing.get_context("forkserver")  # a fork would lack LevelDB's thread
    context.set_forkserver_preload(["tests.trust.workload", *_IMPORTED_LATE])
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_write_until_killed, args=(path, seed, first, theirs))
    child.start()
    theirs.close()
    for _ in range(draw.randint(1, 3)):
        acknowledged = ours.recv()
    time.sleep(draw.uniform(0, draw.choice([0.004, 0.03, 0.15])))
    child.kill()
    child.join()
    assert child.exitcode == -9, "the writer failed by itself"
    with ours, suppress(EOFError):
        while True:
            acknowledged = ours.recv()
    return acknowledged


def _recover(path):
    traverse.open(path).close()


def kills(total, seed=0):
    """After each kill, the store has every acknowledged commit, and of the next all or nothing."""
    draw, outcomes = random.Random(seed), Counter()
    for store in range(seed, seed + total // KILLS_FOR_EACH_STORE):
        with (
            TemporaryDirectory() as path,
            traverse.open() as model,
            patch.multiple(sizes, **workload.SMALL),
        ):
            done = 0
            for _ in range(KILLS_FOR_EACH_STORE):
                acknowledged = _kill_a_writer(path, store, done, draw)
                if draw.random() < 0.5:
                    recovering = multiprocessing.get_context("forkserver").Process(
                        target=_recover, args=[path]
                    )
                    recovering.start()
                    time.sleep(draw.uniform(0, 0.015))
                    recovering.kill()
                    recovering.join()
                    outcomes["also killed in recovery"] += recovering.exitcode == -9
                for turn in range(done, done := acknowledged):
                    workload.commit(model, store, turn)
                with traverse.open(path) as g:
                    g.check()
                    found = workload.state(g)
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
            try:
                with traverse.open(damaged, read_only=draw.random() < 0.2) as g:
                    assert workload.state(g) == expected, f"{file.name}: {how}"
                    g.check()
                outcomes["whole"] += 1
            except traverse.StorageError:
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
    print("threads:", dict(threads(options.seconds)))
