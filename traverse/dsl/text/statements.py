"""Parses each query text once, and afterwards only puts the parameters into its steps.

Nothing here knows which argument of which step is a plain value. A text is parsed again with slots
in place of its parameters, and the result is kept if filling it gives the steps of the real parse.
A parameter that fails this test, such as a label or a limit, becomes part of the key.
"""

from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from traverse._util.cancellation import CANCELLATION
from traverse._util.slots import Slot
from traverse._util.user_warnings import CollectedWarnings
from traverse.dsl.text.parser import QueryTarget, Script, join_statements, parse_script
from traverse.dsl.traversal import Traversal
from traverse.elements import Edge, Vertex
from traverse.engine.binding import Binding
from traverse.engine.limits import Budget, MeteredBlock
from traverse.errors import TraverseError
from traverse.planner.cache.entries import CACHE
from traverse.planner.cache.shapes import LONGEST_ARGUMENT, Shape, replace_values, split
from traverse.planner.cache.templates import SCALARS, Template, Uncacheable, take_apart

_LONGEST_TEXT = 1 << 14
_MOST_PARAMETERS = 256
_MOST_TRIALS = 24
_SECONDS_TO_PARSE = 0.001
"""A shorter time limit could stop the parser, so the parser must run."""
_SEEN_ONCE = "seen once"
"""Many texts are never sent again, so only the second call prepares one."""
_ITEMS = SCALARS | {Vertex, Edge, np.int32, np.int64, np.float32, np.float64, np.str_, np.bool_}
_COLLECTIONS = frozenset({list, tuple, set, frozenset, dict, np.ndarray})
_VALUES = _ITEMS | _COLLECTIONS


class _Role(Enum):
    """What a parameter is to a prepared text."""

    VALUE = "a slot"
    ITEMS = "a list with a slot for each item"
    LITERAL = "a part of the key"


_Roles = tuple[_Role, ...]


class _Statement(NamedTuple):
    """A traversal without its graph and its parameters."""

    shape: Shape
    values: Template
    """From the arguments of the text to the values of the steps."""
    steps: Template
    traits: int
    must_run: bool

    def bind(self, binding: Binding, arguments: Sequence[Any]) -> Traversal:
        values = self.values.fill(arguments)
        steps = tuple(self.steps.fill(values))
        traversal = Traversal(binding.armed() if self.must_run else binding, steps, self.traits)
        traversal._shape = self.shape, values
        return traversal


_Prepared = list[_Statement | str]


def parse(
    text: str, source: Any, starts: Collection[str], parameters: Mapping[str, Any]
) -> Traversal:
    """Return the traversal that Gremlin text or an SGDB query describes."""
    statements: list[Any] = parse_statements(text, QueryTarget(source, starts), parameters)
    return join_statements(statements) if len(statements) > 1 else statements[0]


def parse_statements(
    text: str, graph: QueryTarget, parameters: Mapping[str, Any]
) -> list[Traversal | str]:
    """Return a traversal for each statement, or for `g.tx()` the name of what it does."""
    binding = graph.source._binding
    is_small = type(text) is str and len(text) <= _LONGEST_TEXT
    has_time = binding.settings.limits.timeout > _SECONDS_TO_PARSE
    if not (is_small and has_time) or len(parameters) > _MOST_PARAMETERS:
        return _parse_within_limits(text, graph, parameters).statements
    given = [*parameters.values()]
    key = (
        text,
        type(graph.source),
        graph[1:],
        CANCELLATION.get() is None,  # a server leaves some warnings out
        tuple(parameters),
        tuple([(each.ndim,) if type(each) is np.ndarray else type(each) for each in given]),
    )
    roles = CACHE.get(key)
    if type(roles) is list:  # every parameter is a slot, so the text has just these statements
        return (
            _bind(roles, binding, given) or _parse_within_limits(text, graph, parameters).statements
        )
    variant = _find_variant(roles, given) if type(roles) is tuple else None
    prepared = CACHE.get((key, variant[0])) if variant else None
    if variant and type(prepared) is list and (bound := _bind(prepared, binding, variant[1])):
        return bound
    script = _parse_within_limits(text, graph, parameters)
    size = 4 * (len(text) + sum(len(str(name)) + 50 for name in parameters)) + 500
    if roles is None:
        CACHE.put(key, _SEEN_ONCE, size)
    elif roles is _SEEN_ONCE or prepared is _SEEN_ONCE:
        _Preparation(text, graph, parameters, script).store(key, roles, size)
    elif variant and prepared is None:
        CACHE.put((key, variant[0]), _SEEN_ONCE, size + variant[0].size)
    return script.statements


