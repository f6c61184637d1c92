"""GEXF 1.1 to 1.3, as Gephi and NetworkX write it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from traverse.datatypes.ids import canonical_id
from traverse.errors import LoadError, TraverseError
from traverse.io.options import UNDIRECTED, LoadNotes
from traverse.io.read.delimited.declared_types import READERS
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.networks.named_nodes import pop_label, unused_name
from traverse.io.read.xml_parser import XmlParser, local_name

_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("integer", "int", "long", "short", "byte", "biginteger"), READERS["integer"]),
    **dict.fromkeys(("float", "double"), READERS["number"]),
    "bigdecimal": Decimal,
    "boolean": READERS["boolean"],
}
_TIMES = ("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals")
_ESCAPES = {r"\n": "\n", r"\r": "\r", r"\t": "\t", r"\"": '"', r"\'": "'", r"\\": "\\"}
_LIST_ITEM = re.compile(r"""\s*(?:"((?:[^"\\]|\\.)*+)"|'((?:[^'\\]|\\.)*+)'|([^,]+))\s*(?:,|$)""")


@dataclass
class _Attribute:
    title: str
    type: str
    default: Any = None


@dataclass
class _OpenElement:
    """A node or edge whose end has not come yet."""

    tag: str
    given: dict[str, str]
    place: str
    values: dict[str, Any] = field(default_factory=dict)
    drawing: dict[str, Any] = field(default_factory=dict)
    parents: list[str] = field(default_factory=list)
    fault: LoadError | None = None


