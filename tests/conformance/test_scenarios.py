"""TinkerPop's own scenarios, from the directories that two variables name, as Gremlin text."""

import os
import re
from collections import Counter
from functools import cache
from pathlib import Path

import pytest
from gherkin.parser import Parser

import traverse
from tests.conformance.notation import Notation, comparable
from tests.support import unoptimized

GRAPHS = {
    "modern": "tinkerpop-modern.json",
    "sink": "tinkerpop-sink.json",
    "grateful": "grateful-dead.xml",
}
OUT_OF_SCOPE = {
    "stored meta-properties": r"@MetaProperties|the crew graph",
    "ids of vertex properties": r"@UserSuppliedVertexPropertyIds",
    "null as a stored value": r"@AllowNullPropertyValues",
    "call(), io()": r"\b(call|io)\(",
    "the scenario asserts nothing": r"an unsupported test",
}
KNOWN_GAPS = {
    r"^g_V_valuesXageX_isXtypeOfXGType_(BYTE|SHORT|LONG|BIGINT)XX$": "an integer has no width",
    r"withXkey_valueX": "with_() refuses an unknown option, where TinkerPop ignores it",
    r"^g_V_shortestpath$": "all 30 shortest paths come out, and TinkerPop's repeat() finds 24",
    r"SeedStrategyX_V_group_|playlist_paths": "a seed does not give Java's random numbers",
    r"withoutStrategiesXConnectiveStrategyX": "and() and or() cannot be switched off",
    r"SubgraphStrategyXsubgraphDXX": "checkAdjacentVertices: false would reveal hidden vertices",
    r"PartitionStrategyXwrite_a_read_aXX_V_bothE_weight": "an edge to a hidden vertex is hidden",
}


FEATURES = {
    "TRAVERSE_FEATURES": "TinkerPop's feature files",
    "TRAVERSE_FEATURES_4": "TinkerPop 4's MatchString.feature",
}


def scenarios(variable):
    folder = os.environ.get(variable)
    if not folder:
        reason = f"set {variable} to a directory with {FEATURES[variable]}"
        yield pytest.param(None, marks=pytest.mark.skip(reason=reason))
    for file in sorted(Path(folder).rglob("*.feature")) if folder else ():
        feature = Parser().parse(file.read_text(encoding="utf-8"))["feature"]
        for scenario in (child["scenario"] for child in feature["children"]):
            tags = [tag["name"] for tag in feature["tags"] + scenario["tags"]]
            steps = [(step["text"], _attachment(step)) for step in scenario["steps"]]
            if any(re.search(pattern, f"{tags} {steps}") for pattern in OUT_OF_SCOPE.values()):
                continue
            gaps = [why for name, why in KNOWN_GAPS.items() if re.search(name, scenario["name"])]
            marks = [pytest.mark.xfail(reason=why, strict=True) for why in gaps]
            yield pytest.param(steps, id=f"{file.stem}-{scenario['name']}", marks=marks)


def _attachment(step):
    if "dataTable" in step:
        return [row["cells"][0]["value"] for row in step["dataTable"]["rows"]]
    return step.get("docString", {}).get("content")


@cache
def sample_graph(file):
    g = traverse.open()
    g.load(file)
    return g


class Play:
    """Each method's docstring is the sentence that it plays."""

    def __init__(self, data, optimizes):
        self.data, self.optimizes, self.parameters, self.error = data, optimizes, {}, None

    def graph(self, name, _):
        r"the (\w+) graph"
        self.g = traverse.open() if name == "empty" else sample_graph(self.data / GRAPHS[name])
        self.notation = Notation(self.g)
        self.source = self.g = self.g if self.optimizes else unoptimized(self.g)

    def initializer(self, text):
        r"the graph initializer of"
        self.g.query(text).iterate()

    def using(self, what, name, written, _):
        r'using the (parameter|side effect) (\w+) defined as "(.*)"'
        value = self.notation.read(written.replace('\\"', '"'))
        if what == "parameter":
            self.parameters[name] = value
        else:
            self.source = self.source.with_side_effect(name, value)

    def traversal(self, text):
        r"the traversal of"
        self.text = text

    def run(self, how, _):
        r"iterated (to list|next)"
        try:
            query = self.source.query(self.text, **self.parameters)
            self.result = query.to_list() if how == "to list" else query.next()
        except traverse.UnsupportedStep:
            raise
        except traverse.TraverseError as error:
            self.error = error
            return
        is_collection = isinstance(self.result, (list, set, traverse.Path))
        self.rows = list(self.result) if is_collection else [self.result]

    def raises(self, _):
        r"the traversal will raise an error.*"
        assert self.error, self.result
        self.error = None

    def counted(self, count, _):
        r"the result should have a count of (\d+)"
        assert len(self.result if isinstance(self.result, dict) else self.rows) == int(count)

    def compared(self, mode, table):
        r"the result should be (empty|ordered|unordered|of)"
        expected = [self.notation.read(cell) for cell in (table or [])[1:]]
        found, wanted = (
            [comparable(v, mode == "ordered") for v in side] for side in (self.rows, expected)
        )
        if mode == "of":
            assert found and set(found) <= set(wanted)
        else:
            assert found == wanted if mode == "ordered" else Counter(found) == Counter(wanted)

    def tree(self, drawing):
        r"the result should be a tree with a structure of"
        assert self.result == self.notation.read_tree(drawing)

    def subgraph(self, table):
        r"the result should be a subgraph with the following"
        held = self.result.E() if table[0] == "edges" else self.result.V()
        assert Counter(held) == Counter(map(self.notation.read, table[1:]))

    def stored(self, count, text, _):
        r'the graph should return (\d+) for count of "(.*)"'
        assert self.g.query(text.replace('\\"', '"'), **self.parameters).count().next() == int(
            count
        )


@pytest.mark.parametrize("steps", [each for name in FEATURES for each in scenarios(name)])
@pytest.mark.parametrize("optimizes", [True, False], ids=["all passes", "required passes"])
def test_scenario(steps, optimizes, real_data):
    play = Play(real_data / "tinkerpop", optimizes)
    sentences = [each for name, each in vars(Play).items() if not name.startswith("_")]
    for text, attachment in steps:
        ((method, found),) = [(m, f) for m in sentences if (f := re.fullmatch(m.__doc__, text))]
        if play.error and method is not Play.raises:
            raise play.error
        method(play, *found.groups(), attachment)
    assert play.error is None
