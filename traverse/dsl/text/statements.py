"""Joins the statements of one script into one traversal."""

from collections.abc import Sequence
from functools import partial

from traverse.dsl.strategy_binding import pin_view, whole_source
from traverse.dsl.traversal import Traversal
from traverse.engine.binding import Binding
from traverse.engine.limits import Budget
from traverse.engine.step import WRITES


def join_statements(statements: Sequence[Traversal]) -> Traversal:
    """Return the last statement, which now runs the others first, in its own transaction."""
    *earlier, last = statements
    if not earlier:
        return last
    for each in statements:
        each._disarm()
    assert last._binding
    binding = last._binding._replace(prelude=partial(_run_in_order, earlier))
    writes = any(each._traits & WRITES for each in statements)
    if not last._traits & WRITES and any(each._traits & WRITES for each in earlier):
        # A ReadOnlyStrategy restricts only its own statement.
        binding = binding._replace(settings=binding.settings._replace(is_read_only=False))
    return Traversal(binding, (), last._traits)._with(last._steps, WRITES if writes else 0)


def _run_in_order(statements: Sequence[Traversal], outer: Binding) -> None:
    """Run each with its own strategies, on what `outer` reads, which may be a snapshot."""
    budget, source = Budget(outer.settings.limits), whole_source(outer.source)
    for each in statements:
        assert each._binding
        binding = pin_view(each._binding._replace(store=outer.store), source)
        Traversal(binding, each._steps, each._traits).iterate()
        budget.check(None)