def _parse_within_limits(text: str, graph: QueryTarget, parameters: Mapping[str, Any]) -> Script:
    with MeteredBlock(Budget(graph.source._binding.settings.limits)):
        return parse_script(text, graph, parameters)


def _find_variant(roles: _Roles, given: Sequence[Any]) -> tuple[Shape, list[Any]] | None:
    """Return the key of the parameters that shape the steps, and the arguments for the slots."""
    literals, arguments = list[Any](), list[Any]()
    for role, value in zip(roles, given, strict=True):
        if role is _Role.VALUE:
            arguments.append(value)
        elif role is _Role.LITERAL:
            literals.append(value)
        elif len(value) <= LONGEST_ARGUMENT and _ITEMS.issuperset(kinds := [*map(type, value)]):
            literals.append(tuple(kinds))
            arguments += value
        else:
            return None
    try:
        shape, values = split(literals)
    except Uncacheable:
        return None
    return None if values else (shape, arguments)


def _bind(prepared: _Prepared, binding: Binding, arguments: list[Any]) -> list[Traversal | str]:
    """Return nothing if an argument is refused. The parser then says where in the text it is."""
    statements: list[Traversal | str] = []
    try:
        for each in prepared:
            statements.append(each if isinstance(each, str) else each.bind(binding, arguments))
    except TraverseError:
        _disarm(statements)
        return []
    return statements


def _disarm(statements: Sequence[Traversal | str]) -> None:
    for each in statements:
        if isinstance(each, Traversal):
            each._disarm()


