"""What the writer and the transaction know of indexes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar

from traverse._util.arrays import Array
from traverse.datatypes.ids import Id
from traverse.store.format.catalog import Catalog
from traverse.store.stored_view import StoredView


class IndexMaintainer:
    """Keeps all indexes of one type in step with one transaction. Each hook does nothing here.

    The `check_` hooks run before anything changes, so a write that they refuse leaves no trace.
    """

    type_name: ClassVar[str]
    """The name under which the catalog and exports keep its definitions."""
    is_active = True
    """Whether to call the hooks. They are never called while the graph has no such index."""

    def __init__(self, writer: Any) -> None:
        raise NotImplementedError

    @classmethod
    def definitions(cls, catalog: Catalog) -> Mapping[str, Mapping[str, Any]]:
        """Return the indexes of this type, by name."""
        return catalog.definitions.get(cls.type_name, {})

    def build(self, name: str, definition: Mapping[str, Any]) -> None:
        """Add an index to the catalog, and fill it from the graph."""
        raise NotImplementedError

    def drop(self, name: str) -> None:
        """Remove an index from the catalog, with all that it has stored."""
        raise NotImplementedError

    def check_new_vertex(
        self,
        vertex_id: Id,
        label: str,
        properties: Mapping[str, Any],
        view: Callable[[], StoredView],
    ) -> None:
        """Refuse a vertex that an index could not hold. `view` is as in `check_update`."""

    def check_update(
        self, vertex: int, properties: Mapping[str, Any], view: Callable[[], StoredView]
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
