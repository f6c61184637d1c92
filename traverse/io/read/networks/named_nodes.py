"""What GEXF, GML and Pajek share: ids for the edges, names for people, and HTML's entities."""

import re
import sys
from collections.abc import Container
from html.entities import html5
from itertools import count
from typing import Any

from traverse.errors import LoadError, suggest_name
from traverse.io.convert.networks import LABEL_KEYS
from traverse.io.read.document import Document

_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w+));")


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


def decode_entities(text: str) -> str:
    """Decode whole entities only: `html.unescape` would also change the "&copy" of a URL."""
    if "&" not in text:
        return text
    # Java's programs write an emoji as two entities, the halves of its UTF-16 form.
    halves = _ENTITY.sub(_character, text).encode("utf-16-le", "surrogatepass")
    return halves.decode("utf-16-le", "replace")


def _character(entity: re.Match[str]) -> str:
    if entity[3]:
        return html5.get(entity[3] + ";", entity[0])
    code = int(entity[1]) if entity[1] else int(entity[2], 16)
    return chr(code) if code <= sys.maxunicode else entity[0]
