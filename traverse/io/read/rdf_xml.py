"""Rewriting RDF/XML in the plain form that pyoxigraph reads safely and rightly."""

import io
import re
from typing import Any

from traverse.errors import LoadError
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.xml_parser import XmlParser

_LONGEST_ENTITY = 250
_ABBREVIATION = re.compile(r"[^&<\s]*")
_RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
_ONCE_UNQUALIFIED = frozenset({"about", "ID", "resource", "parseType", "type"})


def as_plain_xml(data: bytes, limit: ExpansionLimit) -> bytes:
    """Return well-formed XML with only elements, attributes and text.

    Pyoxigraph would expand any entity without a limit. It also keeps Windows' line ends, and
    refuses text that a comment or a CDATA section interrupts.

    Ontologies abbreviate namespaces with entities such as `&xsd;`. These are written out. They are
    short and cannot refer to each other, so the size of the result is known beforehand.
    """
    from xml.sax.saxutils import XMLGenerator  # slow to import, and seldom needed

    parser, written, references = XmlParser(limit.name), io.StringIO(), data.count(b"&")
    writer, literal_depth = XMLGenerator(written), 0
    literal_tag = (0, 0)  # where the start tag of the last XML literal begins and ends

    def declare(name: str, is_parameter: bool, text: str | None, *_: Any) -> None:
        if is_parameter or text is None or not _is_abbreviation(text):
            raise LoadError(
                f"{parser.place()}: the XML entity {name!r} is refused, because it is not a plain "
                "abbreviation of an IRI; write out its text"
            )
        limit.require(len(data) + references * len(text), 0)

    def start(name: str, given: Any) -> None:
        nonlocal literal_depth, literal_tag
        if literal_depth:  # the markup in an XML literal is not RDF
            literal_depth += 1
        elif given:
            given = _qualified(given)
            literal_depth = any(k.endswith(":parseType") and given[k] == "Literal" for k in given)
        before = written.tell()
        writer.startElement(name, given)
        if literal_depth == 1:
            literal_tag = before, written.tell()

    def end(name: str) -> None:
        nonlocal literal_depth
        if literal_depth == 1 and written.tell() == literal_tag[1]:
            # Pyoxigraph refuses an XML literal with no content, so make it an empty string.
            written.seek(literal_tag[0])
            tag = re.sub(r' \S+:parseType="Literal"', "", written.read())
            written.seek(written.truncate(literal_tag[0]))
            written.write(tag)
        literal_depth = max(literal_depth - 1, 0)
        writer.endElement(name)

    parser.expat.specified_attributes = True  # a default would be copied to every element
    parser.expat.EntityDeclHandler = declare
    parser.expat.StartElementHandler, parser.expat.EndElementHandler = start, end
    parser.expat.CharacterDataHandler = writer.characters
    parser.parse(data)
    return written.getvalue().encode()


def _qualified(given: dict[str, str]) -> dict[str, str]:
    """Early RDF wrote `about` for `rdf:about`, and the standard still allows that."""
    if _ONCE_UNQUALIFIED.isdisjoint(given):
        return given
    renamed = {f"_rdf:{k}" if k in _ONCE_UNQUALIFIED else k: x for k, x in given.items()}
    return {"xmlns:_rdf": _RDF} | renamed


def _is_abbreviation(text: str) -> bool:
    return len(text) <= _LONGEST_ENTITY and bool(_ABBREVIATION.fullmatch(text))
