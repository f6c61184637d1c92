"""GraphML, as TinkerPop, NetworkX, Gephi and yEd write it."""

from dataclasses import dataclass, field, replace
from typing import Any

from traverse.datatypes.ids import canonical_id
from traverse.datatypes.multi_values import pack_values, unpack_values
from traverse.errors import LoadError, TraverseError
from traverse.io.convert.networks import LABEL_KEYS
from traverse.io.convert.typed_json import from_json
from traverse.io.options import UNDIRECTED, LoadNotes
from traverse.io.read.delimited.declared_types import READERS
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.xml_parser import XmlParser, local_name

_TYPES = {
    "boolean": READERS["boolean"],
    **dict.fromkeys(("int", "integer", "long"), READERS["integer"]),
    **dict.fromkeys(("float", "double"), READERS["number"]),
    "JSON": from_json,
}
JSON_KEY = "JSON, as traverse writes it"
"""The description of a key whose values GraphML has no type for."""
OWN_TYPE = "traverse.type"
"""The attribute of a value whose type is not that of its key, as for 1 among floats."""
_LABEL_KEYS = dict(zip(("node", "edge"), LABEL_KEYS, strict=True))
_SHOWN_TEXT = ("NodeLabel", "EdgeLabel")  # where yEd keeps what it writes on a shape


@dataclass
class _KeyDeclaration:
    name: str | None
    """`None` for the keys under which an editor keeps its drawing."""
    type: str
    domain: str
    default: Any = None


@dataclass
class _OpenElement:
    """An XML element whose end has not come yet."""

    tag: str
    attributes: dict[str, str]
    place: str
    text: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    repeated: dict[str, list[Any]] = field(default_factory=dict)
    """All values of each key that a node has more than once."""
    has_children: bool = False
    row: int = 0
    description: str = ""
    faults: list[LoadError] = field(default_factory=list)


