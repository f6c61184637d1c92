"""From gremlinpython's bytecode to a traversal."""

from enum import Enum
from typing import Any, NamedTuple, cast

from gremlin_python import statics
from gremlin_python.process import traversal as gremlin_process
from gremlin_python.structure import graph as gremlin_structure

from traverse import tokens
from traverse.datatypes.ids import canonical_id
from traverse.dsl.endings import REPORTS
from traverse.dsl.older_spellings import STEP_NAMES, add_step
from traverse.dsl.source import SOURCE_METHODS, TraversalSource
from traverse.dsl.strategy_binding import NamedStrategy
from traverse.dsl.text.parser import REGEX_PREDICATES
from traverse.dsl.traversal import Traversal, __
from traverse.dsl.vocabulary import call, call_step, public_names, resolve_name
from traverse.elements import Edge, Path, Vertex, ViewSource
from traverse.errors import InvalidValue, TraverseError, UnsupportedStep
from traverse.functions.comparing import hashable
from traverse.functions.metering import check_limits
from traverse.functions.regexes import require_compilable
from traverse.predicates import P
from traverse.steps.write.cardinality import CardinalityValue

_PLAIN = frozenset({str, int, float, bool, type(None)})
RANGE_PREDICATES = ("between", "inside", "outside")


class Program(NamedTuple):
    """A translated traversal, and how to give its results."""

    traversal: Traversal
    with_scores: bool = False
    """Whether each result is a pair of a value and its score."""


def translate(bytecode: Any, graph: TraversalSource) -> Program:
    """Build the traversal that the bytecode describes, without running it."""
    current: Any = graph._fix_strategies()
    try:
        for name, *arguments in (*bytecode.source_instructions, *bytecode.step_instructions):
            if name == "withStrategies" and _is_with_computer(arguments):
                continue
            current = _apply_step(current, name, arguments, current._binding.source)
    except TraverseError:
        if isinstance(current, Traversal):
            current._disarm()
        raise
    if not isinstance(current, Traversal):
        raise InvalidValue("the bytecode has no steps")
    return Program(current)


def _is_with_computer(strategies: list[Any]) -> bool:
    """Recognise `with_computer()`, which gremlinpython sends as a strategy. It changes nothing."""
    if [getattr(each, "strategy_name", None) for each in strategies] != ["VertexProgramStrategy"]:
        return False
    if filters := {"vertices", "edges"} & strategies[0].configuration.keys():
        raise UnsupportedStep(f"with_computer() cannot filter {min(filters)}; use SubgraphStrategy")
    return True


def _apply_step(target: Any, name: str, arguments: list[Any], source: ViewSource) -> Any:
    check_limits()
    known = STEP_NAMES if isinstance(target, Traversal) else SOURCE_METHODS
    if name in REPORTS and isinstance(target, Traversal):
        return call(REPORTS[name], name, target, *arguments)
    converted = (
        [convert_argument(each, source) for each in arguments] if resolve_name(name, known) else []
    )
    if isinstance(target, Traversal):
        return add_step(target, name, *converted)
    return call_step(target, known, name, *converted)


def convert_argument(value: Any, source: ViewSource) -> Any:
    """Return traverse's form of one of gremlinpython's values."""

    def convert_all(items: Any) -> list[Any]:
        check_limits()
        return [convert_argument(item, source) for item in items]

    if type(value) in _PLAIN:
        return value
    match value:
        case gremlin_process.Bytecode(source_instructions=[["CardinalityValueTraversal", _, _]]):
            return CardinalityValue(*convert_all(value.source_instructions[0][1:]))
        case gremlin_process.Bytecode() | gremlin_process.Traversal():
            child: Any = __
            for name, *arguments in getattr(value, "bytecode", value).step_instructions:
                child = _apply_step(child, name, arguments, source)
            return child
        case gremlin_process.TraversalStrategy():
            options = convert_argument(dict(value.configuration), source)
            return NamedStrategy(value.strategy_name, options)
        case type() if issubclass(value, gremlin_process.TraversalStrategy):
            return NamedStrategy(value.__name__)
        case gremlin_process.P():
            return _convert_predicate(value.operator, *convert_all([value.value, value.other]))
        case gremlin_process.Binding():
            return convert_argument(value.value, source)
        case Enum() if hasattr(tokens, type(value).__name__):
            members = getattr(tokens, type(value).__name__).__members__
            return members[resolve_name(value.name, members)]
        case gremlin_structure.Vertex():
            return Vertex(source, canonical_id(value.id), None)
        case gremlin_structure.Edge():
            return Edge(
                source, canonical_id(value.id), value.label, *convert_all([value.outV, value.inV])
            )
        case gremlin_structure.Path():
            return Path(convert_all(value.objects), value.labels)
        case dict():
            return dict(
                zip(map(hashable, convert_all(value)), convert_all(value.values()), strict=True)
            )
        case list() | tuple() | set() | frozenset():
            kind = next(kind for kind in (list, tuple, set, frozenset) if isinstance(value, kind))
            return kind(convert_all(value))
        case statics.BigDecimal():
            return value.value
    for plain in (int, float, str, bytes):  # gremlinpython wraps Java types such as `long`
        if isinstance(value, plain):
            return plain(cast(Any, value))
    if callable(value):
        raise UnsupportedStep("lambdas are scripts for a server to run; use a traversal")
    return value


def _convert_predicate(name: str, value: Any, other: Any) -> Any:
    if name in ("and", "or"):
        return call_step(value, ("and_", "or_"), name, other)
    if isinstance(value, str) and resolve_name(name, REGEX_PREDICATES):
        require_compilable(value)
    has_two = name in RANGE_PREDICATES
    return call_step(P, public_names(P), name, *([value, other] if has_two else [value]))
