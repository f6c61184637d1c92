"""`date_part`, and `as_date` on a column of integers."""

from datetime import UTC, date, datetime, timedelta, timezone
from unittest.mock import patch
from zoneinfo import ZoneInfo

import pytest

import traverse
from traverse import DT, InvalidType, InvalidValue, LimitExceeded, QueryError
from traverse.functions import conversions

OSLO = ZoneInfo("Europe/Oslo")
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
CENTRES = [
    datetime(1, 1, 9),
    datetime(1900, 3, 1),
    datetime(1970, 1, 1),
    datetime(2024, 2, 29),
    datetime(2024, 3, 31, 1),  # Oslo's clocks change
    datetime(2024, 10, 27, 1),
    datetime(2100, 7, 1),
    datetime(9999, 12, 20),
]
TIMES = [
    centre + timedelta(seconds=seconds)
    for centre in CENTRES
    for seconds in (-86_400, -3601, -0.001, 0, 61.5, 80_000)
]
ZONES = {
    None: UTC,
    "UTC": UTC,
    "Europe/Oslo": OSLO,
    "-09:30": timezone(-timedelta(hours=9, minutes=30)),
}


@pytest.fixture(scope="module")
def stored():
    g = traverse.open()
    with g.transaction():
        for at, time in enumerate(TIMES):
            aware = time.replace(tzinfo=UTC)
            millis = (aware - EPOCH) // timedelta(milliseconds=1)
            g.add_vertex(at, "event", naive=time, aware=aware, day=time.date(), millis=millis)
    return g


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("unit", DT)
def test_stored_times_give_pythons_parts_without_becoming_objects(stored, unit, zone):
    times = [each.replace(tzinfo=UTC).astimezone(ZONES[zone]) for each in TIMES]
    expected = [getattr(each, unit.name) for each in times]
    of_days = [getattr(each.date(), unit.name, 0) for each in TIMES]
    assert stored.inject(*TIMES).date_part(unit, zone).to_list() == expected
    assert stored.inject(*map(datetime.date, TIMES)).date_part(unit, zone).to_list() == of_days
    events = stored.V()
    with patch.multiple(conversions, date_part=None, as_date=None):
        for values in (
            events.values("naive"),
            events.values("aware"),
            events.values("millis").as_date(),
        ):
            assert values.date_part(unit, zone).to_list() == expected
        assert events.values("day").date_part(unit, zone).to_list() == of_days


def test_a_time_is_read_in_its_own_zone_unless_one_is_given(g):
    g.add_vertex(1, "event", at=datetime(2025, 1, 1, 0, 30, tzinfo=OSLO))
    g.add_vertex(2, "event", at=date(2023, 1, 1))
    g.add_vertex(3, "event")
    assert g.V().values("at").date_part(DT.year).to_list() == [2025, 2023]
    assert g.V().values("at").date_part("year", zone="-01:00").to_list() == [2024, 2023]
    text = "g.V().has('at').groupCount().by(values('at').datePart(DT.month, 'UTC'))"
    assert g.query(text).next() == {12: 1, 1: 1}


def test_the_first_and_last_times(g):
    g.add_vertex(1, "event", at=datetime.min)
    g.add_vertex(2, "event", at=datetime.max)
    assert g.V().values("at").date_part(DT.year).to_list() == [1, 9999]
    assert g.V(1).values("at").date_part(DT.hour, "+02:00").next() == 2
    with pytest.raises(LimitExceeded, match="beyond the years"):
        g.V().values("at").date_part(DT.year, "+02:00").to_list()


def test_as_date_reads_integers_as_milliseconds(stored):
    times = stored.V().values("millis").as_date().to_list()
    assert [each.isoformat() for each in times] == [f"{each.isoformat()}+00:00" for each in TIMES]
    for beyond in (253_402_300_800_000, -62_135_596_800_001, 2**62):
        with pytest.raises(InvalidValue, match=f"as_date.*{beyond}"):
            stored.inject(0, beyond).as_date().to_list()


@pytest.mark.parametrize("value", ["2024-05-01", 5, True, timedelta(1), [1]])
def test_a_value_that_is_no_date_is_refused(g, value):
    g.add_vertex(1, "event", at=value)
    with pytest.raises(InvalidType, match=r"date_part\(\) needs a date.*as_date\(\)"):
        g.V().values("at").date_part(DT.day).to_list()


@pytest.mark.parametrize("zone", ["Mars/Olympus", "Europe", "", "+25:00", "+2", "a\0"])
def test_an_unknown_zone_is_refused(stored, zone):
    with pytest.raises(InvalidValue, match="there is no time zone"):
        stored.V().date_part(DT.day, zone)


def test_other_bad_arguments_are_refused(stored):
    for unit in ("week", 3, None):
        with pytest.raises(InvalidValue, match=r"one of the units second, .*, year"):
            stored.V().date_part(unit)
    with pytest.raises(InvalidType, match="date_part"):
        stored.V().date_part(DT.day, 2)
    with pytest.raises(InvalidValue, match="cannot add a month"):
        stored.V().date_add(DT.month, 1)
    with pytest.raises(QueryError, match="nor a parameter"):
        stored.query("g.V().has('year', year)")
