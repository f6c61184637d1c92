"""Steps that read a traverser's whole path."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from traverse._util.arrays import Array, object_array
from traverse.elements import Path
from traverse.engine.batch import Batch
from traverse.engine.child import ChildTraversal, apply_modulators
from traverse.engine.column import OBJECT, TEXT, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.describing import format_call
from traverse.engine.kernels.encoding import DictionaryEncoder
from traverse.engine.path import PathPosition
from traverse.engine.step import READS_PATH, BatchStep
from traverse.errors import InvalidValue, NotFound
from traverse.functions.measuring import FEW_PARTS, require_writable
from traverse.functions.metering import POINTER_BYTES, reserve


class PathStep(BatchStep):
    """Reads the path from the label `from_` to the label `to`, its positions put through `by`."""

    by: tuple[ChildTraversal, ...] = ()
    from_: str | None = None
    to: str | None = None

    own_traits = READS_PATH
    most_by = math.inf

    def _describe_as(self, name: str) -> str:
        ends = [format_call(x, getattr(self, x)) for x in ("from_", "to") if getattr(self, x)]
        return ".".join([f"{name}()", *ends])

    def shapes(
        self, batch: Batch, scope: ExecutionScope
    ) -> Iterator[tuple[Array, list[PathPosition]]]:
        """Yield groups of rows for which `by` gives every position, with their stops."""
        assert batch.path
        for rows, whole in batch.path.shapes():
            positions = self._stretch(whole)
            if self.by:
                values = [stop.values for stop in positions]
                kept, values = apply_modulators(cycle(self.by), values, batch.take(rows), scope)
                rows = rows if kept is None else rows[kept]
                positions = [
                    PathPosition(v, stop.labels) for v, stop in zip(values, positions, strict=True)
                ]
            if len(rows):
                yield rows, positions

    def _stretch(self, positions: list[PathPosition]) -> list[PathPosition]:
        def position(label: str) -> int:
            found = [at for at, stop in enumerate(positions) if label in stop.labels]
            if not found:
                raise NotFound(f"the path has no step labelled {label!r}")
            return found[-1]

        first = 0 if self.from_ is None else position(self.from_)
        last = len(positions) if self.to is None else position(self.to)
        if first > last:
            raise InvalidValue(f"{self.from_!r} comes after {self.to!r} in the path")
        return positions[first : last + 1]


class PathMap(PathStep):
    """Each traverser's path."""

    def describe(self) -> str:
        return self._describe_as("path")

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        paths, present = np.empty(len(batch), object), np.zeros(len(batch), bool)
        for rows, positions in self.shapes(batch, scope):
            reserve(2 * POINTER_BYTES * len(rows) * len(positions))
            labels = [stop.labels for stop in positions]
            objects = list(zip(*(stop.values.items(scope) for stop in positions), strict=True))
            paths[rows] = object_array([Path(each, labels) for each in objects or [()]])
            present[rows] = True
            kinds = [stop.values.kind for stop in positions]
            if OBJECT in kinds or kinds.count(TEXT) > FEW_PARTS:
                require_writable(paths[rows].tolist())
        return batch.move_to(ValueColumn(OBJECT, paths[present]), present)


class PathFilter(PathStep):
    """Keep the traversers whose path has no value twice or, if `cyclic`, those whose path has."""

    cyclic: bool = False

    def describe(self) -> str:
        return self._describe_as("cyclic_path" if self.cyclic else "simple_path")

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        passing = np.zeros(len(batch), bool)
        for rows, positions in self.shapes(batch, scope):
            coder = DictionaryEncoder()
            codes = np.array([coder.codes(stop.values, scope) for stop in positions], ndmin=2)
            codes.sort(axis=0)
            passing[rows] = (codes[1:] == codes[:-1]).any(axis=0) == self.cyclic
        return batch.keep(passing)
