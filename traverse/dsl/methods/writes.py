"""Methods that change the graph. A traversal that has any runs as one transaction."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from traverse.dsl.arguments import NOT_GIVEN
from traverse.engine.child import IDENTITY, Argument, ChildTraversal
from traverse.engine.step import WRITES
from traverse.errors import InvalidType, InvalidValue, UnsupportedStep
from traverse.steps.base_traversal import BaseTraversal, Chain, to_step_argument
from traverse.steps.map.select import As
from traverse.steps.write.elements import (
    AddEdge,
    AddVertex,
    Drop,
    FieldWrite,
    SetProperty,
    require_user_name,
)
from traverse.steps.write.merge import MergeEdge, MergeElement, MergeVertex
from traverse.tokens import Cardinality, T


class CardinalityValue(NamedTuple):
    """A map value with its own cardinality, such as `single(1)` in Gremlin text or bytecode."""

    cardinality: Cardinality
    value: Any


class WriteMethods(BaseTraversal):
    """Steps that add, change and remove elements."""

    __slots__ = ()

    def add_v(self: Chain, label: str | BaseTraversal | None = None) -> Chain:
        """Add a vertex for each traverser, and move on to it. `property(T.id, ...)` names it."""
        return self._add(
            AddVertex() if label is None else AddVertex(*_make_label_field(label, "add_v"))
        )

    def add_e(self: Chain, label: str | BaseTraversal) -> Chain:
        """Add an edge `from_` a vertex `to` another. An end left out is the current vertex."""
        return self._add(AddEdge(*_make_label_field(label, "add_e")))

    def property(self: Chain, *arguments: Any) -> Chain:
        """Set `property(key, value)`, or each pair of `property({...})`. `None` removes a key."""
        self._disarm()
        has_cardinality = bool(arguments) and isinstance(arguments[0], Cardinality)
        cardinality = arguments[0] if has_cardinality else Cardinality.single
        match arguments[has_cardinality:]:
            case [Mapping() | None as given]:
                pairs = list(require_single_values(given or {}, cardinality).items())
            case [key, value]:
                pairs = list(require_single_values({key: value}, cardinality).items())
            case [_, _, _, *_]:
                raise UnsupportedStep(
                    "property() with more pairs needs meta-properties, which traverse lacks"
                )
            case _:
                raise InvalidType("property() takes a key and a value, or a dict")
        result = self._with(self._steps, self._traits & WRITES)
        for key, value in pairs:
            name = (
                key
                if isinstance(key, (T, BaseTraversal))
                else require_user_name(key, "a property key")
            )
            result = _add_property(
                result,
                to_step_argument(name, "property"),
                to_step_argument(value, "property"),
                has_cardinality,
            )
        return result

    def drop(self: Chain) -> Chain:
        """Remove vertices, edges and properties."""
        return self._add(Drop())

    def merge_v(self: Chain, search: Mapping[Any, Any] | BaseTraversal | None = NOT_GIVEN) -> Chain:
        """Move on to the vertices that have all of a map, or add one that has. Takes `option`."""
        return _add_merge(self, MergeVertex(), search)

    def merge_e(self: Chain, search: Mapping[Any, Any] | BaseTraversal | None = NOT_GIVEN) -> Chain:
        """As `merge_v`, for edges. `Direction.OUT` and `Direction.IN` in the map name the ends."""
        return _add_merge(self, MergeEdge(), search)


def _add_property(chain: Chain, key: Argument, value: Argument, has_cardinality: bool) -> Chain:
    """Set one property. Right after `add_v` or `add_e`, the new element is created with it."""
    steps, at = list(chain._steps), len(chain._steps) - 1
    passed_over = (As, SetProperty) if isinstance(key, T) else (As,)
    labels: set[str] = set()
    while at >= 0 and isinstance(step := steps[at], passed_over):
        labels.update(step.labels if isinstance(step, As) else ())
        at -= 1
    computed = [each for each in (key, value) if isinstance(each, ChildTraversal)]
    needs_element = has_cardinality or any(labels & each.labels_read for each in computed)
    adding = steps[at] if at >= 0 else None
    if isinstance(adding, (AddVertex, AddEdge)) and (
        isinstance(key, T) or not (computed and needs_element)
    ):
        if key in (T.key, T.value) or (isinstance(key, T) and key in adding.keys):
            raise InvalidValue(
                f"property() cannot set {key!r} here: an element has one id and one label"
            )
        steps[at] = changed = _append_field(adding, key, value)
        return chain._with(tuple(steps), changed.traits)
    if isinstance(key, T):
        raise InvalidValue(f"property({key!r}, ...) must follow add_v() or add_e()")
    if steps and isinstance(steps[-1], SetProperty) and not computed:
        return chain._replace_last_step(_append_field(steps[-1], key, value))
    return chain._add(SetProperty((key,), (value,)))


def _add_merge(chain: Chain, step: MergeElement, search: Any) -> Chain:
    """Add `merge_v` or `merge_e` with the map to search for."""
    chain._disarm()
    if search is NOT_GIVEN or isinstance(search, BaseTraversal):
        search = IDENTITY if search is NOT_GIVEN else to_step_argument(search, step.name)
    else:
        search = require_single_values(step.checked(search), Cardinality.single)
    return chain._add(replace(step, search=search))


def require_single_values(given: Mapping[Any, Any], cardinality: Cardinality) -> dict[Any, Any]:
    """Return a map with plain values. Raise `UnsupportedStep` for a list or set cardinality."""
    values = {}
    for key, value in given.items():
        own, values[key] = value if isinstance(value, CardinalityValue) else (cardinality, value)
        if own is not Cardinality.single:
            raise UnsupportedStep(
                f"{own!r} needs multi-properties, which traverse lacks; store a list as one value"
            )
    return values


def _make_label_field(label: Any, method: str) -> tuple[tuple[T], tuple[Argument]]:
    return (T.label,), (
        to_step_argument(label, method)
        if isinstance(label, BaseTraversal)
        else require_user_name(label, "a label"),
    )


def _append_field(step: FieldWrite, key: Argument, value: Argument) -> FieldWrite:
    return replace(step, keys=(*step.keys, key), values=(*step.values, value))
