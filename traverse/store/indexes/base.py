"""The interface of every type of index."""

import weakref
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np

from traverse._util.arrays import Array, contains
from traverse.datatypes.elements import VERTEX
from traverse.store.stored_view import StoredView
from traverse.store.transactions.index_maintainer import IndexMaintainer
from traverse.store.transactions.writer import Writer

Definition = Mapping[str, Any]
"""What an index covers, as plain data that the catalog and an export can hold."""


class Index(IndexMaintainer):
    """All indexes of one type, as one transaction builds, maintains and drops them.

    To add a type, subclass this, override the hooks of `IndexMaintainer` that it needs, and list it
    in `registry.py`. Writes, loads, `check`, repair, backups and exports then cover it.
    """

    prefix: ClassVar[bytes] = b""
    """The first byte of the keys of its own records, if it stores any."""

    def __init__(self, writer: Writer) -> None:
        self.writer: Writer = weakref.proxy(writer)  # a cycle would keep snapshots alive

    @classmethod
    def satisfies(cls, stored: Definition, wanted: Definition) -> bool:
        """Say whether an existing index is the one that a new definition asks for."""
        return stored == wanted

    def rebuild(self) -> None:
        """Make every index of this type again, without trusting anything that they have stored."""
        if self.prefix:
            self.writer.erase(self.prefix)
        for name, definition in self.definitions(self.writer.catalog).items():
            self.build(name, definition)

    @classmethod
    def faults(cls, view: StoredView) -> Iterator[str]:
        """Yield a description of each way in which the indexes differ from the graph."""
        raise NotImplementedError


def select_labelled(view: StoredView, vertices: Array, label: str | None) -> Array:
    """Return the rows of the vertices that exist and have this label, or any label of a user's."""
    rows = (vertices < view.catalog.next_number[VERTEX]).nonzero()[0]
    rows = rows[view.exist(VERTEX, vertices[rows])] if len(rows) else rows
    codes = view.catalog.user_label_codes(VERTEX)
    if label is not None:
        codes = frozenset([view.catalog.labels[VERTEX].codes.get(label, -1)])
    if codes is None or not len(rows):
        return rows
    return np.asarray(rows[contains(np.array(sorted(codes)), view.vertex_labels(vertices[rows]))])
