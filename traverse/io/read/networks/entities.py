"""Character entities, which GML and Pajek borrow from HTML."""

import re
import sys
from html.entities import html5

_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w+));")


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
