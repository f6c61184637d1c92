"""Kills, failed writes and damaged files."""

import resource
import sys
from contextlib import suppress
from functools import partial
from itertools import count
from unittest.mock import patch

import pytest

import traverse
from tests.support import contents, python
from tests.trust import stress, workload
from traverse import StorageError, StoreCorrupt
from traverse._util import sizes
from traverse_backends.memory import Memory


def test_kills():
    outcomes = stress.kills(10)
    assert outcomes["had the acknowledged"] + outcomes["had the next commit"] == 10


def test_kills_during_an_upgrade():
    assert len(stress.upgrade_kills(stride=7)) == 3  # before the mark, after it, after the write


def test_corruptions():
    assert stress.corruptions(60)["refused"] > 20


@pytest.mark.parametrize(
    ("error", "is_applied"), [(StorageError, False), (KeyboardInterrupt, True)]
)
def test_a_failure_at_any_write_leaves_whole_commits(error, is_applied):
    seed, turns, write = 1, 6, Memory.write
    with patch.multiple(sizes, **workload.SMALL):
        with traverse.open() as model:
            states = [workload.state(model)]
            for turn in range(turns):
                workload.commit(model, seed, turn)
                states.append(workload.state(model))
        for fatal in count():
            calls = count()

            def failing(backend, changes, *, sync=False, calls=calls, fatal=fatal):
                fails = next(calls) == fatal
                if is_applied or not fails:
                    write(backend, changes)
                if fails:
                    raise error

            with traverse.open() as g:
                backend = g._store._backend
                backend.write = backend.write_apart = partial(failing, backend)
                with suppress(error):
                    for turn in range(turns + 1):
                        if turn < turns:
                            workload.commit(g, seed, turn)
                if turn == turns:
                    break
                assert workload.state(g) in states[turn : turn + 1 + is_applied]
                g.add_vertex("goes on")
                g.check()
    assert fatal > 3 * turns  # so some commits went to disk early


@pytest.mark.parametrize("limit", [20_000, 150_000])
def test_a_full_disk_loses_nothing(tmp_path, limit):
    code = """
import itertools, resource, sys, traverse
g = traverse.open(sys.argv[1])
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]), resource.RLIM_INFINITY))
try:
    for n in itertools.count():
        g.add_vertex(n, text="x" * 3000)
except traverse.StorageError:
    print(n, g.V().count().next())
resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
try:
    g.add_vertex("after")
except traverse.StorageError as error:
    print(error)
g.close()
"""
    if resource.getrlimit(resource.RLIMIT_FSIZE)[1] != resource.RLIM_INFINITY:
        pytest.skip("the size of files is limited here")
    with python(code, tmp_path, limit) as child:
        acknowledged, seen = map(int, child.stdout.readline().split())
        assert "reopen" in child.stdout.readline()
    with traverse.open(tmp_path) as g:
        assert g.V().id_().to_list() == list(range(acknowledged)) and seen == acknowledged > 0
        g.add_vertex("after")
        g.check()


@pytest.mark.parametrize("pattern", ["*.log", "MANIFEST-*"])
def test_a_file_cut_short_is_not_taken_for_a_crash(tmp_path, pattern):
    with traverse.open(tmp_path) as g:
        g.add_vertex(1)
        g.compact()
        g.add_vertex(2)
    (file,), tables = tmp_path.glob(pattern), set(tmp_path.glob("*.ldb"))
    file.write_bytes(file.read_bytes()[:-1])
    for _ in range(2):
        with pytest.raises(StoreCorrupt, match="WITNESS"):
            traverse.open(tmp_path)
    assert tables <= set(tmp_path.glob("*.ldb"))
    if pattern == "*.log":
        (tmp_path / "WITNESS").unlink()
        with traverse.open(tmp_path) as g:
            assert list(contents(g)[0]) == [1]


def test_ctrl_c_at_any_call_leaves_no_transaction_open():
    kept = []  # as a notebook keeps its last traceback
    for fatal in count():
        with traverse.open() as g:
            calls = count()

            def interrupt(frame, event, argument, calls=calls, fatal=fatal):
                is_ours = "traverse" in frame.f_globals.get("__name__", "")
                is_watched = is_ours or frame.f_code.co_name in ("__enter__", "__exit__")
                if is_watched and frame.f_code.co_name != "<genexpr>" and next(calls) == fatal:
                    raise KeyboardInterrupt

            try:
                sys.settrace(interrupt)
                with g.transaction():
                    g.add_edge(g.add_vertex(fatal), "loop", fatal)
            except KeyboardInterrupt as error:
                kept.append(error)
            else:
                break
            finally:
                sys.settrace(None)
            g.add_vertex(f"after {fatal}")
            assert g._store._newest().vertex_number(f"after {fatal}") >= 0
            assert g.V(fatal).count().next() == g.V(fatal).out().count().next()
            g.check()
    assert len(kept) > 100
