"""A program imports only what it uses, and nothing public depends on what it has imported."""

import dataclasses
import inspect
import pickle
import subprocess
import sys

import pytest

import traverse
from traverse.engine.step import Step

LIBRARIES = "aiohttp distributed fractions hashlib logging pandas pyarrow rich scipy websocket"
PARTS = "activation client.graph distributed gremlin io.ingest io.read recommend server.listener"
HEAVY = {*LIBRARIES.split(), *(f"traverse.{each}" for each in PARTS.split())}


def run(code, *arguments):
    """Return the lines that a new process prints."""
    command = [sys.executable, "-c", f"import sys, traverse\n{code}", *map(str, arguments)]
    return subprocess.check_output(command, text=True).splitlines()


@pytest.mark.parametrize(
    "query",
    [
        "print(traverse.open(sys.argv[1]).V('ann').out().count().next())",
        "import traverse.cli\n"
        "traverse.cli.command.main(['query', sys.argv[1], 'g.V().out().count()'], 'traverse',"
        " standalone_mode=False)",
    ],
    ids=["program", "command"],
)
def test_a_small_query_imports_nothing_heavy(query, tmp_path):
    with traverse.open(tmp_path) as g:
        g.add_edge(g.add_vertex("ann"), "knows", g.add_vertex("bob"))
    answer, modules = run(f"{query}\nprint(*sys.modules)", tmp_path)
    assert answer == "1"
    assert not HEAVY & set(modules.split())


def test_the_models_are_attributes_of_the_package():
    code = """
print({"activation", "recommend"} <= set(dir(traverse)), hasattr(traverse, "recommender"))
print(traverse.activation.ActR.__name__, traverse.recommend.Popular.__name__)"""
    assert run(code) == ["True False", "ActR Popular"]


def test_annotations_resolve_before_the_models_are_imported():
    code = """
from typing import get_type_hints
from traverse import Graph, Traversal
for method in (Graph.link_similar, Traversal.spread):
    print(get_type_hints(method)["model"].__name__)
print(get_type_hints(Graph.serve)["return"] is traverse.Server)"""
    assert run(code) == ["Recommender", "ActivationModel", "True"]


def test_a_step_unpickles_in_a_process_that_never_built_one():
    step = traverse.__.limit(3)._steps[0]
    code = "import pickle; print(pickle.loads(bytes.fromhex(sys.argv[1])))"
    assert run(code, pickle.dumps(step).hex()) == [repr(step)]


def test_a_step_takes_its_own_fields_whichever_class_is_used_first():
    class Parent(Step):
        name: str
        seen: list = dataclasses.field(default_factory=list, kw_only=True)

    class Child(Parent):
        size: int = 2

    class Checked(Parent):
        def __post_init__(self):
            self.name = self.name.upper()

    assert vars(Parent("a")) == {"name": "a", "seen": []}
    assert list(inspect.signature(Child).parameters) == ["name", "size", "seen"]
    assert vars(dataclasses.replace(Child("b", 3), seen=[1])) == {
        "name": "b",
        "size": 3,
        "seen": [1],
    }
    assert Checked("c").name == "C"
    with pytest.raises(TypeError, match=r"Child.__init__\(\) missing .* 'name'"):
        Child()
