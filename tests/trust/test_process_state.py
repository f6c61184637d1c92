"""Using traverse leaves the settings of the process as they were."""

import csv
import warnings
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import matplotlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from traverse import LoadError
from traverse.io.read.delimited.fields import records, split


def test_long_fields_and_bad_rows_leave_the_csv_limit_alone(g, file):
    long = "x," * 100_000
    path = file(f'id,text,n:Int\na,"{long}\n",1\nshort\nb,"{long}",two\nc,"{long}",3\n')
    with patch("csv.field_size_limit", side_effect=AssertionError):
        with pytest.raises(LoadError, match="line 4: found 1 fields"):
            g.load(path)
        report = g.load(path, skip_bad_rows=True)
    assert [each.split(":")[0] for each in report.skipped] == [
        "table.csv, line 4",
        "table.csv, line 5",
    ]
    assert g.V().values("text").to_list() == [long + "\n", long]


def test_a_long_quoted_field_is_one_field_to_the_sniffer(g, file):
    long = "x," * 100_000
    g.load(file(f'1,2,3,"{long}"\n'))
    assert g.E().values("column 4").to_list() == [long]


@given(st.text('a ,"\r\né', max_size=14), st.booleans())
@settings(max_examples=1000)
def test_fields_are_cut_as_the_csv_module_cuts_them(text, is_quoted):
    lines, expected, start = text.splitlines(keepends=True), [], 0
    quoting = csv.QUOTE_MINIMAL if is_quoted else csv.QUOTE_NONE
    while start < len(lines):
        reader = csv.reader(lines[start:], strict=True, quoting=quoting)
        try:
            fields, stop = next(reader), start + reader.line_num
        except csv.Error:
            fields, stop = None, start + 1
        if fields is None or "".join(fields).strip():
            expected.append((start, stop, fields))
        start = stop
    assert list(records(text.encode(), ",", is_quoted)) == expected
    for line in text.splitlines():
        fields = next(csv.reader([line], skipinitialspace=True))
        assert split(line, ",") == [field.strip() for field in fields]


def test_threads_that_draw_restore_the_settings(club):
    club.V().draw()._repr_svg_()
    before = matplotlib.rcParams["svg.fonttype"], list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        pictures = list(pool.map(lambda _: club.V().draw()._repr_svg_(), range(8)))
    assert all("Tides</text>" in each for each in pictures)
    assert (matplotlib.rcParams["svg.fonttype"], warnings.filters) == before
