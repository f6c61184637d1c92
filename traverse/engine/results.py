"""Turning batches into what a user receives."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

from traverse import sizes
from traverse.arrays import Array, exact_sum, growing_slices
from traverse.engine.batch import Batch
from traverse.engine.run import Run
from traverse.engine.step import Batches
from traverse.errors import LimitExceeded

LONGEST_LIST = 1 << 28


def listed(batches: Batches, run: Run, *, scored: bool) -> list[Any]:
    """Return each value, or pair of value and score, as many times as its bulk says."""
    results: list[Any] = []
    for batch in batches:
        items = batch.value.items(run)
        if scored:
            scores = repeat(1.0) if batch.score is None else batch.score.tolist()
            items = list(zip(items, scores, strict=False))
        results += repeated(items, batch.bulk)
        _require_listable(len(results))
    return results


def repeated(items: list[Any], bulk: Array | None) -> list[Any]:
    """Return each item as many times as its bulk says."""
    if bulk is None:
        return items
    _require_listable(exact_sum(bulk))
    return list(chain.from_iterable(map(repeat, items, bulk.tolist())))


def _require_listable(length: int) -> None:
    if length > LONGEST_LIST:
        raise LimitExceeded(
            f"more than {LONGEST_LIST:,} values are too many for a list; "
            "use count(), top(), dedup() or limit(), or iterate"
        )


def streamed(batches: Batches, run: Run) -> Iterator[Any]:
    """Yield the values, making Python objects only a little ahead of the reader."""
    size = min(16, sizes.FIRST_BATCH_ROWS)
    for batch in batches:
        for part in growing_slices(len(batch), size, sizes.FILL_PAGES):
            yield from _repeated(Batch(batch.value, batch.bulk).take(part), run)
        size = sizes.FILL_PAGES


def _repeated(batch: Batch, run: Run) -> Iterator[Any]:
    items = batch.value.items(run)
    if batch.bulk is None:
        return iter(items)
    pairs = zip(items, batch.bulk.tolist(), strict=True)
    return (item for item, bulk in pairs for _ in range(bulk))
