"""Steps that read a traverser's whole path."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.elements import Path
from traverse.engine.batch import Batch
from traverse.engine.child import Child, modulated
from traverse.engine.column import OBJECT, TEXT, Column
from traverse.engine.context import Run
from traverse.engine.path import Stop
from traverse.engine.step import READS_PATH, Transform
from traverse.errors import InvalidValue, NotFound
from traverse.functions.measuring import FEW_PARTS, require_writable
from traverse.functions.metering import POINTER_BYTES, reserve


class OnPaths(Transform):
    """Reads the path from the label `from_` to the label `to`, its positions put through `by`."""

    by: tuple[Child, ...] = ()
    from_: str | None = None
    to: str | None = None

    own_traits = READS_PATH
    most_by = math.inf

    def shapes(self, batch: Batch, run: Run) -> Iterator[tuple[Array, list[Stop]]]:
        """Yield groups of rows for which `by` gives every position, with their stops."""
        assert batch.trail
        for rows, whole in batch.trail.shapes():
            stops = self._stretch(whole)
            if self.by:
                values = [stop.values for stop in stops]
                kept, values = modulated(cycle(self.by), values, batch.take(rows), run)
                rows = rows if kept is None else rows[kept]
                stops = [Stop(v, stop.labels) for v, stop in zip(values, stops, strict=True)]
            if len(rows):
                yield rows, stops

    def _stretch(self, stops: list[Stop]) -> list[Stop]:
        def position(label: str) -> int:
            found = [at for at, stop in enumerate(stops) if label in stop.labels]
            if not found:
                raise NotFound(f"the path has no step labelled {label!r}")
            return found[-1]

        first = 0 if self.from_ is None else position(self.from_)
        last = len(stops) if self.to is None else position(self.to)
        if first > last:
            raise InvalidValue(f"{self.from_!r} comes after {self.to!r} in the path")
        return stops[first : last + 1]


class Paths(OnPaths):
    """Each traverser's path."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        paths, present = np.empty(len(batch), object), np.zeros(len(batch), bool)
        for rows, stops in self.shapes(batch, run):
            reserve(2 * POINTER_BYTES * len(rows) * len(stops))
            labels = [stop.labels for stop in stops]
            objects = list(zip(*(stop.values.items(run) for stop in stops), strict=True))
            paths[rows] = object_array([Path(each, labels) for each in objects or [()]])
            present[rows] = True
            kinds = [stop.values.kind for stop in stops]
            if OBJECT in kinds or kinds.count(TEXT) > FEW_PARTS:
                require_writable(paths[rows].tolist())
        return batch.moved(Column(OBJECT, paths[present]), present)
