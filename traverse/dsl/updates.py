"""The methods of a graph that bring its elements up to date."""

from __future__ import annotations

from typing import Any
from uuid import UUID

import numpy as np

from traverse.datatypes.elements import EDGE, PLACEHOLDER_LABEL, VERTEX
from traverse.datatypes.ids import Id
from traverse.datatypes.multi_values import MultiValue, unpack_values
from traverse.dsl.misplaced_keys import warn_of_keywords
from traverse.elements import Edge, Vertex, id_of
from traverse.errors import InvalidValue, NotFound, suggest_name
from traverse.functions.comparing import identity
from traverse.steps.write.cardinality import CardinalityValue, ValueList
from traverse.store import Store, Transaction
from traverse.tokens import Cardinality, T

_CONFLICT_RULES = ("skip", "update", "add", "error")


class UpdateMethods:
    _store: Store

    def upsert_vertex(
        self, id: int | str | UUID | Vertex, label: str | None = None, /, **properties: Any
    ) -> Vertex:
        """Add a vertex or, if its id is taken, set properties of the vertex that has it.

        Args:
            id: The id of the vertex, as for `add_vertex`, or the vertex itself.
            label: The kind of vertex. It replaces the placeholder label "vertex", but no other.
                Without it, an existing vertex keeps its label, and a new one gets the placeholder.
            **properties: The new values. `None` removes a property. Other properties stay.

        Returns:
            The vertex.

        Raises:
            InvalidValue: If the vertex has a different label (use `relabel` to change it), or is
                a quadtree's cell.
            InvalidType: If an id or a property value has a type that cannot be stored.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> ann = g.upsert_vertex("ann", "person", city="Bergen")
            >>> ann["city"], ann["age"]
            ('Bergen', 34)
            >>> g.upsert_vertex("di", "person", city="Oslo").properties
            {'city': 'Oslo'}
        """
        warn_of_keywords(self, "upsert_vertex", (id, label), properties)
        store, vertex_id = self._store, id_of(VERTEX, id)
        wanted = PLACEHOLDER_LABEL if label is None else label

        def upsert(transaction: Transaction) -> str:
            transaction.check_label(VERTEX, wanted)
            if (found := transaction.find_user_vertex(vertex_id, "upsert")) is None:
                transaction.add_vertex(vertex_id, wanted, properties)
                return wanted
            number, held = found
            if wanted in (held, PLACEHOLDER_LABEL):
                transaction.update(VERTEX, [number], properties)
                return held
            if held != PLACEHOLDER_LABEL:
                raise InvalidValue(
                    f"the vertex {vertex_id!r} has the label {held!r}, not {wanted!r}; to change "
                    f"it, call relabel({vertex_id!r}, {wanted!r})"
                )
            with transaction.savepoint():  # an index of the new label may refuse the vertex
                transaction.update(VERTEX, [number], properties)
                transaction.relabel({number: wanted})
            return wanted

        return Vertex(store, vertex_id, store.write(upsert))

    def upsert_edge(
        self,
        tail: int | str | UUID | Vertex,
        label: str,
        head: int | str | UUID | Vertex,
        /,
        **properties: Any,
    ) -> Edge:
        """Add an edge or, if one has this tail, label and head, set its properties.

        If there are several such edges, each of them is updated. The search reads the edges of
        whichever end has fewer with this label, so a hub at the other end does not slow it.

        Args:
            tail: The vertex that the edge leaves, or its id.
            label: The kind of edge, such as "likes".
            head: The vertex that the edge points at, or its id.
            **properties: The new values. `None` removes a property. Other properties stay.

        Returns:
            The edge, or the oldest of several. An existing edge keeps its id.

        Raises:
            NotFound: If `tail` or `head` is not in the graph.
            InvalidType: If an id or a property value has a type that cannot be stored.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.upsert_edge("ann", "likes", "tides", weight=5)
            e[2][ann-likes->tides]
            >>> g.upsert_edge("ann", "likes", "moss", weight=3)
            e[8][ann-likes->moss]
            >>> g.V("ann").out_e("likes").values("weight").to_list()
            [5, 3]
        """
        warn_of_keywords(self, "upsert_edge", (tail, label, head), properties)
        store, tail, head = self._store, id_of(VERTEX, tail), id_of(VERTEX, head)

        def upsert(transaction: Transaction) -> Id:
            ends = transaction.edge_ends(tail, head)
            if found := transaction.find_edges(ends[0], label, ends[1]):
                transaction.update(EDGE, list(found), properties)
                return found[min(found)]
            return transaction.add_edge(ends[0], label, ends[1], properties)[1]

        edge_id = store.write(upsert)
        return Edge(store, edge_id, label, Vertex(store, tail, None), Vertex(store, head, None))

    def relabel(self, vertex: int | str | UUID | Vertex, label: str, /) -> Vertex:
        """Change the label of a vertex. Its id, properties and edges stay.

        The vertex leaves the indexes that cover only its old label, and enters those of the new.

        Args:
            vertex: The vertex, or its id.
            label: The new label.

        Returns:
            The vertex. A `Vertex` object from before the call still shows the old label.

        Raises:
            NotFound: If there is no such vertex.
            InvalidValue: If the vertex is a quadtree's cell, or has a value that an index of the
                new label cannot hold.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.relabel("ann", "critic").label
            'critic'
            >>> g.V().has_label("person").to_list()
            [v[bob], v[cy]]
        """
        vertex_id = id_of(VERTEX, vertex)
        with self._store.transaction() as transaction:
            transaction.check_label(VERTEX, label)
            number, held = _require_vertex(transaction, vertex_id, "relabel")
            if label != held:
                transaction.relabel({number: label})
        return Vertex(self._store, vertex_id, label)

    def merge_vertices(
        self,
        vertex: int | str | UUID | Vertex,
        duplicate: int | str | UUID | Vertex,
        /,
        *,
        on_conflict: str = "skip",
    ) -> dict[str | T, Any]:
        """Give a vertex the edges, properties and presentations of another, and remove the other.

        Every edge keeps its id, label and properties. Edges between the two vertices become loops,
        and edges that become parallel are all kept. The time grows with the edges of both vertices.

        The placeholder label "vertex" is replaced by a real label. A key that has several values on
        either vertex gets the values of both. Any other difference is a conflict.

        Args:
            vertex: The vertex that stays, or its id.
            duplicate: The vertex to remove, or its id.
            on_conflict: What to do where the two have different labels, or different values for a
                key. "skip" keeps what `vertex` has, and "update" takes what `duplicate` has. "add"
                keeps both values, and the label of `vertex`. "error" refuses the merge.

        Returns:
            The values that lost a conflict and are no longer in the graph, by key. A label that
            lost is under `T.label`.

        Raises:
            NotFound: If either vertex is not in the graph.
            InvalidValue: If the two are the same vertex, one is a quadtree's cell, an index cannot
                hold the merged values, or there is a conflict and `on_conflict` is "error".

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> twin = g.add_vertex("ann2", "person", age=43, email="ann@example.org")
            >>> edge = g.add_edge("ann2", "likes", "moss")
            >>> g.merge_vertices("ann", "ann2")
            {'age': 43}
            >>> g.V("ann").values("age", "email").to_list()
            [34, 'ann@example.org']
            >>> g.V("ann").out("likes").to_list()
            [v[tides], v[moss]]
        """
        ids = id_of(VERTEX, vertex), id_of(VERTEX, duplicate)
        if not isinstance(on_conflict, str) or on_conflict not in _CONFLICT_RULES:
            raise InvalidValue(
                f"on_conflict is one of {', '.join(map(repr, _CONFLICT_RULES))}, not "
                f"{on_conflict!r:.80}{suggest_name(str(on_conflict), _CONFLICT_RULES)}"
            )
        with self._store.transaction() as transaction:
            kept, removed = (_require_vertex(transaction, each, "merge") for each in ids)
            if kept == removed:
                raise InvalidValue(f"cannot merge the vertex {ids[0]!r} with itself")
            ours, theirs = (_read_fields(transaction, *each) for each in (kept, removed))
            changes, lost = _merge_fields(ours, theirs, on_conflict)
            if lost and on_conflict == "error":
                differences = (f"{key!r} ({ours[key]!r:.40}, {theirs[key]!r:.40})" for key in lost)
                raise InvalidValue(
                    f"the vertices {ids[0]!r} and {ids[1]!r} differ in {', '.join(differences)}; "
                    "choose a side with on_conflict='skip' or 'update'"
                )
            with transaction.writing() as writer:
                writer.merge_vertices(kept[0], removed[0])
            label = changes.pop(T.label, None)
            transaction.update(VERTEX, [kept[0]], changes)
            if label is not None:
                transaction.relabel({kept[0]: label})
            transaction.view()  # an index refuses now, while this call can still be undone alone
        return lost


