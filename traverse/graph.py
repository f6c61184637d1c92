"""`open`, and the graph that it returns."""

from __future__ import annotations

import math
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import Any, Self
from uuid import UUID

import numpy as np

from traverse._util import validation
from traverse._util.interrupts import safe_contextmanager
from traverse._util.signatures import internal_constructor
from traverse.dsl.indexes import IndexMethods
from traverse.dsl.methods.activation import moments
from traverse.dsl.misplaced_keys import OMITTED_LABEL, warn_of_keywords
from traverse.dsl.schema import Schema, read_schema
from traverse.dsl.snapshot import Snapshot
from traverse.dsl.source import TraversalSource
from traverse.dsl.updates import UpdateMethods
from traverse.elements import Edge, Vertex, id_of, ids_of, numbers_of
from traverse.engine.binding import Binding
from traverse.engine.context import QuerySettings
from traverse.engine.limits import Limits
from traverse.errors import InvalidValue, LoadWarning
from traverse.io.options import LoadOptions, LoadReport
from traverse.recommend.base import Recommender
from traverse.server.server import Server
from traverse.store.admin.backup import back_up
from traverse.store.format.catalog import EDGE, VERTEX
from traverse.store.format.ids import canonical_id
from traverse.store.location import open_backend
from traverse.store.store import ReadOnlyStore, Store
from traverse.store.transactions.transaction import Transaction
from traverse.store.view import View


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
    """Open the graph in a directory, or create one in memory.

    Args:
        path: The directory of the store. With `None`, the graph lives in memory.
        cache_mb: How many megabytes of decoded data to keep in memory.
        sync: Whether a commit waits for the disk. With `False`, commits survive a crash of the
            process, but not of the machine.
        read_only: Whether to refuse writes. The store must exist, is left as it is, and may be open
            in other processes that only read.
        create: Whether to create the store if it is missing.
        wait: How many seconds to wait for another process to close the store.
        timeout: How many seconds each traversal may run, as in `with_limits`.
        memory_mb: How many megabytes each traversal may use, as in `with_limits`. It also limits
            how far `load` expands a compressed file.
        write_timeout: How many seconds a write waits for another thread's transaction before it
            raises `TransactionError`. By default it waits 30 seconds for a `transaction()` block,
            and without limit for a single call such as `load`. `math.inf` waits for ever.

    Returns:
        The graph. Close it with `close`, or use it in a `with` statement.

    Raises:
        MissingStore: If there is no store, and `create` is false or `read_only` is true.
        StoreLocked: If the store is already open.
        StorageError: If the directory cannot be opened as a store.
        InvalidValue: If a size or a time is negative or is not a number.

    Example:
        >>> import tempfile
        >>> import traverse
        >>> with tempfile.TemporaryDirectory() as directory:
        ...     with traverse.open(directory) as g:
        ...         bob = g.add_vertex("bob", "person", age=31)
        ...     with traverse.open(directory, read_only=True) as g:
        ...         g.V("bob").values("age").to_list()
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


def _resolve_number(
    transaction: Transaction, kind: int, element: int | str | UUID | Vertex | Edge
) -> int:
    return transaction.number(kind, id_of(kind, element))


class Graph(TraversalSource, IndexMethods, UpdateMethods):
    """A directed property multigraph. Get one from `traverse.open`.

    Each vertex and edge has an id, one label, and properties. Read the graph with traversals, which
    start at `V` or `E`. A write outside `transaction` commits by itself. Threads may share a graph,
    and a `with` statement closes it.

    Any write raises `TransactionError` if the graph is read-only or if it waits too long for
    another writer. Reads and writes raise `StoreClosed` after `close`.

    Example:
        >>> import traverse
        >>> with traverse.open() as g:
        ...     ann, bob = g.add_vertex("ann", "person"), g.add_vertex("bob", "person", age=31)
        ...     edge = g.add_edge(ann, "knows", bob)
        ...     g.V("ann").out("knows").values("age").to_list()
        [31]
    """

    @internal_constructor
    def __init__(self, store: Store, path: Path | None, settings: QuerySettings) -> None:
        super().__init__(Binding(store, store, settings))
        self._store = store
        self._path = path
        self._servers: list[Server] = []

    def add_vertex(
        self, id: int | str | UUID, label: str = OMITTED_LABEL, /, **properties: Any
    ) -> Vertex:
        """Add a vertex.

        Args:
            id: An integer or a string. A string in plain decimal form, such as "1", is the same id
                as that integer.
            label: The kind of vertex, such as "person". Give it by position, because `label=`
                names a property.
            **properties: The vertex's properties. A value of `None` sets nothing.

        Returns:
            The new vertex.

        Raises:
            AlreadyExists: If the id is taken.
            InvalidType: If an id or a property value has a type that cannot be stored.

        Example:
            >>> import traverse
            >>> g = traverse.open()
            >>> ann = g.add_vertex("ann", "person", age=34)
            >>> ann, ann.label, ann["age"]
            (v[ann], 'person', 34)
        """
        warn_of_keywords(self, "add_vertex", (id, label), properties)
        vertex_id, label = canonical_id(id), str(label) if label is OMITTED_LABEL else label
        with self._store.single_write() as transaction:
            transaction.add_vertex(vertex_id, label, properties)
        return Vertex(self._store, vertex_id, label)

    def add_edge(
        self,
        tail: int | str | UUID | Vertex,
        label: str,
        head: int | str | UUID | Vertex,
        /,
        **properties: Any,
    ) -> Edge:
        """Add an edge between two existing vertices. Parallel edges and loops are kept.

        Args:
            tail: The vertex that the edge leaves, or its id.
            label: The kind of edge, such as "knows".
            head: The vertex that the edge points at, or its id.
            **properties: The edge's properties. Weighted steps and models read `weight`, and count
                an edge without it as 1.

        Returns:
            The new edge, which has a generated integer id.

        Raises:
            NotFound: If `tail` or `head` is not in the graph.
            InvalidType: If an id or a property value has a type that cannot be stored.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.add_edge("bob", "knows", "cy", weight=0.8)
            e[8][bob-knows->cy]
        """
        warn_of_keywords(self, "add_edge", (tail, label, head), properties)
        store, tail, head = self._store, id_of(VERTEX, tail), id_of(VERTEX, head)
        with self._store.single_write() as transaction:
            ends = transaction.number(VERTEX, tail), transaction.number(VERTEX, head)
            _, edge_id = transaction.add_edge(ends[0], label, ends[1], properties)
        return Edge(store, edge_id, label, Vertex(store, tail, None), Vertex(store, head, None))

    def update_vertex(self, vertex: int | str | UUID | Vertex, /, **properties: Any) -> None:
        """Set properties of a vertex, and leave its other properties unchanged.

        Args:
            vertex: The vertex, or its id.
            **properties: The new values. `None` removes a property.

        Raises:
            NotFound: If there is no such vertex.
            InvalidType: If an id or a property value has a type that cannot be stored.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.update_vertex("ann", age=35, city=None)
            >>> g.vertex("ann")["age"], "city" in g.vertex("ann")
            (35, False)
        """
        warn_of_keywords(self, "update_vertex", (vertex,), properties)
        with self._store.single_write() as transaction:
            transaction.update(VERTEX, _resolve_number(transaction, VERTEX, vertex), properties)

    def update_edge(self, edge: int | str | UUID | Edge, /, **properties: Any) -> None:
        """Set properties of an edge, and leave its other properties unchanged.

        Args:
            edge: The edge, or its id.
            **properties: The new values. `None` removes a property.

        Raises:
            NotFound: If there is no such edge.
            InvalidType: If an id or a property value has a type that cannot be stored.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> edge = g.add_edge("bob", "knows", "cy", weight=0.8)
            >>> g.update_edge(edge, since=2020, weight=None)
            >>> edge.properties
            {'since': 2020}
        """
        warn_of_keywords(self, "update_edge", (edge,), properties)
        with self._store.single_write() as transaction:
            transaction.update(EDGE, _resolve_number(transaction, EDGE, edge), properties)

    def remove_vertex(self, vertex: int | str | UUID | Vertex, /) -> None:
        """Remove a vertex and all its edges.

        Args:
            vertex: The vertex, or its id.

        Raises:
            NotFound: If there is no such vertex.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.remove_vertex("bob")
            >>> g.V("ann").out("knows").to_list()
            [v[cy]]
        """
        with self._store.single_write() as transaction:
            transaction.remove(VERTEX, np.array([_resolve_number(transaction, VERTEX, vertex)]))

    def remove_edge(self, edge: int | str | UUID | Edge, /) -> None:
        """Remove an edge. Its two vertices stay.

        Args:
            edge: The edge, or its id.

        Raises:
            NotFound: If there is no such edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.remove_edge(g.V("ann").out_e("likes").next())
            >>> g.V("ann").out("likes").to_list()
            []
        """
        with self._store.single_write() as transaction:
            transaction.remove(EDGE, np.array([_resolve_number(transaction, EDGE, edge)]))

    def present(
        self,
        ids: int | str | UUID | Vertex | Iterable[int | str | UUID | Vertex],
        at: float | datetime | Iterable[float | datetime] | None = None,
    ) -> None:
        """Record that vertices were presented, which raises their base activation in `ActR`.

        Args:
            ids: A vertex or its id, or several of them.
            at: One time for all the vertices, or one time for each. A time is a `datetime`, or a
                number on the scale of `ActR`'s `now`. The default is the current time, in seconds
                since 1970.

        Raises:
            NotFound: If a vertex is not in the graph.
            InvalidValue: If the number of times is neither 1 nor the number of vertices.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.present(["tides", "moss"], at=1)
            >>> g.present("tides", at=3)
            >>> g.presentations("tides")
            [1.0, 3.0]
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

    def transaction(self) -> AbstractContextManager[Graph]:
        """Commit all writes of a `with` block atomically, or none of them if it raises.

        The thread that opens the transaction reads its own writes. Other threads see none of them
        until the commit, and their writes wait. Blocks may be nested: an inner block that raises
        undoes only its own writes.

        An asyncio task that starts inside the block is part of it. While a task has an inner block
        open, writes from outside that inner block raise `TransactionError`.

        Returns:
            A context manager, whose `as` target is this graph.

        Raises:
            TransactionError: If the graph is read-only, or another transaction stays open for
                longer than `write_timeout`.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> with g.transaction():
            ...     g.remove_vertex("bob")
            ...     raise RuntimeError("changed my mind")
            Traceback (most recent call last):
            RuntimeError: changed my mind
            >>> g.V("bob").to_list()
            [v[bob]]
        """
        return self._open_transaction()

    @safe_contextmanager
    def _open_transaction(self) -> Iterator[Graph]:
        # Jedi cannot see a return type through the decorator, so `transaction` declares it.
        with self._store.transaction(is_interactive=True):
            yield self

    def snapshot(self) -> Snapshot:
        """Return the graph as it is now, for several reads that must agree.

        Returns:
            A read-only `Snapshot`, which later writes do not change.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> with g.snapshot() as before:
            ...     g.remove_vertex("bob")
            ...     before.V().count().next(), g.V().count().next()
            (6, 5)
        """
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
        on_conflict: str = "add",
        strict: bool = False,
        types: Mapping[str, Any] | None = None,
        missing: Sequence[str] | None = None,
        label_column: str | None = None,
        thousands: str | None = None,
        day_first: bool | None = None,
        escape: str | None = None,
        sheet: str | None = None,
        records: str | None = None,
    ) -> LoadReport:
        """Add a file, a data frame, a NetworkX graph or a sparse matrix to the graph.

        The load is atomic: it adds everything or nothing. An edge table creates the vertices that
        it mentions. A vertex table creates vertices, or adds properties to those that exist.
        Columns with no special meaning become properties. Most files need no option, and the
        report's notes say what was assumed.

        Args:
            data: The path of a CSV, edge-list, Parquet, Excel, GraphML, GEXF, GML, Pajek, JSON or
                RDF file, which may be compressed; a pandas, Polars or Arrow table; a NetworkX
                graph; or an adjacency matrix from SciPy or NumPy.
            source: The column of an edge table that holds the tails. By default it is "source",
                "from", "src" or the like.
            target: The column that holds the heads, by default "target", "to", "dst" or the like.
            weight: The column or attribute that holds the weights, by default "weight".
            id: The id column of a vertex table, by default "id".
            label: The label of every row. In a document such as GraphML, it labels the edges (or
                else the vertices) that have no label.
            source_label: The label of the vertices in the `source` column.
            target_label: The label of the vertices in the `target` column.
            prefix_ids: Whether to put the label before each id, so that film 1 becomes "film:1".
            format: "csv", "parquet", "excel", "graphml", "gexf", "gml", "pajek", "adjlist",
                "matrix", "json", "jsonld", "rdfxml", "nt", "nq", "ttl" or "trig".
            delimiter: The text between fields. " " stands for any run of blanks.
            encoding: The text encoding, if it is not UTF-8, UTF-16 or what the XML declares.
            decimal: The decimal mark, "." or ",".
            header: Whether the first row names the columns.
            columns: Names for the first columns, or for all of them.
            comment: The characters that start a comment line.
            quotes: Whether quotes enclose fields.
            weights: For RDF, the weight of edges by predicate. A key is a predicate, or a regular
                expression that matches a whole predicate.
            skip_bad_rows: Whether to leave out the rows that would stop the load, and list them in
                the report.
            on_conflict: What to do with an edge or a value that the graph already has. "add" adds
                the edge again and replaces the value. "update" changes both in place, "skip"
                leaves the element alone, and "error" refuses the load. An edge is the same if
                its id is, or else its tail, label and head.
            strict: Whether to refuse an edge to a vertex that is neither stored nor described.
            types: The types of columns by name: "int", "float", "decimal", "bool",
                "string", "date", "datetime", "time" or "json". A class such as `int` works too.
            missing: The cells that stand for no value, such as ["NA", "NULL"].
            label_column: The column that holds each row's label.
            thousands: The mark that groups digits, such as "," in 52,000.
            day_first: Whether the day stands before the month in dates such as 04/03/1990.
            escape: The character that makes a quote or a delimiter part of a field, usually a
                backslash.
            sheet: The name of the sheet to read from a workbook.
            records: The key under which a JSON object has its list of records.

        Returns:
            A `LoadReport` of what was added, assumed and skipped.

        Raises:
            MissingFile: If the file does not exist.
            LoadError: If the data is malformed or ambiguous, or an option does not apply to it.
            LimitExceeded: If a compressed file expands beyond the memory limit.
            MissingExtra: If the format needs a package that is not installed.

        Example:
            >>> import traverse
            >>> import pyarrow
            >>> g = traverse.open()
            >>> ratings = pyarrow.table({"user": [1, 1], "film": [1, 2], "stars": [4, 5]})
            >>> report = g.load(
            ...     ratings, source="user", target="film", weight="stars", label="likes",
            ...     source_label="user", target_label="film", prefix_ids=True,
            ... )
            >>> report.vertices, report.edges
            (3, 2)
            >>> g.V("user:1").out("likes").to_list()
            [v[film:1], v[film:2]]
        """
        options = LoadOptions(**{k: v for k, v in locals().items() if k in LoadOptions._fields})
        is_path = isinstance(data, (str, os.PathLike))
        data = validation.require_path(data, "load") if is_path else data
        report = self._load(data, options.normalize())
        for text in report.warnings:
            warnings.warn(text, LoadWarning, stacklevel=2)
        return report

    def _load(self, data: Any, options: LoadOptions) -> LoadReport:
        from traverse.io.ingest.load import load  # pyarrow takes long to import

        return load(self._store, data, options, self._binding.settings.limits.memory_mb)

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: str | None = None,
        only: str | None = None,
        quadtree_cells: bool = False,
    ) -> None:
        """Write the graph to one file that `load` reads back.

        The file holds one snapshot, and is written completely or not at all. Parquet loses nothing,
        so use it for a dump that you may restore from.

        Args:
            path: The file to write or replace. A further suffix ".gz" compresses it.
            format: "parquet", "csv", "graphml" or "graphson". By default the suffix decides.
            only: "vertices" or "edges", to write only those. It applies to Parquet and CSV.
            quadtree_cells: Whether to write the cells of quadtrees too.

        Raises:
            InvalidValue: If the format is unknown, or `only` does not apply to it.

        Example:
            >>> import tempfile
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> with tempfile.TemporaryDirectory() as directory, traverse.open() as copy:
            ...     g.export(f"{directory}/films.parquet")
            ...     report = copy.load(f"{directory}/films.parquet")
            >>> report.vertices, report.edges
            (6, 8)
        """
        self._export(validation.require_path(path, "export"), format, only, bool(quadtree_cells))

    def _export(self, path: Path, format: str | None, only: str | None, cells: bool) -> None:
        from traverse.io.write.export import export

        export(self._store.view(), path, format, only, cells)

    def link_similar(self, model: Recommender, label: str = "similar", keep: int = 100) -> int:
        """Store weighted edges from each item to the items most like it, for `Neighbours`.

        Each item keeps its `keep` most similar other items, and their scores are scaled to sum to
        1. Then each item keeps its `keep` heaviest incoming edges. The edges do not follow later
        writes. Calling this again replaces those that it stored under `label`.

        Args:
            model: What scores similarity: `GraphFilter`, `RP3beta`, `Collaborative` or
                `ContentBased`.
            label: The label of the new edges.
            keep: The most edges that an item has in each direction.

        Returns:
            The number of edges that now have this label.

        Raises:
            InvalidType: If `model` is of another kind.
            InvalidValue: If `keep` is below 1, or `label` is used by the model or by edges that
                this method did not store.
            NotFound: If the graph does not know a label that the model follows.

        Example:
            >>> import traverse
            >>> from traverse.recommend import RP3beta
            >>> g = traverse.example_graph()
            >>> g.link_similar(RP3beta("likes"), keep=2)
            6
            >>> sorted(g.V("tides").out("similar").id_())
            ['comet', 'moss']
        """
        from traverse.recommend.similarity_edges import link_similar

        return link_similar(self._store, model, label, keep)

    def schema(self) -> Schema:
        """Describe what the graph holds: its labels, their keys and types, and its indexes.

        Beyond 50,000 vertices or 200,000 edges, it reads a sample, and says so.

        Returns:
            A `Schema`, which prints as a summary.

        Example:
            >>> import traverse
            >>> traverse.example_graph().schema()
            Vertices
              person: 3
                name (str), age (int), city (str), lon (float), lat (float)
              film: 3
                title (str), year (int)
            Edges
              likes: 6
                person -> film
                weight (int)
              knows: 2
                person -> person
                weight (float)
        """
        return read_schema(self._store.view())

    @property
    def vertex_labels(self) -> dict[str, int]:
        """The number of vertices with each label. The cells of quadtrees are not counted.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.vertex_labels.items())
            [('film', 3), ('person', 3)]
        """
        return self._store.view().catalog.user_counts(VERTEX)

    @property
    def edge_labels(self) -> dict[str, int]:
        """The number of edges with each label. The edges of quadtrees are not counted.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.edge_labels.items())
            [('knows', 2), ('likes', 6)]
        """
        return self._store.view().catalog.user_counts(EDGE)

    def check(self, *, repair: bool = False) -> None:
        """Read the whole store, and verify that it is consistent.

        Args:
            repair: Whether to first rebuild all derived data: adjacency lists, counts, the lookup
                of ids, indexes and quadtrees.

        Raises:
            StoreCorrupt: If an invariant of the store does not hold.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.check()
            >>> g.check(repair=True)
            >>> g.V().count().next()
            6
        """
        from traverse.store.admin.check import check
        from traverse.store.admin.rebuild import rebuild

        if repair:
            with self._store.writing() as writer:
                rebuild(writer)
        check(self._store.view())

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Copy the last commit to a new directory, which opens as a store.

        Writes may go on during the copy. The directory appears only once the copy is complete.

        Args:
            path: The directory to create. If it exists, it must be empty.

        Raises:
            StorageError: If `path` is not empty, is inside the store, or cannot be written.

        Example:
            >>> import tempfile
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> with tempfile.TemporaryDirectory() as directory:
            ...     g.backup(f"{directory}/copy")
            ...     with traverse.open(f"{directory}/copy") as copy:
            ...         copy.V().count().next()
            6
        """
        self._back_up(validation.require_path(path, "backup"))

    def _back_up(self, path: Path) -> None:
        back_up(self._store.committed().reader, path, self._path)

    def compact(self) -> None:
        """Free the disk space of data that was removed or replaced.

        Reads go on meanwhile, and writes wait. This also converts a store from format 1 to the
        faster format 2, which older releases cannot open.

        Raises:
            TransactionError: If it is called inside a transaction, or the graph is read-only.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.remove_vertex("bob")
            >>> g.compact()
            >>> g.V().count().next()
            5
        """
        self._store.compact()

    def serve(
        self,
        host: str = "127.0.0.1",
        port: int = 8182,
        *,
        password: str | None = None,
        password_file: str | os.PathLike[str] | None = None,
        certificate: str | os.PathLike[str] | None = None,
        private_key: str | os.PathLike[str] | None = None,
        read_only: bool = False,
        timeout: float = 30,
        transaction_timeout: float = 20,
        max_request_mb: float = 16,
        max_upload_mb: float = 8192,
        max_requests: int = 128,
        max_connections: int = 512,
        allow_hosts: Iterable[str] = (),
        allow_origins: Iterable[str] = (),
    ) -> Server:
        """Let other processes use this graph, through `traverse.connect` or a Gremlin driver.

        The server runs on background threads, and this process can go on using the graph. It logs
        to the logger "traverse.server".

        Args:
            host: The address to listen on. Any but a loopback address needs a password.
            port: The port to listen on. With 0, the system picks a free one.
            password: What clients must give. The default is the environment variable
                `TRAVERSE_PASSWORD`.
            password_file: A file that holds the password.
            certificate: A PEM file with a certificate chain, which turns TLS on.
            private_key: A PEM file with the certificate's key, if that is not in `certificate`.
            read_only: Whether to refuse the writes of clients.
            timeout: The most seconds that a client's traversal may run. `math.inf` is no limit.
            transaction_timeout: After how many idle seconds a client's transaction is rolled back.
            max_request_mb: The size of the largest request, in megabytes.
            max_upload_mb: The size of the largest file that a client may `load`, in megabytes.
            max_requests: How many requests may run at once. Any more are refused.
            max_connections: How many WebSocket connections may be open at once.
            allow_hosts: Further host names by which clients reach the server, as through a proxy.
            allow_origins: Other sites whose pages may use the server, such as "https://example.org".

        Returns:
            The running `Server`, which has the `url`.

        Raises:
            MissingExtra: If the extra `server` is not installed.
            InvalidValue: If the address needs a password and there is none, or a file of the
                password or of TLS cannot be read.
            ServerUnavailable: If the port is taken.

        Example:
            >>> import traverse
            >>> with traverse.example_graph() as g, g.serve(port=0) as server:
            ...     with traverse.connect(server.url) as remote:
            ...         remote.V("ann").out("likes").values("title").to_list()
            ['Tides']
        """
        arguments = dict(locals())
        from traverse.server.settings import check_settings

        self._store.committed()  # a closed graph raises here
        self._servers.append(server := Server(self, self._path, check_settings(arguments)))
        return server

    def close(self) -> None:
        """Release the store, so that it can be opened again. Closing twice is harmless.

        The data of a graph in memory is lost. A server of this graph is stopped first.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.close()
            >>> g
            <Graph in memory, closed>
        """
        while self._servers:
            self._servers.pop().close()
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._is_closed:
            return f"<Graph {self._place}, closed>"
        vertices, edges = self._count_elements()
        return f"<Graph {self._place}: {vertices:,} vertices, {edges:,} edges>"

    @property
    def _place(self) -> str:
        return "in memory" if self._path is None else f"at {self._path}"

    @property
    def _is_closed(self) -> bool:
        return self._store.closed

    def _count_elements(self) -> tuple[int, int]:
        catalog = self._store.view().catalog
        return catalog.count(VERTEX), catalog.count(EDGE)

    def _property_keys(self) -> list[str]:
        return list(filter(None, self._store.view().catalog.keys.names))

    def _restricted(self, limits: Limits, read_only: bool, view: View | None = None) -> Graph:
        """Return this graph as a server offers it. A read-only one may show a fixed `view`."""
        store = ReadOnlyStore(self._store, view) if read_only else self._store
        return Graph(store, self._path, self._binding.settings._replace(limits=limits))

    def _summary(self) -> list[tuple[str, str, int | str]]:
        """Return a row of kind, name and count for each label, index and quadtree."""
        return [
            *(("vertices", *each) for each in Counter(self.vertex_labels).most_common()),
            *(("edges", *each) for each in Counter(self.edge_labels).most_common()),
            *(("index", key, "") for key in self.indexes),
            *(("quadtree", name, "") for name in self.quadtrees),
            *(("text index", name, "") for name in self.text_indexes),
            *(("vector index", name, "") for name in self.vector_indexes),
        ]

    def _repr_html_(self) -> str:
        from traverse.io.convert.notebook import html_table

        rows = [] if self._is_closed else self._summary()[:100]
        return html_table(("", "name", "count"), rows, repr(self)[1:-1])
