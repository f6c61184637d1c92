"""The power fails: what was not synced is gone, and every commit that returned is still there."""

import sys
from contextlib import suppress
from functools import partial
from itertools import count
from unittest.mock import patch

import pyarrow as pa
import pytest

import traverse
from tests.support import ROOT, contents
from tests.trust.power_loss import restore, simulated_disk
from traverse._util import sizes

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a directory")
MEGABYTE = 2**20


@pytest.fixture
def disk(tmp_path):
    with simulated_disk(tmp_path / "disk") as disk:
        yield disk


@pytest.fixture
def recovered(tmp_path):
    """Opens an image of a store, checks it, and returns what it holds."""
    numbers = count()

    def recover(image):
        with traverse.open(restore(image, tmp_path / str(next(numbers))), create=False) as g:
            g.check()
            return contents(g)

    return recover


SMALL_COMMITS = [
    lambda g: g.add_vertex("one", age=34),
    lambda g: g.add_edge("one", "knows", g.add_vertex("two")),
    lambda g: g.V("one").property("age", 35).iterate(),
    lambda g: g.V("two").drop().iterate(),
]


def write_texts(g, letter, fails=False):
    """Write more at once than LevelDB buffers, so that it moves on to a new log."""
    with suppress(ZeroDivisionError), g.transaction():
        g.merge_v({traverse.T.id: "texts"}).property("text", letter * 3 * MEGABYTE).iterate()
        if fails:
            raise ZeroDivisionError


def images_during(disk, commits):
    """Yield the image after each sync and each commit, with the states that it may hold."""
    with traverse.open(disk.root / "db") as g:
        before = contents(g)
        for commit in commits:
            images = []
            disk.after_sync = lambda images=images: images.append(disk.image("db"))
            commit(g)
            disk.after_sync = lambda: None
            after = contents(g)
            yield from ((image, [before, after]) for image in images)
            yield disk.image("db"), [after]
            before = after


@pytest.mark.parametrize("is_format_1", [False, True])
def test_every_commit_that_returned_is_there(disk, recovered, is_format_1):
    if is_format_1:  # its writes take another way to the backend, and a backup keeps the format
        with traverse.open(ROOT / "tests/format1/store", read_only=True) as old:
            old.backup(disk.root / "db")
    with traverse.open(disk.root / "db") as g:
        assert recovered(disk.image("db")) == contents(g)
        for commit in SMALL_COMMITS:
            commit(g)
            assert recovered(disk.image("db")) == contents(g)


def test_a_transaction_that_spills_is_whole_or_absent_after_every_sync(disk, recovered):
    commits = [
        lambda g: g.load(pa.table({"from": range(40), "to": range(1, 41), "n": range(40)})),
        lambda g: g.V(list(range(5, 30))).drop().iterate(),
    ]
    with patch.object(sizes, "SPILL_BYTES", 4000):
        outcomes = list(images_during(disk, commits))
    assert len(outcomes) > 5 * len(commits)  # so they went to disk early
    for image, allowed in outcomes:
        assert recovered(image) in allowed


def test_a_spill_that_fills_a_log_does_not_rely_on_the_background_thread(disk, recovered):
    commits = [
        partial(write_texts, letter="a"),
        partial(write_texts, letter="b", fails=True),
        partial(write_texts, letter="c"),
    ]
    # The text stays in its page, which is then the last record that goes to disk early.
    with patch.multiple(sizes, SPILL_BYTES=MEGABYTE, INLINE_VALUE=4 * MEGABYTE):
        for image, allowed in images_during(disk, commits):
            is_allowed = recovered(image) in allowed  # pytest would print megabytes
            assert is_allowed


@pytest.fixture(params=["one log", "two logs"])
def unsynced(request, disk, recovered):
    """An open graph whose commits have not waited for the disk."""
    with traverse.open(disk.root / "db", sync=False) as g:
        for commit in SMALL_COMMITS:
            commit(g)
        assert recovered(disk.image("db")) == ({}, {})
        if request.param == "two logs":
            write_texts(g, "a")
            g.add_vertex("in the next log")
        yield g


def test_close_syncs_the_commits_that_did_not(disk, recovered, unsynced):
    written = contents(unsynced)
    unsynced.close()
    is_whole = recovered(disk.image("db")) == written
    assert is_whole


def test_a_backup_that_returned_is_whole(disk, recovered, unsynced):
    unsynced.backup(disk.root / "copy")
    is_whole = recovered(disk.image("copy")) == contents(unsynced)
    assert is_whole
