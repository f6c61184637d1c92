"""`simple_path` and `cyclic_path`."""

import numpy as np

from traverse.engine.batch import Batch
from traverse.engine.context import ExecutionScope
from traverse.engine.kernels.encoding import DictionaryEncoder
from traverse.steps.map.path import PathStep


class PathFilter(PathStep):
    """Keep the traversers whose path has no value twice or, if `cyclic`, those whose path has."""

    cyclic: bool = False

    def apply(self, batch: Batch, scope: ExecutionScope) -> Batch:
        passing = np.zeros(len(batch), bool)
        for rows, positions in self.shapes(batch, scope):
            coder = DictionaryEncoder()
            codes = np.array([coder.codes(stop.values, scope) for stop in positions], ndmin=2)
            codes.sort(axis=0)
            passing[rows] = (codes[1:] == codes[:-1]).any(axis=0) == self.cyclic
        return batch.keep(passing)
