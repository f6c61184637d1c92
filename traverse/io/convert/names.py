"""What to call a vertex in a table or a picture."""

from collections.abc import Mapping
from typing import Any

NAMING_KEYS = ("name", "title", "label", "code")


def name_of(properties: Mapping[str, Any], id: Any) -> Any:
    """Return the first of the usual naming properties, in any letter case, or else the id."""
    by_key = {key.lower(): value for key, value in properties.items()} | dict(properties)
    return next((by_key[key] for key in NAMING_KEYS if key in by_key), id)
