"""The size limit of a value, for the Python objects in a data frame or a NetworkX graph."""

from typing import Any

import numpy as np

from traverse.datatypes.values import COLLECTIONS, require_storable_size, require_within_limit
from traverse.errors import LimitExceeded, LoadError


def require_storable_cell(key: Any, value: Any) -> None:
    """Refuse a Python value that is too large, before it is copied. An array loads as a list."""
    try:
        if isinstance(value, np.ndarray):
            require_within_limit(value.size * (4 if value.dtype.kind == "f" else 1))
        elif isinstance(value, COLLECTIONS):
            require_storable_size(value)
    except LimitExceeded as error:
        raise LoadError(f"cannot store {key!r}: {error}") from None
