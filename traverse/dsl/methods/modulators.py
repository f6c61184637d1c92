"""Modulators: methods that configure the step before them, and raise if it does not fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from traverse._util.validation import require_type
from traverse.datatypes.elements import VERTEX
from traverse.dsl.arguments import NOT_GIVEN, make_branch_child
from traverse.dsl.methods.filters import make_by_child
from traverse.dsl.methods.hops import add_hop, parse_direction, set_path_option
from traverse.dsl.methods.whole_graph import set_whole_graph_option
from traverse.dsl.misplaced_keys import warn_of_map_keys
from traverse.elements import id_of
from traverse.engine.child import ChildTraversal
from traverse.engine.merging import Granularity
from traverse.engine.step import Step
from traverse.errors import InvalidType, InvalidValue, UnsupportedStep
from traverse.predicates import as_predicate
from traverse.steps.barrier.ordering import Sort
from traverse.steps.barrier.reducers import Fold
from traverse.steps.base_traversal import BaseTraversal, Chain, make_test_child, to_step_argument
from traverse.steps.branch.union import Switch
from traverse.steps.map.compute import FunctionMap
from traverse.steps.map.path import PathStep
from traverse.steps.map.properties import ValueMap, choose_tokens
from traverse.steps.map.sack import Sack
from traverse.steps.map.select import Select
from traverse.steps.map.shortest_path import ShortestPaths
from traverse.steps.side_effect.grouping import Group
from traverse.steps.text_pattern import TextPattern
from traverse.steps.whole_graph.base import WholeGraphStep
from traverse.steps.write.cardinality import with_cardinality
from traverse.steps.write.elements import AddEdge
from traverse.steps.write.merge import MergeElement
from traverse.tokens import Cardinality, Column, Direction, Merge, Order, Pick, T, WithOptions


class ModulatorMethods(BaseTraversal):
    __slots__ = ()

    def by(
        self: Chain,
        key: str | T | Column | BaseTraversal | Callable[[Any], Any] | Order | None = None,
        order: Order | None = None,
        /,
    ) -> Chain:
        """Tell the previous step which value to use.

        Steps such as `order`, `group`, `dedup`, `project`, `select` and `path` take `by`. A
        traverser for which it gives nothing is dropped, unless the step's own description says
        otherwise.

        Args:
            key: A property key, a token such as `T.id` or `Column.values`, a traversal whose first
                result is used, or a function. The default is the value itself. After `order`, it
                can also be just an `Order`.
            order: After `order` only: `Order.asc`, which is the default, `Order.desc` or
                `Order.shuffle`.

        Raises:
            InvalidValue: If the step before takes no `by` or no further one, or if an `Order`
                follows a step other than `order`.

        Example:
            >>> import traverse
            >>> from traverse import Order
            >>> g = traverse.example_graph()
            >>> g.V().order().by("age", Order.desc).values("name").to_list()
            ['Cy', 'Ann', 'Bob']
        """
        if isinstance(key, Order) and order is None:
            key, order = None, key
        step: Any = self._last_step()
        if step is None or not step.most_by or (isinstance(step, Sack) and not step.operator):
            raise _misplaced("by", step, "order(), group(), project(), select() or path()")
        if len(step.by) >= step.most_by:
            raise InvalidValue(f"the step before takes no more than {step.most_by} by()")
        child = make_by_child(key, "by")
        if isinstance(step, Group) and step.by and not isinstance(key, BaseTraversal):
            child = ChildTraversal((*child.steps, Fold()), Granularity.EACH)
        if isinstance(step, Sort):
            orders = (*step.orders, require_type(order or Order.asc, Order, "by"))
            return self._replace_last_step(replace(step, by=(*step.by, child), orders=orders))
        if order is not None:
            raise InvalidValue(f"by(..., {order!r}) must follow order()")
        return self._replace_last_step(replace(step, by=(*step.by, child)))

    def from_(self: Chain, start: Any, /) -> Chain:
        """Set the tail of the edge that `add_e` adds, or the label at which a path starts.

        It follows `add_e`, `path`, `simple_path` or `cyclic_path`.

        Args:
            start: A label given by `as_`. After `add_e`, it can also be a vertex, an id that is not
                a string, or a traversal that finds the vertex. A string is always a label.

        Raises:
            InvalidValue: If the step before does not take `from_`, or already has one.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("cy").add_e("knows").from_(__.V("bob")).iterate()
            >>> g.V("bob").out("knows").values("name").to_list()
            ['Cy']
        """
        return _set_endpoint(self, "from_", start)

    def to(self: Chain, end: Any, /, *labels: str) -> Chain:
        """Set the head of the edge that `add_e` adds, or the label at which a path ends.

        With a `Direction`, it is a step of its own instead: `to(Direction.OUT, ...)` is `out(...)`.

        Args:
            end: A label, a vertex or a traversal, as in `from_`; or a `Direction`.
            *labels: After a `Direction`, the edge labels to follow. By default, every label is
                followed.

        Raises:
            InvalidValue: If the step before does not take `to`, or already has one.
            InvalidType: If `labels` are given without a `Direction`.

        Example:
            >>> import traverse
            >>> from traverse import Direction, __
            >>> g = traverse.example_graph()
            >>> g.V("bob").add_e("knows").to(__.V("cy")).iterate()
            >>> g.V("bob").to(Direction.OUT, "knows").values("name").to_list()
            ['Cy']
        """
        if isinstance(end, Direction):
            return add_hop(self, parse_direction(end, "to"), labels, "to")
        if labels:
            raise InvalidType("to() takes labels only after a Direction")
        return _set_endpoint(self, "to", end)

    def option(
        self: Chain, pick: Any, then: Any = NOT_GIVEN, cardinality: Any = Cardinality.single, /
    ) -> Chain:
        """Add a branch to `choose` or `branch`, or an option to `merge_v` or `merge_e`.

        Args:
            pick: The value or predicate that selects the branch, or a `Pick`: `Pick.none` if no
                other option matches, `Pick.unproductive` if there is no value, or `Pick.any_` for
                every value. `branch` also takes a traversal as the test. After a merge step, a
                `Merge` token.
            then: The traversal to run. If it is omitted, `pick` is the traversal, for `Pick.any_`.
                After a merge step, a dict or a traversal that gives one; for `Merge.out_v` and
                `Merge.in_v`, a traversal that finds the vertex.
            cardinality: After a merge step, the cardinality of the dict's values, as in
                `property`. It matters only for `Merge.on_match` after `merge_v`.

        Raises:
            InvalidValue: If the step before does not take this option.

        Example:
            >>> import traverse
            >>> from traverse import Pick, __
            >>> g = traverse.example_graph()
            >>> words = g.inject(1, 2).choose(__.identity()).option(1, __.constant("one"))
            >>> words.option(Pick.none, __.constant("other")).to_list()
            ['one', 'other']
        """
        step = self._last_step()
        if isinstance(step, MergeElement):
            self._disarm()
            return self._replace_last_step(_set_merge_option(step, pick, then, cardinality))
        if not isinstance(step, Switch):
            raise _misplaced("option", step, "choose(), branch(), merge_v() or merge_e()")
        pick, then = (Pick.any_, pick) if then is NOT_GIVEN else (pick, then)
        if isinstance(pick, BaseTraversal) and not step.takes_all:
            raise InvalidType("choose().option() picks by a value or a predicate, not a traversal")
        if not isinstance(pick, Pick):
            pick = make_test_child(
                pick if isinstance(pick, BaseTraversal) else as_predicate(pick), "option"
            )
        branches = (*step.branches, make_branch_child(then, "option"))
        return self._replace_last_step(replace(step, picks=(*step.picks, pick), branches=branches))

    def with_(self: Chain, option: str, value: Any = True, /) -> Chain:
        """Set an option of the `value_map`, `index`, `shortest_path` or whole-graph step before.

        Args:
            option: `WithOptions.tokens` after `value_map`, `WithOptions.indexer` after `index`, or
                an attribute of `ShortestPath` after `shortest_path`. After `connected_component`,
                `page_rank` or `peer_pressure`, Gremlin's name for one of its keyword arguments,
                such as "~tinkerpop.pageRank.times".
            value: The option's value. For `WithOptions.tokens`, the default adds both the id and
                the label.

        Raises:
            UnsupportedStep: If the step before does not have this option.

        Example:
            >>> import traverse
            >>> from traverse import WithOptions
            >>> g = traverse.example_graph()
            >>> g.V("ann").value_map("age").with_(WithOptions.tokens, WithOptions.ids).next()
            {T.id: 'ann', 'age': [34]}
        """
        step = self._last_step()
        if isinstance(step, ValueMap) and option == WithOptions.tokens:
            flags = WithOptions.all if value is True else require_type(value, int, "with_")
            return self._replace_last_step(replace(step, tokens=choose_tokens(flags)))
        if isinstance(step, FunctionMap) and step.name == "index" and option == WithOptions.indexer:
            return self._replace_last_step(replace(step, arguments=(value == WithOptions.map,)))
        if isinstance(step, TextPattern) and option == "queryLanguage":
            if value != "gql":
                self._disarm()
                raise UnsupportedStep(f"match() has only the language 'gql', not {value!r:.80}")
            return self._replace_last_step(step)
        if isinstance(step, ShortestPaths):
            return self._replace_last_step(set_path_option(step, option, value))
        if isinstance(step, WholeGraphStep):
            return self._replace_last_step(set_whole_graph_option(step, option, value))
        self._disarm()
        raise UnsupportedStep(f"with_({option!r}) is not an option of the step before")


def _set_endpoint(chain: Chain, name: str, given: Any) -> Chain:
    """Set `from_` or `to`, as `name` says, on the path step or `add_e` before."""
    chain._disarm()
    step: Any = chain._last_step()
    if not isinstance(step, (PathStep, AddEdge)):
        raise _misplaced(name, step, "add_e(), path() or simple_path()")
    if getattr(step, name) is not None:
        raise InvalidValue(f"the step before takes no more than one {name}()")
    if isinstance(step, PathStep):
        given = require_type(given, str, name)
    elif isinstance(given, str):
        given = ChildTraversal([Select((given,))], Granularity.EACH)
    else:
        given = (
            to_step_argument(given, name)
            if isinstance(given, BaseTraversal)
            else id_of(VERTEX, given)
        )
    return chain._replace_last_step(replace(step, **{name: given}))


def _set_merge_option(step: MergeElement, pick: Any, given: Any, cardinality: Any) -> MergeElement:
    name = require_type(pick, Merge, "option").name
    if not hasattr(step, name) or given is NOT_GIVEN:
        raise InvalidValue(f"{step.name} does not take option({pick!r}) with these arguments")
    if pick in (Merge.on_create, Merge.on_match) and not isinstance(given, BaseTraversal):
        given = step.checked(given, may_have_tokens=pick is Merge.on_create)
        default = require_type(cardinality, Cardinality, "option")
        if pick is Merge.on_match:
            given = step.checked(with_cardinality(given, default), may_have_tokens=False)
        if pick is Merge.on_create and isinstance(step.search, dict):
            step.inherited(step.search, given)
            added = {key: value for key, value in given.items() if key not in step.search}
            warn_of_map_keys(step.name, step.kind, added, step.search)
    return replace(step, **{name: to_step_argument(given, "option")})


def _misplaced(modulator: str, step: Step | None, examples: str) -> InvalidValue:
    before = "the start of a traversal" if step is None else "the step before it"
    return InvalidValue(
        f"{modulator}() cannot follow {before}; it belongs after a step such as {examples}"
    )
