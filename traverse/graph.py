"""`open`, and the graph that it returns."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import Any, ClassVar, Self
from uuid import UUID

import numpy as np

import traverse._util  # binds `traverse`, through which `get_type_hints` finds the models
from traverse._util import validation
from traverse._util.interrupts import safe_contextmanager
from traverse._util.plurals import describe_size
from traverse._util.signatures import internal_constructor
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.dsl.edits import EditMethods
from traverse.dsl.files import FileMethods
from traverse.dsl.indexes import IndexMethods
from traverse.dsl.maintenance import MaintenanceMethods
from traverse.dsl.methods.activation import moments
from traverse.dsl.schema import Schema, read_schema
from traverse.dsl.snapshot import Snapshot
from traverse.dsl.source import TraversalSource
from traverse.dsl.updates import UpdateMethods
from traverse.elements import Vertex, ids_of, numbers_of
from traverse.engine.binding import Binding
from traverse.engine.context import QuerySettings
from traverse.engine.limits import Limits
from traverse.errors import InvalidValue
from traverse.server_handle import Server
from traverse.store import Store, TextIndex, View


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
    settings = QuerySettings(limits=limits)
    store = Store.open(
        directory,
        int(cache_mb * 2**20),
        sync=bool(sync),
        write_timeout=write_timeout,
        read_only=bool(read_only),
        create=create,
        wait=wait,
    )
    return Graph(store, directory, settings)


class Graph(
    TraversalSource, EditMethods, UpdateMethods, IndexMethods, FileMethods, MaintenanceMethods
):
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

    _start_server: ClassVar[Callable[[Graph, dict[str, Any]], Server]]
    """Set in `traverse/__init__.py`, because the server is built on this class."""

    @internal_constructor
    def __init__(self, store: Store, path: Path | None, settings: QuerySettings) -> None:
        super().__init__(Binding(store, store, settings))
        self._store = store
        self._path = path
        self._servers: list[Server] = []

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

    def link_similar(
        self, model: traverse.recommend.Recommender, label: str = "similar", keep: int = 100
    ) -> int:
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
        return self._store.view().label_counts(VERTEX)

    @property
    def edge_labels(self) -> dict[str, int]:
        """The number of edges with each label. The edges of quadtrees are not counted.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.edge_labels.items())
            [('knows', 2), ('likes', 6)]
        """
        return self._store.view().label_counts(EDGE)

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
        commit_on_close: bool = False,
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
            commit_on_close: Whether to commit a Gremlin script session when its client closes it,
                as Amazon Neptune does. A failed request or a lost connection still rolls it back.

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
        self._store.require_open()
        self._servers.append(server := self._start_server(dict(locals())))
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
        try:
            for server in self._servers:
                server.close()
            self._store.close()
        except BaseException:  # Ctrl-C must not leave the store locked
            self._store.close(wait=False)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if self._is_closed:
            return f"<Graph {self._place}, closed>"
        return f"<Graph {self._place}: {describe_size(*self._count_elements())}>"

    @property
    def _place(self) -> str:
        return "in memory" if self._path is None else f"at {self._path}"

    @property
    def _is_closed(self) -> bool:
        return self._store.closed

    def _count_elements(self) -> tuple[int, int]:
        view = self._store.view()
        return view.count(VERTEX), view.count(EDGE)

    def _property_keys(self) -> list[str]:
        return list(self._store.view().known_keys() or ())

    def _text_index_keys(self, name: str) -> list[str]:
        """A name that is not a text index has none."""
        definition = self._store.view().definitions.get(TextIndex.type_name, {}).get(name)
        return list(definition["keys"]) if definition else []

    def _restricted(self, limits: Limits, read_only: bool, view: View | None = None) -> Graph:
        """Return this graph as a server offers it. A read-only one may show a fixed `view`."""
        store = self._store.read_only(view) if read_only else self._store
        return Graph(store, self._path, self._binding.settings._replace(limits=limits))

    def _repr_html_(self) -> str:
        from traverse.io.convert.notebook import html_text

        return html_text(repr(self)[1:-1], "" if self._is_closed else repr(self.schema()))
