"""What the writer and the transaction know of indexes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from traverse._util.arrays import Array
from traverse.store.format.ids import Id
from traverse.store.view import View


class IndexMaintainer:
    """Keeps all indexes of one type in step with one transaction. Each hook does nothing here.

    The `check_` hooks run before anything changes, so a write that they refuse leaves no trace.
    """

    @property
    def is_active(self) -> bool:
        """Whether to call the hooks. False while the graph has no index of this type."""
        raise NotImplementedError

    def check_new_vertex(
        self, vertex_id: Id, label: str, properties: Mapping[str, Any], view: Callable[[], View]
    ) -> None:
        """Refuse a vertex that an index could not hold. `view` is as in `check_update`."""

    def check_update(
        self, vertex: int, properties: Mapping[str, Any], view: Callable[[], View]
    ) -> None:
        """Refuse new properties of a vertex. Calling `view` applies the buffered writes."""

    def check_ends(self, vertices: Array | list[int]) -> None:
        """Refuse new edges at these vertices."""

    def check_removal(self, kind: int, numbers: Array) -> None:
        """Refuse to remove these elements."""

    def before_change(self, kind: int, key: int, numbers: Array) -> None:
        """These elements are about to lose the value that they have for a key."""

    def after_change(self, kind: int, key: int, numbers: Array) -> None:
        """These elements have new values for a key. `LABEL_KEY` means a new label."""

    @contextmanager
    def removing_vertices(self, vertices: Array) -> Iterator[Array]:
        """Enclose the removal of vertices. Gives those that the index will not remove itself."""
        yield vertices

    def flush(self) -> None:
        """Finish any work that was put off. This comes before each read, and before the commit."""
