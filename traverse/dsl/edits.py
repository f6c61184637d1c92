"""The methods of a graph that add, change or remove one element."""

from __future__ import annotations

from functools import partial
from typing import Any
from uuid import UUID

import numpy as np

from traverse.datatypes.elements import EDGE, VERTEX
from traverse.datatypes.ids import Id, canonical_id
from traverse.dsl.misplaced_keys import OMITTED_LABEL, warn_of_keywords
from traverse.elements import Edge, Vertex, id_of
from traverse.store import Store, Transaction


class EditMethods:
    _store: Store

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
        self._store.write(lambda transaction: transaction.add_vertex(vertex_id, label, properties))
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

        def add(transaction: Transaction) -> Id:
            ends = transaction.edge_ends(tail, head)
            return transaction.add_edge(ends[0], label, ends[1], properties)[1]

        edge_id = store.write(add)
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
        self._store.write(partial(_update, VERTEX, vertex, properties))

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
        self._store.write(partial(_update, EDGE, edge, properties))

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
        self._store.write(partial(_remove, VERTEX, vertex))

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
        self._store.write(partial(_remove, EDGE, edge))


def _update(kind: int, element: Any, properties: dict[str, Any], transaction: Transaction) -> None:
    transaction.update(kind, [transaction.number(kind, id_of(kind, element))], properties)


def _remove(kind: int, element: Any, transaction: Transaction) -> None:
    transaction.remove(kind, np.array([transaction.number(kind, id_of(kind, element))]))
