"""Dates as people and spreadsheets write them, turned into their ISO spelling."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from traverse._util.arrays import Array
from traverse.io.read.table import Arrow, rows_where

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NUMERIC = re.compile(rf"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<two>\d\d?)(?P=mark) ?{_YEAR}")
_UNAMBIGUOUS = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>1[5-9]\d\d|2[01]\d\d)(?P<mark>[-/])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<mark>[-.])(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",  # unlike a version
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ](?P<name>[A-Za-z]{{3,9}})\.?,?[- ]{_YEAR}",
        rf"(?P<name>[A-Za-z]{{3,9}})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}",
    )
]
_PARTS = r"(?s)^(?P<day>.*?)(?P<clock>[ T,]+\d\d?:\d\d.*)?$"
_CLOCK = re.compile(
    r"[ T,]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?)(?:\s?([AaPp])[Mm])? ?(Z|[+-]\d\d:?\d\d)?"
)
_ISO = r"^\d{4}-\d\d-\d\d(?:$|[T ]\d\d:\d\d[^AaPp]*$)"
_FIRST_SHORT_YEAR = 1969  # as in POSIX
_LAST_SERIAL = 109_574  # the end of the year 2199
_LEAST_UNIX_TIME = 3_000_000
_COMPACT = re.compile(r"(?:1[89]|2[01])\d\d[01]\d[0-3]\d(?:\d{6})?")
IN_MILLISECONDS = r"-?\d{12,13}"


class AmbiguousDates(Exception):
    """No date of the column shows whether the day or the month comes first."""

    def __init__(self, row: int) -> None:
        self.row = row
        self.reason = "may have the day or the month first; pass day_first=True or day_first=False"


class IsoDates(NamedTuple):
    cells: Arrow
    """The ISO spelling of each date. Other cells are as they were."""
    other_rows: Array
    """The rows that hold something else than a date."""
    first_changed: int | None
    has_short_years: bool


def starts_with_dates(column: Arrow) -> bool:
    """Say whether at least half of the first filled cells are written like dates."""
    top = (column.drop_null() if column[:100].null_count else column)[:100].to_pylist()
    days = [re.sub(r"(?s)[ T,]+\d\d?:\d\d.*", "", each[:40].strip()) for each in top]
    matches = sum(any(form.fullmatch(day) for form in (_NUMERIC, *_UNAMBIGUOUS)) for day in days)
    return 2 * matches >= len(top) > 0


def are_iso(cells: Arrow) -> bool:
    return bool(pc.all(pc.match_substring_regex(cells, _ISO)).as_py())


def to_iso(cells: Arrow, day_first: bool | None) -> IsoDates:
    """Respell a column of trimmed text. Each different day and time of day is read once."""
    cells = cells.combine_chunks().cast(pa.string())
    parts = pc.extract_regex(cells, _PARTS)
    days, clocks = (pc.dictionary_encode(pc.struct_field(parts, x)) for x in ("day", "clock"))
    texts = days.dictionary.to_pylist()
    if day_first is None:
        day_first = _find_order(texts, lambda at: int(rows_where(pc.equal(days.indices, at))[0]))
    iso_days = [_respell_day(each, day_first) for each in texts]
    iso_clocks = list(map(_respell_clock, clocks.dictionary.to_pylist()))
    joined = pc.binary_join_element_wise(
        pa.array(iso_days, pa.string()).take(days.indices),
        pa.array(iso_clocks, pa.string()).take(clocks.indices),
        "",
    )
    changed = rows_where(pc.not_equal(joined, cells))
    return IsoDates(
        pa.chunked_array([pc.coalesce(joined, cells)]),
        rows_where(pc.and_(joined.is_null(), cells.is_valid())),
        int(changed[0]) if len(changed) else None,
        any(iso and not re.search(r"\d{4}", x) for x, iso in zip(texts, iso_days, strict=True)),
    )


def _find_order(days: list[str], first_row: Callable[[int], int]) -> bool:
    """Say whether the day comes first. Where both orders occur, the rarer ones are no dates."""
    found = {at: each for at, day in enumerate(days) if (each := _NUMERIC.fullmatch(day))}
    as_day, as_month = (sum(int(x[part]) > 12 for x in found.values()) for part in ("one", "two"))
    if as_day or as_month:
        return as_day >= as_month
    for at, each in found.items():
        if each["mark"] != "." and int(each["one"]) != int(each["two"]):  # dots follow the day
            raise AmbiguousDates(first_row(at))
    return True


def _respell_day(text: str, day_first: bool) -> str | None:
    if found := _NUMERIC.fullmatch(text):
        day, month = (found["one"], found["two"])[:: 1 if day_first else -1]
    elif found := next(filter(None, (form.fullmatch(text) for form in _UNAMBIGUOUS)), None):
        day, month = found["day"], found.groupdict().get("month") or _month_number(found["name"])
    else:
        return None
    year = int(found["year"])
    if len(found["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    try:
        return date(year, int(month), int(day)).isoformat()
    except ValueError:
        return None


def _month_number(name: str) -> int:
    return next((at for at, month in enumerate(_MONTHS, 1) if month.startswith(name.lower())), 0)


def _respell_clock(text: str) -> str | None:
    if not (found := _CLOCK.fullmatch(text)):
        return None if text else ""
    hour, (rest, half, zone) = int(found[1]), found.groups("")[1:]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in "Pp")
    return f"{'T' if text[0] == 'T' else ' '}{hour:02}{rest}{zone}" if hour < 24 else None


def parse_iso(text: str) -> date:
    """Return a date, or a datetime if the text has a time of day."""
    text = text.strip().partition("[")[0]  # Neo4j may add the zone's name
    is_day = len(text) <= len("2000-01-01")
    return date.fromisoformat(text) if is_day else datetime.fromisoformat(text)


def parse_date_or_number(text: str, in_milliseconds: bool) -> date:
    """As `parse_iso`, and read a number as a spreadsheet's serial day or as Unix time."""
    if _COMPACT.fullmatch(text):
        return parse_iso(f"{text[:8]}T{text[8:]}".removesuffix("T"))
    if not re.fullmatch(r"-?\d+(?:[.,]\d+)?", text):
        return parse_iso(text)
    number = float(text.replace(",", "."))
    if 0 < number <= _LAST_SERIAL and not in_milliseconds:
        # Spreadsheets count a 29 February 1900, which never was.
        start = datetime(1899, 12, 30) + timedelta(days=number < 60)
        return start + timedelta(seconds=round(number * 86_400))
    seconds = number / 1000 if in_milliseconds else number
    if not _LEAST_UNIX_TIME <= abs(seconds) < 1e10:
        raise ValueError(text)
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=seconds)


def as_datetime(moment: date) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def has_time_of_day(moment: date) -> bool:
    return isinstance(moment, datetime) and moment.time() != time()
