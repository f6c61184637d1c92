"""The graph at one moment."""

from typing import Self

from traverse._util.signatures import internal_constructor
from traverse.dsl.source import TraversalSource
from traverse.engine.binding import Binding
from traverse.engine.context import QuerySettings
from traverse.errors import StoreClosed
from traverse.store import Store, View


class Snapshot(TraversalSource):
    """A read-only view of the graph at one moment. Get one from `Graph.snapshot`.

    Later writes do not change what `V`, `E`, `seeds`, `vertex`, `edge` and its other methods read.
    A traversal that writes raises `TransactionError`. A `with` statement closes it.

    Example:
        >>> import traverse
        >>> g = traverse.example_graph()
        >>> with g.snapshot() as before:
        ...     g.update_vertex("ann", age=35)
        ...     before.vertex("ann")["age"], g.vertex("ann")["age"]
        (34, 35)
    """

    @internal_constructor
    def __init__(self, store: Store, settings: QuerySettings) -> None:
        self._pinned = _PinnedView(store)
        super().__init__(Binding(self._pinned, None, settings))

    def close(self) -> None:
        """Close the snapshot, so that the store can free the old data.

        The data is also freed when the snapshot and its elements are garbage-collected.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> before = g.snapshot()
            >>> before.close()
            >>> before.V().to_list()
            Traceback (most recent call last):
            traverse_backends.errors.StoreClosed: the snapshot is closed
        """
        self._pinned.pinned = self._pinned.reader = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _PinnedView:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.pinned: View | None = store.view()
        self.reader: object = store.note_reader("snapshot")

    def view(self) -> View:
        if self._store.closed or (view := self.pinned) is None:
            raise StoreClosed(f"the {'graph' if self._store.closed else 'snapshot'} is closed")
        return view
