"""Methods that label steps, read labels and paths, and compute values from them."""

from collections.abc import Iterable
from typing import Any

from traverse._util.validation import require_type
from traverse.errors import InvalidType, InvalidValue
from traverse.functions import lists
from traverse.functions.formula import Formula
from traverse.steps.base_traversal import BaseTraversal, Chain, make_map_child, string_arguments
from traverse.steps.filter.conditions import Identity
from traverse.steps.map.compute import Constant, Format, Math, Project
from traverse.steps.map.path import PathFilter, PathMap
from traverse.steps.map.select import As, Select
from traverse.tokens import Column, Pop


class SelectMethods(BaseTraversal):
    """Steps that use labels and paths."""

    __slots__ = ()

    def as_(self: Chain, label: str, *more: str) -> Chain:
        """Label the current value, so that `select`, `where`, `match` and `path` can refer to it.

        Args:
            label: The label.
            *more: Further labels for the same value.

        Raises:
            InvalidType: If a label is not a string.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V().as_("fan").out("likes").has_id("comet").select("fan").values("name").to_list()
            ['Cy']
        """
        labels = tuple(require_type(each, str, "as_") for each in (label, *more))
        if self._steps and isinstance(last := self._steps[-1], As):
            return self._with((*self._steps[:-1], As(last.labels + labels)), 0)
        return self._add(As(labels))

    def select(self: Chain, *labels: str | Iterable[str] | Pop | Column | BaseTraversal) -> Chain:
        """Move to the value that has a label or, with several labels, to a dict of their values.

        A label is looked up first in the dict that the traverser is at, then in the side effects,
        and then among the traverser's `as_` labels. A traverser that lacks a label is dropped. Each
        following `by` applies to one label in turn.

        Args:
            *labels: The labels, or one traversal that computes the label. If a label was given more
                than once, its last value is used, unless a `Pop` comes first and chooses otherwise.
                `Column.keys` or `Column.values` takes the keys or values of a dict instead.

        Raises:
            InvalidType: If no label is given, or a label is not a string.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> likes = g.V("ann").as_("fan").out("likes").as_("film")
            >>> likes.select("fan", "film").by("name").by("title").to_list()
            [{'fan': 'Ann', 'film': 'Tides'}]
        """
        pop, given = Pop.last, list[Any](labels)
        if given and isinstance(given[0], Pop):
            pop = given.pop(0)
        match given:
            case [Column() as side]:
                return self._apply("select", lists.side, side is Column.keys, written=(side,))
            case [BaseTraversal() as key]:
                return self._add(Select((), pop, make_map_child(key, "select")))
        if not (wanted := string_arguments(tuple(given), "select")):
            raise InvalidType("select() needs at least one label")
        return self._add(Select(wanted, pop))

    def path(self: Chain) -> Chain:
        """Replace each value with the `Path` of values that the traverser has visited.

        Each following `by` applies to one position in turn. `from_` and `to` narrow the path to the
        part between two labels.

        Raises:
            NotFound: If `from_` or `to` names a label that is not in the path.
            InvalidValue: If the `from_` label comes after the `to` label.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> list(g.V("ann").out("likes").path().by("name").by("title").next())
            ['Ann', 'Tides']
        """
        return self._add(PathMap())

    def simple_path(self: Chain) -> Chain:
        """Keep the traversers whose path has no repeated value.

        The path can be narrowed with `from_` and `to`. With `by`, the values that `by` gives are
        compared.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("bob").both("knows").both("knows").simple_path().id_())
            ['cy']
        """
        return self._add(PathFilter())

    def cyclic_path(self: Chain) -> Chain:
        """Keep the traversers whose path has a repeated value.

        The path can be narrowed with `from_` and `to`. With `by`, the values that `by` gives are
        compared.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> sorted(g.V("bob").both("knows").both("knows").cyclic_path().id_())
            ['bob']
        """
        return self._add(PathFilter(cyclic=True))

    def project(self: Chain, key: str, *more: str) -> Chain:
        """Replace each value with a dict that has the given keys.

        Each following `by` computes the value of one key in turn. If a `by` gives nothing, its key
        is left out.

        Args:
            key: The first key.
            *more: Further keys.

        Raises:
            InvalidValue: If a key is repeated or is not a string.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("cy").project("name", "films").by("name").by(__.out("likes").count()).next()
            {'name': 'Cy', 'films': 3}
        """
        keys = tuple(require_type(each, str, "project") for each in (key, *more))
        if len(set(keys)) < len(keys):
            raise InvalidValue(f"project() takes each key once, not {list(keys)}")
        return self._add(Project(keys))

    def constant(self: Chain, value: Any) -> Chain:
        """Replace each value with a constant.

        Args:
            value: The new value.

        Raises:
            InvalidType: If `value` is a traversal. Use `map` for that.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").out("knows").constant("friend").to_list()
            ['friend', 'friend']
        """
        if isinstance(value, BaseTraversal):
            raise InvalidType("constant() takes a value; for a traversal, use map()")
        return self._add(Constant(value))

    def identity(self: Chain) -> Chain:
        """Pass every traverser on unchanged.

        Use it where a step requires a traversal and the value itself is wanted.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.inject(3).union(__.identity(), __.math("_ * 2")).to_list()
            [3, 6.0]
        """
        return self._add(Identity())

    def math(self: Chain, formula: str) -> Chain:
        """Replace each value with the result of a formula, as a float.

        In the formula, `_` is the current value, and any other name is a label, which is looked up
        as in `select`. Each following `by` applies to one variable in turn.

        Args:
            formula: An expression with `+ - * / % ^`, parentheses, and the functions abs, acos,
                asin, atan, cbrt, ceil, cos, cosh, exp, floor, log, log10, log2, signum, sin, sinh,
                sqrt, tan and tanh.

        Raises:
            InvalidValue: If the formula cannot be parsed or divides by zero, or a variable is not a
                number.
            NotFound: If the formula names a label that the traverser does not have.

        Example:
            >>> import traverse
            >>> g = traverse.example_graph()
            >>> g.V("ann").as_("a").V("bob").math("a - _").by("age").next()
            7.0
        """
        return self._add(Math(Formula(require_type(formula, str, "math"))))

    def format_(self: Chain, template: str) -> Chain:
        """Replace each value with a string that is built from a template.

        A traverser that has no value for a placeholder is dropped.

        Args:
            template: Text in which `%{name}` is filled from a property or a label, and each `%{_}`
                is filled from the next `by`.

        Raises:
            InvalidType: If `template` is not a string.

        Example:
            >>> import traverse
            >>> from traverse import __
            >>> g = traverse.example_graph()
            >>> g.V("cy").format_("%{name} likes %{_} films").by(__.out("likes").count()).next()
            'Cy likes 3 films'
        """
        return self._add(Format(require_type(template, str, "format_")))
