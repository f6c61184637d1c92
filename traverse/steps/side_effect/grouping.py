"""Steps that gather traversers into maps: `group`, `group_count` and `tree`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import cycle, repeat
from typing import Any

import numpy as np

from traverse._util.arrays import Array, combined_key, group, object_array
from traverse.engine.batch import Batch
from traverse.engine.child import IDENTITY, Child, first_of_each
from traverse.engine.column import OBJECT, UNSET, Column
from traverse.engine.context import Run
from traverse.engine.kernels.encoding import duplicate_codes
from traverse.engine.merging import Need, condensed, merged
from traverse.engine.step import READS_PATH, Step, execute
from traverse.errors import InvalidType
from traverse.functions.comparing import SeenTimes, hashable
from traverse.functions.containers import Tree
from traverse.functions.conversions import is_number
from traverse.functions.metering import OBJECT_BYTES, paced, reserve
from traverse.steps.barrier.reducers import Fold
from traverse.steps.side_effect.base import Gathered, Gathering
from traverse.tokens import Operator


class _Maps(Gathered):
    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        if operator or not (initial is UNSET or isinstance(initial, Mapping)):
            raise InvalidType(f"a side effect that groups starts as a map alone, not {initial!r}")
        super().__init__({} if initial is UNSET else initial)
        self.batches: list[Batch] = []


def _keys(column: Column, origins: Array, run: Run) -> list[Any]:
    """Return the values as keys for the dict of each row's origin."""
    keys = column.items(run)
    if column.kind != OBJECT:
        return keys
    seen: defaultdict[int, SeenTimes] = defaultdict(dict)
    return list(map(hashable, paced(keys), map(seen.__getitem__, origins.tolist())))


class _Counts(_Maps):
    def add(self, step: "GroupCount", batches: Iterable[Batch], run: Run) -> None:
        by = step.by[0] if step.by else IDENTITY
        keyed = (Batch(b.value, b.bulk, None, b.origin).moved(*by.first(b, run)) for b in batches)
        self.batches = self._counted([*self.batches, *self._counted(filter(len, keyed), run)], run)

    def _counted(self, batches: Iterable[Batch], run: Run) -> list[Batch]:
        counted = condensed(batches, lambda batch: merged(batch, Need.COUNT, run), run)
        return [] if counted is None else [counted]

    def by_origin(self, origins: int, run: Run) -> list[Any]:
        maps = [dict(self.initial) for _ in range(origins)]
        for batch in self.batches:
            keys = _keys(batch.value, batch.origins(), run)
            columns = batch.origins().tolist(), keys, batch.bulks().tolist()
            for origin, key, count in zip(*columns, strict=True):
                maps[origin][key] = maps[origin].get(key, 0) + count  # a dict joins 1 and 1.0
        return maps


class GroupCount(Gathering):
    """A dict that says how many traversers have each value."""

    by: tuple[Child, ...] = ()

    gathers = _Counts
    most_by = 1

    def need(self, after: Need) -> Need:
        return Need.COUNT if self.key is None else Need.EACH


