"""The paths of a batch of traversers, as parent pointers: shared prefixes are held once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traverse._util.arrays import Array, runs, stable_order
from traverse.engine.column import OBJECT, PLACEHOLDER, ValueColumn, take_rows


class PathPosition(NamedTuple):
    """One position of some paths."""

    values: ValueColumn
    labels: tuple[str, ...]


class _Link(NamedTuple):
    """Row by row: where the traversers are, and how they came there."""

    values: ValueColumn
    before: PathColumn | None


class _Fork(NamedTuple):
    """The rows of several path columns, one after another."""

    paths: Sequence[PathColumn]
    starts: Array


class PathColumn:
    """A path for each row. Taking rows costs one array operation, however long the paths are."""

    __slots__ = ("_labels", "_node", "_rows")

    def __init__(self, node: _Link | _Fork, rows: Array, labels: tuple[str, ...] = ()) -> None:
        self._node = node
        self._rows = rows
        self._labels = labels  # of the last stop

    @staticmethod
    def through(values: ValueColumn, before: PathColumn | None = None) -> PathColumn:
        """Return the paths that follow `before`, row by row, and end at `values`."""
        return PathColumn(_Link(values, before), np.arange(len(values)))

    @staticmethod
    def concat(paths: Sequence[PathColumn]) -> PathColumn:
        bounds = np.cumsum([0, *(len(path._rows) for path in paths)])
        return PathColumn(_Fork(paths, bounds[:-1]), np.arange(bounds[-1]))

    def take(self, rows: Array | slice) -> PathColumn:
        return PathColumn(self._node, take_rows(self._rows, rows), self._labels)

    def labelled(self, labels: tuple[str, ...]) -> PathColumn:
        return PathColumn(self._node, self._rows, self._labels + labels)

    def shapes(self) -> Iterator[tuple[Array, list[PathPosition]]]:
        """Yield groups of rows whose paths are alike in length and labels, with their stops."""
        pending: list[tuple[PathColumn, Array, list[PathPosition]]] = [
            (self, np.arange(len(self._rows)), [])
        ]
        while pending:
            path, rows, later = pending.pop()
            while isinstance(node := path._node, _Link):
                if node.values.kind != OBJECT or node.values.data[0] is not PLACEHOLDER:
                    later.append(PathPosition(node.values.take(path._rows), path._labels))
                if node.before is None:
                    yield rows, later[::-1]
                    break
                path = node.before.take(path._rows)
            else:
                branch = node.starts.searchsorted(path._rows, "right") - 1
                order = stable_order(branch)
                for index, start, stop in runs(branch[order]):
                    some = order[start:stop]
                    part = node.paths[index].take(path._rows[some] - node.starts[index])
                    positions = [
                        PathPosition(each.values.take(some), each.labels) for each in later
                    ]
                    pending.append((part.labelled(path._labels), rows[some], positions))
