"""Builds the values of a request from their parts, with the checks that all formats share."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from functools import reduce
from typing import Any, NoReturn

from gremlin_python.process.traversal import Bytecode, P, TraversalStrategy

from traverse.dsl.text.parser import MAX_NESTING
from traverse.dsl.vocabulary import resolve_name
from traverse.errors import LimitExceeded, UnsupportedStep
from traverse.functions.metering import check_limits
from traverse.gremlin.bytecode import RANGE_PREDICATES
from traverse.server.gremlin.status import Code, ProtocolError
from traverse.tokens import Token

MAX_NUMBER_LENGTH = 4000
"""In digits for GraphSON, and in bytes for GraphBinary."""
_MAX_EXPONENT = 9999
EPOCH = datetime(1970, 1, 1)
TOKENS = {kind.__name__: kind for kind in Token.__subclasses__()}


def descend(depth: int) -> int:
    """Return the depth of the values inside a value."""
    if depth > MAX_NESTING:
        raise _past_limit(f"a request nests at most {MAX_NESTING} deep")
    check_limits()
    return depth + 1


def refuse_type(name: str) -> NoReturn:
    is_lambda = "lambda" in name.lower()
    message = "a lambda cannot run here; use a traversal" if is_lambda else None
    raise ProtocolError(
        Code.UNREADABLE_VALUE,
        message or f"a request cannot have a value of the type {name:.80}",
        UnsupportedStep,
    )


def require_short_number(length: int) -> None:
    if length > MAX_NUMBER_LENGTH:
        raise _past_limit(f"a number in a request is at most {MAX_NUMBER_LENGTH:,} bytes long")


def build_decimal(text: str) -> Decimal:
    require_short_number(len(text))
    if not (number := Decimal(text)).is_finite() or abs(number.adjusted()) > _MAX_EXPONENT:
        raise _past_limit(f"a decimal must be finite, with an exponent up to {_MAX_EXPONENT}")
    return number


def build_date(milliseconds: int) -> datetime:
    """Return a time without a zone, since gremlinpython sends those as `Date`."""
    return EPOCH + timedelta(milliseconds=milliseconds)


def build_token(kind: str, name: str) -> Token:
    members = TOKENS[kind].__members__
    if (member := resolve_name(name, members)) is None:
        refuse_type(f"{kind}.{name}")
    return members[member]


def build_predicate(name: str, operands: list[Any]) -> Any:
    if name in ("and", "or"):
        if not all(isinstance(each, P) for each in operands):
            raise ValueError(f"{name} joins predicates")
        descend(len(operands))  # each operand nests the ones before it
        return reduce(lambda left, right: P(name, left, right), operands)
    if name in RANGE_PREDICATES:
        return P(name, *operands)
    is_list = name in ("within", "without") or len(operands) != 1
    return P(name, operands if is_list else operands[0])


def build_strategy(class_name: str, options: dict[str, Any]) -> Any:
    return TraversalStrategy(class_name.rpartition(".")[2], dict(options))


def build_bytecode(steps: Iterable[list[Any]], sources: Iterable[list[Any]]) -> Any:
    bytecode = Bytecode()
    bytecode.step_instructions, bytecode.source_instructions = list(steps), list(sources)
    for each in (*bytecode.step_instructions, *bytecode.source_instructions):
        if not (isinstance(each, list) and each and isinstance(each[0], str)):
            raise ValueError("an instruction starts with the name of a step")
    return bytecode


def _past_limit(message: str) -> ProtocolError:
    return ProtocolError(Code.INVALID_ARGUMENTS, message, LimitExceeded)
