"""The calls that docs/steps.md shows are calls that the code takes."""

import ast
import inspect
import re

import pytest

from tests.support import ROOT
from traverse import Graph, Traversal

PROSE = re.sub(r"(?ms)^```.*?^```$", "", (ROOT / "docs" / "steps.md").read_text())
CALLS = [
    (getattr(Graph if owner == "g." else Traversal, name), arguments)
    for owner, name, arguments in re.findall(r"`(\w+\.)?(\w+)\(([^`()]*)\)`", PROSE)
    if name != "help"
]


def list_parameters(function):
    return list(inspect.signature(function).parameters.values())[1:]


@pytest.mark.parametrize(("method", "arguments"), CALLS, ids=[m.__name__ for m, _ in CALLS])
def test_a_call_on_the_page_fits_the_code(method, arguments):
    signature = inspect.signature(method)
    if arguments.count("=") > 1:  # a whole signature, with its defaults
        shown = eval(f"(lambda self, {arguments}: None)")
        bare = [each.replace(annotation=each.empty) for each in list_parameters(method)]
        assert list_parameters(shown) == bare
    else:
        call = ast.parse(f"f(self, {arguments})", mode="eval").body
        signature.bind(*call.args, **{each.arg: None for each in call.keywords})


def test_the_page_shows_the_signature_of_shortest_path():
    assert any(m is Traversal.shortest_path and given.count("=") > 1 for m, given in CALLS)
