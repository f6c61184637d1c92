"""Writes that add a value to those of a key, and drops that take one away."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from traverse.datatypes.elements import VERTEX
from traverse.datatypes.multi_values import pack_values, unpack_values
from traverse.elements import Property
from traverse.engine.context import ExecutionScope
from traverse.errors import InvalidValue
from traverse.functions.comparing import identity
from traverse.functions.metering import iterate_with_checks
from traverse.store import decode_value, encode_value
from traverse.tokens import Cardinality


class CardinalityValue(NamedTuple):
    """A map value with its own cardinality, such as `single(1)` in Gremlin text or bytecode."""

    cardinality: Cardinality
    value: Any


class ValueChanges(list[CardinalityValue]):
    """What one traverser writes to one key, in order."""


def split_cardinality(value: Any, default: Any) -> tuple[Any, Any]:
    """Return the cardinality of a map's value, and the plain value."""
    return value if isinstance(value, CardinalityValue) else (default, value)


def adds_value(cardinality: Cardinality | None) -> bool:
    return cardinality is Cardinality.list_ or cardinality is Cardinality.set_


def require_single(cardinality: Cardinality | None, key: Any) -> None:
    """Refuse a cardinality for what holds only one value: an id, a label, or a key of an edge."""
    if adds_value(cardinality):
        raise InvalidValue(
            f"{cardinality!r} cannot be used for {key!r} here, because only the properties of "
            "vertices can have several values"
        )


def with_cardinality(given: Mapping[Any, Any], default: Cardinality) -> dict[Any, Any]:
    """Return a map in which the values that are added, and only those, have their cardinality."""
    values = {}
    for key, value in given.items():
        own, plain = split_cardinality(value, default)
        values[key] = CardinalityValue(own, plain) if adds_value(own) else plain
    return values


def changes_in(value: Any) -> Sequence[CardinalityValue]:
    """Return the writes that the value of a field stands for."""
    if type(value) is ValueChanges:
        return value
    return [CardinalityValue(*split_cardinality(value, Cardinality.single))]


class ValueList:
    """The values of one key of one vertex, while a step changes them."""

    def __init__(self, stored: Any = None) -> None:
        self._values = unpack_values(stored)
        self._seen: set[Hashable] = set()
        self._seen_count = 0

    def change(self, changes: Iterable[CardinalityValue]) -> "ValueList":
        for cardinality, value in changes:
            if cardinality is Cardinality.single:
                self._values, self._seen, self._seen_count = unpack_values(value), set(), 0
            elif value is not None and (cardinality is Cardinality.list_ or not self._has(value)):
                self._values.append(value)
        return self

    def _has(self, value: Any) -> bool:
        self._seen.update(map(_stored_identity, self._values[self._seen_count :]))
        self._seen_count = len(self._values)
        return bool(self._values) and _stored_identity(value) in self._seen

    def packed(self) -> Any:
        return pack_values(self._values)


def _stored_identity(value: Any) -> Hashable:
    return identity(decode_value(encode_value(value)))


def apply_changes(
    vertices: list[int], rows: Sequence[Mapping[str, Any]], scope: ExecutionScope
) -> dict[int, dict[str, Any]]:
    """Return what to store for each vertex after all its rows, reading each key only once."""
    changes: dict[str, dict[int, list[CardinalityValue]]] = defaultdict(lambda: defaultdict(list))
    for vertex, fields in zip(vertices, iterate_with_checks(rows), strict=True):
        for key, value in fields.items():
            changes[key][vertex] += changes_in(value)
    results: dict[int, dict[str, Any]] = defaultdict(dict)
    for key, by_vertex in changes.items():
        stored = read_stored(VERTEX, key, list(by_vertex), scope)
        for vertex, own in iterate_with_checks(by_vertex.items()):
            results[vertex][key] = ValueList(stored.get(vertex)).change(own).packed()
    return results


def remaining_values(
    key: str, vertices: list[int], dropped: Sequence[Property], scope: ExecutionScope
) -> list[Any]:
    """Return what each row's vertex keeps for a key once all these properties are dropped."""
    stored = read_stored(VERTEX, key, vertices, scope)
    by_vertex: dict[int, dict[Hashable, Property]] = defaultdict(dict)
    for vertex, each in zip(vertices, iterate_with_checks(dropped), strict=True):
        by_vertex[vertex][each._place, identity(each.value)] = each
    kept = {
        vertex: _without(unpack_values(stored.get(vertex)), own.values())
        for vertex, own in iterate_with_checks(by_vertex.items())
    }
    return [kept[vertex] for vertex in vertices]


def _without(values: list[Any], dropped: Iterable[Property]) -> Any:
    """An earlier drop may have moved a value, so its place only chooses among equal ones."""
    places: dict[Hashable, set[int]] = defaultdict(set)
    for place, value in enumerate(values):
        places[identity(value)].add(place)
    for each in dropped:
        if equal := places[identity(each.value)]:
            equal.remove(place := each._place if each._place in equal else min(equal))
            values[place] = None
    return pack_values(values)


def read_stored(kind: int, key: str, elements: list[int], scope: ExecutionScope) -> dict[int, Any]:
    """Return, by number, what those of the elements that have a key store for it."""
    view, numbers = scope.view, np.array(elements, np.int64)
    values, present, _ = view.values(kind, key, numbers)
    owners = numbers if present is None else numbers[present]
    return dict(zip(owners.tolist(), values.tolist(), strict=True))
