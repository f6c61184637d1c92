"""The interface of every type of index."""

import weakref
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from traverse._util.arrays import Array, contains
from traverse.store.format.catalog import VERTEX, Catalog
from traverse.store.transactions.index_maintainer import IndexMaintainer
from traverse.store.transactions.writer import Writer
from traverse.store.view import View

Definition = Mapping[str, Any]
"""What an index covers, as plain data that the catalog and an export can hold."""


class Index(IndexMaintainer):
    """All indexes of one type, as one transaction builds, maintains and drops them.

    To add a type, subclass this, override the hooks of `IndexMaintainer` that it needs, and list it
    in `registry.py`. Writes, loads, `check`, repair, backups and exports then cover it.
    """

    type_name: ClassVar[str]
    """The name under which the catalog and exports keep its definitions."""

    def __init__(self, writer: Writer) -> None:
        self.writer: Writer = weakref.proxy(writer)  # a cycle would keep snapshots alive

    @classmethod
    def of(cls, writer: Writer) -> Self:
        """Return the writer's maintainer of this type."""
        return writer.maintainer(cls)

    @classmethod
    def definitions(cls, catalog: Catalog) -> Mapping[str, Definition]:
        """Return the indexes of this type, by name."""
        return catalog.definitions.get(cls.type_name, {})

    @classmethod
    def satisfies(cls, stored: Definition, wanted: Definition) -> bool:
        """Say whether an existing index is the one that a new definition asks for."""
        return stored == wanted

    def build(self, name: str, definition: Definition) -> None:
        """Add an index to the catalog, and fill it from the graph."""
        raise NotImplementedError

    def drop(self, name: str) -> None:
        """Remove an index from the catalog, with all that it has stored."""
        raise NotImplementedError

    def rebuild(self) -> None:
        """Make every index of this type again, without trusting anything that they have stored."""
        raise NotImplementedError

    @classmethod
    def faults(cls, view: View) -> Iterator[str]:
        """Yield a description of each way in which the indexes differ from the graph."""
        raise NotImplementedError


def select_labelled(view: View, vertices: Array, label: str | None) -> Array:
    """Return the rows of the vertices that exist and have this label, or any label of a user's."""
    rows = (vertices < view.catalog.next_number[VERTEX]).nonzero()[0]
    rows = rows[view.has_vertices(vertices[rows])] if len(rows) else rows
    codes = view.catalog.user_label_codes(VERTEX)
    if label is not None:
        codes = frozenset([view.catalog.labels[VERTEX].codes.get(label, -1)])
    if codes is None or not len(rows):
        return rows
    return np.asarray(rows[contains(np.array(sorted(codes)), view.vertex_labels(vertices[rows]))])
