"""Code outside the store knows only its interface. import-linter checks the imports."""

import ast
import inspect

import numpy as np
import pytest

import traverse
from tests.support import ROOT
from traverse import SubgraphStrategy, __
from traverse.datatypes.elements import EDGE, VERTEX
from traverse.store import View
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
