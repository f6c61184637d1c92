"""Groups of types whose values can be compared with one another."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple


class TypeFamily(NamedTuple):
    plural: str
    """What a message calls its values."""
    option: str
    """Its name for `load(types=)`."""


_FAMILIES = (
    (str, TypeFamily("text", "string")),
    (bool, TypeFamily("Booleans", "bool")),
    ((int, float, Decimal), TypeFamily("numbers", "float")),
    (date, TypeFamily("dates", "date")),
)


def family_of(kind: type) -> TypeFamily | None:
    return next((family for kinds, family in _FAMILIES if issubclass(kind, kinds)), None)
