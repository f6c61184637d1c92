"""The enumerations that steps take as arguments."""

from enum import Enum


class _Token(Enum):
    def __repr__(self) -> str:
        return f"{type(self).__name__}.{self.name}"


class T(_Token):
    """Names an element's id or label where a property key could stand: `by(T.label)`."""

    id = "id"
    label = "label"


class Order(_Token):
    """The direction of a sort: `order().by("age", Order.desc)`."""

    asc = "asc"
    desc = "desc"
