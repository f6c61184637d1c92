"""Parsing XML from outside. The parser opens no other file, and expands no entity."""

import re
from collections.abc import Iterable
from typing import Any, NoReturn
from xml.parsers import expat

from traverse.errors import LoadError

_EVENTS = ("StartElementHandler", "CharacterDataHandler", "EndElementHandler")
_ROOT = re.compile(
    rb"(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+<(?:[\w.-]+:)?([\w.-]+)[\s/>]",
    re.DOTALL,
)


def find_root_tag(start: bytes) -> str | None:
    """Return the name of the first element without its prefix, if the text may be XML."""
    return found[1].decode() if (found := _ROOT.match(start[: 1 << 20])) else None


def local_name(name: str) -> str:
    return name.rpartition(":")[2]


class XmlParser:
    """An expat parser whose errors are `LoadError`s."""

    def __init__(self, file: str, *handlers: Any, encoding: str | None = "utf-8") -> None:
        """`handlers` are for the start of an element, for text, and for the end of an element.

        `encoding` overrides the declaration, which is wrong once a file has been converted.
        """
        self._file = file
        self.expat = expat.ParserCreate(encoding)
        self.expat.buffer_text = True
        self.expat.EntityDeclHandler = self.expat.SkippedEntityHandler = self.refuse_entity
        for event, handler in zip(_EVENTS, handlers, strict=False):
            setattr(self.expat, event, handler)

    def place(self) -> str:
        return f"{self._file}, line {self.expat.CurrentLineNumber}"

    def refuse_entity(self, name: str, *_: Any) -> NoReturn:
        raise LoadError(
            f"{self.place()}: XML entities such as {name!r} are refused; write out their text"
        )

    def parse(self, data: bytes) -> None:
        # Editors leave blank lines above the declaration, which XML forbids. Move them below it.
        self.parse_pieces([re.sub(rb"\A(\s+)(<\?xml[^>]*>)", rb"\2\1", data, count=1)])

    def parse_pieces(self, pieces: Iterable[bytes]) -> None:
        try:
            for piece in pieces:
                self.expat.Parse(piece, False)
            self.expat.Parse(b"", True)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            raise LoadError(
                f"{self._file}, line {error.lineno}: the XML is broken: {reason}"
            ) from None