def _require_vertex(transaction: Transaction, vertex_id: Id, action: str) -> tuple[int, str]:
    if (found := transaction.find_user_vertex(vertex_id, action)) is None:
        raise NotFound(f"there is no vertex {vertex_id!r} to {action}")
    return found


def _read_fields(transaction: Transaction, number: int, label: str) -> dict[Any, Any]:
    """Return a vertex's stored values by key, with its label unless that is the placeholder."""
    fields = {} if label == PLACEHOLDER_LABEL else {T.label: label}
    return {**fields, **transaction.view().property_dicts(VERTEX, np.array([number]))[0]}


def _merge_fields(
    ours: dict[Any, Any], theirs: dict[Any, Any], on_conflict: str
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """Return what to write to the vertex that stays, and the values that lose a conflict."""
    changes, lost = {}, {}
    for key, value in theirs.items():
        if (held := ours.get(key)) is None:
            changes[key] = value
        elif MultiValue in (type(held), type(value)) or (
            on_conflict == "add" and key is not T.label
        ):
            added = (CardinalityValue(Cardinality.set_, each) for each in unpack_values(value))
            changes[key] = ValueList(held).change(added).packed()
        elif identity(held) != identity(value):
            if on_conflict == "update":
                changes[key], lost[key] = value, held
            else:
                lost[key] = value
    return changes, lost
