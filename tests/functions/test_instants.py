"""Dates and times compare as instants. One without a zone is in UTC, and a date is its midnight."""

import operator
import time as clock
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traverse
from traverse import DT, P, Scope, __

OSLO = ZoneInfo("Europe/Oslo")
FIRST = datetime(2024, 10, 27, 2, 30, tzinfo=OSLO)  # 00:30 in UTC
SECOND = FIRST.replace(fold=1)  # 01:30 in UTC
EAST, WEST = timezone(timedelta(hours=14)), timezone(timedelta(hours=-12))

ZONES = st.sampled_from([None, UTC, OSLO, EAST, WEST, ZoneInfo("America/New_York")])
CLOCKS = st.sampled_from(
    [datetime(2024, 10, 27) + timedelta(minutes=30 * n) for n in (-24, -1, 0, 1, 3, 4, 5, 6, 28)]
    + [datetime(2024, 3, 31, 2, 30), datetime(1969, 12, 31, 23), datetime.min, datetime.max]
)
MOMENTS = st.builds(datetime.replace, CLOCKS, tzinfo=ZONES, fold=st.integers(0, 1))
INSTANTS = MOMENTS | CLOCKS.map(datetime.date)


def micros(value):
    """The plain reference: microseconds in UTC since the calendar began."""
    seconds = value.toordinal() * 86400
    if not isinstance(value, datetime):
        return seconds * 10**6
    seconds += value.hour * 3600 + value.minute * 60 + value.second
    seconds -= int((value.utcoffset() or timedelta()).total_seconds())
    return seconds * 10**6 + value.microsecond


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(INSTANTS, min_size=1, max_size=10), INSTANTS, INSTANTS, st.booleans())
def test_every_step_agrees_with_plain_numbers(values, a, b, is_indexed):
    numbers, x, y = list(map(micros, values)), micros(a), micros(b)
    tests = [
        (getattr(P, name)(a), lambda n, short=short: getattr(operator, short)(n, x))
        for name, short in {"eq": "eq", "neq": "ne", "lt": "lt", "lte": "le", "gte": "ge"}.items()
    ]
    tests += [
        (P.between(a, b), lambda n: x <= n < y),
        (P.outside(a, b), lambda n: n < x or n > y),
        (P.within(a, b), lambda n: n in (x, y)),
        (P.within(a, b).and_(P.gt(a).or_(P.lte(b))), lambda n: n in (x, y) and (n > x or n <= y)),
    ]
    with traverse.open() as g:
        if is_indexed:
            g.create_index("at")
        for at, value in enumerate(values):
            g.add_vertex(at, at=value, nested=[value])
        ids, times, counts = range(len(values)), g.V().values("at"), Counter(numbers)
        for predicate, test in tests:
            assert g.V().has("at", predicate).id_().to_list() == [
                i for i in ids if test(numbers[i])
            ]
        assert g.V().has("nested", [a]).count().next() == counts[x]
        assert times.as_("t").constant(a).where(P.gt("t")).count().next() == sum(
            x > n for n in numbers
        )
        for key in ("at", "nested"):
            assert g.V().order().by(key).id_().to_list() == sorted(ids, key=numbers.__getitem__)
            assert g.V().dedup().by(key).count().next() == len(counts)
            assert sorted(g.V().group_count().by(key).next().values()) == sorted(counts.values())
            assert len(g.V().group().by(key).next()) == len(counts)
        assert micros(times.min_().next()) == min(numbers)
        assert micros(times.max_().next()) == max(numbers)
        assert list(map(micros, times.top())) == sorted(counts, key=lambda n: (-counts[n], n))
        assert {micros(key): n for key, n in times.group_count().next().items()} == counts
        assert sorted(map(micros, times.to_set())) == sorted(counts)
        assert list(map(micros, times.fold().dedup(Scope.local).next())) == list(counts)
        assert set(map(micros, times.fold().intersect([a, b]).next())) == {x, y} & set(counts)
        assert len(g.inject(*values).tree().next()) == len(counts)
        assert len(times.project("t").group().next()) == len(counts)
        assert times.date_diff(a).to_list() == [(n - x) // 1000 for n in numbers]
        g.merge_v({"at": a}).iterate()
        assert g.V().count().next() == len(values) + (x not in counts)


def test_adding_time_crosses_a_change_of_the_clocks(g):
    later = g.inject(FIRST).date_add(DT.hour, 1).next()
    assert (later.isoformat(), later.tzinfo) == (SECOND.isoformat(), OSLO)
    assert g.inject(FIRST).date_add(DT.day, 1).next().isoformat() == "2024-10-28T01:30:00+01:00"
    assert g.inject(datetime(2024, 1, 1)).date_add(DT.day, 1).next() == datetime(2024, 1, 2)
    early = datetime.min.replace(tzinfo=EAST)
    assert g.inject(early).date_add(DT.hour, 1).next() == early + timedelta(hours=1)


def test_a_time_of_day_without_a_zone_is_in_utc(g):
    noon = time(13, tzinfo=timezone(timedelta(hours=1)))
    assert g.inject(time(12), time(13)).is_(noon).to_list() == [time(12)]
    assert g.inject(time(12, 30), noon, time(11)).order().to_list() == [
        time(11),
        noon,
        time(12, 30),
    ]
    assert g.inject(time(12), noon).dedup().to_list() == [time(12)]


def test_each_local_group_keeps_its_own_keys(g):
    day, midnight = date(2024, 1, 1), datetime(2024, 1, 1)
    assert g.inject(day, midnight).local(__.group_count()).to_list() == [{day: 1}, {midnight: 1}]


@pytest.mark.skipif(not hasattr(clock, "tzset"), reason="cannot set the local zone")
def test_a_presentation_without_a_zone_is_in_utc(g, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EST5")
        clock.tzset()
        g.present(g.add_vertex("a"), at=datetime(1970, 1, 2))
    clock.tzset()
    assert g.presentations("a") == [86400]
