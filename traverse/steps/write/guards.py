"""What strategies demand of writes."""

from collections.abc import Iterable, Sequence
from typing import Any

from traverse.datatypes.multi_values import MultiValue
from traverse.engine.context import ExecutionScope
from traverse.errors import InvalidValue
from traverse.functions.comparing import identity, sort_key
from traverse.steps.write.cardinality import read_stored


def guard_fields(
    rows: Iterable[dict[Any, Any]], scope: ExecutionScope, *, are_new: bool
) -> Iterable[dict[Any, Any]]:
    """Refuse the keys that a strategy protects, and put new elements into their partition."""
    settings = scope.context.settings
    if not settings.partitions and not settings.reserved_keys:
        return rows
    stamps = {key: value for key, value in settings.partitions if are_new and value is not None}
    guarded = []
    for fields in rows:
        if reserved := sorted(settings.reserved_keys.intersection(fields)):
            raise InvalidValue(f"ReservedKeysVerificationStrategy forbids the key {reserved[0]!r}")
        guarded.append(stamped := stamps | fields)
        for key, value in settings.partitions:
            if key in stamped and (value is None or sort_key(stamped[key]) != sort_key(value)):
                raise InvalidValue(
                    f"under this PartitionStrategy, {key!r} cannot be set to {stamped[key]!r:.80}"
                )
    return guarded


def guard_changes(
    kind: int, numbers: list[int], rows: Sequence[dict[Any, Any]], scope: ExecutionScope
) -> Iterable[dict[Any, Any]]:
    """As `guard_fields`, for the values that existing elements are about to have.

    A partition key may always keep its values. One that has several is shared with other
    partitions, and so may not change at all.
    """
    for key, _ in scope.context.settings.partitions:
        if not any(key in fields for fields in rows):
            continue
        stored = read_stored(kind, key, numbers, scope)
        rows = list(map(dict, rows))
        for number, fields in zip(numbers, rows, strict=True):
            if key in fields and type(held := stored.get(number)) is MultiValue:
                if identity(fields.pop(key)) != identity(held):
                    raise InvalidValue(
                        f"under this PartitionStrategy, {key!r} cannot be changed on a vertex that "
                        "is in several partitions"
                    )
            elif key in fields and identity(fields[key]) == identity(stored.get(number)):
                del fields[key]
    return guard_fields(rows, scope, are_new=False)
