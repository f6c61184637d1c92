"""`simple_path` and `cyclic_path`."""

import numpy as np

from traverse.engine.batch import Batch
from traverse.engine.context import Run
from traverse.engine.kernels.encoding import Coder
from traverse.steps.map.path import OnPaths


class Repeats(OnPaths):
    """Keep the traversers whose path has no value twice or, if `cyclic`, those whose path has."""

    cyclic: bool = False

    def apply(self, batch: Batch, run: Run) -> Batch:
        passing = np.zeros(len(batch), bool)
        for rows, stops in self.shapes(batch, run):
            coder = Coder()
            codes = np.array([coder.codes(stop.values, run) for stop in stops], ndmin=2)
            codes.sort(axis=0)
            passing[rows] = (codes[1:] == codes[:-1]).any(axis=0) == self.cyclic
        return batch.keep(passing)
