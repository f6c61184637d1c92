"""The paths of a batch of traversers, as parent pointers: shared prefixes are held once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import Array, runs, stable_order
from traverse.engine.column import NOWHERE, OBJECT, Column, taken


class Stop(NamedTuple):
    """One position of some paths."""

    values: Column
    labels: tuple[str, ...]


class _Link(NamedTuple):
    """Row by row: where the traversers are, and how they came there."""

    values: Column
    before: Trail | None


class _Fork(NamedTuple):
    """The rows of several trails, one after another."""

    trails: Sequence[Trail]
    starts: Array


class Trail:
    """A path for each row. Taking rows costs one array operation, however long the paths are."""

    __slots__ = ("_labels", "_node", "_rows")

    def __init__(self, node: _Link | _Fork, rows: Array, labels: tuple[str, ...] = ()) -> None:
        self._node = node
        self._rows = rows
        self._labels = labels  # of the last stop

    @staticmethod
    def through(values: Column, before: Trail | None = None) -> Trail:
        """Return the paths that follow `before`, row by row, and end at `values`."""
        return Trail(_Link(values, before), np.arange(len(values)))

    @staticmethod
    def joined(trails: Sequence[Trail]) -> Trail:
        bounds = np.cumsum([0, *(len(trail._rows) for trail in trails)])
        return Trail(_Fork(trails, bounds[:-1]), np.arange(bounds[-1]))

    def take(self, rows: Array | slice) -> Trail:
        return Trail(self._node, taken(self._rows, rows), self._labels)

    def labelled(self, labels: tuple[str, ...]) -> Trail:
        return Trail(self._node, self._rows, self._labels + labels)

    def shapes(self) -> Iterator[tuple[Array, list[Stop]]]:
        """Yield groups of rows whose paths are alike in length and labels, with their stops."""
        pending: list[tuple[Trail, Array, list[Stop]]] = [(self, np.arange(len(self._rows)), [])]
        while pending:
            trail, rows, later = pending.pop()
            while isinstance(node := trail._node, _Link):
                if node.values.kind != OBJECT or node.values.data[0] is not NOWHERE:
                    later.append(Stop(node.values.take(trail._rows), trail._labels))
                if node.before is None:
                    yield rows, later[::-1]
                    break
                trail = node.before.take(trail._rows)
            else:
                branch = node.starts.searchsorted(trail._rows, "right") - 1
                order = stable_order(branch)
                for index, start, stop in runs(branch[order]):
                    some = order[start:stop]
                    part = node.trails[index].take(trail._rows[some] - node.starts[index])
                    stops = [Stop(each.values.take(some), each.labels) for each in later]
                    pending.append((part.labelled(trail._labels), rows[some], stops))
