"""A simulated disk that keeps only what was synced.

Killing a process cannot show that a sync is missing, because the operating system still writes
what it holds. This module watches the calls to plyvel and to `os.fsync`, and copies the bytes of a
store's real files at the moments when they are certain to be on disk:

- LevelDB's newest log, after a batch with `sync=True`.
- Its tables and MANIFEST, after a call that waits for them. Its background thread promises nothing.
- Any other file, and the name of a store's directory, after `os.fsync`.
"""

import os
from collections import defaultdict
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

from traverse_backends import high_water_mark, leveldb


class Disk:
    """What a power failure would leave of the stores in the directory `root`."""

    def __init__(self, root):
        self.root = root
        self.after_sync = lambda: None
        self._inodes = {}  # of the directories, by name
        self._files = defaultdict(dict)  # by the directory's inode, then by name

    def image(self, name):
        """Return the files that are left of one store if the power fails now, with their bytes."""
        if name not in self._inodes:
            return {}
        files = dict(self._files[self._inodes[name]])
        # The witness is never synced. In the worst case, it reaches the disk before all else.
        with suppress(FileNotFoundError):
            files[high_water_mark.FILE] = (self.root / name / high_water_mark.FILE).read_bytes()
        return files

    def keep_file(self, file):
        self._files[file.parent.stat().st_ino][file.name] = file.read_bytes()
        self.after_sync()

    def keep_tables(self, store):
        kept = self._files[store.stat().st_ino]
        while True:  # until the background thread has finished nothing while we read
            manifests = _read(store.glob("MANIFEST-*"))
            tables = _read([*store.glob("*.ldb"), store / "CURRENT"])
            logs = {log.name: kept.get(log.name, b"") for log in store.glob("*.log")}
            if manifests == _read(store.glob("MANIFEST-*")):
                break
        for name in [name for name in kept if name.endswith((".ldb", ".log"))]:
            del kept[name]
        kept.update(manifests | tables | logs)
        self.after_sync()

    def keep_descriptor(self, descriptor):
        status = os.fstat(descriptor)
        if os.path.samestat(status, self.root.stat()):
            self._inodes = {store.name: store.stat().st_ino for store in self.root.iterdir()}
        for file in self.root.glob("*/*"):
            with suppress(FileNotFoundError):
                if not os.path.samestat(status, file.stat()):
                    continue
                if file.name.startswith("MANIFEST-"):
                    self.keep_tables(file.parent)
                else:
                    self.keep_file(file)


@contextmanager
def simulated_disk(root):
    """Watch the stores that the block creates in the new directory `root`."""
    root.mkdir()
    disk, open_database, fsync = Disk(root), leveldb.plyvel.DB, os.fsync

    def watched_open(name, **options):
        database, store = open_database(name, **options), Path(os.fsdecode(name))
        return _Database(database, store, disk) if root.samefile(store.parent) else database

    def watched_fsync(descriptor):
        fsync(descriptor)
        disk.keep_descriptor(descriptor)

    with patch.object(leveldb.plyvel, "DB", watched_open), patch("os.fsync", watched_fsync):
        yield disk


def restore(image, store):
    """Write an image to the new directory `store`, and return that."""
    store.mkdir()
    for name, content in image.items():
        (store / name).write_bytes(content)
    return store


class _Database:
    def __init__(self, database, store, disk):
        self._database, self._store, self._disk = database, store, disk
        disk.keep_tables(store)

    def __getattr__(self, name):
        return getattr(self._database, name)

    def write_batch(self, *, sync=False, **options):
        batch = self._database.write_batch(sync=sync, **options)
        return _SyncedBatch(batch, self._store, self._disk) if sync else batch

    def compact_range(self, **bounds):
        self._database.compact_range(**bounds)
        self._disk.keep_tables(self._store)


class _SyncedBatch:
    def __init__(self, batch, store, disk):
        self._batch, self._store, self._disk = batch, store, disk
        self.put, self.delete = batch.put, batch.delete

    def write(self):
        self._batch.write()
        self._disk.keep_file(max(self._store.glob("*.log")))


def _read(files):
    found = {}
    for file in files:
        with suppress(FileNotFoundError):
            found[file.name] = file.read_bytes()
    return found
