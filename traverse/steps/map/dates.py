"""Steps that convert to dates and take them apart, on whole columns where those are integers."""

from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np

from traverse._util.arrays import Array
from traverse.datatypes.columns import ScalarArray
from traverse.datatypes.raw_types import DATES, NAIVE_TIMES, NAMED_UTC_TIMES, UTC_TIMES
from traverse.engine.column import INT, EncodedColumn, ValueColumn
from traverse.engine.context import ExecutionScope
from traverse.engine.step import MapStep
from traverse.errors import prefix_errors
from traverse.functions import conversions
from traverse.functions.instants import EPOCH, parse_zone
from traverse.functions.metering import iterate_texts_with_checks, iterate_with_checks
from traverse.tokens import DT

_MICROSECOND, _DAY = timedelta(microseconds=1), 86_400_000_000
_FIRST, _LAST = (
    (each.replace(tzinfo=EPOCH.tzinfo) - EPOCH) // _MICROSECOND
    for each in (datetime.min, datetime.max)
)
_NUMPY_UNITS = {
    DT.second: ("s", "m", 0),
    DT.minute: ("m", "h", 0),
    DT.hour: ("h", "D", 0),
    DT.day: ("D", "M", 1),
    DT.month: ("M", "Y", 1),
}
"""For each part: its unit, the unit in which it is counted, and the number of the first."""


class AsDate(MapStep):
    """Convert text, or milliseconds since 1970, to times."""

    def map_values(self, values: ValueColumn, scope: ExecutionScope) -> tuple[ValueColumn, None]:
        if values.kind == INT and _lie_between(values.data, _FIRST // 1000, _LAST // 1000):
            return EncodedColumn(ScalarArray(UTC_TIMES, values.data * 1000)), None
        with prefix_errors("as_date()"):
            times = list(map(conversions.as_date, iterate_texts_with_checks(values.items(scope))))
        return ValueColumn.of_objects(times, scope), None


class DatePart(MapStep):
    """The year, month, day, hour, minute or second of each date or time."""

    unit: DT
    zone: str | None = None

    def map_values(self, values: ValueColumn, scope: ExecutionScope) -> tuple[ValueColumn, None]:
        zone = None if self.zone is None else parse_zone(self.zone)
        if (clock := _read_clock(values, zone)) is not None:
            return ValueColumn(INT, _extract(clock, self.unit)), None
        with prefix_errors("date_part()"):
            items = iterate_with_checks(values.items(scope))
            parts = [conversions.date_part(each, self.unit, zone) for each in items]
        return ValueColumn(INT, np.array(parts, np.int64)), None


def _lie_between(numbers: Array, low: int, high: int) -> bool:
    return bool(low <= numbers.min(initial=low) and numbers.max(initial=high) <= high)


def _read_clock(values: ValueColumn, zone: tzinfo | None) -> Array | None:
    """Return what a clock in the zone shows, as `datetime64`, or `None` if that needs objects."""
    if not isinstance(stored := values.encoded, ScalarArray):
        return None
    if stored.raw_type is DATES:
        return stored.raw.astype("datetime64[D]")
    if stored.raw_type not in (NAIVE_TIMES, UTC_TIMES, NAMED_UTC_TIMES):
        return None
    if zone is None:
        return stored.raw.astype("datetime64[us]")
    if not _lie_between(stored.raw, _FIRST + 2 * _DAY, _LAST - 2 * _DAY):
        return None  # an offset could take these beyond the years that Python has
    clock: Array = stored.raw + _find_offsets(stored.raw, zone)
    return clock.astype("datetime64[us]")


def _find_offsets(instants: Array, zone: tzinfo) -> Array:
    """Return the zone's offset at each instant. Both are in microseconds."""

    def ask_zone(some: Array) -> Array:
        times = (EPOCH + each * _MICROSECOND for each in iterate_with_checks(some.tolist()))
        offsets = (each.astimezone(zone).utcoffset() or timedelta() for each in times)
        return np.array([each // _MICROSECOND for each in offsets], np.int64)

    if isinstance(zone, timezone):
        return ask_zone(instants[:1])
    # Only on a day when the clocks change must the zone be asked about each instant.
    days, places = np.unique(instants // _DAY, return_inverse=True)
    at_start = ask_zone(days * _DAY)
    changes = (at_start != ask_zone((days + 1) * _DAY))[places]
    offsets: Array = at_start[places]
    offsets[changes] = ask_zone(instants[changes])
    return offsets


def _extract(clock: Array, unit: DT) -> Array:
    if unit is DT.year:
        return clock.astype("datetime64[Y]").astype(np.int64) + EPOCH.year
    own, larger, first = _NUMPY_UNITS[unit]
    elapsed: Array = clock.astype(f"datetime64[{own}]") - clock.astype(f"datetime64[{larger}]")
    return elapsed.astype(np.int64) + first
