"""Making RDF/XML safe for pyoxigraph, which would expand any entity without a limit."""

import io
import re
from typing import Any

from traverse.errors import LoadError
from traverse.io.read.expansion import ExpansionLimit
from traverse.io.read.xml_parser import XmlParser

_LONGEST_ENTITY = 250
_ABBREVIATION = re.compile(r"[^&<\s]*")


def without_prolog(data: bytes, limit: ExpansionLimit) -> bytes:
    """Return well-formed XML with no declaration and no DOCTYPE.

    Ontologies abbreviate namespaces with entities such as `&xsd;`. These are written out. They are
    short and cannot refer to each other, so the size of the result is known beforehand.
    """
    parser, written, references = XmlParser(limit.name), io.StringIO(), data.count(b"&")

    def declare(name: str, is_parameter: bool, text: str | None, *_: Any) -> None:
        if is_parameter or text is None or not _is_abbreviation(text):
            raise LoadError(
                f"{parser.place()}: the XML entity {name!r} is refused, because it is not a plain "
                "abbreviation of an IRI; write out its text"
            )
        limit.require(len(data) + references * len(text), 0)

    def start_rewriting(*_: Any) -> None:
        from xml.sax.saxutils import XMLGenerator  # slow to import, and seldom needed

        writer = XMLGenerator(written)
        parser.expat.specified_attributes = True  # a default would be copied to every element
        parser.expat.StartElementHandler = writer.startElement  # type: ignore[assignment]
        parser.expat.EndElementHandler = writer.endElement
        parser.expat.CharacterDataHandler = writer.characters

    parser.expat.EntityDeclHandler = declare
    parser.expat.StartDoctypeDeclHandler = start_rewriting
    parser.parse(data)
    return written.getvalue().encode() or re.sub(rb"\A\s*<\?xml\s[^>]*>", b"", data, count=1)


def _is_abbreviation(text: str) -> bool:
    return len(text) <= _LONGEST_ENTITY and bool(_ABBREVIATION.fullmatch(text))
