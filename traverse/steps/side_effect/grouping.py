"""Steps that gather traversers into maps: `group`, `group_count` and `tree`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import cycle, repeat
from typing import Any

import numpy as np

from traverse._util.arrays import Array, combined_key, group, is_ascending, object_array
from traverse._util.garbage import collector_paused
from traverse.engine.batch import Batch
from traverse.engine.child import IDENTITY, ChildTraversal, first_of_each
from traverse.engine.column import OBJECT, UNSET, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import duplicate_codes, has_typed_codes
from traverse.engine.merging import Granularity, collect, merge_traversers
from traverse.engine.step import READS_PATH, Step, execute
from traverse.errors import InvalidType
from traverse.functions.comparing import SeenTimes, hashable
from traverse.functions.containers import Tree
from traverse.functions.conversions import is_number
from traverse.functions.metering import OBJECT_BYTES, iterate_with_checks, reserve
from traverse.steps.barrier.reducers import Fold
from traverse.steps.side_effect.base import Accumulator, SideEffectStep
from traverse.tokens import Operator


class _MapAccumulator(Accumulator):
    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        if operator or not (initial is UNSET or isinstance(initial, Mapping)):
            raise InvalidType(f"a side effect that groups starts as a map alone, not {initial!r}")
        super().__init__({} if initial is UNSET else initial)
        self.batches: list[Batch] = []


def _keys(column: ValueColumn, parent_rows: Array, scope: ExecutionScope) -> list[Any]:
    """Return the values as keys for the dict of each row's parent row."""
    keys = column.items(scope)
    if column.kind != OBJECT:
        return keys
    seen: defaultdict[int, SeenTimes] = defaultdict(dict)
    seen_by_row = map(seen.__getitem__, parent_rows.tolist())
    with collector_paused():
        return list(map(hashable, iterate_with_checks(keys), seen_by_row))


class _CountAccumulator(_MapAccumulator):
    def add(self, step: "GroupCount", batches: Iterable[Batch], scope: ExecutionScope) -> None:
        by = step.by[0] if step.by else IDENTITY
        keyed = (
            Batch(b.value, b.bulk, None, b.parent_row).move_to(*by.first(b, scope)) for b in batches
        )
        self.batches = self._count([*self.batches, *self._count(filter(len, keyed), scope)], scope)

    def _count(self, batches: Iterable[Batch], scope: ExecutionScope) -> list[Batch]:
        counted = collect(
            batches, lambda batch: merge_traversers(batch, Granularity.COUNT, scope), scope
        )
        return [] if counted is None else [counted]

    def by_parent_row(self, parent_count: int, scope: ExecutionScope) -> list[Any]:
        maps = [dict(self.initial) for _ in range(parent_count)]
        for batch in self.batches:
            keys = _keys(batch.value, batch.parent_rows(), scope)
            columns = batch.parent_rows().tolist(), keys, batch.bulks().tolist()
            for parent_row, key, count in zip(*columns, strict=True):
                maps[parent_row][key] = (
                    maps[parent_row].get(key, 0) + count
                )  # a dict joins 1 and 1.0
        return maps


class GroupCount(SideEffectStep):
    """A dict that says how many traversers have each value."""

    by: tuple[ChildTraversal, ...] = ()

    accumulator_type = _CountAccumulator
    most_by = 1

    def input_granularity(self, after: Granularity) -> Granularity:
        return Granularity.COUNT if self.key is None else Granularity.EACH


