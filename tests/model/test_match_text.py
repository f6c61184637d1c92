"""`MATCH` text against trying every assignment of vertices and edges, on small random graphs."""

from collections import Counter
from itertools import product
from typing import NamedTuple

from hypothesis import given, settings
from hypothesis import strategies as st

import traverse
from tests.support import tiny_sizes, unoptimized
from traverse import __


class Part(NamedTuple):
    """A vertex or an edge of a pattern. `test` is empty, or holds the value that `n` must have."""

    variable: str
    label: str
    test: tuple
    arrow: str

    def accepts(self, label, n):
        return self.label in ("", label) and self.test in ((), (n,))

    def write(self):
        inside = self.variable + (self.label and f":{self.label}")
        for n in self.test:
            inside += f" {{n: {({None: 'null', 0: '0', 1: '$one'})[n]}}}"
        return self.arrow.replace(" ", f"[{inside}]") or f"({inside})"


labels, values = st.sampled_from("xy"), st.sampled_from([0, 1, None])
tests = st.sampled_from([()] * 12 + [(0,), (1,), (None,)])
some_labels = st.sampled_from([""] * 6 + ["x", "y"])
vertex_parts = st.builds(Part, st.sampled_from(["", *"abc"]), some_labels, tests, st.just(""))
arrows = st.sampled_from(["- ->", "<- -", "- -"])
edge_parts = st.builds(Part, st.sampled_from(["", "", *"ef"]), some_labels, tests, arrows)


@st.composite
def patterns(draw):
    lengths = st.lists(st.integers(0, 3), min_size=1, max_size=3)
    return [
        [draw(edge_parts if at % 2 else vertex_parts) for at in range(2 * length + 1)]
        for length in draw(lengths.filter(lambda each: sum(each) <= 3))
    ]


@st.composite
def graphs(draw):
    """So few vertices give many self-loops and parallel edges."""
    vertices = draw(st.lists(st.tuples(labels, values), min_size=2, max_size=4))
    ends = st.integers(0, len(vertices) - 1)
    return vertices, draw(st.lists(st.tuples(ends, ends, labels, values), min_size=3, max_size=6))


def find_matches(paths, vertices, edges):
    """Yield a dict from variable to id for each match."""
    forwards = [(at, *edge) for at, edge in enumerate(edges)]
    backwards = [(at, head, tail, *rest) for at, tail, head, *rest in forwards]
    oriented = {"- ->": forwards, "<- -": backwards, "- -": forwards + backwards}

    def match_path(path):
        choices = [oriented[part.arrow] for part in path[1::2]]
        for start, *hops in product(range(len(vertices)), *choices):
            stops = [start, *(hop[2] for hop in hops)]
            found = [(part, v, vertices[v]) for part, v in zip(path[::2], stops, strict=True)]
            found += [(part, e[0], e[3:]) for part, e in zip(path[1::2], hops, strict=True)]
            is_joined = [hop[1] for hop in hops] == stops[:-1]
            if is_joined and all(part.accepts(*held) for part, _, held in found):
                yield [(part.variable, element) for part, element, _ in found if part.variable]

    for choice in product(*map(match_path, paths)):
        pairs = {pair for path in choice for pair in path}
        if len(dict(pairs)) == len(pairs):
            yield dict(pairs)


def tally(matches):
    return Counter(frozenset((k, getattr(v, "id", v)) for k, v in x.items()) for x in matches)


@settings(max_examples=2 * settings().max_examples)
@given(graphs(), patterns(), st.booleans(), st.booleans())
def test_a_pattern_gives_what_trying_everything_gives(graph, paths, optimizes, tiny):
    vertices, edges = graph
    text = "MATCH " + ", ".join("".join(part.write() for part in path) for path in paths)
    expected, given = list(find_matches(paths, vertices, edges)), (text, {"one": 1})
    with tiny_sizes(tiny), traverse.open() as g:
        with g.transaction():
            for at, (label, n) in enumerate(vertices):
                g.add_vertex(at, label, n=n)
            for at, (tail, head, label, n) in enumerate(edges):
                assert g.add_edge(tail, label, head, n=n).id == at
        source = g if optimizes else unoptimized(g)
        assert tally(source.match(*given)) == tally(expected)
        assert source.match(*given).count().next() == len(expected)
        for start, name in ((source.V, "b"), (source.E, "e")):
            agreeing = [each for each in expected if each.get(name, 1) == 1]
            labelled = start(1).as_(name)
            assert tally(labelled.match(*given)) == tally(agreeing)
            assert tally(labelled.constant(0).flat_map(__.match(*given))) == tally(agreeing)
            in_one_branch = start(1).union(__.as_(name), __.identity())
            assert tally(in_one_branch.match(*given)) == tally(agreeing + expected)
            if expected and name in expected[0]:
                selected = source.match(*given).select(name).id_()
                assert Counter(selected) == Counter(each[name] for each in expected)
