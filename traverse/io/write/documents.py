"""A graph as GraphML or GraphSON, in the forms that TinkerPop writes."""

import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from traverse._util.arrays import slices
from traverse.datatypes.elements import EDGE, IN, OUT, VERTEX
from traverse.datatypes.multi_values import unpack_values
from traverse.errors import InvalidValue
from traverse.io.convert.frames import Frame
from traverse.io.convert.networks import LABEL_KEYS
from traverse.io.convert.typed_json import encode_typed, to_json
from traverse.io.read.graphml import JSON_KEY, OWN_TYPE
from traverse.io.write.contents import ExportBatch, ExportContents

_TAGS = ("node", "edge")
_XML_TYPES = {bool: "boolean", int: "long", float: "double", str: "string"}
_JSON_TYPES = {None: "string", "big integer": "double"}
"""What other tools are told of the values that traverse reads as JSON."""
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_VERTICES_AT_ONCE = 1024
_JAVA_NUMBERS = {"inf": "Infinity", "-inf": "-Infinity", "nan": "NaN"}


def _elements(part: ExportBatch) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    rows = len(part.data)
    return zip(Frame(rows, part.own).records(), Frame(rows, part.properties).records(), strict=True)


def write_graphml(contents: ExportContents, file: Any) -> None:
    """A property has one key. A value whose type differs from the key's says so, for `load`."""
    kinds: dict[tuple[int, str], set[str | None]] = defaultdict(set)
    for part in contents.parts():
        for name, column in part.properties.items():
            if name == LABEL_KEYS[part.kind]:
                raise InvalidValue(f"GraphML keeps labels under {name!r}; rename that property")
            kinds[part.kind, name].update(map(_xml_type, column.values.tolist()))
    keys = {at: (f"d{n}", _common_xml_type(each)) for n, (at, each) in enumerate(kinds.items())}
    keys |= {(domain, name): (name, "string") for domain, name in enumerate(LABEL_KEYS)}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>']
    lines.append('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">')
    for (domain, name), (key, kind) in keys.items():
        shown = _JSON_TYPES.get(kind, kind)
        about = f'for="{_TAGS[domain]}" attr.name={_attribute(name)} attr.type="{shown}"'
        ending = f"><desc>{JSON_KEY}</desc></key>" if kind in _JSON_TYPES else "/>"
        lines.append(f'<key id="{key}" {about}{ending}')
    file.write("\n".join([*lines, '<graph edgedefault="directed">\n']).encode())
    for part in contents.parts():
        tag, label_key, lines = _TAGS[part.kind], LABEL_KEYS[part.kind], []
        for own, held in _elements(part):
            label = _xml_text(_require_representable(own.pop("label")))
            data = [f'<data key="{label_key}">{label}</data>']
            for name, value in held.items():
                (key, declared), kind = keys[part.kind, name], _xml_type(value)
                own_type = "JSON" if kind in _JSON_TYPES else kind
                marker = "" if kind == declared else f' {OWN_TYPE}="{own_type}"'
                data.append(f'<data key="{key}"{marker}>{_xml_value(value, kind)}</data>')
            about = " ".join(f"{name}={_attribute(str(value))}" for name, value in own.items())
            lines.append(f"<{tag} {about}>{''.join(data)}</{tag}>\n")
        file.write("".join(lines).encode())
    file.write(b"</graph>\n</graphml>\n")


def _common_xml_type(kinds: set[str | None]) -> str | None:
    if len(kinds) == 1:
        return next(iter(kinds))
    return "double" if kinds <= {"long", "double", "big integer"} else "string"


def _xml_type(value: Any) -> str | None:
    if type(value) is int and not -(2**63) <= value < 2**63:
        return "big integer" if abs(value) <= sys.float_info.max else None
    is_odd = type(value) is str and _NOT_XML.search(value)
    return None if is_odd else _XML_TYPES.get(type(value))


def _xml_value(value: Any, kind: str | None) -> str:
    if kind in _JSON_TYPES:
        return _xml_text(_NOT_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", to_json(value)))
    text = str(value)
    return _xml_text(text) if kind == "string" else _JAVA_NUMBERS.get(text, text.lower())


def _xml_text(text: str) -> str:
    return escape(text, {"\r": "&#13;"})


def _attribute(text: str) -> str:
    return quoteattr(_require_representable(text))


def _require_representable(name: str) -> str:
    if _NOT_XML.search(name):
        raise InvalidValue(f"XML cannot hold the name {name!r:.80}; export to Parquet instead")
    return name


def write_graphson(contents: ExportContents, file: Any) -> None:
    """Each line is a vertex with its edges both ways, which is what TinkerPop's reader needs."""
    property_ids = count()
    for whole in contents.parts(VERTEX):
        for some in slices(len(whole.data), _VERTICES_AT_ONCE):
            part = contents.part(VERTEX, whole.data[some])
            assert part
            outgoing, incoming = _edges(contents, part, OUT), _edges(contents, part, IN)
            for own, held in _elements(part):
                vertex = {"id": encode_typed(own["id"]), "label": own["label"]}
                for name, by_vertex in (("inE", incoming), ("outE", outgoing)):
                    if own["id"] in by_vertex:
                        vertex[name] = by_vertex[own["id"]]
                vertex["properties"] = {
                    key: [
                        {"id": encode_typed(next(property_ids)), "value": encode_typed(value)}
                        for value in unpack_values(stored)
                    ]
                    for key, stored in held.items()
                }
                file.write(json.dumps(vertex, separators=(",", ":")).encode() + b"\n")


def _edges(
    contents: ExportContents, vertices: ExportBatch, direction: int
) -> dict[Any, dict[str, list[Any]]]:
    near, far, far_key = (
        ("source", "target", "inV") if direction == OUT else ("target", "source", "outV")
    )
    found: dict[Any, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for _, _, rows in contents.view.incident_edges(vertices.data, direction, None):
        part = contents.part(EDGE, rows.take(np.argsort(rows["edge"])))
        for own, held in _elements(part) if part else ():
            edge = {"id": encode_typed(own["id"]), far_key: encode_typed(own[far])}
            if held:
                edge["properties"] = {key: encode_typed(value) for key, value in held.items()}
            found[own[near]][own["label"]].append(edge)
    return found
