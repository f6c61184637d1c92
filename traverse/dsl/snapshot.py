"""The graph at one moment."""

from typing import Self

from traverse.dsl.source import TraversalSource
from traverse.engine.binding import Binding
from traverse.engine.context import QuerySettings
from traverse.errors import StoreClosed
from traverse.store.store import Store
from traverse.store.view import View


class Snapshot(TraversalSource):
    """The graph at one moment: `V`, `E`, `seeds`, `vertex` and `edge`, unmoved by later writes."""

    def __init__(self, store: Store, settings: QuerySettings) -> None:
        self._pinned = _PinnedView(store)
        super().__init__(Binding(self._pinned, None, settings))

    def close(self) -> None:
        """Let the store free the old data. Dropping the snapshot and its elements does so too."""
        self._pinned.pinned = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class _PinnedView:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.pinned: View | None = store.view()

    def view(self) -> View:
        if self._store.closed or (view := self.pinned) is None:
            raise StoreClosed(f"the {'graph' if self._store.closed else 'snapshot'} is closed")
        return view
