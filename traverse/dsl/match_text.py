"""The parser for the text of `match`: one `MATCH` clause of GQL, as in TinkerPop 4."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from traverse.datatypes.elements import BOTH, IN, OUT, EdgeDirection
from traverse.dsl.lexer import Lexeme, Lexer
from traverse.errors import InvalidType, LimitExceeded, TraverseError, suggest_name
from traverse.predicates import P
from traverse.steps.base_traversal import BaseTraversal
from traverse.steps.filter.has import Has
from traverse.steps.text_pattern import ElementPattern, TextPattern

_MOST_CACHED, _LONGEST_CACHED = 256, 2000
_MOST_PARTS = 500
"""Each part becomes steps, and only several hundred of those can run in a row."""
_CONSTANTS = {"true": True, "false": False, "null": None}
_ONLY_A_PATTERN = "match() takes one MATCH clause, not all of Cypher or GQL"
_FIXED_LENGTH = "a pattern cannot have a path of variable length; use repeat()"
_STEPS_FOR_CLAUSE = {
    "WHERE": "where() or has()",
    "RETURN": "select()",
    "WITH": "select()",
    "ORDER": "order()",
    "LIMIT": "limit()",
    "SKIP": "skip()",
    "OPTIONAL": "optional()",
    "UNION": "union()",
    "UNWIND": "unfold()",
    "CREATE": "add_v() or add_e()",
    "INSERT": "add_v() or add_e()",
    "MERGE": "merge_v() or merge_e()",
    "SET": "property()",
    "DELETE": "drop()",
    "DETACH": "drop()",
}


class _Parameter(NamedTuple):
    name: str
    place: Lexeme


class _Element(NamedTuple):
    """A vertex or an edge as it was written, with no values for its parameters."""

    pattern: ElementPattern
    properties: tuple[tuple[str, Any], ...]


_Paths = tuple[tuple[_Element, ...], ...]


def make_text_pattern(text: Any, parameters: Any = None, *, is_start: bool = False) -> TextPattern:
    """Return the step for `MATCH` text, with the values of its parameters filled in."""
    if not isinstance(text, str):
        hint = "; for traversals, use g.V().match()" if isinstance(text, BaseTraversal) else ""
        raise InvalidType(f"g.match() takes text such as 'MATCH (a)', not {text!r:.80}{hint}")
    if not isinstance(parameters, Mapping | None):
        raise InvalidType(f"match() takes a dict of parameters, not {parameters!r:.80}")

    def fill(element: _Element) -> ElementPattern:
        tests = []
        for key, value in element.properties:
            if isinstance(value, _Parameter):
                value = _look_up(value, parameters or {}, text)
            tests.append(Has(key, None, negated=True) if value is None else Has(key, P.eq(value)))
        return element.pattern._replace(tests=tuple(tests)) if tests else element.pattern

    paths = (_parse if len(text) <= _LONGEST_CACHED else _parse.__wrapped__)(text)
    return TextPattern(tuple(tuple(map(fill, path)) for path in paths), is_start)


def _look_up(parameter: _Parameter, given: Mapping[Any, Any], text: str) -> Any:
    name, place = parameter
    if name not in given:
        hint = suggest_name(name, [each for each in given if isinstance(each, str)])
        message = f"the dict of parameters given to match() has no {name!r}{hint}"
        raise Lexer(text).error(place, message)
    if isinstance(value := given[name], P | BaseTraversal):
        message = f"${name} must be a plain value; for other tests, use where() after match()"
        raise Lexer(text).error(place, message, InvalidType)
    return value


@lru_cache(maxsize=_MOST_CACHED)
def _parse(text: str) -> _Paths:
    return _Parser(Lexer(text)).parse_clause()


class _Parser:
    def __init__(self, lexer: Lexer) -> None:
        self._lexer = lexer
        self._kinds: dict[str, str] = {}
        self._part_count = 0

    def parse_clause(self) -> _Paths:
        lexer = self._lexer
        if lexer.peek().text.upper() != "MATCH":
            raise self._unexpected("MATCH")
        lexer.take()
        paths = [self._parse_path()]
        while lexer.accept(","):
            paths.append(self._parse_path())
        if lexer.peek().kind != "end":
            raise self._unexpected("an edge, ',' or the end")
        return tuple(paths)

    def _parse_path(self) -> tuple[_Element, ...]:
        lexer = self._lexer
        if lexer.peek().kind == "name" and lexer.peek(1).text == "=":
            raise lexer.error(lexer.peek(), "a path cannot have a variable; name its parts instead")
        path = [self._parse_vertex()]
        while lexer.peek().text in ("-", "<"):
            path += self._parse_edge(), self._parse_vertex()
        return tuple(path)

    def _parse_vertex(self) -> _Element:
        self._expect("(", "a vertex such as (a)")
        vertex = self._parse_contents("a vertex")
        self._expect(")")
        return vertex

    def _parse_edge(self) -> _Element:
        lexer, first = self._lexer, self._lexer.peek()
        points_left = lexer.accept("<")
        self._expect("-")
        self._expect("[", "'[', as in -[]-> or -[:label]->")
        pattern, properties = self._parse_contents("an edge")
        if lexer.peek().text == "*":
            raise lexer.error(lexer.peek(), _FIXED_LENGTH)
        self._expect("]")
        self._expect("-", "'-' or '->'")
        if (points_right := lexer.accept(">")) and points_left:
            raise lexer.error(first, "an edge has at most one arrow; for either way, write -[]-")
        if lexer.peek().text in ("{", "*", "+", "?"):
            raise lexer.error(lexer.peek(), _FIXED_LENGTH)
        direction: EdgeDirection = IN if points_left else OUT if points_right else BOTH
        return _Element(pattern._replace(direction=direction), properties)

    def _parse_contents(self, kind: str) -> _Element:
        """Read `variable:label {key: value}`, in which each part is optional."""
        self._count_part()
        lexer, variable, label = self._lexer, None, None
        if (name := lexer.peek()).kind == "name":
            variable = lexer.take().text
            if (earlier := self._kinds.setdefault(variable, kind)) != kind:
                raise lexer.error(name, f"{variable!r} is {earlier}, so it cannot also be {kind}")
        if lexer.accept(":"):
            label = self._parse_name("a label")
            if lexer.peek().text in (":", "|", "&"):
                message = f"{kind} takes one label; to allow several, use has_label() after match()"
                raise lexer.error(lexer.peek(), message)
        items = lexer.iterate_items("}") if lexer.accept("{") else ()
        return _Element(
            ElementPattern(variable, label), tuple(self._parse_property() for _ in items)
        )

    def _parse_name(self, what: str) -> str:
        if self._lexer.peek().kind not in ("name", "string"):
            raise self._unexpected(what)
        name = self._lexer.take()
        return name.text if name.kind == "name" else str(name.value)

    def _parse_property(self) -> tuple[str, Any]:
        self._count_part()
        lexer, key = self._lexer, self._parse_name("a property key")
        self._expect(":")
        first = lexer.peek()
        if lexer.accept("$"):
            return key, _Parameter(lexer.expect_name().text, first)
        if first.kind in ("number", "string"):
            return key, lexer.take().value
        if first.text.lower() not in _CONSTANTS:
            raise self._unexpected("a string, a number, true, false, null or a $parameter")
        return key, _CONSTANTS[lexer.take().text.lower()]

    def _count_part(self) -> None:
        self._part_count += 1
        if self._part_count > _MOST_PARTS:
            message = f"a pattern has at most {_MOST_PARTS} vertices, edges and properties"
            raise self._lexer.error(self._lexer.peek(), message, LimitExceeded)

    def _expect(self, mark: str, what: str | None = None) -> None:
        if not self._lexer.accept(mark):
            raise self._unexpected(what or repr(mark))

    def _unexpected(self, wanted: str) -> TraverseError:
        found = self._lexer.peek()
        word, hint = found.text.upper(), ""
        if word in _STEPS_FOR_CLAUSE:
            hint = f"; {_ONLY_A_PATTERN}, so use {_STEPS_FOR_CLAUSE[word]} instead"
        elif word == "MATCH":
            hint = f"; {_ONLY_A_PATTERN}, so put commas between its paths"
        elif word == "`":
            hint = "; put an unusual label or key in quotes, not in backticks"
        return self._lexer.error(found, f"expected {wanted}, but found {found}{hint}")
