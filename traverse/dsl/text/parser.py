"""The parser for Gremlin text.

It builds a traversal by calling the same methods that Python code calls. Text can name only
steps, tokens, predicates, models and parameters, so it cannot run any other code.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import is_dataclass
from datetime import UTC, datetime
from enum import Enum
from functools import cache, partial
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from traverse import tokens
from traverse.dsl.endings import ENDINGS, REPORTS
from traverse.dsl.lexer import Lexeme, Lexer
from traverse.dsl.methods.whole_graph import OPTION_CLASSES
from traverse.dsl.older_spellings import STEP_NAMES, add_step
from traverse.dsl.strategy_binding import NamedStrategy, pin_view, whole_source
from traverse.dsl.text import sgdb
from traverse.dsl.traversal import Traversal, __
from traverse.dsl.vocabulary import (
    call,
    call_step,
    missing_step,
    public_names,
    resolve_name,
    snake_case,
)
from traverse.engine.binding import Binding
from traverse.engine.limits import Budget
from traverse.engine.step import WRITES
from traverse.errors import InvalidType, QueryError, TraverseError, UnknownStep, suggest_name
from traverse.functions.comparing import hashable
from traverse.functions.containers import OrderedSet
from traverse.functions.conversions import as_date
from traverse.functions.metering import OBJECT_BYTES, reserve
from traverse.functions.regexes import require_compilable
from traverse.predicates import P, unpack_arguments
from traverse.steps.base_traversal import BaseTraversal
from traverse.steps.write.cardinality import CardinalityValue
from traverse.tokens import Cardinality

MAX_NESTING = 50
_MAX_RANGE_LENGTH = 100_000

_ENUMS: list[type[Enum]] = [*tokens.Token.__subclasses__()]
_CLASSES: dict[str, Any] = {"P": P, "TextP": P} | {
    each.__name__: each for each in (*_ENUMS, tokens.WithOptions, tokens.ShortestPath)
}
_CLASSES |= OPTION_CLASSES
_OUTER_CLASSES = {
    "VertexProperty": "Cardinality",
    "SackFunctions": "Barrier",
    "TraversalOptionParent": "Pick",
}
"""Java nests these enumerations in a class, and its translators write both names."""
_TRANSACTION_ACTIONS = ("begin", "open", "commit", "rollback")
_BARE_TOKENS = {
    name: token for enum in reversed(_ENUMS) for name, token in enum.__members__.items()
}
del _BARE_TOKENS["month"], _BARE_TOKENS["year"]  # a forgotten parameter must stay an error
_CONSTANTS = {
    "true": True,
    "false": False,
    "null": None,
    "True": True,
    "False": False,
    "None": None,
}
_PREDICATE_CONNECTIVES = frozenset({"and_", "or_", "negate"})
REGEX_PREDICATES = frozenset({"regex", "not_regex"})
_PREDICATES = public_names(P) - _PREDICATE_CONNECTIVES
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "datetime": lambda text=None: datetime.now(UTC) if text is None else as_date(text),
    "UUID": lambda text=None: uuid4() if text is None else UUID(str(text)),
}
_FUNCTIONS["DateTime"] = _FUNCTIONS["datetime"]


@cache
def text_models() -> dict[str, type]:
    """Return the models that text can make, by name. Only a query that names one imports them."""
    from traverse import activation, recommend

    return {
        name: model
        for name, model in (vars(activation) | vars(recommend)).items()
        if isinstance(model, type)
        and issubclass(model, (activation.ActivationModel, recommend.Recommender))
        and is_dataclass(model)
    }


class QueryTarget(NamedTuple):
    """What `g` stands for, and the names of the methods that text may call on it."""

    source: Any
    starts: Collection[str]
    aliases: Collection[str] = ()
    """Other names for `g`."""
    has_transactions: bool = False
    """Whether a statement may be `g.tx().commit()` or its like."""


def parse(text: str, graph: QueryTarget, parameters: Mapping[str, Any]) -> Traversal:
    """Return the traversal that Gremlin text or an SGDB query describes."""
    statements = parse_statements(text, graph, parameters)
    return join_statements([each for each in statements if isinstance(each, Traversal)])


def parse_statements(
    text: str, graph: QueryTarget, parameters: Mapping[str, Any]
) -> list[Traversal | str]:
    """Return a traversal for each statement, or for `g.tx()` the name of what it does."""
    lexer = Lexer(text)
    if lexer.peek().text == "(":
        return [sgdb.parse(lexer, graph.source, dict(parameters))]
    reserve(OBJECT_BYTES * sum(_measure_range(*ends) or 0 for ends in lexer.find_ranges()))
    return _Parser(lexer, graph, parameters).parse_script()


def join_statements(statements: Sequence[Traversal]) -> Traversal:
    """Return the last statement, which now runs the others first, in its own transaction."""
    *earlier, last = statements
    if not earlier:
        return last
    for each in statements:
        each._disarm()
    assert last._binding
    binding = last._binding._replace(prelude=partial(_run_in_order, earlier))
    writes = any(each._traits & WRITES for each in statements)
    if not last._traits & WRITES and any(each._traits & WRITES for each in earlier):
        # A ReadOnlyStrategy restricts only its own statement.
        binding = binding._replace(settings=binding.settings._replace(is_read_only=False))
    return Traversal(binding, (), last._traits)._with(last._steps, WRITES if writes else 0)


def _run_in_order(statements: Sequence[Traversal], outer: Binding) -> None:
    """Run each with its own strategies, on what `outer` reads, which may be a snapshot."""
    budget, source = Budget(outer.settings.limits), whole_source(outer.source)
    for each in statements:
        assert each._binding
        binding = pin_view(each._binding._replace(store=outer.store), source)
        Traversal(binding, each._steps, each._traits).iterate()
        budget.check(None)


def _measure_range(first: Lexeme, last: Lexeme) -> int | None:
    """Return how many numbers a range has, or `None` if it is not allowed."""
    if not (type(first.value) is type(last.value) is int):
        return None
    span: int = abs(last.value - first.value)
    return span + 1 if span <= _MAX_RANGE_LENGTH else None


def _new_date(*milliseconds: Any) -> datetime:
    if not milliseconds:
        return datetime.now(UTC)
    if len(milliseconds) > 1 or type(milliseconds[0]) is not int:
        raise InvalidType("new Date() takes whole milliseconds since 1970; for text use datetime()")
    return as_date(milliseconds[0])


class _Parser:
    """A recursive-descent parser that builds the traversal as it reads."""

    def __init__(self, lexer: Lexer, graph: QueryTarget, parameters: Mapping[str, Any]) -> None:
        self._lexer = lexer
        self._graph = graph
        self._parameters = parameters
        self._depth = 0

    def parse_script(self) -> list[Traversal | str]:
        """As in Gremlin's grammar, the semicolon between two statements is optional."""
        lexer, statements = self._lexer, list[Traversal | str]()
        try:
            while not statements or lexer.peek().kind != "end":
                statements.append(self._parse_statement())
                if not lexer.accept(";") and not self._is_at_statement():
                    lexer.expect_end()
        except Exception:
            for each in statements:
                if isinstance(each, Traversal):
                    each._disarm()
            raise
        return statements

    def _is_at_statement(self) -> bool:
        return self._lexer.peek().text in ("g", *self._graph.aliases) or self._is_at_transaction()

    def _is_at_transaction(self) -> bool:
        name, *rest = (self._lexer.peek(ahead).text for ahead in range(3))
        is_graph = name in ("g", "graph", *self._graph.aliases)
        return self._graph.has_transactions and is_graph and rest == [".", "tx"]

    def _parse_statement(self) -> Traversal | str:
        if self._is_at_transaction():
            return self._parse_transaction()
        if not self._is_at_statement():
            raise self._lexer.error(self._lexer.peek(), "a query starts with g")
        return self._parse_traversal()

    def _parse_transaction(self) -> str:
        lexer = self._lexer
        for text in (lexer.peek().text, ".", "tx", "(", ")", "."):
            lexer.expect(text)
        if (action := lexer.expect_name()).text not in _TRANSACTION_ACTIONS:
            raise lexer.error(action, "tx() is followed by begin(), commit() or rollback()")
        self._parse_call(action, lambda: None)
        return action.text

    def _parse_traversal(self) -> Traversal:
        lexer, current = self._lexer, self._graph.source
        lexer.take()
        try:
            while lexer.accept("."):
                name = lexer.expect_name()
                if not isinstance(current, Traversal):
                    current = self._parse_step(current, self._graph.starts, name)
                elif terminal := resolve_name(name.text, ENDINGS):
                    current = self._parse_call(name, ENDINGS[terminal], current)
                    break
                elif report := resolve_name(name.text, REPORTS):
                    current = self._parse_call(name, REPORTS[report], current)
                else:
                    current = self._parse_step(current, STEP_NAMES, name)
            if not isinstance(current, Traversal):
                raise lexer.error(lexer.peek(), "expected a first step such as .V()")
        except Exception:
            if isinstance(current, Traversal):
                current._disarm()
            raise
        return current

    def _parse_step(self, target: Any, known: Collection[str], name: Lexeme) -> Any:
        if resolve_name(name.text, known) is None:
            raise self._locate_error(name, missing_step(name.text, known, is_text=True))
        if isinstance(target, Traversal):
            return self._parse_call(name, partial(add_step, target, name.text))
        return self._parse_call(name, lambda *a, **k: call_step(target, known, name.text, *a, **k))

    def _parse_call(self, name: Lexeme, function: Callable[..., Any], *first: Any) -> Any:
        """Read the arguments that follow `name`, and call `function` with them."""
        self._lexer.expect("(")
        given, named = list(first), {}
        for _ in self._lexer.iterate_items(")"):
            if self._lexer.peek().kind == "name" and self._lexer.peek(1).text in ("=", ":"):
                keyword, _ = self._lexer.take(), self._lexer.take()
                named[snake_case(keyword.text)] = self._parse_value()
            else:
                given.append(self._parse_value())
        try:
            if resolve_name(name.text, REGEX_PREDICATES):
                for pattern in (*given, *named.values()):
                    if isinstance(pattern, str):
                        require_compilable(pattern)
            return call(function, name.text, *given, **named)
        except TraverseError as error:
            raise self._locate_error(name, error) from None

    def _locate_error(self, where: Lexeme, error: TraverseError) -> TraverseError:
        kind = QueryError if isinstance(error, UnknownStep) else type(error)
        return self._lexer.error(where, str(error), kind)

    def _parse_value(self) -> Any:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self._lexer.error(self._lexer.peek(), f"a query nests at most {MAX_NESTING} deep")
        value = self._parse_atom()
        while isinstance(value, (BaseTraversal, P)) and self._lexer.accept("."):
            known = _PREDICATE_CONNECTIVES if isinstance(value, P) else STEP_NAMES
            value = self._parse_step(value, known, self._lexer.expect_name())
        self._depth -= 1
        return value

    def _parse_atom(self) -> Any:
        lexer, first = self._lexer, self._lexer.take()
        if first.kind == "name":
            return self._parse_name(first)
        if first.kind == "number" and lexer.accept(".."):
            return self._parse_range(first, lexer.take())
        if first.kind in ("number", "string"):
            return first.value
        if first.text == "(":
            value = self._parse_value()
            lexer.expect(")")
            return value
        if first.text in ("[", "{"):
            return self._parse_collection("]" if first.text == "[" else "}")
        raise lexer.error(first, f"expected a value, but found {first}")

    def _parse_range(self, first: Lexeme, last: Lexeme) -> list[int]:
        if _measure_range(first, last) is None:
            raise self._lexer.error(
                first, f"a range must have integer ends and at most {_MAX_RANGE_LENGTH:,} numbers"
            )
        step = 1 if first.value <= last.value else -1
        return list(range(first.value, last.value + step, step))

    def _parse_collection(self, closer: str) -> Any:
        """Read a list `[a]`, a set `{a}`, or a map in either kind of bracket."""
        lexer, items, pairs = self._lexer, [], {}
        if lexer.accept(":"):
            lexer.expect(closer)
            return {}
        for first in lexer.iterate_items(closer):
            is_word = first.kind == "name" and lexer.peek(1).text == ":"
            item = lexer.take().text if is_word else self._parse_value()
            if lexer.accept(":"):
                pairs[hashable(item)] = self._parse_value()
            else:
                items.append(item)
            if (pairs and items) or isinstance(item, (BaseTraversal, P)):
                raise lexer.error(first, "expected either plain values or key: value pairs")
        return pairs or (items if closer == "]" else OrderedSet(items))

    def _parse_name(self, name: Lexeme) -> Any:
        word = name.text
        if word == "new" and self._lexer.peek().text.endswith("Strategy"):
            return self._parse_strategy(self._lexer.expect_name())
        if word.endswith("Strategy") and word not in self._parameters:
            return self._parse_strategy(name)
        if self._lexer.peek().text == "(":
            return self._parse_bare_call(name)
        if word == "new" and self._lexer.peek().kind == "name":
            return self._parse_new()
        if word in self._parameters:
            return self._parameters[word]
        if word in _CONSTANTS or word == "__":
            return _CONSTANTS.get(word, __)
        if word in _OUTER_CLASSES and self._lexer.accept("."):
            self._lexer.expect(word := _OUTER_CLASSES[word])
        if word in _CLASSES and self._lexer.accept("."):
            return self._parse_member(word, self._lexer.expect_name())
        if token := resolve_name(word, _BARE_TOKENS):
            return _BARE_TOKENS[token]
        if word == "g":
            raise self._lexer.error(name, "a traversal inside a step starts with __, not with g")
        hint = suggest_name(word, [*self._parameters, *_CLASSES, *_BARE_TOKENS])
        raise self._lexer.error(name, f"{word!r} is not a token, nor a parameter of query(){hint}")

    def _parse_strategy(self, name: Lexeme) -> NamedStrategy:
        """Read `X`, `X(key: value)`, `X.instance()` or `X.build().key(value).create()`."""
        lexer, options = self._lexer, dict[str, Any]()
        if lexer.peek().text == "(":
            options = self._parse_call(name, lambda **named: named)
        while lexer.accept("."):
            if (method := lexer.expect_name()).text == "class":
                break
            values = self._parse_call(method, lambda *given: list(given))
            if method.text in ("readPartitions", "addReadPartition", "productiveKeys"):
                key = "productive_keys" if method.text == "productiveKeys" else "read_partitions"
                options[key] = [*options.get(key, ()), *unpack_arguments(tuple(values))]
            elif len(values) == 1:
                options[method.text] = values[0]
            elif values or method.text not in ("instance", "build", "create"):
                raise lexer.error(method, f"{method.text}() of {name.text} takes one argument")
        return NamedStrategy(name.text, options)

    def _parse_new(self) -> Any:
        """Read what follows `new`. Only a date can be made that way."""
        names = [self._lexer.expect_name()]
        while self._lexer.accept("."):
            names.append(self._lexer.expect_name())
        if ".".join(each.text for each in names) not in ("Date", "java.util.Date"):
            raise self._lexer.error(names[0], "new can only make a date: new Date(milliseconds)")
        return self._parse_call(names[-1], _new_date)

    def _parse_bare_call(self, name: Lexeme) -> Any:
        if name.text in _FUNCTIONS:
            return self._parse_call(name, _FUNCTIONS[name.text])
        if name.text in ("not", "not_"):
            return self._parse_call(
                name, lambda test: (P if isinstance(test, P) else __).not_(test)
            )
        if resolve_name(name.text, Cardinality.__members__):
            return self._parse_member("Cardinality", name)
        if resolve_name(name.text, _PREDICATES):
            return self._parse_step(P, _PREDICATES, name)
        if name.text[0].isupper() and len(name.text) > 1:
            if model := text_models().get(name.text):
                return self._parse_call(name, model)
            hint = suggest_name(name.text, _FUNCTIONS | text_models())
            raise self._lexer.error(name, f"there is no model {name.text!r}{hint}")
        return self._parse_step(__, STEP_NAMES, name)

    def _parse_member(self, class_name: str, name: Lexeme) -> Any:
        owner = _CLASSES[class_name]
        if owner is P:
            return self._parse_step(P, _PREDICATES, name)
        known = owner.__members__ if owner in _ENUMS else public_names(owner)
        if (member := resolve_name(name.text, known)) is None:
            raise self._lexer.error(
                name, f"{class_name} has no {name.text!r}{suggest_name(name.text, known)}"
            )
        value = owner[member] if owner in _ENUMS else getattr(owner, member)
        if owner is Cardinality and self._lexer.peek().text == "(":
            return self._parse_call(name, CardinalityValue, value)
        return value
