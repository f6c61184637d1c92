"""One key-value protocol, on both backends."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import BACKENDS
from traverse import StoreClosed
from traverse_backends.leveldb import LevelDB
from traverse_backends.memory import Memory

keys = st.binary(min_size=1, max_size=2).map(lambda key: bytes(byte % 4 for byte in key))
writes = st.lists(st.tuples(keys, st.none() | st.binary(min_size=1, max_size=3)), max_size=12)
EVERYTHING = (b"", b"\xff")


@pytest.fixture(params=BACKENDS, scope="module")
def make(request, tmp_path_factory):
    return lambda: (
        LevelDB(tmp_path_factory.mktemp("db")) if request.param == "leveldb" else Memory()
    )


@given(st.lists(writes, max_size=6), keys, keys)
def test_each_snapshot_keeps_its_moment(make, history, start, stop):
    backend, model, moments = make(), {}, []
    for changes in history:
        backend.write(changes, sync=False)
        model = {key: value for key, value in {**model, **dict(changes)}.items() if value}
        moments.append((backend.snapshot(), model))
    for snapshot, expected in moments:
        assert snapshot.get(start) == expected.get(start)
        in_range = [pair for pair in sorted(expected.items()) if start <= pair[0] < stop]
        assert list(snapshot.scan(start, stop)) == in_range
    backend.close()


def test_a_long_scan_is_unmoved_by_writes(make):
    backend, pairs = make(), [(number.to_bytes(2), b"old") for number in range(1000)]
    backend.write(pairs, sync=False)
    scan = backend.snapshot().scan(*EVERYTHING)
    first = next(scan)
    backend.write_apart([(key, None if key[1] % 2 else b"new") for key, _ in pairs])
    assert [first, *scan] == pairs
    backend.close()


def test_a_write_that_fails_midway_changes_nothing(make):
    def changes():
        yield b"a", b"1"
        raise KeyboardInterrupt

    backend = make()
    with pytest.raises(KeyboardInterrupt):
        backend.write(changes(), sync=True)
    assert list(backend.snapshot().scan(*EVERYTHING)) == []
    backend.close()


def test_use_after_close_raises(make):
    backend = make()
    snapshot = backend.snapshot()
    backend.close()
    backend.close()
    for use in (
        backend.snapshot,
        lambda: backend.write([(b"a", b"1")], sync=False),
        lambda: snapshot.get(b"a"),
        lambda: list(snapshot.scan(*EVERYTHING)),
    ):
        with pytest.raises(StoreClosed):
            use()
