"""What a step is, and running steps: one after another, or as the child of another step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, dataclass_transform

import numpy as np

from traverse.arrays import Array, group, stable_order
from traverse.engine.batch import Batch
from traverse.engine.column import OBJECT, Column
from traverse.engine.merging import Need
from traverse.engine.run import Run

Batches = Iterator[Batch]
NO_LABELS: frozenset[str] = frozenset()


@dataclass_transform(eq_default=False)
class Step:
    """One stage of a plan. A subclass declares its arguments as fields and never changes them."""

    rowwise: ClassVar[bool] = False
    """Treats each traverser alone, and only carries or scales its bulk and score."""
    converges: ClassVar[bool] = False
    """May take different traversers to the same element."""
    costly: ClassVar[bool] = False
    """Does enough work per row that equal rows are worth merging first."""
    sorts: ClassVar[bool] = False
    """Puts traversers in an order that later steps must keep."""
    reduces: ClassVar[bool] = False
    """Starts new traversers, which have no labels and no path."""
    reads_path: ClassVar[bool] = False
    child_fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        declared = fields(dataclass(eq=False, repr=False, match_args=False)(cls))  # type: ignore[arg-type]
        cls.child_fields = tuple(field.name for field in declared if "Child" in str(field.type))

    def run(self, batches: Batches, run: Run) -> Batches:
        """Pull batches and yield batches, none of them empty."""
        raise NotImplementedError

    def need(self, after: Need) -> Need:
        """Return what this step must know of its input, for later steps to know `after`."""
        return after if self.rowwise else Need.EACH

    def labels_read(self) -> frozenset[str]:
        """Return the `as_` labels that this step itself reads."""
        return NO_LABELS

    def children(self) -> Iterator[Child]:
        for name in self.child_fields:
            held = getattr(self, name)
            yield from held if isinstance(held, tuple) else filter(None, [held])

    def __repr__(self) -> str:
        given = [(field, getattr(self, field.name)) for field in fields(self)]  # type: ignore[arg-type]
        shown = [f"{f.name}={_brief(value)}" for f, value in given if value is not f.default]
        return f"{type(self).__name__}({', '.join(shown)})"


def _brief(value: Any) -> str:
    if isinstance(value, (tuple, list, frozenset)):
        items = sorted(value) if isinstance(value, frozenset) else value
        return f"[{', '.join([*map(_brief, items[:6]), *['...'] * (len(items) > 6)])}]"
    if isinstance(value, Need):
        return value.value
    return getattr(value, "__name__", None) or repr(value)


class Transform(Step):
    """A step that turns each batch into one batch."""

    rowwise = True

    def apply(self, batch: Batch, run: Run) -> Batch:
        raise NotImplementedError

    def run(self, batches: Batches, run: Run) -> Batches:
        for batch in batches:
            if len(result := self.apply(batch, run)):
                yield result


class Filter(Transform):
    """A step that lets some traversers pass as they are."""

    def passes(self, batch: Batch, run: Run) -> Array | None:
        """Return a mask of the rows to keep, or `None` for all."""
        raise NotImplementedError

    def apply(self, batch: Batch, run: Run) -> Batch:
        return batch.keep(self.passes(batch, run))


def execute(steps: Iterable[Step], batches: Iterable[Batch], run: Run) -> Batches:
    """Chain the steps. Nothing runs until the result is pulled."""
    flow = iter(batches)
    for step in steps:
        flow = step.run(flow, run)
    return flow


def reads_path(steps: Iterable[Step]) -> bool:
    for step in steps:
        if step.reads_path or (step.child_fields and any(c.reads_path for c in step.children())):
            return True
    return False


def labels_read(step: Step) -> frozenset[str]:
    """Return the labels that a step or its children read."""
    if not step.child_fields:
        return step.labels_read()
    return step.labels_read().union(*(child.labels_read for child in step.children()))


class Child:
    """A traversal inside a step. It runs once for a whole batch, with origins to tell rows apart.

    `need` is what the parent looks at. `None` says that the child's traversers flow on.
    """

    __slots__ = ("labels_read", "need", "reads_path", "steps")

    def __init__(self, steps: Iterable[Step], need: Need | None) -> None:
        self.steps = tuple(steps)
        self.need = need
        self.reads_path = reads_path(self.steps)
        self.labels_read = NO_LABELS.union(*map(labels_read, self.steps))

    def __repr__(self) -> str:
        return " → ".join(map(repr, self.steps)) or "identity"

    def results(self, batch: Batch, run: Run) -> Batches:
        """Start one traverser from each row, with that row as its origin."""
        marks = {label: batch.marks[label] for label in self.labels_read if label in batch.marks}
        trail = batch.trail if self.reads_path else None
        start = Batch(batch.value, None, None, np.arange(len(batch)), marks, trail)
        return execute(self.steps, [start], run.child(len(batch), self.reads_path))

    def passes(self, batch: Batch, run: Run) -> Array:
        """Say which rows have a result."""
        found = np.zeros(len(batch), bool)
        for result in self.results(batch, run):
            found[result.origin] = True
            if found.all():
                break
        return found

    def first(self, batch: Batch, run: Run) -> tuple[Column, Array | None]:
        """Return the first result of each row that has one, and which rows do (`None` is all)."""
        if not self.steps:
            return batch.value, None
        found = np.zeros(len(batch), bool)
        origins, values = [], []
        for result in self.results(batch, run):
            origin = result.origins()
            is_new = ~found.take(origin)
            if (origin[1:] <= origin[:-1]).any():
                first_rows = group(origin)[0]
                rows = first_rows[is_new[first_rows]]
            else:
                rows = is_new.nonzero()[0]
            found[origin] = True
            if len(rows):
                origins.append(origin.take(rows))
                values.append(result.value.take(rows))
            if found.all():
                break
        if not values:
            return Column(OBJECT, np.empty(0, object)), found
        if len(values) > 1:
            values = [Column.joined(values, run).take(stable_order(np.concatenate(origins)))]
        return values[0], None if found.all() else found


def modulated(
    children: Iterable[Child], columns: Iterable[Column], batch: Batch, run: Run
) -> tuple[Array | None, list[Column]]:
    """Put each column through its `by` modulator, and keep the rows for which all give a value.

    Returns a mask of those rows (`None` is all), and their values.
    """
    found = [
        child.first(batch.replace(value=column), run)
        for child, column in zip(children, columns, strict=False)
    ]
    masks = [present for _, present in found if present is not None]
    if not masks:
        return None, [column for column, _ in found]
    kept = np.logical_and.reduce(masks)
    return kept, [
        column.take((kept if present is None else kept[present]).nonzero()[0])
        for column, present in found
    ]
