"""The endings of a query, and dates, in text and through gremlinpython."""

from datetime import UTC, datetime

import pytest
from gremlin_python.process.anonymous_traversal import traversal

import traverse
from traverse.cli.console import show_query
from traverse.gremlin import Connection


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("V().hasNext()", [True]),
        ("V('nobody').hasNext()", [False]),
        ("inject(null).hasNext()", [True]),
        ("V().id().tryNext()", ["ann"]),
        ("V('nobody').tryNext()", []),
        ("inject(2, 1, [3], 2, [3]).toBulkSet()", [2, 2, 1, [3], [3]]),
        ("V('nobody').toBulkSet()", []),
        ("inject(new Date(1500))", [datetime(1970, 1, 1, 0, 0, 1, 500_000, UTC)]),
        ("inject(new java.util.Date(-1000L))", [datetime(1969, 12, 31, 23, 59, 59, 0, UTC)]),
    ],
)
def test_endings_and_dates(club, text, expected):
    assert club.query(f"g.{text}").to_list() == expected


@pytest.mark.parametrize(
    "text",
    [
        "inject(new File('x'))",
        "inject(new Date('2024'))",
        "inject(new Date(2024, 1, 1))",
        "inject(new Date(99999999999999999999))",
        "V().profile('key')",
        "V().local(out().profile())",
        "V().hasNext().count()",
    ],
)
def test_what_is_refused(g, text):
    with pytest.raises(traverse.TraverseError, match="column"):
        g.query(f"g.{text}")


def test_explain_runs_nothing_and_the_others_write_everything(club):
    assert club.query("g.V().drop().explain()").next() == club.V().drop().explain()
    profile = club.query("g.V().addV().profile()")
    assert club.V().count().next() == 6
    assert profile.next().steps[-1].traversers == 6
    assert club.query("g.V().addV().hasNext()").next()
    assert club.V().count().next() == 24


@pytest.mark.parametrize(
    "text", ["V().out().path()", "V().aggregate('x').cap('x')", "V().has('age').or().has('pages')"]
)
def test_a_profile_in_text_is_that_of_python(club, text):
    found = club.query(f"g.{text}.profile().toList()").next().steps
    expected = club.query(f"g.{text}").profile().steps
    assert [(s.step, s.traversers) for s in found] == [(s.step, s.traversers) for s in expected]


@pytest.mark.in_process
def test_a_profile_through_gremlinpython(club):
    profile = traversal().with_(Connection(club)).V().out("likes").profile().next()
    assert [each["counts"]["elementCount"] for each in profile["metrics"]] == [6, 4]
    assert profile["dur"] > 0


@pytest.mark.parametrize("format", ["table", "jsonl", "csv"])
@pytest.mark.parametrize("ending", ["explain", "profile"])
def test_the_command_shows_a_report(club, capsys, ending, format):
    show_query(club, f"g.V().out().{ending}()", {}, format)
    assert "out()" in capsys.readouterr().out
