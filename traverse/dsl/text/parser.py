"""Gremlin text. The parser calls the methods that Python code calls, and can name nothing else."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import is_dataclass
from datetime import UTC, datetime
from enum import Enum
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from traverse import activation, recommend, tokens
from traverse.activation.base import ActivationModel
from traverse.dsl.methods.writes import CardinalityValue
from traverse.dsl.text import sgdb
from traverse.dsl.text.lexer import Lexeme, Lexer
from traverse.dsl.traversal import StepMethods, Traversal, __
from traverse.dsl.vocabulary import (
    call,
    call_step,
    missing_step,
    public_names,
    resolve_name,
    snake_case,
)
from traverse.errors import QueryError, TraverseError, UnknownStep, suggestion
from traverse.functions.comparing import hashable
from traverse.functions.containers import OrderedSet
from traverse.functions.conversions import as_date
from traverse.functions.metering import OBJECT_BYTES, reserve
from traverse.functions.regexes import require_compilable
from traverse.predicates import P
from traverse.recommend.base import Recommender
from traverse.steps.base_traversal import BaseTraversal
from traverse.tokens import Cardinality

DEEPEST_NESTING = 50
_LONGEST_RANGE = 100_000

_ENUMS: list[type[Enum]] = [*tokens.Token.__subclasses__()]
_CLASSES: dict[str, Any] = {"P": P, "TextP": P} | {
    each.__name__: each for each in (*_ENUMS, tokens.WithOptions, tokens.ShortestPath)
}
_BARE_TOKENS = {
    name: token for enum in reversed(_ENUMS) for name, token in enum.__members__.items()
}
_CONSTANTS = {
    "true": True,
    "false": False,
    "null": None,
    "True": True,
    "False": False,
    "None": None,
}
_JOINERS = frozenset({"and_", "or_", "negate"})
_PATTERN_TESTS = frozenset({"regex", "not_regex"})
_PREDICATES = public_names(P) - _JOINERS
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "datetime": lambda text=None: datetime.now(UTC) if text is None else as_date(text),
    "UUID": lambda text=None: uuid4() if text is None else UUID(str(text)),
}
_FUNCTIONS["DateTime"] = _FUNCTIONS["datetime"]
_FUNCTIONS |= {
    name: model
    for name, model in (vars(activation) | vars(recommend)).items()
    if isinstance(model, type)
    and issubclass(model, (ActivationModel, Recommender))
    and is_dataclass(model)
}
_ENDINGS: dict[str, Callable[..., Traversal]] = {
    "to_list": lambda traversal: traversal,
    "to_set": lambda traversal: traversal.dedup(),
    "next": lambda traversal, *count: traversal.limit(*count or [1]),
    "iterate": lambda traversal: traversal.discard(),
}


class QueryTarget(NamedTuple):
    """What `g` stands for, and the names of the methods that text may call on it."""

    source: Any
    starts: Collection[str]


def parse(text: str, graph: QueryTarget, parameters: Mapping[str, Any]) -> Traversal:
    """Return the traversal that `text` spells."""
    scanner = Lexer(text)
    if scanner.peek().text == "(":
        return sgdb.parse(scanner, graph.source, dict(parameters))
    reserve(OBJECT_BYTES * sum(_range_length(*ends) or 0 for ends in scanner.ranges()))
    return _Parser(scanner, graph, parameters).query()


def _range_length(first: Lexeme, last: Lexeme) -> int | None:
    """Return how many numbers a range has, or `None` if it is not allowed."""
    if not (type(first.value) is type(last.value) is int):
        return None
    span: int = abs(last.value - first.value)
    return span + 1 if span <= _LONGEST_RANGE else None


class _Parser:
    def __init__(self, text: Lexer, graph: QueryTarget, parameters: Mapping[str, Any]) -> None:
        self._text = text
        self._graph = graph
        self._parameters = parameters
        self._depth = 0

    def query(self) -> Traversal:
        text, current = self._text, self._graph.source
        if (first := text.take()).text != "g":
            raise text.error(first, "a query starts with g")
        try:
            while text.accept("."):
                name = text.expect_name()
                if not isinstance(current, Traversal):
                    current = self._step(current, self._graph.starts, name)
                elif ending := resolve_name(name.text, _ENDINGS):
                    current = self._called(name, _ENDINGS[ending], current)
                    break
                else:
                    current = self._step(current, public_names(StepMethods), name)
            text.accept(";")
            if not isinstance(current, Traversal):
                raise text.error(text.peek(), "expected a first step such as .V()")
            text.expect_end()
        except Exception:
            if isinstance(current, Traversal):
                current._disarm()
            raise
        return current

    def _step(self, target: Any, known: Collection[str], name: Lexeme) -> Any:
        if resolve_name(name.text, known) is None:
            raise self._located(name, missing_step(name.text, known))
        return self._called(name, lambda *a, **k: call_step(target, known, name.text, *a, **k))

    def _called(self, name: Lexeme, function: Callable[..., Any], *first: Any) -> Any:
        """Read the arguments that follow `name`, and call."""
        self._text.expect("(")
        given, named = list(first), {}
        for _ in self._text.items(")"):
            if self._text.peek().kind == "name" and self._text.peek(1).text in ("=", ":"):
                keyword, _ = self._text.take(), self._text.take()
                named[snake_case(keyword.text)] = self._value()
            else:
                given.append(self._value())
        try:
            if resolve_name(name.text, _PATTERN_TESTS):
                for pattern in (*given, *named.values()):
                    if isinstance(pattern, str):
                        require_compilable(pattern)
            return call(function, name.text, *given, **named)
        except TraverseError as error:
            raise self._located(name, error) from None

    def _located(self, where: Lexeme, error: TraverseError) -> TraverseError:
        kind = QueryError if isinstance(error, UnknownStep) else type(error)
        return self._text.error(where, str(error), kind)

    def _value(self) -> Any:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise self._text.error(
                self._text.peek(), f"a query nests at most {DEEPEST_NESTING} deep"
            )
        value = self._atom()
        while isinstance(value, (BaseTraversal, P)) and self._text.accept("."):
            known = _JOINERS if isinstance(value, P) else public_names(StepMethods)
            value = self._step(value, known, self._text.expect_name())
        self._depth -= 1
        return value

    def _atom(self) -> Any:
        text, first = self._text, self._text.take()
        if first.kind == "name":
            return self._named(first)
        if first.kind == "number" and text.accept(".."):
            return self._range(first, text.take())
        if first.kind in ("number", "string"):
            return first.value
        if first.text == "(":
            value = self._value()
            text.expect(")")
            return value
        if first.text in ("[", "{"):
            return self._collection("]" if first.text == "[" else "}")
        raise text.error(first, f"expected a value, but found {first}")

    def _range(self, first: Lexeme, last: Lexeme) -> list[int]:
        if _range_length(first, last) is None:
            raise self._text.error(first, f"a range is of at most {_LONGEST_RANGE:,} whole numbers")
        step = 1 if first.value <= last.value else -1
        return list(range(first.value, last.value + step, step))

    def _collection(self, closer: str) -> Any:
        """Read a list `[a]`, a set `{a}`, or a map in either kind of bracket."""
        text, items, pairs = self._text, [], {}
        if text.accept(":"):
            text.expect(closer)
            return {}
        for first in text.items(closer):
            is_word = first.kind == "name" and text.peek(1).text == ":"
            item = text.take().text if is_word else self._value()
            if text.accept(":"):
                pairs[hashable(item)] = self._value()
            else:
                items.append(item)
            if (pairs and items) or isinstance(item, (BaseTraversal, P)):
                raise text.error(first, "expected values alone, or keys with their values")
        return pairs or (items if closer == "]" else OrderedSet(items))

    def _named(self, name: Lexeme) -> Any:
        word = name.text
        if self._text.peek().text == "(":
            return self._bare_call(name)
        if word in self._parameters:
            return self._parameters[word]
        if word in _CONSTANTS or word == "__":
            return _CONSTANTS.get(word, __)
        if word in _CLASSES and self._text.accept("."):
            return self._member(word, self._text.expect_name())
        if token := resolve_name(word, _BARE_TOKENS):
            return _BARE_TOKENS[token]
        if word == "g":
            raise self._text.error(name, "a traversal inside a step starts with __, not with g")
        hint = suggestion(word, [*self._parameters, *_CLASSES, *_BARE_TOKENS])
        raise self._text.error(name, f"{word!r} is not a token, nor a parameter of query(){hint}")

    def _bare_call(self, name: Lexeme) -> Any:
        if name.text in _FUNCTIONS:
            return self._called(name, _FUNCTIONS[name.text])
        if name.text in ("not", "not_"):
            return self._called(name, lambda test: (P if isinstance(test, P) else __).not_(test))
        if resolve_name(name.text, Cardinality.__members__):
            return self._member("Cardinality", name)
        if resolve_name(name.text, _PREDICATES):
            return self._step(P, _PREDICATES, name)
        if name.text[0].isupper() and len(name.text) > 1:
            raise self._text.error(
                name, f"there is no model {name.text!r}{suggestion(name.text, _FUNCTIONS)}"
            )
        return self._step(__, public_names(StepMethods), name)

    def _member(self, class_name: str, name: Lexeme) -> Any:
        owner = _CLASSES[class_name]
        if owner is P:
            return self._step(P, _PREDICATES, name)
        known = owner.__members__ if owner in _ENUMS else public_names(owner)
        if (member := resolve_name(name.text, known)) is None:
            raise self._text.error(
                name, f"{class_name} has no {name.text!r}{suggestion(name.text, known)}"
            )
        value = owner[member] if owner in _ENUMS else getattr(owner, member)
        if owner is Cardinality and self._text.peek().text == "(":
            return self._called(name, CardinalityValue, value)
        return value
