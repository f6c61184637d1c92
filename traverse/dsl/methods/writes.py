"""Methods that change the graph. A traversal that has any runs as one transaction."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from traverse.dsl.arguments import NOT_GIVEN
from traverse.dsl.misplaced_keys import warn_of_map_keys
from traverse.engine.child import IDENTITY, Argument, ChildTraversal
from traverse.engine.step import WRITES
from traverse.errors import InvalidType, InvalidValue, UnsupportedStep
from traverse.steps.base_traversal import BaseTraversal, Chain, to_step_argument
from traverse.steps.map.select import As
from traverse.steps.write.cardinality import adds_value, require_single, split_cardinality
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


class WriteMethods(BaseTraversal):
    """Steps that add, change and remove elements."""

    __slots__ = ()

    def add_v(self: Chain, label: str | BaseTraversal | None = None) -> Chain:
        """Add a vertex for each traverser, and move to the new vertex.

        Follow it with `property` to set properties, and with `property(T.id, ...)` to choose the
        id.

        Args:
            label: The label, or a traversal that computes it. The default is "vertex".

        Raises:
            InvalidValue: If the label is not a string, or starts with "~".
            AlreadyExists: If the chosen id is taken.

        Example:
            >>> import traverse
            >>> from traverse import T
            >>> g = traverse.example_graph()
            >>> g.V("ann").add_v("person").property(T.id, "dee").iterate()
            >>> g.V("dee").label().next()
            'person'
        """
        return self._add(
            AddVertex() if label is None else AddVertex(*_make_label_field(label, "add_v"))
        )

    def add_e(self: Chain, label: str | BaseTraversal) -> Chain:
        """Add an edge for each traverser, and move to the new edge.

        Follow it with `from_` and `to` to set its ends. An end that is not set is the current
        vertex.

        Args:
            label: The label, or a traversal that computes it.

        Raises:
            InvalidValue: If the label is not a string or starts with "~", or if an end is not set
                and the traverser is not at a vertex.
            NotFound: If an end does not exist.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("ann").add_e("likes").to(__.V("moss")).property("weight", 3).iterate()
            >>> sorted(g.V("ann").out("likes").values("title"))
            ['Moss', 'Tides']
        """
        return self._add(AddEdge(*_make_label_field(label, "add_e")))

    def property(self: Chain, *arguments: Any) -> Chain:
        """Set properties on each vertex or edge.

        A value of `None` removes the property. After `add_v` or `add_e`, the keys `T.id` and
        `T.label` set the new element's id and label.

        A value replaces those that the key has. With `Cardinality.list_` it is added to them, and
        with `Cardinality.set_` it is added unless it is among them. A key that is repeated right
        after `add_v` also keeps all its values.

        Args:
            *arguments: A key and a value, or one dict of them. A traversal can compute a key or a
                value. A `Cardinality` may come first.

        Raises:
            InvalidType: If the arguments are neither a key and a value nor a dict.
            InvalidValue: If a key starts with "~", or `T.id` or `T.label` is set twice or on an
                existing element, or if an edge is given `Cardinality.list_` or `set_`.
            UnsupportedStep: If the call has more pairs, which would be meta-properties.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("bob").property("age", 28).values("age").next()
            28
            >>> g.V("bob").property({"city": None}).has("city").has_next()
            False
            >>> from traverse import Cardinality
            >>> g.V("bob").property(Cardinality.set_, "name", "Rob").values("name").to_list()
            ['Bob', 'Rob']
        """
        self._disarm()
        has_cardinality = bool(arguments) and isinstance(arguments[0], Cardinality)
        cardinality = arguments[0] if has_cardinality else None
        match arguments[has_cardinality:]:
            case [Mapping() | None as given]:
                pairs = list((given or {}).items())
            case [key, value]:
                pairs = [(key, value)]
            case [_, _, _, *_]:
                raise UnsupportedStep(
                    "property() with more pairs needs meta-properties, which traverse cannot store"
                )
            case _:
                raise InvalidType("property() takes a key and a value, or a dict")
        result = self._with(self._steps, self._traits & WRITES)
        for key, written in pairs:
            result._disarm()  # a pair that is refused must leave no warning behind
            own, value = split_cardinality(written, cardinality)
            name = (
                key
                if isinstance(key, (T, BaseTraversal))
                else require_user_name(key, "a property key")
            )
            result = _add_property(
                result,
                to_step_argument(name, "property"),
                to_step_argument(value, "property"),
                own,
            )
        return result

    def drop(self: Chain) -> Chain:
        """Remove the current vertices, edges or properties from the graph.

        Removing a vertex also removes its edges. The step has no results.

        Raises:
            InvalidType: If a traverser is not at a vertex, an edge or a property.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("cy").drop().iterate()
            >>> g.V("ann").out("knows").values("name").to_list()
            ['Bob']
        """
        return self._add(Drop())

    def merge_v(self: Chain, search: Mapping[Any, Any] | BaseTraversal | None = NOT_GIVEN) -> Chain:
        """Move to the vertices that match a dict, or add such a vertex if there is none.

        Follow it with `option(Merge.on_create, ...)` or `option(Merge.on_match, ...)` to set more
        properties in either case.

        With both `T.id` and `T.label`, a vertex that has this id and the placeholder label "vertex"
        first gets the label, and those properties of the dict that it lacks.

        Args:
            search: A dict of properties, which may include `T.id` and `T.label`, or a traversal
                that gives one. A vertex must match all of it, so `None` or an empty dict matches
                every vertex. By default, the traverser's own value is the dict.

        Raises:
            InvalidValue: If `search` is not a valid dict, or `Merge.on_create` contradicts it.

        Example:
            >>> import traverse
            >>> from traverse import Merge
            >>> g = traverse.example_graph()
            >>> people = g.inject({"name": "Ann"}, {"name": "Dee"})
            >>> people.merge_v().option(Merge.on_create, {"age": 20}).values("age").to_list()
            [34, 20]
        """
        return _add_merge(self, MergeVertex(), search)

    def merge_e(self: Chain, search: Mapping[Any, Any] | BaseTraversal | None = NOT_GIVEN) -> Chain:
        """Move to the edges that match a dict, or add such an edge if there is none.

        It takes the same options as `merge_v`. If an end in the dict is `Merge.out_v` or
        `Merge.in_v`, the `option` with that token finds the vertex.

        Args:
            search: A dict as for `merge_v`, or a traversal that gives one. `Direction.OUT` names
                the tail and `Direction.IN` names the head. By default, the traverser's own value is
                the dict.

        Raises:
            InvalidValue: If `search` is not a valid dict, `Merge.on_create` contradicts it, or a
                new edge lacks an end.
            NotFound: If an end of a new edge does not exist.

        Example:
            >>> import traverse
            >>> from traverse import Direction, T
            >>> g = traverse.example_graph()
            >>> edge = {T.label: "knows", Direction.OUT: "bob", Direction.IN: "cy"}
            >>> g.inject(edge, edge).merge_e().iterate()
            >>> g.V("bob").out("knows").values("name").to_list()
            ['Cy']
        """
        return _add_merge(self, MergeEdge(), search)


def _add_property(
    chain: Chain, key: Argument, value: Argument, cardinality: Cardinality | None
) -> Chain:
    """Set one property. Right after `add_v` or `add_e`, the new element is created with it."""
    steps, at = list(chain._steps), len(chain._steps) - 1
    passed_over = (As, SetProperty) if isinstance(key, T) else (As,)
    labels: set[str] = set()
    while at >= 0 and isinstance(step := steps[at], passed_over):
        labels.update(step.labels if isinstance(step, As) else ())
        at -= 1
    computed = [each for each in (key, value) if isinstance(each, ChildTraversal)]
    needs_element = cardinality is not None or any(labels & each.labels_read for each in computed)
    adding = steps[at] if at >= 0 else None
    if isinstance(key, T) or isinstance(adding, AddEdge):
        require_single(cardinality, key)
    if isinstance(adding, (AddVertex, AddEdge)) and (
        isinstance(key, T) or not (computed and needs_element)
    ):
        if key in (T.key, T.value) or (isinstance(key, T) and key in adding.keys):
            raise InvalidValue(
                f"property() cannot set {key!r} here: an element has one id and one label"
            )
        steps[at] = changed = _append_field(adding, key, value, cardinality)
        return chain._with(tuple(steps), changed.traits)
    if isinstance(key, T):
        raise InvalidValue(f"property({key!r}, ...) must follow add_v() or add_e()")
    if steps and isinstance(steps[-1], SetProperty) and not computed:
        return chain._replace_last_step(_append_field(steps[-1], key, value, cardinality))
    given = ((0, cardinality),) if cardinality is not None and adds_value(cardinality) else ()
    return chain._add(SetProperty((key,), (value,), given))


def _add_merge(chain: Chain, step: MergeElement, search: Any) -> Chain:
    """Add `merge_v` or `merge_e` with the map to search for."""
    chain._disarm()
    if search is NOT_GIVEN or isinstance(search, BaseTraversal):
        search = IDENTITY if search is NOT_GIVEN else to_step_argument(search, step.name)
    else:
        search = step.checked(search)
        warn_of_map_keys(step.name, step.kind, search, search)
    return chain._add(replace(step, search=search))


def _make_label_field(label: Any, method: str) -> tuple[tuple[T], tuple[Argument]]:
    return (T.label,), (
        to_step_argument(label, method)
        if isinstance(label, BaseTraversal)
        else require_user_name(label, "a label"),
    )


def _append_field(
    step: FieldWrite, key: Argument, value: Argument, cardinality: Cardinality | None
) -> FieldWrite:
    given = step.cardinalities
    if cardinality is not None and (adds_value(cardinality) or isinstance(step, AddVertex)):
        given = (*given, (len(step.keys), cardinality))
    return replace(step, keys=(*step.keys, key), values=(*step.values, value), cardinalities=given)
