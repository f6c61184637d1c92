"""Dates and times as instants. One without a zone is in UTC, and a date is its midnight."""

from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from traverse.errors import InvalidValue

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = datetime(1970, 1, 1)
_FIRST_DAY = EPOCH.date()


def since_epoch(value: date) -> timedelta:
    """Return the time since 1970. Converting to UTC instead would overflow in years 1 and 9999."""
    if not isinstance(value, datetime):
        return value - _FIRST_DAY
    return value - (_NAIVE_EPOCH if value.utcoffset() is None else EPOCH)


def since_midnight(value: time) -> timedelta:
    """Return the time since midnight in UTC. An offset can take it below zero or beyond a day."""
    clock = datetime.combine(_FIRST_DAY, value, None) - _NAIVE_EPOCH
    return clock - (value.utcoffset() or timedelta())


def parse_zone(name: str) -> tzinfo:
    """Return the time zone with a name such as `Europe/Oslo`, or an offset such as `+02:00`."""
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        if name.startswith(("+", "-")):
            return time.fromisoformat(f"00:00{name}").tzinfo or UTC
        return UTC if name in ("UTC", "Z") else ZoneInfo(name)
    except (ValueError, OSError, ZoneInfoNotFoundError):
        raise InvalidValue(
            f"there is no time zone {name!r:.80}; "
            "give a name such as 'Europe/Oslo', or an offset such as '+02:00'"
        ) from None


def with_fixed_offset(value: datetime) -> datetime:
    """Return the same instant and clock time, with the zone's rules replaced by its offset."""
    offset = value.utcoffset()
    return value if offset is None else value.replace(tzinfo=timezone(offset), fold=0)


def unambiguous(value: date | time) -> date | time:
    """Give a fixed offset to a time that a change of the clocks repeats or skips.

    Python takes the two readings of such a time for equal, and neither for equal to its UTC time.
    """
    if not isinstance(value, datetime) or value.tzinfo is None or type(value.tzinfo) is timezone:
        return value
    is_clear = value.utcoffset() == value.replace(fold=1 - value.fold).utcoffset()
    return value if is_clear else with_fixed_offset(value)
