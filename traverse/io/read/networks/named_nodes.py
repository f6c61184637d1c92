"""What GEXF, GML and Pajek share: a node has an id for the edges, and a name for people."""

from collections.abc import Container
from itertools import count
from typing import Any

from traverse.errors import LoadError, suggest_name
from traverse.io.convert.networks import LABEL_KEYS
from traverse.io.read.document import Document


def pop_label(values: dict[str, Any], is_edge: bool) -> str | None:
    """Take the label from the attribute that GraphML uses for it."""
    return str(values.pop(LABEL_KEYS[is_edge], "") or "") or None


def unused_name(name: str, taken: Container[str]) -> str:
    return next(x for x in (f"{name}_{number}" for number in count(2)) if x not in taken)


def use_as_ids(document: Document, key: str | None) -> Document:
    """Make an attribute of the nodes their id."""
    if key in (None, "id"):
        return document
    new_ids: dict[str, Any] = {}
    taken: set[str] = set()
    for node in document.vertices:
        if (new := node.properties.get(key)) is None:
            hint = suggest_name(key, node.properties)
            raise LoadError(f"{node.place}: this node has no {key!r} for id={hint}")
        if str(new) in taken:
            raise LoadError(f"{node.place}: two nodes have the {key} {new!r:.80}; leave out id=")
        taken.add(str(new))
        new_ids[str(node.id)] = new

    def rename(old: Any, place: str) -> Any:
        if str(old) not in new_ids:
            raise LoadError(f"{place}: there is no node {old!r:.80}, so it has no {key!r} for id=")
        return new_ids[str(old)]

    for at, node in enumerate(document.vertices):
        values = {k: x for k, x in node.properties.items() if k != key}
        if "parent" in values:
            values["parent"] = new_ids.get(str(values["parent"]), values["parent"])
        document.vertices[at] = node._replace(id=new_ids[str(node.id)], properties=values)
    document.edges = [
        edge._replace(ends=tuple(rename(end, edge.place) for end in edge.ends))
        for edge in document.edges
    ]
    return document
