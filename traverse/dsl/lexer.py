"""Splits query text into names, literals and punctuation, and reports where an error is."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from traverse.errors import InvalidType, LimitExceeded, QueryError, TraverseError
from traverse.functions.metering import check_limits

MAX_QUERY_LENGTH = 200_000
_MAX_NUMBER_LENGTH = 400

_LEXEME = re.compile(
    r"""(?P<space>\s+|//[^\n]*|/\*.*?\*/)
    |(?P<string>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')
    |(?P<number>[-+]?(?:Infinity\b|NaN\b|0[xX][0-9a-fA-F]+[lLnN]?
        |(?:[0-9][0-9_]*(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?[bBsSiIlLnNfFdDmM]?))
    |(?P<name>[^\W\d]\w*)
    |(?P<mark>\.\.|/\*|.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"} | {c: c for c in "\\'\"$"}


class Lexeme(NamedTuple):
    """A name, string, number or punctuation mark in the text, or the end of the text."""

    kind: str
    text: str
    position: int
    value: Any = None

    def __str__(self) -> str:
        return "the end" if self.kind == "end" else f"{self.text!r:.40}"


class LocatedMessage(NamedTuple):
    message: str
    line: int
    column: int


class Lexer:
    """The lexemes of a query, and the position that a parser has reached in them."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise InvalidType(f"query() takes a string, not {text!r:.80}")
        if len(text) > MAX_QUERY_LENGTH:
            raise LimitExceeded(
                f"a query has at most {MAX_QUERY_LENGTH:,} characters; "
                "pass large values as parameters"
            )
        self._text = text
        found = (each for each in _LEXEME.finditer(text) if each.lastgroup != "space")
        self._lexemes = [*map(self._make_lexeme, found), Lexeme("end", "", len(text))]
        self._position = 0

    def _make_lexeme(self, found: re.Match[str]) -> Lexeme:
        lexeme = Lexeme(found.lastgroup or "", found[0], found.start())
        if lexeme.text in ("'", '"', "/*"):
            raise self.error(lexeme, f"this {lexeme.text} is never closed")
        if lexeme.kind == "number" and len(lexeme.text) > _MAX_NUMBER_LENGTH:
            raise self.error(lexeme, f"a number has at most {_MAX_NUMBER_LENGTH} digits")
        reader = {"string": _parse_string, "number": _parse_number}.get(lexeme.kind)
        return lexeme._replace(value=reader(lexeme.text)) if reader else lexeme

    def peek(self, ahead: int = 0) -> Lexeme:
        return self._lexemes[min(self._position + ahead, len(self._lexemes) - 1)]

    def find_ranges(self) -> Iterator[tuple[Lexeme, Lexeme]]:
        """Yield the two ends of each `1..5` in the text."""
        triples = zip(self._lexemes, self._lexemes[1:], self._lexemes[2:], strict=False)
        return ((first, last) for first, mark, last in triples if mark.text == "..")

    def take(self) -> Lexeme:
        check_limits()
        self._position += 1
        return self.peek(-1)

    def accept(self, mark: str) -> bool:
        """Consume the next lexeme if it is `mark`, and return whether it was."""
        self._position += (found := self.peek().text == mark)
        return found

    def expect(self, mark: str) -> None:
        if not self.accept(mark):
            is_closure = mark == "(" and self.peek().text == "{"
            hint = "; a closure cannot run here, so use a traversal" if is_closure else ""
            raise self.error(self.peek(), f"expected {mark!r}, but found {self.peek()}{hint}")

    def expect_name(self) -> Lexeme:
        if self.peek().kind != "name":
            raise self.error(self.peek(), f"expected a name, but found {self.peek()}")
        return self.take()

    def expect_end(self) -> None:
        if self.peek().kind != "end":
            raise self.error(self.peek(), f"expected the end of the query, but found {self.peek()}")

    def iterate_items(self, closer: str) -> Iterator[Lexeme]:
        """Yield the first lexeme of each item up to `closer`, for the caller to read the item."""
        while not self.accept(closer):
            yield self.peek()
            if not self.accept(",") and self.peek().text != closer:
                raise self.error(
                    self.peek(), f"expected ',' or {closer!r}, but found {self.peek()}"
                )

    def error(
        self, where: Lexeme, message: str, kind: type[TraverseError] = QueryError
    ) -> TraverseError:
        """Return an error that shows the line, with a caret under the place."""
        before = self._text[: where.position].split("\n")
        left, right = before[-1][-60:], self._text[where.position :].split("\n")[0][:30]
        located = LocatedMessage(message, len(before), len(before[-1]) + 1)
        place = f"line {located.line}, column {located.column}"
        error = kind(f"{place}: {message}\n  {left}{right}\n  {' ' * len(left)}^".expandtabs(1))
        vars(error)["_located"] = located
        return error


def location_of(error: BaseException) -> LocatedMessage | None:
    """Return where in a query's text an error is, if it came from `Lexer.error`."""
    return vars(error).get("_located")


def _parse_string(text: str) -> str:
    def unescape(escape: re.Match[str]) -> str:
        code = escape[1]  # An unknown escape keeps its backslash, for regular expressions.
        return chr(int(code[1:], 16)) if len(code) == 5 else _ESCAPED.get(code, escape[0])

    # Java writes a character beyond 16 bits as two escapes.
    halves = _ESCAPE.sub(unescape, text[1:-1]).encode("utf-16", "surrogatepass")
    return halves.decode("utf-16", "surrogatepass")


def _parse_number(text: str) -> int | float | Decimal:
    """Parse a number. Its Java type suffix decides between `int`, `float` and `Decimal`."""
    text = text.lower().replace("_", "")
    if text.endswith(("infinity", "nan")):
        return float(text)
    if "x" in text:
        return int(text.rstrip("ln"), 16)
    digits = text.rstrip("bsilnfdm")
    if text.endswith("m"):
        return Decimal(digits)
    return int(digits) if digits.lstrip("+-").isdigit() and text[-1] not in "fd" else float(digits)