class GraphMLReader:
    def __init__(self, file: str, load_notes: LoadNotes) -> None:
        self._file = file
        self._document = Document(load_notes)
        self._note = load_notes.note
        self._keys: dict[str, _KeyDeclaration] = {}
        self._open: list[_OpenElement] = []
        self._inside_data = 0
        self._strange_tag: str | None = None
        self._parser = XmlParser(
            file, self._start, lambda text: self._open[-1].text.append(text), self._end
        )

    def read(self, data: bytes) -> Document:
        """Read UTF-8, whatever the declaration says."""
        self._parser.parse(data)
        if self._strange_tag and not self._document.rows:
            raise LoadError(
                f"nothing can be loaded from {self._file}: it has <{self._strange_tag}>, but no "
                "<node> and no <edge>"
            )
        self._document.vertices = [each for each in self._document.vertices if each.id is not None]
        return self._document

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = _OpenElement(local_name(name), attributes, self._parser.place())
        if not self._open and element.tag != "graphml":
            raise LoadError(f"{element.place}: this XML is <{element.tag}>, not GraphML")
        if self._open:
            self._open[-1].has_children = True
        self._open.append(element)
        self._inside_data += bool(self._inside_data) or element.tag in ("data", "default")
        if self._inside_data:
            return
        if element.tag not in ("graphml", "graph", "key", "desc", "node", "edge"):
            self._strange_tag = self._strange_tag or element.tag
        if element.tag == "hyperedge":
            raise LoadError(
                f"{element.place}: an edge joins two vertices, so hyperedges cannot be loaded"
            )
        if element.tag == "node":  # a group keeps its place before the nodes inside it
            element.row = len(self._document.vertices)
            self._document.vertices.append(ParsedElement(element.place, None, None, {}))
        if attributes.get("edgedefault") == "undirected" or attributes.get("directed") == "false":
            self._note(UNDIRECTED)

    def _end(self, _: str) -> None:
        element, depth = self._open.pop(), self._inside_data
        self._inside_data = max(depth - 1, 0)
        if depth > 1:
            if element.tag in _SHOWN_TEXT and (text := "".join(element.text).strip()):
                self._open[-depth].values.setdefault("label", text)
        elif element.tag == "default":
            self._open[-1].text = element.text
            self._open[-1].values["has default"] = not element.has_children
        elif element.tag == "desc":
            self._open[-1].description = "".join(element.text).strip()
        elif element.tag == "key":
            self._declare(element)
        elif element.tag == "data":
            self._data(element, self._open[-1])
        elif element.tag in ("node", "edge"):
            try:
                self._add_element(element)
            except TraverseError as error:
                self._document.load_notes.reject(str(error))

    def _declare(self, element: _OpenElement) -> None:
        given = element.attributes
        key_id = self._require_attribute(element, "id")
        name = None if "yfiles.type" in given else given.get("attr.name", key_id)
        kind = "JSON" if element.description == JSON_KEY else given.get("attr.type", "").lower()
        key = self._keys[key_id] = _KeyDeclaration(name, kind, given.get("for", "all"))
        if element.values.get("has default"):
            key.default = self._parse_value(key, "".join(element.text).strip(), element.place)

    def _data(self, element: _OpenElement, owner: _OpenElement) -> None:
        key_id = self._require_attribute(element, "key")
        if key_id not in self._keys:
            self._note(f"the key {key_id!r} is not declared before its use, so its values are text")
        key = self._keys.get(key_id) or _KeyDeclaration(key_id, "string", "all")
        if OWN_TYPE in element.attributes:
            key = replace(key, type=element.attributes[OWN_TYPE])
        if key.name is None or element.has_children:
            self._note(
                "drawing data is left out, except the text shown, which is the property 'label'"
            )
        elif owner.tag in ("node", "edge"):
            try:
                value = self._parse_value(key, "".join(element.text), element.place)
            except LoadError as fault:
                owner.faults.append(fault)
                return
            if key.name in owner.values and owner.tag == "node" and key.name != _LABEL_KEYS["node"]:
                if key.name not in owner.repeated:
                    owner.repeated[key.name] = unpack_values(owner.values[key.name])
                owner.repeated[key.name] += unpack_values(value)
            owner.values[key.name] = value
        elif element.text:
            self._note(f"the graph's own {key.name!r} is left out")

    def _parse_value(self, key: _KeyDeclaration, text: str, place: str) -> Any:
        if key.type not in _TYPES:
            return text
        try:
            return _TYPES[key.type](text) if text.strip() else None
        except (KeyError, ValueError):
            raise LoadError(
                f"{place}: {text!r:.80} in {key.name!r} is not of type {key.type}"
            ) from None

    def _add_element(self, element: _OpenElement) -> None:
        for fault in element.faults:
            raise fault
        keys = (key for key in self._keys.values() if key.domain in (element.tag, "all"))
        values = {key.name: key.default for key in keys if key.name and key.default is not None}
        values |= element.values
        values |= {name: pack_values(held) for name, held in element.repeated.items()}
        label = values.pop(_LABEL_KEYS[element.tag], None) or None
        if element.tag == "edge":
            ends = (
                self._require_attribute(element, "source"),
                self._require_attribute(element, "target"),
            )
            edge_id = element.attributes.get("id")
            self._document.edges.append(ParsedElement(element.place, edge_id, label, values, ends))
            return
        if groups := [each for each in self._open if each.tag == "node"]:
            values.setdefault("parent", canonical_id(self._require_attribute(groups[-1], "id")))
            self._note(
                "a vertex in a nested graph has the id of its group as the property 'parent'"
            )
        vertex_id = self._require_attribute(element, "id")
        self._document.vertices[element.row] = ParsedElement(
            element.place, vertex_id, label, values
        )

    def _require_attribute(self, element: _OpenElement, attribute: str) -> str:
        if attribute not in element.attributes:
            raise LoadError(f"{element.place}: <{element.tag}> needs the attribute {attribute!r}")
        return element.attributes[attribute]
