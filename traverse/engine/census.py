"""Finding which keys, types and ends the elements of each label have."""

from collections import defaultdict
from typing import Any

import numpy as np

from traverse._util.arrays import Array, combined_key, count_before, distinct, group, slices
from traverse.datatypes.columns import KeyValues
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.datatypes.multi_values import unpack_values
from traverse.store import View

_MOST_READ_WHOLE = (50_000, 200_000)
"""Of more vertices, or more edges, only a sample is read."""
_SAMPLE, _OF_RARE_LABEL, _MOST_SEARCHED, _SEARCH_ROWS = 16_384, 256, 1 << 24, 1 << 18


class Census:
    """All vertices or all edges of a graph or, in a large one, a sample with every label in it."""

    def __init__(self, view: View, kind: int) -> None:
        self._view, self._kind = view, kind
        end = view.number_limit(kind)
        self.is_sample = end > _MOST_READ_WHOLE[kind]
        self.numbers = view.sample(kind, _SAMPLE if self.is_sample else end)
        if self.is_sample:
            self.numbers = distinct(np.concatenate([self.numbers, *self._find_rare_labels()]))
        self._labels = self._labels_of(self.numbers)

    def _labels_of(self, numbers: Array) -> Array:
        read = self._view.vertex_labels if self._kind == VERTEX else self._view.edge_labels
        return read(numbers).astype(np.int64) if len(numbers) else numbers

    def _find_rare_labels(self) -> list[Array]:
        view, found = self._view, []
        codes = [view.label_code(self._kind, x) for x in view.label_counts(self._kind)]
        missing = np.setdiff1d(codes, self._labels_of(self.numbers))
        end = min(view.number_limit(self._kind), _MOST_SEARCHED)
        for part in slices(end, _SEARCH_ROWS):
            if not len(missing):
                break
            numbers = np.arange(part.start, part.stop)
            numbers = numbers[view.exist(VERTEX, numbers)] if self._kind == VERTEX else numbers
            labels = self._labels_of(numbers)
            rows = np.isin(labels, missing).nonzero()[0]
            rows = rows[count_before(labels[rows], None) < _OF_RARE_LABEL] if len(rows) else rows
            found.append(numbers[rows])
            missing = np.setdiff1d(missing, labels[rows])
        return found

    def types_of(self, key: str) -> set[tuple[int, type]]:
        """Return each label that has a key, with each type that its values have there."""
        if not len(self.numbers):
            return set()
        column = self._view.encoded_values(self._kind, key, self.numbers)
        return self._types_in(KeyValues.of(key, column))

    def _types_in(self, found: KeyValues) -> set[tuple[int, type]]:
        values, _, is_text = found.column
        labels = self._labels if found.rows is None else self._labels[found.rows]
        if not len(labels):
            return set()
        if is_text or (isinstance(values, np.ndarray) and values.dtype != object):
            kind = str if is_text else type(values.item(0))
            return {(label, kind) for label in distinct(labels).tolist()}
        if not self._view.may_have_several(found.key):
            return set(zip(labels.tolist(), map(type, values.tolist()), strict=True))
        pairs = zip(labels.tolist(), values.tolist(), strict=True)
        return {(label, type(each)) for label, held in pairs for each in unpack_values(held)}

    def keys_by_label(self) -> dict[int, dict[str, list[str]]]:
        found: dict[int, dict[str, Any]] = defaultdict(dict)
        for each in self._view.properties(self._kind, self.numbers) if len(self.numbers) else ():
            for label, kind in sorted((at, kind.__name__) for at, kind in self._types_in(each)):
                found[label].setdefault(each.key, []).append(kind)
        return found

    def ends_by_label(self) -> dict[int, list[list[str]]]:
        """Return the labels of the tails and heads that each label joins, the commonest first."""
        assert self._kind == EDGE
        found: dict[int, list[list[str]]] = defaultdict(list)
        if not len(self.numbers):
            return found
        edges = self._view.edges(self.numbers)
        tails, heads = (
            self._view.vertex_labels(edges[x].astype(np.int64)) for x in ("tail", "head")
        )
        firsts, groups = group(combined_key([self._labels, tails, heads]))
        for row in firsts[np.argsort(-np.bincount(groups), kind="stable")].tolist():
            ends = self._view.label_names(VERTEX, np.array([tails[row], heads[row]]))
            found[int(self._labels[row])].append(ends.tolist())
        return found
