"""What a release stored still opens, and what it offered is still there."""

import enum
import importlib
import inspect
import os
import re
import shutil
import tomllib
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from packaging.specifiers import SpecifierSet

import traverse
from tests.support import ROOT, contents, files_of, typed_pages
from traverse import P, cli
from traverse.recommend import Collaborative, Neighbours

FORMAT_1, FORMAT_2 = (ROOT / "tests" / f"format{version}" for version in (1, 2))
TYPED = {
    "flags": [True, False],
    "narrow": [0, 255],
    "signed": [-129, 5],
    "wide": [-(2**63), 2**63 - 1],
    "floats": [-0.0, float("inf")],
    "words": ["", "é" * 200],
    "days": [date.min, date.max],
    "naive": [datetime.min, datetime.max],
    "utc": [datetime(1969, 1, 1, tzinfo=UTC), datetime(2020, 1, 2, 3, 4, 5, 6, UTC)],
    "named": [datetime(2020, 1, day, tzinfo=ZoneInfo("UTC")) for day in (1, 2)],
    "spans": [timedelta(-1, 2, 3), timedelta(10**8)],
    "mixed": [1, date(2020, 1, 2)],
}
VALUES = {
    "bool": True,
    "int": -7,
    "big": 2**70,
    "float": 0.1,
    "text": "é",
    "long": "x" * 1000,
    "bytes": b"\0\xff",
    "date": date(2020, 1, 2),
    "time": time(3, 4, 5, tzinfo=UTC),
    "moment": datetime(2020, 10, 25, 2, 30, tzinfo=ZoneInfo("Europe/Oslo"), fold=1),
    "span": timedelta(-1, 2, 3),
    "uuid": UUID(int=5),
    "decimal": Decimal("1.50"),
    "nested": [1, (2, None), {3}, frozenset([4]), {"a": {5: b""}}],
}


def fill(g):
    """This made the files in tests/format1, which must never be made again."""
    with g.transaction():
        g.add_vertex("all", "values", **VALUES)
        for n in range(300):
            g.add_edge(
                "all", "hub", g.add_vertex(n, "place", n=n, x=n % 20, y=n // 20), weight=n / 2
            )
        for weight in (None, 3, Decimal("0.5"), "heavy"):
            g.add_edge(1, "likes", 2, weight=weight, n=1)
        g.add_edge(1, "likes", 3)
        g.V(4).add_e("likes").to(traverse.__.V(3)).property(traverse.T.id, "named").iterate()
        g.remove_vertex(5)
        g.present(["all", "all", 1], at=[2, 1, 3])
    g.create_index("n")
    g.link_similar(Collaborative("likes"))
    g.create_quadtree("map", label="place", x="x", y="y")


def fill_typed(g):
    """With `fill`, this made tests/format2. It adds a page of each type."""
    for at, vertex in enumerate((10, 12)):
        g.update_vertex(vertex, **{key: values[at] for key, values in TYPED.items()})


def answers(g):
    return [
        g.V("all").out("hub").count().next(),
        g.V().has("n", P.between(3, 8)).id_().to_list(),
        sorted(g.quadtree("map").within((0, 0), (1, 1)).id_()),
        g.V(4).recommend(Neighbours("likes")).id_().to_list(),
        (g.presentations("all"), g.indexes, g.edge("named").head.id),
    ]


EXPECTED = [299, [3, 4, 6, 7], [0, 1, 20, 21], [2], ([2, 1], ["n"], 3)]


def own(g):
    vertices, edges = contents(g)
    return repr(
        [
            [x for x in vertices.items() if x[1][0] != "quad"],
            [x for x in edges.items() if x[1][1] != "sub"],
        ]
    )


def test_a_store_in_format_1_opens_whole(tmp_path):
    with (
        traverse.open(shutil.copytree(FORMAT_1 / "store", tmp_path / "db")) as g,
        traverse.open() as new,
    ):
        g.check()
        fill(new)
        assert answers(g) == EXPECTED and own(g) == own(new)
        assert repr(g.vertex("all").properties) == repr(VALUES)
        g.add_edge("all", "hub", g.add_vertex("late", "place", n=4, x=0, y=0))
        g.check()


def test_a_store_in_format_2_opens_whole(tmp_path):
    with (
        traverse.open(shutil.copytree(FORMAT_2 / "store", tmp_path / "db")) as g,
        traverse.open() as new,
    ):
        g.check()
        fill(new)
        fill_typed(new)
        assert answers(g) == EXPECTED and own(g) == own(new)
        assert repr({key: g.V(10, 12).values(key).to_list() for key in TYPED}) == repr(TYPED)


@pytest.fixture
def old_store(tmp_path):
    return shutil.copytree(FORMAT_1 / "store", tmp_path / "db")


def version_of(path):
    return (path / "TRAVERSE").read_text()


def test_reading_leaves_a_store_in_format_1(old_store):
    before = files_of(old_store)
    with traverse.open(old_store, read_only=True) as g:
        assert answers(g) == EXPECTED
    assert files_of(old_store) == before
    with traverse.open(old_store) as g:
        assert answers(g) == EXPECTED
        with pytest.raises(ZeroDivisionError), g.transaction():
            g.update_vertex(g.add_vertex("undone"), n=g.V().count().next() / 0)
        g.backup(old_store.with_name("copy"))
        assert not any(typed_pages(g))
    assert version_of(old_store) == version_of(old_store.with_name("copy")) == "traverse format 1\n"


def test_the_first_typed_page_marks_the_store_and_no_linked_copy(old_store):
    os.link(old_store / "TRAVERSE", link := old_store.with_name("link"))
    with traverse.open(old_store) as g:
        g.update_vertex(7, n=8)
        assert sum(typed_pages(g)) == 1
        g.backup(old_store.with_name("copy"))
    assert version_of(old_store) == version_of(old_store.with_name("copy")) == "traverse format 2\n"
    assert link.read_text() == "traverse format 1\n"


@pytest.mark.parametrize("value", [np.ones(2), np.ones(99), [0.5] * 16, {"in": [np.ones(2)]}])
def test_packed_floats_mark_the_store(old_store, value):
    with traverse.open(old_store) as g:
        g.update_vertex(7, fresh=[0.5, 1.5])
        assert version_of(old_store) == "traverse format 1\n"
        g.update_vertex(7, fresh=value)
        assert not any(typed_pages(g))
    assert version_of(old_store) == "traverse format 2\n"


def test_a_vector_index_marks_the_store(old_store):
    with traverse.open(old_store) as g:
        g.create_vector_index("near", "fresh")
    assert version_of(old_store) == "traverse format 2\n"


def test_compact_converts_every_page_that_can_be_typed(old_store):
    with traverse.open(old_store) as g, traverse.open() as new:
        before, snapshot = own(g), g.snapshot()
        g.compact()
        fill(new)
        assert typed_pages(g) == typed_pages(new) and any(typed_pages(g))
        assert own(g) == own(snapshot) == before and answers(g) == EXPECTED
        g.check()
    assert version_of(old_store) == "traverse format 2\n"


def test_an_export_in_format_1_loads_whole():
    with traverse.open() as g, traverse.open() as new:
        g.load(FORMAT_1 / "dump.parquet")
        fill(new)
        assert answers(g) == EXPECTED and contents(g)[1]["named"] == contents(new)[1]["named"]
        assert g.vertex("all").properties == VALUES


def signature(function):
    found = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in found.parameters.values()]
    text = str(found.replace(parameters=bare, return_annotation=found.empty))
    return re.sub(r"<object object at 0x\w+>", "...", text)