class _GroupAccumulator(_MapAccumulator):
    """Each member runs the value's traversal up to its first barrier. The rest waits for all."""

    def __init__(self, initial: Any = UNSET, operator: Operator | None = None) -> None:
        super().__init__(initial, operator)
        self._keys: list[Batch] = []
        self._members = 0
        self._waiting: tuple[Step, ...] = ()
        self._tracks_paths = False

    def add(self, step: "Group", batches: Iterable[Batch], scope: ExecutionScope) -> None:
        by_key, by_value = (*step.by, *(IDENTITY, _FOLDED)[len(step.by) :])
        steps = by_value.steps
        barrier = next((at for at, each in enumerate(steps) if not each.rowwise), len(steps))
        self._waiting, self._tracks_paths = steps[barrier:], bool(by_value.traits & READS_PATH)
        for batch in batches:
            keys, present = by_key.first(batch, scope)
            if len(batch := batch.keep(present)):
                self._keys.append(Batch(keys, parent_row=batch.parent_row))
                first, self._members = self._members, self._members + len(batch)
                path = batch.path if self._tracks_paths else None
                members = batch.replace(parent_row=np.arange(first, self._members), path=path)
                inner = scope.child(self._members, self._tracks_paths)
                self.batches += execute(steps[:barrier], [members], inner)

    def by_parent_row(self, parent_count: int, scope: ExecutionScope) -> list[Any]:
        maps = [dict(self.initial) for _ in range(parent_count)]
        if not self._keys:
            return maps
        members = Batch.concat(self._keys, scope)
        codes = _dict_codes(members.value, scope)
        first, groups = group(combined_key(members.within_parent_row(codes)))
        if not is_ascending(first):  # number the groups in order of arrival
            first, groups = np.sort(first), first.argsort().argsort().take(groups)
        if self._waiting:
            batches = [
                batch.replace(parent_row=groups.take(batch.parent_rows())) for batch in self.batches
            ]
            results = execute(self._waiting, batches, scope.child(len(first), self._tracks_paths))
        else:  # each member's first result replaces that of the member before
            own = first_of_each(iter(self.batches), np.zeros(self._members, bool), scope)[0]
            latest = own.take(np.arange(len(own))[::-1])
            results = latest.replace(parent_row=groups[latest.parent_rows()]).split()
        values, present = first_of_each(results, np.zeros(len(first), bool), scope)
        keys = members.take(first).keep(present)
        owners = keys.parent_rows()
        columns = owners.tolist(), _keys(keys.value, owners, scope), values.value.items(scope)
        for parent_row, key, value in zip(*columns, strict=True):
            before = maps[parent_row].get(key)  # from `with_side_effect`
            is_list = isinstance(before, list) and isinstance(value, list)
            adds_up = is_list or (is_number(before) and is_number(value))
            maps[parent_row][key] = before + value if adds_up else value
        return maps


def _dict_codes(column: ValueColumn, scope: ExecutionScope) -> Any:
    """Return integers that are equal where a dict would see one key, as in 1 and 1.0."""
    if column.kind != OBJECT or has_typed_codes(column):
        return duplicate_codes(column, scope)
    codes: dict[Any, int] = {}
    keys = _keys(column, np.zeros(len(column), np.int64), scope)
    return np.array([codes.setdefault(key, len(codes)) for key in iterate_with_checks(keys)])


_FOLDED = ChildTraversal((Fold(),), Granularity.EACH)


class Group(SideEffectStep):
    """A dict from each key, which the first `by` gives, to what the second makes of its members."""

    by: tuple[ChildTraversal, ...] = ()

    accumulator_type = _GroupAccumulator
    costly = True
    most_by = 2


class _TreeAccumulator(_MapAccumulator):
    def add(self, step: "TreeStep", batches: Iterable[Batch], scope: ExecutionScope) -> None:
        for batch in batches:
            assert batch.path
            paths = object_array([[] for _ in range(len(batch))])
            for rows, positions in batch.path.shapes():
                for stop, by in zip(positions, cycle(step.by or [IDENTITY])):
                    values, present = by.first(batch.take(rows).replace(value=stop.values), scope)
                    having = paths[rows if present is None else rows[present]]
                    for path, key in zip(having, values.items(scope), strict=True):
                        path.append(key)
            self.batches.append(Batch(ValueColumn(OBJECT, paths), parent_row=batch.parent_row))

    def by_parent_row(self, parent_count: int, scope: ExecutionScope) -> list[Any]:
        trees = [Tree() for _ in range(parent_count)]
        seen: defaultdict[int, SeenTimes] = defaultdict(dict)
        for batch in self.batches:
            for parent_row, path in zip(
                batch.parent_rows().tolist(), batch.value.data, strict=True
            ):
                reserve(4 * OBJECT_BYTES * len(path))
                tree = trees[parent_row]
                for key in map(hashable, path, repeat(seen[parent_row])):
                    tree = tree.setdefault(key, Tree())
        return trees


class TreeStep(SideEffectStep):
    """Nested dicts of all paths, through `by` in turn. A position that gives nothing is skipped."""

    by: tuple[ChildTraversal, ...] = ()

    accumulator_type = _TreeAccumulator
    most_by = math.inf

    @property
    def own_traits(self) -> int:
        return READS_PATH | super().own_traits
