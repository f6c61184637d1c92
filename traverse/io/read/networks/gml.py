"""GML, the Graph Modelling Language: nested lists of keys and values.

NetworkX's parser refuses many published files, for their repeated labels or parallel edges.
"""

import re
from typing import Any, NamedTuple

from traverse.errors import LoadError
from traverse.io.options import UNDIRECTED, LoadNotes, LoadOptions
from traverse.io.read.document import Document, ParsedElement
from traverse.io.read.networks.named_nodes import decode_entities, pop_label

_GAP = r"(?:\s|#[^\n]*)*+"
_ENTRY, _ESCAPED_ENTRY = (
    re.compile(
        rf'{_GAP}(?:(?P<close>\])|(?P<end>\Z)|(?P<key>[^\W\d][^\s\[\]"\\]*+){_GAP}'
        rf'(?:(?P<open>\[)|"(?P<text>{text})"|(?P<word>[^\s\[\]"]++)(?<!\\)))'
    )
    for text in (r'[^"]*', r'(?:[^"\\]|\\[\s\S])*+')
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_REAL = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?|inf|nan)", re.I)
_DEEPEST = 50
_LIST_START = "_networkx_list_start"


class _Entry(NamedTuple):
    key: str
    value: Any
    """A number, a string, or a list of entries."""
    line: int


def read_gml(text: str, file: str, options: LoadOptions, load_notes: LoadNotes) -> Document:
    graphs = [
        x for x in _parse_either_way(text, file) if x.key == "graph" and isinstance(x.value, list)
    ]
    if len(graphs) != 1:
        raise LoadError(f"{file} must have one 'graph [ ... ]', but has {len(graphs)}")
    document, is_directed = Document(load_notes), False
    for key, value, line in graphs[0].value:
        if key in ("node", "edge") and isinstance(value, list):
            _add_element(document, key, _as_dict(value), f"{file}, line {line}")
        elif key == "directed":
            is_directed = _is_true(value)
    # Gephi gives each edge a direction of its own.
    if any(not _is_true(x.properties.get("directed", is_directed)) for x in document.edges):
        load_notes.note(UNDIRECTED)
    keys = {key for edge in document.edges for key in edge.properties}
    if "value" in keys and "weight" not in keys and options.weight is None:
        load_notes.note("edges have the property 'value'; weight='value' makes it their weight")
    return document


def _is_true(value: Any) -> bool:
    return str(value).lower() in ("1", "true")


def _parse_either_way(text: str, file: str) -> list[_Entry]:
    """In GML a backslash is an ordinary character, but some programs escape quotes with it."""
    try:
        return _parse(text, file, has_escapes=False)
    except LoadError:
        if '\\"' not in text:
            raise
    return _parse(text, file, has_escapes=True)


def _parse(text: str, file: str, has_escapes: bool) -> list[_Entry]:
    entry = _ESCAPED_ENTRY if has_escapes else _ENTRY
    stack: list[list[_Entry]] = [[]]
    at, counted, line = 0, 0, 1
    while found := entry.match(text, at):
        at = found.end()
        line += text.count("\n", counted, counted := found.start(found.lastgroup or 0))
        if found["end"] is not None:
            if len(stack) == 1:
                return stack[0]
            key, _, line = stack[-2][-1]
            raise LoadError(f"{file}, line {line}: the '[' of this {key} is never closed")
        if found["close"]:
            if len(stack) == 1:
                raise LoadError(f"{file}, line {line}: this ']' closes nothing")
            stack.pop()
            continue
        value = [] if found["open"] else _scalar(found["text"], found["word"], has_escapes)
        stack[-1].append(_Entry(found["key"], value, line))
        if isinstance(value, list):
            stack.append(value)
            if len(stack) > _DEEPEST:
                raise LoadError(f"{file}, line {line}: lists are nested too deeply")
    rest = text[at:].lstrip()
    line = text.count("\n", 0, len(text) - len(rest)) + 1
    raise LoadError(f"{file}, line {line}: expected a key and a value, but found {rest[:40]!r}")


def _scalar(quoted: str | None, word: str, has_escapes: bool) -> Any:
    if quoted is not None:
        return decode_entities(re.sub(r'\\(["\\])', r"\1", quoted) if has_escapes else quoted)
    if _INTEGER.fullmatch(word):
        return int(word)
    return float(word) if _REAL.fullmatch(word) else word


def _as_dict(entries: list[_Entry]) -> dict[str, Any]:
    """A key that repeats has a list of values."""
    held: dict[str, list[Any]] = {}
    for key, value, _ in entries:
        held.setdefault(key, []).append(_as_dict(value) if isinstance(value, list) else value)
    return {
        key: values[0] if len(values) == 1 else values[values[0] == _LIST_START :]
        for key, values in held.items()
    }


def _add_element(document: Document, kind: str, values: dict[str, Any], place: str) -> None:
    is_edge = kind == "edge"
    for needed in ("source", "target") if is_edge else ("id",):
        if needed not in values:
            document.load_notes.reject(f"{place}: this {kind} has no {needed!r}")
            return
    shape, caption = values.pop("graphics", None), values.pop("LabelGraphics", None)
    if shape or caption:
        document.load_notes.note("drawing data is left out, except positions and the text shown")
    if isinstance(shape, dict):
        if isinstance(shape.get("center"), dict):
            shape = shape["center"] | shape
        values = {axis: shape[axis] for axis in "xyz" if axis in shape} | values
    if isinstance(caption, dict) and "text" in caption:
        values.setdefault("label", caption["text"])
    if "gid" in values and "parent" not in values:  # yEd's groups
        values["parent"] = values.pop("gid")
        document.load_notes.note("a node in a group has the group's id as the property 'parent'")
    ends = (values.pop("source"), values.pop("target")) if is_edge else ()
    element = ParsedElement(place, values.pop("id", None), pop_label(values, is_edge), values, ends)
    (document.edges if is_edge else document.vertices).append(element)
