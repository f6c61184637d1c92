"""Methods that label steps, read labels and paths, and compute values from them."""

from collections.abc import Iterable
from typing import Any

from traverse._util.validation import require_type
from traverse.errors import InvalidType, InvalidValue
from traverse.functions import lists
from traverse.functions.formula import Formula
from traverse.steps.base_traversal import BaseTraversal, Chain, make_map_child, string_arguments
from traverse.steps.filter.path import PathFilter
from traverse.steps.filter.tests import Identity
from traverse.steps.map.compute import Constant, Format, Math, Project
from traverse.steps.map.path import PathMap
from traverse.steps.map.select import As, Select
from traverse.tokens import Column, Pop


class SelectMethods(BaseTraversal):
    """Steps that use labels and paths."""

    __slots__ = ()

    def as_(self: Chain, label: str, *more: str) -> Chain:
        """Label the current value, for `select`, `where` and `path`."""
        labels = tuple(require_type(each, str, "as_") for each in (label, *more))
        if self._steps and isinstance(last := self._steps[-1], As):
            return self._with((*self._steps[:-1], As(last.labels + labels)), 0)
        return self._add(As(labels))

    def select(self: Chain, *labels: str | Iterable[str] | Pop | Column | BaseTraversal) -> Chain:
        """Go back to the value last given a label; with several labels, to a dict of them.

        Each `by` applies to a label in turn. A leading `Pop` picks among a label's values. A
        traversal computes the label, and `Column.keys` or `Column.values` takes a side of a map.
        """
        pop, given = Pop.last, list[Any](labels)
        if given and isinstance(given[0], Pop):
            pop = given.pop(0)
        match given:
            case [Column() as side]:
                return self._apply("select", lists.side, side is Column.keys)
            case [BaseTraversal() as key]:
                return self._add(Select((), pop, make_map_child(key, "select")))
        if not (wanted := string_arguments(tuple(given), "select")):
            raise InvalidType("select() needs at least one label")
        return self._add(Select(wanted, pop))

    def path(self: Chain) -> Chain:
        """From each traverser to its `Path`. Takes `from_`, `to`, and a `by` for each position."""
        return self._add(PathMap())

    def simple_path(self: Chain) -> Chain:
        """Keep traversers whose path has no value twice. Takes `by`, `from_` and `to`."""
        return self._add(PathFilter())

    def cyclic_path(self: Chain) -> Chain:
        """Keep traversers whose path has some value twice. Takes `by`, `from_` and `to`."""
        return self._add(PathFilter(cyclic=True))

    def project(self: Chain, key: str, *more: str) -> Chain:
        """Move on to a dict with these keys, filled by each `by` in turn."""
        keys = tuple(require_type(each, str, "project") for each in (key, *more))
        if len(set(keys)) < len(keys):
            raise InvalidValue(f"project() takes each key once, not {list(keys)}")
        return self._add(Project(keys))

    def constant(self: Chain, value: Any) -> Chain:
        """Move every traverser on to this value."""
        if isinstance(value, BaseTraversal):
            raise InvalidType("constant() takes a value; for a traversal, use map()")
        return self._add(Constant(value))

    def identity(self: Chain) -> Chain:
        """Change nothing."""
        return self._add(Identity())

    def math(self: Chain, formula: str) -> Chain:
        """Calculate with `_`, the current value, and with labels. Each `by` reads one in turn."""
        return self._add(Math(Formula(require_type(formula, str, "math"))))

    def format_(self: Chain, template: str) -> Chain:
        """Fill in `%{name}` from a property or a label, and each `%{_}` from the next `by`."""
        return self._add(Format(require_type(template, str, "format_")))
