"""GraphML, as TinkerPop, NetworkX, Gephi and yEd write it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from traverse.errors import LoadError
from traverse.io.document import Described, Document
from traverse.store.ids import canonical_id

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_TYPES: dict[str, Callable[[str], Any]] = {
    "boolean": lambda text: _BOOLEANS[text.strip().lower()],
    **dict.fromkeys(("int", "integer", "long"), int),
    **dict.fromkeys(("float", "double"), float),
}
_LABEL_KEYS = {"node": "labelV", "edge": "labelE"}
_SHOWN_TEXT = ("NodeLabel", "EdgeLabel")  # where yEd keeps what it writes on a shape


@dataclass
class _Key:
    name: str | None
    """`None` for the keys under which an editor keeps its drawing."""
    type: str
    domain: str
    default: Any = None


@dataclass
class _Open:
    """An XML element whose end has not come yet."""

    tag: str
    attributes: dict[str, str]
    place: str
    text: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    has_children: bool = False
    row: int = 0


def read_graphml(data: bytes, file: str, encoding: str | None) -> Document:
    return _Reader(file, encoding).read(data)


class _Reader:
    def __init__(self, file: str, encoding: str | None) -> None:
        self._file = file
        self._document = Document()
        self._keys: dict[str, _Key] = {}
        self._open: list[_Open] = []
        self._inside_data = 0
        self._parser = expat.ParserCreate(encoding)
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = lambda text: self._open[-1].text.append(text)
        self._parser.EntityDeclHandler = self._parser.SkippedEntityHandler = self._refuse_entity

    def read(self, data: bytes) -> Document:
        try:
            self._parser.Parse(data, True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            raise LoadError(
                f"{self._file}, line {error.lineno}: the XML is broken: {reason}"
            ) from None
        return self._document

    def _place(self) -> str:
        return f"{self._file}, line {self._parser.CurrentLineNumber}"

    def _note(self, note: str) -> None:
        if note not in self._document.notes:
            self._document.notes.append(note)

    def _refuse_entity(self, name: str, *_: Any) -> None:
        raise LoadError(
            f"{self._place()}: XML entities such as {name!r} are refused; write out their text"
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        element = _Open(name.rpartition(":")[2], attributes, self._place())
        if not self._open and element.tag != "graphml":
            raise LoadError(f"{element.place}: this XML is <{element.tag}>, not GraphML")
        if self._open:
            self._open[-1].has_children = True
        self._open.append(element)
        self._inside_data += bool(self._inside_data) or element.tag in ("data", "default")
        if self._inside_data:
            return
        if element.tag == "hyperedge":
            raise LoadError(
                f"{element.place}: an edge joins two vertices, so hyperedges cannot be loaded"
            )
        if element.tag == "node":  # a group keeps its place before the nodes inside it
            element.row = len(self._document.vertices)
            self._document.vertices.append(Described(element.place, None, None, {}))
        if attributes.get("edgedefault") == "undirected" or attributes.get("directed") == "false":
            self._note("undirected edges are stored once, as written; follow them with both()")

    def _end(self, _: str) -> None:
        element, depth = self._open.pop(), self._inside_data
        self._inside_data = max(depth - 1, 0)
        if depth > 1:
            if element.tag in _SHOWN_TEXT and (text := "".join(element.text).strip()):
                self._open[-depth].values.setdefault("label", text)
        elif element.tag == "default":
            self._open[-1].text = element.text
            self._open[-1].values["has default"] = not element.has_children
        elif element.tag == "key":
            self._declare(element)
        elif element.tag == "data":
            self._data(element, self._open[-1])
        elif element.tag in ("node", "edge"):
            self._describe(element)

    def _declare(self, element: _Open) -> None:
        given = element.attributes
        key_id = self._required(element, "id")
        name = None if "yfiles.type" in given else given.get("attr.name", key_id)
        key = self._keys[key_id] = _Key(
            name, given.get("attr.type", "string"), given.get("for", "all")
        )
        if element.values.get("has default"):
            key.default = self._typed(key, "".join(element.text).strip(), element.place)

    def _data(self, element: _Open, owner: _Open) -> None:
        key_id = self._required(element, "key")
        key = self._keys.get(key_id) or _Key(key_id, "string", "all")
        if key.name is None or element.has_children:
            self._note(
                "drawing data is left out, except the text shown, which is the property 'label'"
            )
        elif owner.tag in ("node", "edge"):
            owner.values[key.name] = self._typed(key, "".join(element.text), element.place)
        elif element.text:
            self._note(f"the graph's own {key.name!r} is left out")

    def _typed(self, key: _Key, text: str, place: str) -> Any:
        if key.type not in _TYPES:
            return text
        try:
            return _TYPES[key.type](text.replace("_", "?")) if text.strip() else None
        except (KeyError, ValueError):
            raise LoadError(
                f"{place}: {text!r:.80} in {key.name!r} is not of type {key.type}"
            ) from None

    def _describe(self, element: _Open) -> None:
        keys = (key for key in self._keys.values() if key.domain in (element.tag, "all"))
        values = {key.name: key.default for key in keys if key.name and key.default is not None}
        values |= element.values
        label = values.pop(_LABEL_KEYS[element.tag], None) or None
        if element.tag == "edge":
            ends = self._required(element, "source"), self._required(element, "target")
            edge_id = element.attributes.get("id")
            self._document.edges.append(Described(element.place, edge_id, label, values, ends))
            return
        if groups := [each for each in self._open if each.tag == "node"]:
            values.setdefault("parent", canonical_id(self._required(groups[-1], "id")))
            self._note(
                "a vertex in a nested graph has the id of its group as the property 'parent'"
            )
        vertex_id = self._required(element, "id")
        self._document.vertices[element.row] = Described(element.place, vertex_id, label, values)

    def _required(self, element: _Open, attribute: str) -> str:
        if attribute not in element.attributes:
            raise LoadError(f"{element.place}: <{element.tag}> needs the attribute {attribute!r}")
        return element.attributes[attribute]