def surface():
    """Yield a line for each public name, method and command-line option."""
    modules = [
        importlib.import_module(f"traverse{x}")
        for x in ("", ".activation", ".recommend", ".gremlin", ".distributed")
    ]
    for name, thing in ((f"{m.__name__}.{n}", getattr(m, n)) for m in modules for n in m.__all__):
        if not isinstance(thing, type):
            yield name + (signature(thing) if inspect.isfunction(thing) else "")
        elif issubclass(thing, BaseException):
            yield from (
                f"{name} is a {base.__name__}" for base in thing.__mro__[1:-3] or [Exception]
            )
        else:
            is_made_by_users = name.split(".")[1] in (
                "activation",
                "recommend",
                "gremlin",
            ) and not issubclass(thing, dict)
            yield name + (signature(thing) if is_made_by_users else "")
            ours = [base for base in thing.__mro__ if base.__module__.startswith("traverse")]
            members = {
                member for base in ours for member in (*vars(base), *inspect.get_annotations(base))
            }
            members = thing.__members__ if issubclass(thing, enum.Enum) else members
            for member in sorted(each for each in members if not each.startswith("_")):
                held = getattr(thing, member, None)
                if thing.__name__ != "PartitionedTraversal" or member in vars(thing):
                    yield f"{name}.{member}" + (signature(held) if inspect.isfunction(held) else "")
    for name, command in cli.command.commands.items():
        for each in command.params:
            names = [*each.opts, *each.secondary_opts]
            yield f"$ traverse {name} {' '.join(names)}"


def test_the_public_surface_is_as_pinned():
    """Lines may be added to the file, and a signature may gain an optional parameter. No more."""
    assert set(surface()) == set((ROOT / "tests" / "public_surface.txt").read_text().splitlines())


def test_the_metadata_admits_only_pythons_that_have_a_wheel_of_leveldb():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    admitted = SpecifierSet(project["requires-python"])
    assert [minor for minor in range(9, 20) if f"3.{minor}" in admitted] == [11, 12, 13, 14]
