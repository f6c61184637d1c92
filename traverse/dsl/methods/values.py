"""Methods that read the ids, labels and properties of elements."""

from collections.abc import Iterable
from typing import Any

from traverse.steps.base_traversal import BaseTraversal, Chain, string_arguments
from traverse.steps.map.properties import ElementMap, PartOfProperty, Properties, ValueMap
from traverse.steps.map.values import ElementIds, ElementLabels, PropertyValues
from traverse.tokens import T


class ValueMethods(BaseTraversal):
    """Steps that read elements and properties."""

    __slots__ = ()

    def values(self: Chain, *keys: str | Iterable[str]) -> Chain:
        """From elements to their values for `keys`, or for all."""
        return self._add(PropertyValues(parse_names(keys, "values")))

    def id_(self: Chain) -> Chain:
        """From elements to their ids."""
        return self._add(ElementIds())

    def label(self: Chain) -> Chain:
        """From elements to their labels."""
        return self._add(ElementLabels())

    def properties(self: Chain, *keys: str | Iterable[str]) -> Chain:
        """From elements to a `Property` for each of `keys`, or of all."""
        return self._add(Properties(parse_names(keys, "properties")))

    def key(self: Chain) -> Chain:
        """From properties to their keys."""
        return self._add(PartOfProperty("key"))

    def value(self: Chain) -> Chain:
        """From properties to their values."""
        return self._add(PartOfProperty("value"))

    def element(self: Chain) -> Chain:
        """From properties to the elements that have them."""
        return self._add(PartOfProperty("element"))

    def value_map(self: Chain, *keys: str | Iterable[str] | bool) -> Chain:
        """From elements to dicts of their values, a vertex's each in a list. Takes one `by`.

        A leading `True` adds `T.id` and `T.label`.
        """
        has_flag = bool(keys) and isinstance(keys[0], bool)
        tokens = (T.id, T.label) if has_flag and keys[0] else ()
        return self._add(ValueMap(parse_names(keys[has_flag:], "value_map"), tokens))

    def property_map(self: Chain, *keys: str | Iterable[str]) -> Chain:
        """As `value_map`, with `Property` objects in place of the values."""
        return self._add(ValueMap(parse_names(keys, "property_map"), as_objects=True))

    def element_map(self: Chain, *keys: str | Iterable[str]) -> Chain:
        """From elements to dicts of their id, label and values and, for an edge, its ends."""
        return self._add(ElementMap(parse_names(keys, "element_map")))


def parse_names(given: tuple[Any, ...], method: str) -> tuple[str, ...] | None:
    """Return the given labels or keys. With no arguments return `None`, which means all."""
    return string_arguments(given, method) if given else None
