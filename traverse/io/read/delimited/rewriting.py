"""Rewriting unusual delimited text into the form that Arrow's parser takes."""

import re

from traverse.errors import LoadError

_SPARE_BYTES = bytes([*range(1, 9), *range(14, 26)])


def replace_long_delimiter(
    body: bytes, delimiter: str, is_quoted: bool, escape: str | None, file: str
) -> tuple[bytes, str]:
    """Return the text with one unused control character for each delimiter, and that character."""
    spare = next((bytes([each]) for each in _SPARE_BYTES if each not in body), None)
    if spare is None:
        raise LoadError(f"{file} is not text: it holds every control character")
    if not (is_quoted or escape):
        return body.replace(delimiter.encode(), spare), spare.decode()
    mark = re.escape(delimiter.encode())
    escaped = re.escape(escape.encode()) + b"." if escape else b"(?!)"
    starts = rb"(?:(?<![^\r\n])|(?<=%b))" % mark
    quoted = rb'%b *"(?:%b|[^"]|"")*+" *(?=%b|[\r\n]|\Z)' % (starts, escaped, mark)
    kept = quoted + b"|" + escaped if is_quoted else escaped
    pattern = re.compile(b"(%b)|%b" % (kept, mark), re.DOTALL)
    return pattern.sub(lambda found: found[1] or spare, body), spare.decode()


def replace_escapes(body: bytes, escape: str, delimiter: str) -> bytes:
    r"""Return the text with doubled quotes in place of escapes. Others, such as \N, stay."""
    sign, mark = re.escape(escape.encode()), re.escape(delimiter.encode())
    special = re.compile(rb'%b(["\r\n%b%b])' % (sign, sign, mark))
    inside = rb'(?:[^"%b]++|%b.|"")*+' % (sign, sign)
    bare = rb"[^%b%b\r\n]*+" % (sign, mark)
    field = rb'(?<![^%b\r\n])(?: *"(%b)"|(%b(?:%b.%b)++))' % (mark, inside, bare, sign, bare)

    def rewrite(found: "re.Match[bytes]") -> bytes:
        if not special.search(found[0]):
            return found[0]
        if found[1] is None:
            return b'"%b"' % special.sub(rb"\1", found[2]).replace(b'"', b'""')
        return b'"%b"' % special.sub(lambda x: b'""' if x[1] == b'"' else x[1], found[1])

    return re.sub(field, rewrite, body, flags=re.DOTALL)
