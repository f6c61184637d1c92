"""Code outside the store knows only its interface. import-linter checks the imports."""

import ast
import inspect
import sys
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pytest

import traverse
from tests.support import ROOT
from tests.test_docs import BLOCK
from traverse import SubgraphStrategy, __
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.store import INDEX_TYPES, View, store
from traverse.store.admin import check
from traverse.store.view import Matches

INSIDES = {"catalog", "epoch", "maintainer", "maintainers", "is_restricted"}
HOLDERS = ("view", "writer", "transaction", "store", "before")


def reaches_inside(node):
    holder = ast.unparse(node.value).removesuffix("()").endswith(HOLDERS)
    is_hidden = node.attr.startswith("_") or node.attr in ("reader", "cache", "buffer", "stored")
    return node.attr in INSIDES or (holder and is_hidden)


def test_no_code_outside_reaches_into_a_view_a_writer_or_a_store():
    package = ROOT / "traverse"
    outside = set(package.rglob("*.py")) - set((package / "store").rglob("*.py"))
    found = [
        f"{file.relative_to(ROOT)}:{node.lineno}: {ast.unparse(node)}"
        for file in sorted(outside)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and reaches_inside(node)
    ]
    assert len(outside) > 100 and found == []


@pytest.fixture
def restricted():
    """Only Ann, Bob and the edge between them."""
    g = traverse.example_graph().with_strategies(SubgraphStrategy(vertices=__.has_id("ann", "bob")))
    return g._binding.source.view()


def test_a_restricted_view_has_nothing_beyond_the_interface(restricted):
    declared = {*dir(View), *inspect.get_annotations(View), "graph"}
    assert {name for name in dir(restricted) if not name.startswith("_")} <= declared


def test_a_restricted_view_counts_and_names_only_what_it_shows(restricted):
    assert restricted.label_counts(VERTEX) == {"person": 2}
    assert restricted.label_counts(EDGE) == {"knows": 1}
    assert restricted.count(VERTEX, ["film"]) == 0 and len(restricted.sample(VERTEX, 99)) == 2
    assert restricted.known_keys() is restricted.known_labels(EDGE) is restricted.state is None


@pytest.mark.parametrize("is_ranked", [False, True])
def test_an_index_that_knows_nothing_of_restrictions_leaks_nothing(restricted, is_ranked):
    def everything(view):
        numbers = np.arange(view.count(VERTEX))[::-1]
        yield Matches(numbers, (view.ids(VERTEX, numbers), None), VERTEX, is_ranked, summary=6)

    ((_, (ids, _), _, _, summary),) = restricted.search(everything)
    assert ids.tolist() == (["bob", "ann"] if is_ranked else ["ann", "bob"]) and summary is None


def test_each_type_of_index_has_its_own_keys():
    prefixes = [each.prefix for each in INDEX_TYPES if each.prefix]
    assert len(set(prefixes)) == len(prefixes) and not set(b"".join(prefixes)) & set(b"!#aceilp")


def test_an_absent_feature_costs_a_write_no_call():
    g, called = traverse.example_graph(), set()
    sys.setprofile(lambda frame, event, argument: called.add(frame.f_globals["__name__"]))
    g.add_edge("ann", "knows", "bob")
    sys.setprofile(None)
    assert "traverse.store.transactions.writer" in called
    assert not [name for name in called if "index" in name or "contextlib" in name]


def test_the_manuals_example_of_an_index_works(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    (code,) = [code for _, code in BLOCK.findall(page) if "class PresenceIndex" in code]
    exec(code, names := {})
    kind, types = names["PresenceIndex"], (*INDEX_TYPES, names["PresenceIndex"])

    def found():
        (matches,) = (view := g._store.view()).search(kind.find, "aged")
        return view.ids(VERTEX, matches.numbers).tolist()

    with ExitStack() as patches:
        for module in (store, check):
            patches.enter_context(patch.object(module, "INDEX_TYPES", types))
        patches.enter_context(patch.object(check, "_OF_INDEXES", (b"h", *check._OF_INDEXES)))
        g = traverse.example_graph()
        g._create_index(kind, "aged", {"key": "age"})
        g.update_vertex("ann", age=None)
        g.update_vertex("moss", age=3)
        g.remove_vertex("bob")
        assert found() == ["cy", "moss"]
        g.check()
        g.check(repair=True)
        assert found() == ["cy", "moss"]
        g.export(tmp_path / "all.parquet")
        g._drop_index(kind, "aged")
        g.check()
    with traverse.open() as older:
        assert "needs a newer traverse" in str(older.load(tmp_path / "all.parquet"))
        assert not older._store.view().definitions
