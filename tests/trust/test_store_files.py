"""Readers, refused opens and copies leave a store's files as they are."""

import os
import shutil
import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest

import traverse
from tests.support import files_of, python
from traverse import StorageError, StoreCorrupt
from traverse_backends.leveldb import LevelDB, plyvel
from traverse_backends.manifest import Manifest

READ = """
import os, sys, traverse
if sys.argv[2:] and os.geteuid() == 0:
    with traverse.open(sys.argv[1], read_only=True) as g:  # for its late imports
        g.V().to_list()
    os.setuid(65534)
with traverse.open(sys.argv[1], read_only=True) as g:
    print("open", flush=True)
    sys.stdin.read()
    print(g.V().id_().to_list())
"""


def fill(path):
    """Leave the vertex 1 in a table, and 2 in the log."""
    with traverse.open(path) as g:
        g.add_vertex(1, text="x" * 200)
        g.compact()
        g.add_vertex(2)
    return path


@pytest.fixture
def store(tmp_path):
    return fill(tmp_path / "db")


def add_leftovers(store):
    """As after a kill in a flush: a newer log, and tables that the MANIFEST does not list yet."""
    last = max(int(file.stem) for file in store.iterdir() if file.stem.isdigit())
    (store / f"{last + 1:06}.log").touch()
    for number in range(last + 2, last + 6):
        (store / f"{number:06}.ldb").write_bytes(b"half a table")


def ids(path, **options):
    with traverse.open(path, **options) as g:
        g.check()
        return g.V().id_().to_list()


def test_readers_do_not_write_over_leftover_tables(store):
    add_leftovers(store)
    before = files_of(store)
    with python(READ, store, stdin=-1) as first:
        assert first.stdout.readline() == "open\n"
        assert ids(store, read_only=True) == [1, 2]
        assert first.communicate()[0] == "[1, 2]\n"
    assert files_of(store) == before


def test_a_reader_needs_no_write_permission():
    with tempfile.TemporaryDirectory() as folder:
        store = fill(Path(folder))
        add_leftovers(store)
        for file in (*store.iterdir(), store):
            file.chmod(0o555)
        with python(READ, store, "as nobody", stdin=-1) as reader:
            assert reader.communicate()[0] == "open\n[1, 2]\n"


def test_a_killed_readers_files_are_removed_by_the_next_open(store, tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    with patch.dict(os.environ, TMPDIR=str(temporary)), patch("tempfile.tempdir", str(temporary)):
        with python(READ, store, stdin=-1) as reader:
            reader.stdout.readline()
            ids(store, read_only=True)
            assert len(list(temporary.iterdir())) == 1
            reader.kill()
        ids(store)
    assert not list(temporary.iterdir())


def test_a_writer_needs_no_temporary_directory(store, tmp_path):
    with patch("tempfile.tempdir", str(tmp_path / "missing")):
        assert ids(store) == [1, 2]
    assert all(file.is_file() for file in store.iterdir())


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("how", ["moved away", "cut short", "zeroed"])
@pytest.mark.parametrize("pattern", ["*.log", "*.ldb", "MANIFEST-*", "CURRENT"])
def test_a_refused_open_changes_no_file(store, pattern, how, read_only):
    (file,) = store.glob(pattern)
    whole = file.read_bytes()
    file.unlink()
    if how != "moved away":
        file.write_bytes(whole[:-3] if how == "cut short" else bytes(len(whole)))
    before = files_of(store)
    with pytest.raises(StoreCorrupt):
        traverse.open(store, read_only=read_only)
    assert files_of(store) == before
    file.write_bytes(whole)
    assert ids(store) == [1, 2]


@pytest.mark.parametrize(
    ("key", "value"), [(b"!format", b"traverse format 99"), (b"!names", b"\x9f")]
)
def test_a_store_refused_for_its_records_is_not_changed(store, key, value):
    backend = LevelDB(store)
    backend.write([(key, value)], sync=True)
    backend.close()
    before = files_of(store)
    with pytest.raises(StorageError):
        traverse.open(store)
    assert files_of(store) == before


def test_the_older_of_two_logs_is_missed(store):
    (older,) = store.glob("*.log")
    add_leftovers(store)
    older.unlink()
    with pytest.raises(StoreCorrupt, match=older.name):
        traverse.open(store)


def test_a_reader_does_not_finish_making_a_store(tmp_path):
    (tmp_path / "TRAVERSE").touch()
    with pytest.raises(FileNotFoundError):
        traverse.open(tmp_path, read_only=True)
    assert [file.stat().st_size for file in tmp_path.iterdir()] == [0]


@pytest.mark.parametrize("has_leftovers", [False, True])
def test_copies_made_of_hard_links_are_independent(store, tmp_path, has_leftovers):
    if has_leftovers:
        add_leftovers(store)
    twin = shutil.copytree(store, tmp_path / "twin", copy_function=os.link)
    before = files_of(twin)
    with traverse.open(store) as g:
        g.add_vertex("first")
        assert files_of(twin) == before
        code = "import sys, traverse; traverse.open(sys.argv[1]).add_vertex('second')"
        with python(code, twin) as other:
            assert other.wait() == 0
    assert (ids(store), ids(twin)) == ([1, 2, "first"], [1, 2, "second"])


def test_the_witness_describes_only_synced_bytes_of_the_manifest(store):
    """A power cut takes what could not be synced, and the store must still open."""
    with traverse.open(store) as g:
        (manifest,) = store.glob("MANIFEST-*")
        g.add_vertex(3)
        synced = manifest.read_bytes()
        with manifest.open("ab") as file:  # as LevelDB's thread does, just before it syncs
            file.write(b"\1\2\3")
        with patch("os.fsync", side_effect=OSError):
            g.add_vertex(4)
            g.close()
    manifest.write_bytes(synced)
    assert ids(store) == [1, 2, 3, 4]


def test_the_manifest_is_read_as_leveldb_reads_it(tmp_path):
    with plyvel.DB(str(tmp_path), create_if_missing=True) as db:
        for turn in range(12):  # keys so long that records span blocks
            db.put(bytes([turn % 5]) * 20_000, b"value")
            db.compact_range(start=b"\xff", stop=b"\xff") if turn % 4 else db.compact_range()
        db.compact_range()
        listed = db.get_property(b"leveldb.sstables").split(b"\n")
    numbers = {int(line.split(b":")[0]) for line in listed if line.startswith(b" ")}
    assert {int(file.stem) for file in Manifest(tmp_path).tables} == numbers != set()
