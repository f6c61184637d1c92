"""Turning batches into what a user receives."""

from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

from traverse import sizes
from traverse.arrays import exact_sum, growing_slices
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
        if batch.bulk is None:
            results += items
        elif len(results) + exact_sum(batch.bulk) <= LONGEST_LIST:
            results += chain.from_iterable(map(repeat, items, batch.bulk.tolist()))
        else:
            raise LimitExceeded(
                f"more than {LONGEST_LIST:,} results are too many for a list; "
                "end with count(), top(), dedup() or limit(), or iterate"
            )
    return results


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
