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
        """Move from each element to the values of its properties.

        Args:
            *keys: The property keys, one by one or as one collection. With no arguments, every key
                is read. A key that an element lacks is skipped.

        Raises:
            InvalidType: If a key is not a string, or a traverser is at a value that has no
                properties.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann", "moss", "bob").values("name").to_list()
            ['Ann', 'Bob']
        """
        return self._add(PropertyValues(parse_names(keys, "values")))

    def id_(self: Chain) -> Chain:
        """Move from each vertex or edge to its id.

        Raises:
            InvalidType: If a traverser is not at a vertex or an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().has("name", "Ann").id_().to_list()
            ['ann']
        """
        return self._add(ElementIds())

    def label(self: Chain) -> Chain:
        """Move from each vertex or edge to its label.

        Raises:
            InvalidType: If a traverser is not at a vertex or an edge.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann", "moss").label().to_list()
            ['person', 'film']
        """
        return self._add(ElementLabels())

    def properties(self: Chain, *keys: str | Iterable[str]) -> Chain:
        """Move from each element to a `Property` object for each of its properties.

        Args:
            *keys: The property keys, one by one or as one collection. With no arguments, every key
                is read. A key that an element lacks is skipped.

        Raises:
            InvalidType: If a key is not a string, or a traverser is at a value that has no
                properties.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> age = g.V("ann").properties("age").next()
            >>> age.key, age.value
            ('age', 34)
        """
        return self._add(Properties(parse_names(keys, "properties")))

    def key(self: Chain) -> Chain:
        """Move from each property to its key.

        Raises:
            InvalidType: If a traverser is not at a property.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("moss").properties().key())
            ['title', 'year']
        """
        return self._add(PartOfProperty("key"))

    def value(self: Chain) -> Chain:
        """Move from each property to its value.

        Raises:
            InvalidType: If a traverser is not at a property.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("moss").properties("year").value().to_list()
            [2021]
        """
        return self._add(PartOfProperty("value"))

    def element(self: Chain) -> Chain:
        """Move from each property to the vertex or edge that has it.

        Raises:
            InvalidType: If a traverser is not at a property.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().properties().has_value("Bergen").element().id_().to_list()
            ['bob']
        """
        return self._add(PartOfProperty("element"))

    def value_map(self: Chain, *keys: str | Iterable[str] | bool) -> Chain:
        """Replace each element with a dict of its property values.

        As in TinkerPop, each value of a vertex is wrapped in a list. One following `by` is applied
        to each value.

        Args:
            *keys: The property keys, one by one or as one collection. With no keys, every key is
                read. A key that an element lacks is skipped. Put `True` first to add `T.id` and
                `T.label`.

        Raises:
            InvalidType: If a key is not a string, or a traverser is at a value that has no
                properties.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("ann").value_map("name", "age").next()
            {'name': ['Ann'], 'age': [34]}
            >>> g.V("ann").value_map(True, "name").by(__.unfold()).next()
            {T.id: 'ann', T.label: 'person', 'name': 'Ann'}
        """
        has_flag = bool(keys) and isinstance(keys[0], bool)
        tokens = tuple(T) if has_flag and keys[0] else ()
        return self._add(ValueMap(parse_names(keys[has_flag:], "value_map"), tokens))

    def property_map(self: Chain, *keys: str | Iterable[str]) -> Chain:
        """Replace each element with a dict of its `Property` objects.

        It is like `value_map`: each property of a vertex is wrapped in a list, and one following
        `by` is applied to each entry.

        Args:
            *keys: The property keys, one by one or as one collection. With no arguments, every key
                is read. A key that an element lacks is skipped.

        Raises:
            InvalidType: If a key is not a string, or a traverser is at a value that has no
                properties.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").property_map("age").next()["age"][0].value
            34
        """
        return self._add(ValueMap(parse_names(keys, "property_map"), as_objects=True))

    def element_map(self: Chain, *keys: str | Iterable[str]) -> Chain:
        """Replace each element with a dict of its id, label and property values.

        The id and the label are under `T.id` and `T.label`. An edge also has its tail under
        `Direction.OUT` and its head under `Direction.IN`.

        Args:
            *keys: The property keys, one by one or as one collection. With no arguments, every key
                is read. A key that an element lacks is skipped.

        Raises:
            InvalidType: If a key is not a string, or a traverser is at a value that has no
                properties.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("moss").element_map("title").next()
            {T.id: 'moss', T.label: 'film', 'title': 'Moss'}
        """
        return self._add(ElementMap(parse_names(keys, "element_map")))


def parse_names(given: tuple[Any, ...], method: str) -> tuple[str, ...] | None:
    """Return the given labels or keys. With no arguments return `None`, which means all."""
    return string_arguments(given, method) if given else None
