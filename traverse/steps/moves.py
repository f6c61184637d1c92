"""Steps along edges: the paper's e_out, e_in, v_out and v_in, and their fused forms."""

import math

import numpy as np

from traverse.arrays import Array, exact_product
from traverse.engine.batch import Batch
from traverse.engine.column import Column
from traverse.engine.run import Run
from traverse.engine.step import Batches, Step, Transform
from traverse.errors import InvalidValue
from traverse.store.catalog import EDGE, VERTEX
from traverse.store.records import BOTH, IN, OUT

DIRECTIONS = {"out": OUT, "in": IN, "both": BOTH}
_HOP_NAMES = {"out": "out()", "in": "in_()", "both": "both()"}


class Edges(Step):
    """From vertices to their edges."""

    direction: str
    labels: tuple[str, ...] | None = None

    rowwise = costly = True

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            vertices = batch.value.required(VERTEX, f"e_{self.direction}()", run)
            found = run.view.incident_edges(vertices, DIRECTIONS[self.direction], self.labels)
            for part, counts, rows in found:
                yield batch.fanned_out(part, counts, Column(EDGE, rows))


class Ends(Transform):
    """From edges to their "tail", their "head", "both", or the "other" than was come from."""

    end: str

    converges = True

    def apply(self, batch: Batch, run: Run) -> Batch:
        name = {"tail": "v_out", "head": "v_in"}.get(self.end, f"{self.end}_v")
        edges = batch.value.required(EDGE, f"{name}()", run)
        if self.end == "both":
            ends = np.stack((edges["tail"], edges["head"]), 1, dtype=np.int64).ravel()
            return batch.take(np.arange(len(edges)).repeat(2), Column(VERTEX, ends))
        if self.end == "other":
            ends = np.where(edges["incoming"], edges["tail"], edges["head"])
        else:
            ends = edges[self.end]
        return batch.moved(Column(VERTEX, ends.astype(np.int64)))


class Weighted(Transform):
    """Multiply each score by the edge's weight."""

    def apply(self, batch: Batch, run: Run) -> Batch:
        edges = batch.value.current_edges("weighted()", run)
        weights = edges["weight"].copy()
        if not _all_finite(weights):
            raise _bad_weight(edges, run)
        return batch.replace(score=weights if batch.score is None else batch.score * weights)


class Hop(Step):
    """From vertices straight to their neighbours, reading only the fields that takes."""

    direction: str
    labels: tuple[str, ...] | None = None
    weighted: bool = False

    rowwise = costly = converges = True

    def run(self, batches: Batches, run: Run) -> Batches:
        view, direction = run.view, DIRECTIONS[self.direction]
        fields = ("neighbour", "weight") if self.weighted else ("neighbour",)
        selection = view.selection(direction, self.labels, fields)
        for batch in batches:
            vertices = batch.value.required(VERTEX, _HOP_NAMES[self.direction], run)
            for part, counts, columns in view.adjacency.lists(vertices, selection):
                moved = batch.fanned_out(part, counts, Column(VERTEX, columns[0]))
                if self.weighted:
                    if not _all_finite(columns[1]):
                        found = view.incident_edges(vertices[part], direction, self.labels)
                        raise _bad_weight(np.concatenate([rows for _, _, rows in found]), run)
                    moved.score = columns[1] if moved.score is None else moved.score * columns[1]
                yield moved


class Degree(Transform):
    """Multiply each bulk by the vertex's degree: a hop whose results will only be counted."""

    direction: str
    labels: tuple[str, ...] | None = None

    def apply(self, batch: Batch, run: Run) -> Batch:
        vertices = batch.value.required(VERTEX, _HOP_NAMES[self.direction], run)
        direction, labels, _ = run.view.selection(DIRECTIONS[self.direction], self.labels, ())
        degrees = run.view.adjacency.degrees(vertices, direction, labels)
        bulk = degrees if batch.bulk is None else exact_product(batch.bulk, degrees)
        return batch.replace(bulk=bulk).keep(degrees > 0)


def _all_finite(weights: Array) -> bool:
    return math.isfinite(weights[weights.argmax()]) and math.isfinite(weights[weights.argmin()])


def _bad_weight(edges: Array, run: Run) -> InvalidValue:
    culprit = Column(EDGE, edges[~np.isfinite(edges["weight"])][:1]).items(run, run.view)[0]
    return InvalidValue(
        f"weighted() needs finite numbers, but {culprit!r} has the weight {culprit['weight']!r:.80}"
    )
