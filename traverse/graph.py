"""`open`, and the graph that it returns."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from traverse._util import validation
from traverse._util.interrupts import safe_contextmanager
from traverse.dsl.methods.activation import moments
from traverse.dsl.snapshot import Snapshot
from traverse.dsl.source import EdgeLike, TraversalSource, VertexLike
from traverse.elements import Edge, Vertex, id_of, ids_of, numbers_of
from traverse.engine.binding import Binding
from traverse.engine.context import QuerySettings
from traverse.engine.limits import Limits
from traverse.errors import AlreadyExists, InvalidValue, NotFound
from traverse.io.options import LoadOptions, LoadReport
from traverse.recommend.base import Recommender
from traverse.spatial.steps import tree_named
from traverse.store.admin.backup import back_up
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.ids import Id, canonical_id, valid_text
from traverse.store.indexes.quadtree.definition import Quadtree, quadtrees
from traverse.store.location import open_backend
from traverse.store.store import Store
from traverse.store.transactions.transaction import Transaction


def open(
    path: str | os.PathLike[str] | None = None,
    *,
    cache_mb: float = 1024,
    sync: bool = True,
    read_only: bool = False,
    create: bool = True,
    wait: float = 0,
    timeout: float | None = None,
    memory_mb: float | None = None,
    write_timeout: float | None = None,
) -> Graph:
    """Open the graph in the directory `path`, creating it if it is missing, or one in memory.

    `cache_mb` bounds the decoded data kept in memory. With `sync=False`, commits do not wait for
    the disk: they survive a crash of the process, but not of the machine. With `read_only`, the
    store must exist, is left as it is, and may be open in other processes that only read. `wait`
    is how many seconds to wait for another process to close it. `timeout` and `memory_mb` limit
    each traversal, as `with_limits` does. `memory_mb` also limits how far `load` expands a
    compressed file.

    `write_timeout` is how many seconds a write waits for another thread's transaction before it
    raises `TransactionError`. By default it waits 30 seconds for a `transaction()` block, and
    without limit for a single call such as `load`. `math.inf` waits for ever.

    >>> g = open()
    >>> ann, bob = g.add_vertex("ann", "person"), g.add_vertex("bob", "person", age=31)
    >>> g.add_edge(ann, "knows", bob)
    e[0][ann-knows->bob]
    >>> g.V("ann").out("knows").values("age").to_list()
    [31]
    """
    if not isinstance(cache_mb, (int, float)) or not 0 <= cache_mb < math.inf:
        raise InvalidValue(f"cache_mb is a number of megabytes, 0 or more, not {cache_mb!r}")
    directory = None if path is None else validation.require_path(path, "open")
    limits, wait = Limits().changed(timeout, memory_mb), validation.require_number(wait, "wait", 0)
    if write_timeout is not None and write_timeout != math.inf:
        write_timeout = validation.require_number(write_timeout, "write_timeout", 0)
    backend = open_backend(
        directory, read_only=read_only, create=create and not read_only, wait=wait
    )
    store = Store(backend, int(cache_mb * 2**20), bool(sync), write_timeout=write_timeout)
    store.is_read_only = bool(read_only)
    if directory:
        store.close_at_fork()
    return Graph(store, directory, QuerySettings(limits=limits))


def _resolve_number(transaction: Transaction, kind: int, element: VertexLike | EdgeLike) -> int:
    return transaction.number(kind, id_of(kind, element))


class Graph(TraversalSource):
    """A directed property multigraph. Get one from `traverse.open`; threads may share it."""

    def __init__(self, store: Store, path: Path | None, settings: QuerySettings) -> None:
        super().__init__(Binding(store, store, settings))
        self._store = store
        self._path = path

    def add_vertex(self, id: Id, label: str = "vertex", /, **properties: Any) -> Vertex:
        """Add a vertex. Raises `AlreadyExists` if the id is taken."""
        vertex_id = canonical_id(id)
        with self._write() as transaction:
            transaction.add_vertex(vertex_id, label, properties)
        return Vertex(self._store, vertex_id, label)

    def add_edge(
        self, tail: VertexLike, label: str, head: VertexLike, /, **properties: Any
    ) -> Edge:
        """Add an edge between two existing vertices. Parallel edges and loops are kept."""
        store, tail, head = self._store, id_of(VERTEX, tail), id_of(VERTEX, head)
        with self._write() as transaction:
            ends = transaction.number(VERTEX, tail), transaction.number(VERTEX, head)
            _, edge_id = transaction.add_edge(ends[0], label, ends[1], properties)
        return Edge(store, edge_id, label, Vertex(store, tail, None), Vertex(store, head, None))

    def update_vertex(self, vertex: VertexLike, /, **properties: Any) -> None:
        """Set properties of a vertex and leave its others alone. `None` removes one."""
        with self._write() as transaction:
            transaction.update(VERTEX, _resolve_number(transaction, VERTEX, vertex), properties)

    def update_edge(self, edge: EdgeLike, /, **properties: Any) -> None:
        """Set properties of an edge and leave its others alone. `None` removes one."""
        with self._write() as transaction:
            transaction.update(EDGE, _resolve_number(transaction, EDGE, edge), properties)

    def remove_vertex(self, vertex: VertexLike, /) -> None:
        """Remove a vertex and all its edges."""
        with self._write() as transaction:
            transaction.remove(VERTEX, np.array([_resolve_number(transaction, VERTEX, vertex)]))

    def remove_edge(self, edge: EdgeLike, /) -> None:
        """Remove an edge."""
        with self._write() as transaction:
            transaction.remove(EDGE, np.array([_resolve_number(transaction, EDGE, edge)]))

    def present(
        self,
        ids: VertexLike | Iterable[VertexLike],
        at: float | datetime | Iterable[float | datetime] | None = None,
    ) -> None:
        """Store that these vertices were presented, for `ActR`: now, at a time, or each at one.

        A time is a number on the scale of `ActR`'s `now`. The clock's is seconds since 1970.
        """
        vertex_ids, times = ids_of(VERTEX, (ids,)), moments(at)
        if len(times) not in (1, len(vertex_ids)):
            raise InvalidValue(
                f"present() was given {len(vertex_ids)} vertices and {len(times)} times"
            )
        with self._store.transaction() as transaction:
            numbers = numbers_of(vertex_ids, transaction.view())
            with transaction.writing() as writer:
                writer.present(numbers, np.broadcast_to(times, len(numbers)))

    @safe_contextmanager
    def transaction(self) -> Iterator[Self]:
        """Commit all writes of the block together, or none if it raises.

        The thread that opens it reads its own writes; other threads see none until the commit,
        and their writes wait. An inner block that raises undoes only its own writes.

        An asyncio task that starts inside the block is part of it. While a task has an inner block
        open, writes from outside that inner block raise `TransactionError`.
        """
        with self._store.transaction(is_interactive=True):
            yield self

    def snapshot(self) -> Snapshot:
        """Return the graph as it is now, for several reads that must agree."""
        return Snapshot(self._store, self._binding.settings)

    def load(
        self,
        data: Any,
        *,
        source: str | None = None,
        target: str | None = None,
        weight: str | None = None,
        id: str | None = None,
        label: str | None = None,
        source_label: str | None = None,
        target_label: str | None = None,
        prefix_ids: bool = False,
        format: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        header: bool | None = None,
        columns: Sequence[str] | None = None,
        comment: str | None = None,
        quotes: bool | None = None,
        weights: Mapping[str, float] | None = None,
        skip_bad_rows: bool = False,
    ) -> LoadReport:
        """Add a file, a data frame, a NetworkX graph or a sparse matrix: all of it, or nothing.

        An edge table names its columns with `source`, `target` and `weight`, and creates the
        vertices it mentions, labelled `source_label` and `target_label`. A vertex table names its
        `id` column, and adds to vertices that exist. `label` labels every row; other columns
        become properties. `prefix_ids` turns the id 1 of a film into "film:1".

        The options from `format` to `quotes` say how a file is written, where that is not clear.
        `weights` weighs RDF's edges by predicate. With `skip_bad_rows`, the report lists the rows
        that would have stopped the load.
        """
        options = LoadOptions(**{k: v for k, v in locals().items() if k in LoadOptions._fields})
        from traverse.io.ingest.load import load  # pyarrow takes long to import

        is_path = isinstance(data, (str, os.PathLike))
        data = validation.require_path(data, "load") if is_path else data
        return load(self._store, data, options, self._binding.settings.limits.memory_mb)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        only: str | None = None,
        quadtree_cells: bool = False,
    ) -> None:
        """Write the graph to one file, whole or not at all, that `load` reads back.

        The suffix, or `format`, is one of parquet, csv, graphml and graphson. Parquet loses
        nothing. For a table, `only` can be "vertices" or "edges".
        """
        from traverse.io.write.export import export

        export(
            self._store.view(),
            validation.require_path(path, "export"),
            format,
            only,
            bool(quadtree_cells),
        )

    def link_similar(self, model: Recommender, label: str = "similar", keep: int = 100) -> int:
        """Store weighted edges from each item to those most like it, for `Neighbours`.

        Each item keeps at most `keep` edges each way. This replaces the edges that an earlier call
        stored under `label`, and returns how many there now are.
        """
        from traverse.recommend.similarity_edges import link_similar

        return link_similar(self._store, model, label, keep)

    def create_index(self, key: str) -> None:
        """Index a property of vertices and edges, for `has` to use. Does nothing if it exists."""
        with self._store.transaction() as transaction:
            code = transaction.key_code(key)
            with transaction.writing() as writer:
                if code not in writer.catalog.indexed:
                    writer.create_index(code)

    def drop_index(self, key: str) -> None:
        """Remove the index of a property."""
        with self._store.transaction() as transaction:
            if key not in (known := self.indexes):
                raise NotFound(f"there is no index on {key!r}; the indexes are {known}")
            code = transaction.key_code(key)
            with transaction.writing() as writer:
                writer.drop_index(code)

    @property
    def indexes(self) -> list[str]:
        """The indexed property keys, in alphabetical order."""
        catalog = self._store.view().catalog
        return sorted(catalog.keys.names[key] for key in catalog.indexed)

    def create_quadtree(
        self,
        name: str,
        *,
        label: str | None = None,
        x: str | None = None,
        y: str | None = None,
        bl: str | None = None,
        tr: str | None = None,
        geographic: bool = False,
    ) -> None:
        """Index the vertices with a label, or all, by place. The index follows every later write.

        `x` and `y` name the properties of points. `bl` and `tr` name those of boxes, whose bottom
        left and top right corners are pairs. With `geographic`, x is longitude and y is latitude.
        Doing it again in the same way changes nothing.
        """
        keys = [bl, tr] if x is None and y is None else [x, y] if bl is None and tr is None else []
        if not keys or not all(isinstance(each, str) for each in (name, label or "", *keys)):
            raise InvalidValue(
                "create_quadtree() takes a name, and keys as x= and y=, or bl= and tr="
            )
        tree = Quadtree(
            valid_text(name), label, [str(key) for key in keys], x is None, bool(geographic)
        )
        with self._store.transaction() as transaction:
            if name not in self.quadtrees:
                with transaction.writing() as writer:
                    writer.guard.create(tree)
            elif tree_named(name, transaction.view().catalog)._replace(root=None) != tree:
                raise AlreadyExists(f"another quadtree is called {name!r}; drop it first")

    def drop_quadtree(self, name: str) -> None:
        """Remove a quadtree with its cells. The vertices that it indexed stay."""
        with self._store.transaction() as transaction:
            tree = tree_named(name, transaction.view().catalog)
            with transaction.writing() as writer:
                writer.guard.drop(tree)

    @property
    def quadtrees(self) -> list[str]:
        """The names of the quadtrees, in alphabetical order."""
        return sorted(tree.name for tree in quadtrees(self._store.view().catalog))

    @property
    def vertex_labels(self) -> dict[str, int]:
        """How many vertices each label has. Quadtrees' cells are not counted."""
        return self._store.view().catalog.user_counts(VERTEX)

    @property
    def edge_labels(self) -> dict[str, int]:
        """How many edges each label has. Those of quadtrees are not counted."""
        return self._store.view().catalog.user_counts(EDGE)

    def check(self, *, repair: bool = False) -> None:
        """Read the whole store, and raise `StoreCorrupt` unless every invariant holds.

        With `repair`, first make again all that is derived: adjacency lists, counts, the lookup
        of ids, indexes and quadtrees.
        """
        from traverse.store.admin.check import check
        from traverse.store.admin.rebuild import rebuild

        if repair:
            with self._store.writing() as writer:
                rebuild(writer)
        check(self._store.view())

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Copy the last commit to a new directory, which opens as a store. Writes may go on."""
        back_up(self._store.committed().reader, validation.require_path(path, "backup"), self._path)

    def compact(self) -> None:
        """Give back the disk space of what was removed or replaced. Reads go on; writes wait."""
        self._store.compact()

    def close(self) -> None:
        """Release the store. Closing twice is harmless."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        place = "in memory" if self._path is None else f"at {self._path}"
        if self._store.closed:
            return f"<Graph {place}, closed>"
        catalog = self._store.view().catalog
        return f"<Graph {place}: {catalog.count(VERTEX):,} vertices, {catalog.count(EDGE):,} edges>"

    def _summary(self) -> list[tuple[str, str, int | str]]:
        """Return a row of kind, name and count for each label, index and quadtree."""
        return [
            *(("vertices", *each) for each in Counter(self.vertex_labels).most_common()),
            *(("edges", *each) for each in Counter(self.edge_labels).most_common()),
            *(("index", key, "") for key in self.indexes),
            *(("quadtree", name, "") for name in self.quadtrees),
        ]

    def _repr_html_(self) -> str:
        from traverse.io.convert.notebook import html_table

        rows = [] if self._store.closed else self._summary()[:100]
        return html_table(("", "name", "count"), rows, repr(self)[1:-1])

    def _write(self) -> AbstractContextManager[Transaction]:
        """Join or begin a transaction. One write is validated first, so it needs no savepoint."""
        current = self._store.current_transaction()
        return self._store.transaction() if current is None else nullcontext(current)
