"""Helpers that several test modules share."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import traverse
from traverse._util import sizes
from traverse.engine.step import walk
from traverse.store.format import keys
from traverse.store.format.property_pages import is_typed

ROOT = Path(__file__).parent.parent
BACKENDS = ["memory", "leveldb"]
TINY = {
    "ADJACENCY_PAGE_BITS": 1,
    "PROPERTY_PAGE_BITS": 1,
    "EDGE_PAGE_BITS": 2,
    "INLINE_EDGES": 2,
    "CHUNK_EDGES": 2,
    "CHUNK_POSTINGS": 2,
    "INLINE_VALUE": 8,
    "VECTOR_BLOCK": 12,
    "CELL_MEMBERS": 2,
    "SEGMENT_BITS": 2,
    "FILL_PAGES": 2,
    "SHARED_CACHE_PAGES": 200,
    "BATCH_ROWS": 4,
    "FIRST_BATCH_ROWS": 1,
    "FEW_VALUES": 1,
    "DENSE_EDGES": 2,
    "FEW_EDGES": 0,
    "BARRIER_ROWS": 6,
    "WRITE_ROWS": 3,
    "SPILL_BYTES": 4000,
}


@contextmanager
def tiny_sizes(tiny=True):
    """Make a graph of ten elements need several pages, chunks and batches."""
    with patch.multiple(
        sizes, **{name: TINY[name] if tiny else getattr(sizes, name) for name in TINY}
    ):
        yield


def batch_size(rows):
    """Make steps pass on at most so many rows at once, or the usual number."""
    names = ("BATCH_ROWS", "FIRST_BATCH_ROWS")
    return patch.multiple(sizes, **{name: rows or getattr(sizes, name) for name in names})


@contextmanager
def scratch_graph(backend, **options):
    with (
        TemporaryDirectory() as folder,
        traverse.open(folder if backend == "leveldb" else None, sync=False, **options) as g,
    ):
        yield g


def unoptimized(g):
    """Return a source whose plans are made by the required passes alone."""
    return g._with_settings(optimizes=False)


def plan_of(traversal):
    """Return the steps that a traversal would run."""
    return traversal._plan(traversal._binding and traversal._binding.source.view())


def step_names(traversal):
    """Return the class of each step in a plan, and of each step inside those."""
    return [type(step).__name__ for step in walk(plan_of(traversal))]


def contents(g):
    """Return everything a graph holds, as plain values."""
    vertices = {v.id: (v.label, v.properties) for v in g.V()}
    return vertices, {e.id: (e.tail.id, e.label, e.head.id, e.properties) for e in g.E()}


def python(code, *arguments, **options):
    """Start another Python process."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT, **options)


def files_of(folder):
    """Return each file's bytes and time of change, by name."""
    files = (file for file in Path(folder).rglob("*") if file.is_file())
    return {str(f.relative_to(folder)): (f.read_bytes(), f.stat().st_mtime_ns) for f in files}


def typed_pages(g):
    """Say for each stored property page whether it is typed, as only format 2 allows."""
    pages = keys.under(g._store._newest().reader, keys.PROPERTY_PAGES)
    return [is_typed(page) for _, page in pages]
