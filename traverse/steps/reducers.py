"""Steps that reduce all traversers, or in a child all those of one origin, to one value."""

from typing import Any

import numpy as np

from traverse.arrays import count_by_group, exact_add, exact_sum, object_array
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, Column
from traverse.engine.comparing import hashable
from traverse.engine.merging import Need, condensed, merged
from traverse.engine.run import Run
from traverse.engine.step import Batches, Child, Step


class Reducer(Step):
    """Yields exactly one traverser for each origin, even for one that nothing came from."""

    reduces = True

    def reduced(self, batches: Batches, run: Run) -> Column:
        raise NotImplementedError

    def run(self, batches: Batches, run: Run) -> Batches:
        origin = None if run.origins is None else np.arange(run.origins)
        yield Batch.starting(self.reduced(batches, run), run, origin)


class Count(Reducer):
    """How many traversers there are, exactly."""

    def need(self, after: Need) -> Need:
        return Need.COUNT

    def reduced(self, batches: Batches, run: Run) -> Column:
        if run.origins is None:
            total = sum(
                len(each) if each.bulk is None else exact_sum(each.bulk) for each in batches
            )
            return Column.of_array(np.array([total], np.int64 if total < 2**63 else object))
        totals = np.zeros(run.origins, np.int64)
        for batch in batches:
            counts = count_by_group(batch.origins(), batch.bulk, run.origins)
            totals = exact_add(totals, counts)
        return Column.of_array(totals)


class GroupCount(Reducer):
    """A dict that says how many traversers have each value."""

    by: Child | None = None

    def need(self, after: Need) -> Need:
        return Need.COUNT

    def reduced(self, batches: Batches, run: Run) -> Column:
        groups: list[dict[Any, int]] = [{} for _ in range(run.origins or 1)]
        counted = condensed(self._keys(batches, run), lambda b: merged(b, Need.COUNT, run), run)
        if counted is not None and counted.bulk is not None:
            keys = counted.value.items(run)
            keys = list(map(hashable, keys)) if counted.value.kind == OBJECT else keys
            rows = zip(counted.origins().tolist(), keys, counted.bulk.tolist(), strict=True)
            for origin, key, count in rows:
                groups[origin][key] = groups[origin].get(key, 0) + count  # a dict joins 1 and 1.0
        return Column(OBJECT, object_array(groups))

    def _keys(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            keys, present = self.by.first(batch, run) if self.by else (batch.value, None)
            if len(keys):
                yield Batch(batch.value, batch.bulk, None, batch.origin).moved(keys, present)