class _Preparation:
    """Finds out how much of a text's parse can be kept. `script` is its real parse."""

    def __init__(
        self, text: str, graph: QueryTarget, parameters: Mapping[str, Any], script: Script
    ) -> None:
        self._text, self._graph, self._script = text, graph, script
        self._names, self._given = [*parameters], [*parameters.values()]
        self._trials_left = _MOST_TRIALS
        self._budget = Budget(graph.source._binding.settings.limits)

    def store(self, key: object, known: _Roles | str, size: int) -> None:
        """Cache the roles of the parameters, and the statements. `False` says not to try again."""
        roles: _Roles | None = None
        if self._can_repeat():
            roles = known if isinstance(known, tuple) else self._choose_roles()
        CACHE.put(key, False if roles is None else roles, size)
        if roles is not None and (variant := _find_variant(roles, self._given)):
            prepared = self._prepare(roles) or []
            kept = [each for each in prepared if isinstance(each, _Statement)]
            size += sum(each.shape.size + each.values.size + each.steps.size for each in kept)
            has_variants = roles.count(_Role.VALUE) < len(roles)
            own_key = (key, variant[0]) if has_variants else key
            CACHE.put(own_key, prepared or False, size + variant[0].size)

    def _can_repeat(self) -> bool:
        """Say whether parsing again, with the real values, gives the same steps and no warning."""
        literal = (_Role.LITERAL,) * len(self._given)
        others = [value for value in self._given if type(value) not in _VALUES]
        # Parsing again would use up an iterator, and so must not be tried with unknown types.
        is_safe = self._script.is_repeatable and _find_variant(literal[: len(others)], others)
        return bool(is_safe and self._parse_with_slots(literal))

    def _choose_roles(self) -> _Roles:
        """Make as many parameters as possible into slots."""
        places = [at for at, value in enumerate(self._given) if type(value) in _VALUES]
        roles = (_Role.LITERAL,) * len(self._given)
        roles = self._promote(roles, places, _Role.VALUE)
        lists = [at for at in places if type(self._given[at]) in (list, tuple)]
        lists = [at for at in lists if roles[at] is _Role.LITERAL]
        return self._promote(roles, lists, _Role.ITEMS)

    def _promote(self, roles: _Roles, places: list[int], role: _Role) -> _Roles:
        """Give `role` to those of these parameters that can have it, found by bisection."""
        if not places or self._trials_left <= 0:
            return roles
        self._trials_left -= 1
        tried = tuple(role if at in places else old for at, old in enumerate(roles))
        if self._parse_with_slots(tried):
            return tried
        if half := len(places) // 2:
            return self._promote(self._promote(roles, places[:half], role), places[half:], role)
        return roles

    def _prepare(self, roles: _Roles) -> _Prepared | None:
        if (found := self._parse_with_slots(roles)) is None:
            return None
        statements, count = found
        try:
            pairs = zip(statements, self._script.statements, strict=True)
            return [_make_statement(*pair, count) for pair in pairs]
        except (Uncacheable, RecursionError):
            return None

    def _parse_with_slots(self, roles: _Roles) -> tuple[list[Traversal | str], int] | None:
        """Return the statements and the number of slots, if they stand for the real statements."""
        arguments: list[Any] = []

        def take(value: Any) -> Slot:
            arguments.append(value)
            return Slot(len(arguments) - 1)

        parameters = {}
        for name, role, value in zip(self._names, roles, self._given, strict=True):
            if role is _Role.ITEMS and len(value) > LONGEST_ARGUMENT:
                return None
            if role is not _Role.LITERAL:
                value = take(value) if role is _Role.VALUE else type(value)(map(take, value))
            parameters[name] = value
        try:
            with CollectedWarnings() as warnings, MeteredBlock(self._budget):
                statements = parse_script(self._text, self._graph, parameters).statements
            _disarm(statements)
            pairs = zip(statements, self._script.statements, strict=True)
            if warnings or not all(self._stands_for(*pair, arguments) for pair in pairs):
                return None
        except Exception:  # a step that needs a real value may refuse a slot in any way
            return None
        return statements, len(arguments)

    def _stands_for(self, slotted: Traversal | str, real: Any, arguments: list[Any]) -> bool:
        if isinstance(slotted, str):
            return bool(slotted == real)
        source = self._graph.source._binding
        for binding in (slotted._binding, real._binding):  # `withSack` and its like change these
            assert binding
            if binding.source is not source.source or binding.settings is not source.settings:
                return False
        (shape, values), (real_shape, real_values) = split(slotted._steps), split(real._steps)
        if shape != real_shape or slotted._traits != real._traits or type(real) is not Traversal:
            return False
        pairs = zip(values, real_values, strict=True)
        return all(self._is_same(*pair, arguments, is_nested=False) for pair in pairs)

    def _is_same(self, value: Any, real: Any, arguments: list[Any], *, is_nested: bool) -> bool:
        """Say whether a value of a step, once its slots are filled, is the real one."""
        if isinstance(value, Slot):
            convert, value = value.convert, arguments[value.index]
            if convert is None:  # a step may look into a collection inside its argument
                return value is real and not (is_nested and type(value) in _COLLECTIONS)
            value = convert(value)
        if value is real:
            return True
        if type(value) is not type(real):
            return False
        if type(value) in SCALARS:
            return repr(value) == repr(real)
        if any(real is each for each in self._given):  # a copy would miss later changes to it
            return False
        pairs = zip(take_apart(value)[0], take_apart(real)[0], strict=True)
        return all(self._is_same(*pair, arguments, is_nested=True) for pair in pairs)


def _make_statement(slotted: Traversal | str, real: Any, count: int) -> _Statement | str:
    if isinstance(slotted, str):
        return slotted
    shape, values = split(slotted._steps)
    steps = Template(replace_values(slotted._steps), len(values))
    must_run = real._binding.unrun is not None and real._binding.unrun.is_armed
    return _Statement(shape, Template(values, count), steps, real._traits, must_run)
