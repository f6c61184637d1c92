"""A gremlinpython `RemoteConnection` whose other end is a graph in this process."""

from __future__ import annotations

from concurrent.futures import Future
from typing import Any
from weakref import WeakSet

from gremlin_python.driver.remote_connection import RemoteConnection, RemoteTraversal

from traverse.dsl.source import TraversalSource
from traverse.elements import RemoteViewSource
from traverse.errors import InvalidType, StoreClosed
from traverse.gremlin.bytecode import Program, translate
from traverse.gremlin.results import run_program
from traverse.gremlin.transaction import GremlinTransaction


class Connection(RemoteConnection):  # type: ignore[misc]
    """A gremlinpython connection to a graph in this process, with no server.

    Pass it to `traversal().with_(...)`. Results have gremlinpython's types, and errors are
    traverse's own. Closing the connection leaves the graph open.

    Args:
        graph: The graph to run traversals on.

    Raises:
        InvalidType: If `graph` is not a graph.

    Example:
        >>> import traverse
        >>> from gremlin_python.process.anonymous_traversal import traversal
        >>> from traverse.gremlin import Connection
        >>> g = traversal().with_(Connection(traverse.example_graph()))
        >>> g.V("ann").out("likes").value_map("title").to_list()
        [{'title': ['Tides']}]
    """

    def __init__(self, graph: TraversalSource) -> None:
        if not isinstance(graph, TraversalSource):
            raise InvalidType(f"Connection() takes a graph from traverse.open(), not {graph!r:.80}")
        if isinstance(graph._binding.source, RemoteViewSource):
            raise InvalidType("for a server's graph, use gremlinpython's DriverRemoteConnection")
        super().__init__(repr(graph), "g")
        self._graph = graph
        self._sessions: WeakSet[_Session] = WeakSet()  # a collected session rolls back
        self._is_closed = False

    def submit(self, bytecode: Any) -> Any:
        """Run a traversal to its end, as a server would. gremlinpython calls this for you.

        Args:
            bytecode: The `bytecode` of a gremlinpython traversal.

        Returns:
            A gremlinpython `RemoteTraversal` with all the results.

        Raises:
            StoreClosed: If the connection is closed.
            UnsupportedStep: If the traversal needs a feature that traverse lacks, such as lambdas.

        Example:
            >>> import traverse
            >>> from gremlin_python.process.anonymous_traversal import traversal
            >>> from traverse.gremlin import Connection
            >>> connection = Connection(traverse.example_graph())
            >>> bytecode = traversal().with_(connection).V().count().bytecode
            >>> [each.object for each in connection.submit(bytecode).traversers]
            [6]
        """
        if self._is_closed:
            raise StoreClosed("this connection, or its transaction, is closed")
        return RemoteTraversal(iter(self._run(translate(bytecode, self._graph))))

    def _run(self, program: Program) -> list[Any]:
        return run_program(program)

    def submit_async(self, bytecode: Any) -> Future[Any]:
        """Run a traversal at once, in this thread. gremlinpython's `promise()` calls this.

        Args:
            bytecode: The `bytecode` of a gremlinpython traversal.

        Returns:
            A finished `Future`, which holds the result or the error of `submit`.

        Example:
            >>> import traverse
            >>> from gremlin_python.process.anonymous_traversal import traversal
            >>> from traverse.gremlin import Connection
            >>> g = traversal().with_(Connection(traverse.example_graph()))
            >>> g.V().count().promise().result().next()
            6
        """
        future: Future[Any] = Future()
        try:
            future.set_result(self.submit(bytecode))
        except Exception as error:
            future.set_exception(error)
        return future

    def create_session(self) -> Connection:
        """Begin a transaction. gremlinpython's `tx().begin()` calls this.

        The transaction reads one snapshot until its first write, and from then on is the graph's
        only writer. That write raises `TransactionConflict` if an earlier read would now give other
        results. A transaction that is garbage-collected rolls back.

        Returns:
            A connection whose traversals run in the transaction.

        Example:
            >>> import traverse
            >>> from gremlin_python.process.anonymous_traversal import traversal
            >>> from traverse.gremlin import Connection
            >>> g = traversal().with_(Connection(traverse.example_graph()))
            >>> tx = g.tx()
            >>> _ = tx.begin().V("bob").drop().iterate()
            >>> tx.commit()
            >>> g.V().count().next()
            5
        """
        self._sessions.add(session := _Session(self._graph))
        return session

    def remove_session(self, session: Connection) -> None:
        """End a transaction, and roll back whatever it has not committed.

        Args:
            session: A connection that `create_session` returned.

        Example:
            >>> import traverse
            >>> from gremlin_python.process.anonymous_traversal import traversal
            >>> from traverse.gremlin import Connection
            >>> connection = Connection(traverse.example_graph())
            >>> session = connection.create_session()
            >>> _ = traversal().with_(session).V().drop().iterate()
            >>> connection.remove_session(session)
            >>> traversal().with_(connection).V().count().next()
            6
        """
        session.close()

    def is_closed(self) -> bool:
        """Return whether the connection has been closed.

        Example:
            >>> import traverse
            >>> from traverse.gremlin import Connection
            >>> Connection(traverse.open()).is_closed()
            False
        """
        return self._is_closed

    def close(self) -> None:
        """Close the connection, and roll back its open transactions. The graph stays open.

        Example:
            >>> import traverse
            >>> from traverse.gremlin import Connection
            >>> g = traverse.example_graph()
            >>> connection = Connection(g)
            >>> connection.close()
            >>> connection.is_closed(), g.V().count().next()
            (True, 6)
        """
        self._is_closed = True
        for session in list(self._sessions):
            self.remove_session(session)


class _Session(Connection):
    """A connection whose traversals run in one transaction."""

    def __init__(self, graph: TraversalSource) -> None:
        super().__init__(graph)
        self._transaction = GremlinTransaction(graph)

    def is_session_bound(self) -> bool:
        return True

    def _run(self, program: Program) -> list[Any]:
        with self._transaction.joined(program) as joined:
            return run_program(joined)

    def commit(self) -> None:
        try:
            self._transaction.commit()
        finally:
            self._is_closed = not self._transaction.is_open

    def rollback(self) -> None:
        self._is_closed = True
        self._transaction.rollback()

    close = rollback