class GexfReader:
    def __init__(self, file: str, load_notes: LoadNotes) -> None:
        self._document, self._note = Document(load_notes), load_notes.note
        self._declared: dict[str, dict[str, _Attribute]] = {"node": {}, "edge": {}}
        self._class = "node"
        self._titles: set[str] = set()
        """Those of the current <attributes>. A static and a dynamic list may share one."""
        self._attribute = _Attribute("", "")
        self._tags: list[str] = []
        self._open: list[_OpenElement] = []
        self._text: list[str] = []
        self._edge_type = "undirected"
        self._parser = XmlParser(file, self._start, self._text.append, self._end)

    def read(self, data: bytes) -> Document:
        self._parser.parse(data)
        return self._document

    def _start(self, name: str, given: dict[str, str]) -> None:
        tag = local_name(name)
        if not self._tags and tag != "gexf":
            raise LoadError(f"{self._parser.place()}: this XML is <{tag}>, not GEXF")
        self._tags.append(tag)
        self._text.clear()
        if tag in ("node", "edge"):
            element = _OpenElement(tag, given, self._parser.place())
            groups = [each.given for each in self._open[-1:] if each.tag == tag == "node"]
            element.parents = list(filter(None, [given.get("pid"), *(x.get("id") for x in groups)]))
            self._open.append(element)
        elif tag == "graph":
            self._edge_type = given.get("defaultedgetype", self._edge_type)
        elif tag == "attributes":
            self._class = given.get("class", "node").lower()
            self._titles.clear()
        elif tag == "attribute" and "id" in given:
            self._attribute = _Attribute(self._title(given), given.get("type", "").lower())
            if "default" in given:  # as in GEXF 1.0
                self._attribute.default = self._parse(self._attribute, given["default"])
            self._declared.setdefault(self._class, {})[given["id"]] = self._attribute
        elif self._open:
            try:
                self._read_child(self._open[-1], tag, given)
            except LoadError as fault:
                self._open[-1].fault = fault

    def _title(self, given: dict[str, str]) -> str:
        title = wanted = given.get("title") or given["id"]
        if self._class == "edge" and given["id"] == title.lower() == "weight":
            title = wanted = "weight"  # Gephi calls it "Weight"
        if title in self._titles:
            title = unused_name(title, self._titles)
            self._note(f"several attributes have the title {wanted!r}, so one is {title!r}")
        self._titles.add(title)
        return title

    def _end(self, _: str) -> None:
        tag = self._tags.pop()
        if tag == "default":
            self._attribute.default = self._parse(self._attribute, "".join(self._text).strip())
        elif tag in ("node", "edge"):
            try:
                self._add(self._open.pop())
            except TraverseError as error:
                self._document.load_notes.reject(str(error))

    def _read_child(self, owner: _OpenElement, tag: str, given: dict[str, str]) -> None:
        if tag == "attvalue":
            key = given.get("for", given.get("id", ""))  # GEXF 1.0 says "id"
            if (attribute := self._declared[owner.tag].get(key)) is None:
                attribute = _Attribute(key, "double" if key == "weight" else "string")
                if key != "weight":
                    self._note(f"the attribute {key!r} is not declared, so its values are text")
            if given.keys() & _TIMES:
                self._note(f"{attribute.title!r} changes over time; the last value listed is kept")
            owner.values[attribute.title] = self._parse(attribute, given.get("value", ""))
        elif tag == "parent" and "for" in given:
            owner.parents.append(given["for"])
        elif tag in ("spell", "slice"):
            owner.drawing.setdefault("spells", []).append(_times(given))
        elif tag == "position":
            owner.drawing |= {x: self._number(x, given[x]) for x in "xyz" if x in given}
        elif tag in ("size", "thickness") and "value" in given:
            owner.drawing[tag] = self._number(tag, given["value"])
        elif tag == "shape":
            owner.drawing[tag] = given.get("value")
        elif tag == "color" and given.keys() & {"hex", "r", "g", "b"}:
            channels = (self._parse(_Attribute(tag, "int"), given.get(x, "0")) or 0 for x in "rgb")
            owner.drawing[tag] = given.get("hex") or "#{:02x}{:02x}{:02x}".format(*channels)
            if (alpha := self._number("alpha", given.get("a", ""))) not in (None, 1):
                owner.drawing["alpha"] = alpha

    def _number(self, title: str, text: str, place: str | None = None) -> Any:
        return self._parse(_Attribute(title, "double"), text, place)

    def _parse(self, attribute: _Attribute, text: str, place: str | None = None) -> Any:
        kind = attribute.type.removeprefix("list")
        read = _TYPES.get(kind, str)
        try:
            if kind != attribute.type:
                return [read(item) for item in _split_list(text)]
            return read(text) if read is str or text.strip() else None
        except (KeyError, ValueError, ArithmeticError):
            raise LoadError(
                f"{place or self._parser.place()}: {text!r:.80} in {attribute.title!r} is not of "
                f"type {attribute.type}"
            ) from None

    def _add(self, element: _OpenElement) -> None:
        given, is_edge = element.given, element.tag == "edge"
        if element.fault:
            raise element.fault
        for needed in ("source", "target") if is_edge else ("id",):
            if needed not in given:
                raise LoadError(f"{element.place}: <{element.tag}> needs the attribute {needed!r}")
        declared = self._declared[element.tag].values()
        values = element.drawing | _times(given)
        if values.keys() & {"spells", *_TIMES}:
            self._note("the graph is dynamic; all of it is loaded, with its times as properties")
        if given.get("label"):
            values["label"] = given["label"]
        if "weight" in given:
            values["weight"] = self._number("weight", given["weight"], element.place)
        if parents := list(dict.fromkeys(map(canonical_id, element.parents))):
            values["parent"] = parents[0] if len(parents) == 1 else parents
            self._note("a nested node has the id of its group as the property 'parent'")
        if "weight" in element.values:  # one that changes over time replaces the fixed one
            values.pop("weight", None)
        defaults = {each.title: each.default for each in declared if each.default is not None}
        own = {k: x for k, x in defaults.items() if not given.get(k)} | element.values
        for key in [k for k in values if k in own and own[k] != values[k]]:
            if own[key] in (None, ""):
                del own[key]
            else:
                values[f"gexf_{key}"] = values[key]
                self._note(f"an attribute is called {key!r}, so GEXF's own {key} is 'gexf_{key}'")
        values |= own
        label = pop_label(values, is_edge) or given.get("kind") or None
        ends = (given["source"], given["target"]) if is_edge else ()
        if is_edge and given.get("type", self._edge_type).lower() != "directed":
            self._note(UNDIRECTED)
        elements = self._document.edges if is_edge else self._document.vertices
        elements.append(ParsedElement(element.place, given.get("id"), label, values, ends))


def _times(given: dict[str, str]) -> dict[str, Any]:
    """A time is a number or a date. Dates stay text, as in other formats."""
    return {
        key: float(text) if re.fullmatch(r"-?\d+(?:\.\d+)?", text) else text
        for key, text in given.items()
        if key in _TIMES
    }


def _split_list(text: str) -> list[str]:
    """GEXF 1.3 writes `[a, b]`. Earlier versions put a bar, comma or semicolon between items."""
    if (text := text.strip()).startswith("[") and text.endswith("]"):
        return [
            bare.strip() or re.sub(r"\\.", lambda x: _ESCAPES.get(x[0], x[0]), double + single)
            for double, single, bare in _LIST_ITEM.findall(text[1:-1].strip())
        ]
    separator = next((each for each in "|;" if each in text), ",")
    return [item.strip() for item in text.split(separator) if text]
