"""Turning batches into what a user receives."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

from traverse._util import sizes
from traverse._util.arrays import Array, exact_sum, growing_slices
from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.limits import MeteredBlock, step_name
from traverse.engine.step import Batches

_LISTING = "to_list()"
_SHORT_LIST = 1000
_BYTES_IN_LIST = 16  # a pointer, and its copy while lists are joined


def list_results(batches: Batches, scope: ExecutionScope, *, scored: bool) -> list[Any]:
    """Return each value, or pair of value and score, as many times as its bulk says."""
    results: list[Any] = []
    for batch in batches:
        items = batch.value.items(scope)
        if scored:
            scores = repeat(1.0) if batch.score is None else batch.score.tolist()
            items = list(zip(items, scores, strict=False))
        results += items if batch.bulk is None else expand_bulk(items, batch.bulk, scope, _LISTING)
        if len(results) > _SHORT_LIST:
            require_listable(len(results), scope, _LISTING)
    return results


def expand_bulk(
    items: list[Any], bulk: Array | None, scope: ExecutionScope, step: object
) -> list[Any]:
    """Return each item as many times as its bulk says."""
    if bulk is None:
        return items
    require_listable(exact_sum(bulk), scope, step)
    return list(chain.from_iterable(map(repeat, items, bulk.tolist())))


def require_listable(length: int, scope: ExecutionScope, step: object) -> None:
    if length > _SHORT_LIST:
        scope.check_limits(step)
        what = f"{step_name(step)}, with too many values for a list (see count(), top(), limit())"
        scope.context.budget.require(min(length, 2**80) * _BYTES_IN_LIST, what)


def stream_results(batches: Batches, scope: ExecutionScope) -> Iterator[Any]:
    """Yield the values, making Python objects only a little ahead of the reader."""
    size = min(16, sizes.FIRST_BATCH_ROWS)
    metered = MeteredBlock(scope.context.budget)
    while True:
        with metered:  # never across a `yield`, where the reader's own code runs
            batch = next(batches, None)
        if batch is None:
            return
        with scope.context.budget.paused():
            for part in growing_slices(len(batch), size, sizes.FILL_PAGES):
                yield from _repeat_items(Batch(batch.value, batch.bulk).take(part), scope)
        size = sizes.FILL_PAGES


def _repeat_items(batch: Batch, scope: ExecutionScope) -> Iterator[Any]:
    items = batch.value.items(scope)
    if batch.bulk is None:
        return iter(items)
    pairs = zip(items, batch.bulk.tolist(), strict=True)
    return (item for item, bulk in pairs for _ in range(bulk))
