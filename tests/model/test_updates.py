"""Sequences of upserts, relabels and merges, compared with the same changes to plain dicts."""

from contextlib import suppress
from copy import deepcopy
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import traverse
from tests.support import BACKENDS, contents, tiny_sizes
from traverse import T

IDS = ["a", "b", "c", 1, 2]
ids, labels = st.sampled_from(IDS), st.sampled_from(["vertex", "place", "person"])
values = {
    "name": st.sampled_from([None, "salt", "moss"]),
    "x": st.sampled_from([None, 1, 5]),
    "y": st.sampled_from([None, 2, 7]),
    "look": st.sampled_from([None, [1.0, 0.0], [1.0, 1.0]]),
}
edge_values = {"weight": st.sampled_from([None, 2, 0.5, "heavy"]), "name": values["name"]}
edges = st.tuples(ids, st.sampled_from("kl"), ids, st.fixed_dictionaries({}, optional=edge_values))
vertices = st.tuples(ids, st.none() | labels, st.fixed_dictionaries({}, optional=values))
ARGUMENTS = {
    "upsert_vertex": vertices,
    "upsert_edge": edges,
    "add_edge": edges,
    "relabel": st.tuples(ids, labels, st.just({})),
    "merge_v": st.tuples(ids, labels, st.just({})),
    "present": st.tuples(ids, st.integers(0, 9), st.just({})),
    "merge_vertices": st.tuples(
        ids, ids, st.sampled_from([{}, {"on_conflict": "update"}, {"on_conflict": "error"}])
    ),
}


def calls(*names):
    return st.sampled_from(names).flatmap(lambda name: st.tuples(st.just(name), ARGUMENTS[name]))


endings = st.sampled_from(["each alone", "commit", "roll back", "reopen"])
blocks = st.tuples(st.lists(calls(*ARGUMENTS, "merge_vertices"), min_size=2, max_size=5), endings)


class Refused(Exception):
    pass


def updated(properties, changes):
    return {key: value for key, value in (properties | changes).items() if value is not None}


class Model:
    """A method raises `Refused` or `KeyError`, before any change, where the graph must refuse."""

    def __init__(self):
        self.vertices, self.edges, self.presented = {}, [], []

    def upsert_vertex(self, vertex, label, **changes):
        held, properties = self.vertices.get(vertex, ("vertex", {}))
        if len(real := {held, label} - {"vertex", None}) > 1:
            raise Refused
        self.vertices[vertex] = (min(real, default="vertex"), updated(properties, changes))

    def merge_v(self, vertex, label):
        if self.vertices.get(vertex, (label,))[0] not in (label, "vertex"):
            raise Refused
        self.upsert_vertex(vertex, label)

    def add_edge(self, tail, label, head, **properties):
        if not {tail, head} <= self.vertices.keys():
            raise Refused
        self.edges.append([tail, label, head, updated({}, properties)])

    def upsert_edge(self, *ends, **changes):
        if not (found := [edge for edge in self.edges if tuple(edge[:3]) == ends]):
            self.add_edge(*ends, **changes)
        for edge in found:
            edge[3] = updated(edge[3], changes)

    def relabel(self, vertex, label):
        self.vertices[vertex] = (label, self.vertices[vertex][1])

    def present(self, vertex, at):
        if vertex not in self.vertices:
            raise Refused
        self.presented.append([vertex, at])

    def merge_vertices(self, kept, removed, on_conflict="skip"):
        winner, loser = (
            properties | ({} if label == "vertex" else {T.label: label})
            for label, properties in (self.vertices[kept], self.vertices[removed])
        )
        if on_conflict == "update":
            winner, loser = loser, winner
        lost = {key: value for key, value in loser.items() if winner.get(key, value) != value}
        if kept == removed or (lost and on_conflict == "error"):
            raise Refused
        merged = loser | winner
        self.vertices[kept] = (merged.pop(T.label, "vertex"), merged)
        del self.vertices[removed]
        for row in self.edges + self.presented:
            row[0] = kept if row[0] == removed else row[0]
        for edge in self.edges:
            edge[2] = kept if edge[2] == removed else edge[2]
        return lost

    def places(self, wanted):
        return {
            v for v, (label, held) in self.vertices.items() if label == "place" and wanted(held)
        }


def play(g, model, steps):
    def merge_v(vertex, label):
        g.merge_v({T.id: vertex, T.label: label}).iterate()

    for name, (*arguments, named) in steps:
        method = merge_v if name == "merge_v" else getattr(g, name)
        try:
            expected = getattr(model, name)(*arguments, **named)
        except (Refused, KeyError):
            with pytest.raises((traverse.InvalidValue, traverse.NotFound, traverse.AlreadyExists)):
                method(*arguments, **named)
        else:
            result = method(*arguments, **named)
            assert expected is None or result == expected


def compare(g, model):
    vertices, edges = contents(g)
    assert {v: held for v, held in vertices.items() if held[0] != "quad"} == model.vertices
    numbered = {i: list(edge) for i, edge in edges.items() if edge[1] != "sub"}
    assert list(numbered.values()) == model.edges
    for vertex in model.vertices:
        assert g.presentations(vertex) == [at for v, at in model.presented if v == vertex]
        for step, end in ((g.V(vertex).out_e, 0), (g.V(vertex).in_e, 2)):
            wanted = [i for i, edge in numbered.items() if edge[end] == vertex and edge[1] == "k"]
            assert step("k").id_().to_list() == wanted
    assert set(g.search("names", "salt").id_()) == model.places(lambda p: p.get("name") == "salt")
    assert set(g.search("looks", [1.0, 0.0]).id_()) == model.places(lambda p: "look" in p)
    located = model.places(lambda p: "x" in p and "y" in p)
    assert set(g.quadtree("map").nearest((0, 0), 9).id_()) == located
    g.check()


@pytest.mark.parametrize("backend", BACKENDS)
@settings(max_examples=settings.default.max_examples // 6)
@given(
    first=st.lists(vertices, min_size=len(IDS), max_size=len(IDS)),
    links=st.lists(calls("add_edge", "add_edge", "present"), min_size=8, max_size=20),
    history=st.lists(blocks, min_size=2, max_size=4),
)
def test_updates_agree_with_plain_dicts(backend, first, links, history):
    with tiny_sizes(), TemporaryDirectory() as folder:
        path = folder if backend == "leveldb" else None
        g, model = traverse.open(path, sync=False), Model()
        try:
            with g.transaction():
                g.create_index("name")
                g.create_index("weight")
                g.create_quadtree("map", label="place", x="x", y="y")
                g.create_text_index("names", "name", label="place")
                g.create_vector_index("looks", "look", label="place")
                rows = [(v, *row[1:]) for v, row in zip(IDS, first, strict=True)]
                play(g, model, [*(("upsert_vertex", row) for row in rows), *links])
            for steps, ending in history:
                if ending == "commit":
                    with g.transaction():
                        play(g, model, steps)
                elif ending == "roll back":
                    with suppress(InterruptedError), g.transaction():
                        play(g, undone := deepcopy(model), steps)
                        compare(g, undone)
                        raise InterruptedError
                else:
                    play(g, model, steps)
                if ending == "reopen" and path:
                    g.close()
                    g = traverse.open(path, sync=False)
                compare(g, model)
        finally:
            g.close()
