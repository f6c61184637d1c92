"""What a text index covers, and the documents that it finds in a graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from traverse._util import validation
from traverse._util.arrays import Array
from traverse.datatypes.elements import VERTEX
from traverse.datatypes.multi_values import MultiValue
from traverse.errors import InvalidType, InvalidValue
from traverse.store.indexes.base import select_labelled
from traverse.store.indexes.text.words import require_language
from traverse.store.stored_view import StoredView

TEXT_INDEX = "text index"
_COLLECTIONS = (list, tuple, set, frozenset, MultiValue)


class TextDefinition(NamedTuple):
    keys: dict[str, float]
    """Each property key, with the weight of its words."""
    label: str | None
    language: str | None

    @staticmethod
    def of(keys: Any, label: Any, language: Any) -> TextDefinition:
        """Check the arguments that a user, or an export, gave."""
        listed = list(keys) if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
        if not listed or not all(isinstance(key, str) for key in listed):
            raise InvalidType(
                f"a text index takes a key, a list of keys, or a dict of weights, not {keys!r:.80}"
            )
        weights = {
            key: validation.require_number(
                keys[key] if isinstance(keys, Mapping) else 1, f"the weight of {key!r}", 0, 1e6
            )
            for key in listed
        }
        if min(weights.values()) == 0:
            raise InvalidValue("the weight of a key must be more than 0")
        return TextDefinition(
            weights,
            None if label is None else validation.require_type(label, str, "create_text_index"),
            None if language is None else require_language(language),
        )

    @property
    def posting_type(self) -> np.dtype[Any]:
        """A posting is a vertex, its number of words, and the weighted count of one word in it."""
        is_round = all((16 * weight).is_integer() for weight in self.keys.values())
        return np.dtype(
            [("vertex", "<u4"), ("length", "<u4"), ("count", "<f4" if is_round else "<f8")]
        )

    def read_texts(self, view: StoredView, vertices: Array) -> list[list[str | None]]:
        """Return, for each key, the text of each vertex. A vertex that is not covered has none."""
        rows = select_labelled(view, vertices, self.label)
        columns = []
        for key in self.keys:
            texts = np.full(len(vertices), None, object)
            if len(rows):
                values, present, is_text = view.values(VERTEX, key, vertices[rows])
                own = values if is_text else list(map(_to_text, values.tolist()))
                texts[rows if present is None else rows[present]] = own
            columns.append(texts.tolist())
        return columns


def _to_text(value: Any) -> str | None:
    """Integers count as their digits, since a title such as 1984 is often loaded as one."""
    if type(value) is str:
        return value
    if type(value) is int and value.bit_length() < 300:
        return str(value)
    if isinstance(value, _COLLECTIONS):
        texts = [text for text in map(_to_text, value) if text is not None]
        return " ".join(texts) if texts else None
    return None
