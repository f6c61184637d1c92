"""What a vector index covers, and which values it accepts."""

from __future__ import annotations

from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.errors import InvalidValue, suggest_name
from traverse.store.format.value_codec import EncodedValue, decode_floats

VECTOR_INDEX = "vector index"
METRICS = ("cosine", "dot", "euclidean")
_NUMBERS = frozenset({int, float, Decimal})


class UnfitVector(InvalidValue):
    """Says what is wrong with a value. The index adds its own name and the vertex's id."""


class VectorDefinition(NamedTuple):
    key: str
    metric: str
    label: str | None
    dimensions: int | None
    """`None` until the first vector fixes it."""

    @staticmethod
    def of(key: Any, metric: Any, label: Any, dimensions: Any) -> VectorDefinition:
        """Check the arguments that a user, or an export, gave."""
        for text in (key, metric, "" if label is None else label):
            validation.require_type(text, str, "create_vector_index")
        if metric not in METRICS:
            hint = suggest_name(metric, METRICS)
            raise InvalidValue(f"there is no metric {metric!r:.80}; use one of {METRICS}{hint}")
        if dimensions is not None:
            dimensions = validation.require_integer(dimensions, "dimensions", 1)
        return VectorDefinition(key, metric, label, dimensions)


def to_vector(encoded: EncodedValue, dimensions: int | None) -> Array:
    """Return the numbers of a stored value, or raise `UnfitVector`."""
    vector = decode_floats(encoded)
    if type(vector) is not np.ndarray:
        if type(vector) not in (list, tuple) or not _NUMBERS.issuperset(map(type, vector)):
            raise UnfitVector(f"{vector!r:.60} is not an array, list or tuple of numbers")
        try:
            vector = np.array(vector, np.float64)
        except (OverflowError, ValueError):
            raise UnfitVector("it has a number that no float can hold") from None
    if not len(vector) or dimensions not in (None, len(vector)):
        raise UnfitVector(f"its length is {len(vector)}, but must be {dimensions or 'at least 1'}")
    return np.asarray(vector)


def require_finite(vector: Array) -> Array:
    if not np.isfinite(vector).all():
        raise UnfitVector("it has NaN or infinity in it")
    return vector