class _Groups(_Maps):
    """Each member runs the value's traversal up to its first barrier. The rest waits for all."""

    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        super().__init__(initial, operator)
        self._keys: list[Batch] = []
        self._members = 0
        self._waiting: tuple[Step, ...] = ()
        self._tracks_paths = False

    def add(self, step: "Group", batches: Iterable[Batch], run: Run) -> None:
        by_key, by_value = (*step.by, *(IDENTITY, _FOLDED)[len(step.by) :])
        steps = by_value.steps
        barrier = next((at for at, each in enumerate(steps) if not each.rowwise), len(steps))
        self._waiting, self._tracks_paths = steps[barrier:], bool(by_value.traits & READS_PATH)
        for batch in batches:
            keys, present = by_key.first(batch, run)
            if len(batch := batch.keep(present)):
                self._keys.append(Batch(keys, origin=batch.origins()))
                first, self._members = self._members, self._members + len(batch)
                trail = batch.trail if self._tracks_paths else None
                members = batch.replace(origin=np.arange(first, self._members), trail=trail)
                inner = run.child(self._members, self._tracks_paths)
                self.batches += execute(steps[:barrier], [members], inner)

    def by_origin(self, origins: int, run: Run) -> list[Any]:
        maps = [dict(self.initial) for _ in range(origins)]
        if not self._keys:
            return maps
        members = Batch.joined(self._keys, run)
        codes = _dict_codes(members.value, run)
        first, groups = group(combined_key([members.origins(), codes]))
        first, groups = np.sort(first), first.argsort().argsort()[groups]  # in order of arrival
        if self._waiting:
            batches = [batch.replace(origin=groups[batch.origins()]) for batch in self.batches]
            results = execute(self._waiting, batches, run.child(len(first), self._tracks_paths))
        else:  # each member's first result replaces that of the member before
            own = first_of_each(iter(self.batches), np.zeros(self._members, bool), run)[0]
            latest = own.take(np.arange(len(own))[::-1])
            results = latest.replace(origin=groups[latest.origins()]).pieces()
        values, present = first_of_each(results, np.zeros(len(first), bool), run)
        keys = members.take(first).keep(present)
        owners = keys.origins()
        columns = owners.tolist(), _keys(keys.value, owners, run), values.value.items(run)
        for origin, key, value in zip(*columns, strict=True):
            before = maps[origin].get(key)  # from `with_side_effect`
            is_list = isinstance(before, list) and isinstance(value, list)
            adds_up = is_list or (is_number(before) and is_number(value))
            maps[origin][key] = before + value if adds_up else value
        return maps


def _dict_codes(column: Column, run: Run) -> Any:
    """Return integers that are equal where a dict would see one key, as in 1 and 1.0."""
    if column.kind != OBJECT:
        return duplicate_codes(column, run)
    codes: dict[Any, int] = {}
    keys = _keys(column, np.zeros(len(column), np.int64), run)
    return np.array([codes.setdefault(key, len(codes)) for key in paced(keys)])


_FOLDED = Child((Fold(),), Need.EACH)


class Group(Gathering):
    """A dict from each key, which the first `by` gives, to what the second makes of its members."""

    by: tuple[Child, ...] = ()

    gathers = _Groups
    costly = True
    most_by = 2


class _Trees(_Maps):
    def add(self, step: "Trees", batches: Iterable[Batch], run: Run) -> None:
        for batch in batches:
            assert batch.trail
            paths = object_array([[] for _ in range(len(batch))])
            for rows, stops in batch.trail.shapes():
                for stop, by in zip(stops, cycle(step.by or [IDENTITY])):
                    values, present = by.first(batch.take(rows).replace(value=stop.values), run)
                    having = paths[rows if present is None else rows[present]]
                    for path, key in zip(having, values.items(run), strict=True):
                        path.append(key)
            self.batches.append(Batch(Column(OBJECT, paths), origin=batch.origin))

    def by_origin(self, origins: int, run: Run) -> list[Any]:
        trees = [Tree() for _ in range(origins)]
        seen: defaultdict[int, SeenTimes] = defaultdict(dict)
        for batch in self.batches:
            for origin, path in zip(batch.origins().tolist(), batch.value.data, strict=True):
                reserve(4 * OBJECT_BYTES * len(path))
                tree = trees[origin]
                for key in map(hashable, path, repeat(seen[origin])):
                    tree = tree.setdefault(key, Tree())
        return trees


class Trees(Gathering):
    """Nested dicts of all paths, through `by` in turn. A position that gives nothing is skipped."""

    by: tuple[Child, ...] = ()

    gathers = _Trees
    most_by = math.inf

    @property
    def own_traits(self) -> int:
        return READS_PATH | super().own_traits
