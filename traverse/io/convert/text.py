"""Values and vertices as text that is safe in a terminal, HTML or JSON."""

import base64
import dataclasses
import json
import math
import re
from collections.abc import Mapping, Set
from datetime import date, time
from decimal import Decimal
from enum import Enum
from functools import partial
from typing import Any

from traverse._util.float_arrays import array_to_list, arrays_to_lists
from traverse.elements import Edge, Path, Property, Vertex

_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ufffe\uffff]")
NAMING_KEYS = ("name", "title", "label", "code")


def strip_elements(value: Any) -> Any:
    """Replace elements by their ids, and paths by lists, throughout."""
    if isinstance(value, (Vertex, Edge)):
        return value.id
    if isinstance(value, Property):
        return {"key": value.key, "value": value.value}
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, Mapping):
        return {
            strip_elements(k) if isinstance(k, (Vertex, Edge, Enum)) else k: strip_elements(v)
            for k, v in value.items()
        }
    if isinstance(value, (list, Path)):
        return list(map(strip_elements, value))
    if isinstance(value, tuple):
        return tuple(map(strip_elements, value))
    if dataclasses.is_dataclass(value):
        return {
            f.name: strip_elements(getattr(value, f.name))
            for f in dataclasses.fields(value)
            if f.repr
        }
    return value


def to_json_value(value: Any) -> Any:
    """Return what strict JSON can hold. A value that it has no type for becomes text."""
    value = array_to_list(strip_elements(value))
    if isinstance(value, Mapping):
        return {cell_text(key): to_json_value(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, Set)):
        return list(map(to_json_value, value))
    if isinstance(value, Decimal) and value.is_finite():
        return value
    is_finite = isinstance(value, float) and math.isfinite(value)
    return (
        value if value is None or is_finite or isinstance(value, (int, str)) else cell_text(value)
    )


def json_text(value: Any, *, ensure_ascii: bool = True) -> str:
    """Write a result of `to_json_value`. A Decimal is a number with all its digits."""
    try:
        return json.dumps(value, ensure_ascii=ensure_ascii)
    except TypeError:
        write = partial(json_text, ensure_ascii=ensure_ascii)
        if isinstance(value, dict):
            return "{" + ", ".join(f"{write(k)}: {write(v)}" for k, v in value.items()) + "}"
        return f"[{', '.join(map(write, value))}]" if isinstance(value, list) else str(value)


def cell_text(value: Any) -> str:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, (date, time)) else str(arrays_to_lists(value))


def escape_unprintable(text: str) -> str:
    """Spell out the characters that would steer a terminal or break XML."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def format_for_display(value: Any, longest: int = 200) -> str:
    text = escape_unprintable(f"{value:.6g}" if isinstance(value, float) else cell_text(value))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def name_of(properties: Mapping[str, Any], id: Any) -> Any:
    """Return the first of the usual naming properties, in any letter case, or else the id."""
    by_key = {key.lower(): value for key, value in properties.items()} | dict(properties)
    return next((by_key[key] for key in NAMING_KEYS if key in by_key), id)


def is_reason(value: Any) -> bool:
    """A reason is a vertex, or `None` for the rest, with its share of a score."""
    match value:
        case (Vertex() | None, float()):
            return True
    return False
