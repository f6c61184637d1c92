"""Random histories of writes, transactions, rollbacks and reopening, beside a model in dicts."""

from collections import Counter
from contextlib import ExitStack, nullcontext, suppress
from contextvars import copy_context
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

import traverse
from tests.model.naive import Model, Test, holds
from tests.model.strategies import (
    EDGE_LABELS,
    IDS,
    VERTEX_LABELS,
    edge_properties,
    numbers,
    properties,
    scalars,
    weights,
)
from tests.support import contents, tiny_sizes
from traverse import P, T

ids, edge_labels, picks = st.sampled_from(IDS), st.sampled_from(EDGE_LABELS), st.integers(0, 99)
odd_values = st.sampled_from([None, [1, {"a": (2,)}], b"many, many bytes", 2**70, True])
updates = st.dictionaries(st.sampled_from(["n", "mixed", "weight"]), scalars | weights | odd_values)


class Undo(Exception):
    pass


class History(RuleBasedStateMachine):
    on_disk = False

    @initialize(cache_mb=st.sampled_from([64, 0.002, 0]), start=st.sets(ids, min_size=2))
    def open(self, cache_mb, start):
        self.cleanup = ExitStack()
        self.cleanup.enter_context(tiny_sizes())
        self.folder = Path(self.cleanup.enter_context(TemporaryDirectory()))
        self.options = {
            "path": self.folder / "db" if self.on_disk else None,
            "cache_mb": cache_mb,
            "sync": False,
        }
        self.g, self.model = traverse.open(**self.options), Model()
        self.transactions, self.snapshots, self.tasks = [], [], []
        for vertex in sorted(start, key=str):
            self.add_vertex(vertex, "person", {})

    def teardown(self):
        if hasattr(self, "g"):
            while self.transactions:
                self.roll_back()
            self.g.close()
            self.cleanup.close()

    def pick(self, elements, index):
        return list(elements)[index % len(elements)]

    @rule(vertex=ids, label=st.sampled_from(VERTEX_LABELS), values=properties)
    def add_vertex(self, vertex, label, values):
        if vertex in self.model.vertices:
            with pytest.raises(traverse.AlreadyExists):
                self.g.add_vertex(vertex, label, **values)
        else:
            self.g.add_vertex(vertex, label, **values)
            self.model.vertices[vertex] = (label, dict(values))

    @rule(edges=st.lists(st.tuples(ids, edge_labels, ids, edge_properties), min_size=1))
    def add_edges(self, edges):
        for tail, label, head, values in edges:
            if {tail, head} <= self.model.vertices.keys():
                edge = self.g.add_edge(tail, label, head, **values)
                assert edge.id not in self.model.edges
                self.model.edges[edge.id] = (tail, label, head, dict(values))
            else:
                with pytest.raises(traverse.NotFound):
                    self.g.add_edge(tail, label, head, **values)

    @rule(
        rows=st.lists(st.tuples(ids, ids, numbers), min_size=1),
        label=edge_labels,
        bad=st.booleans(),
    )
    def load(self, rows, label, bad):
        file = self.folder / "edges.csv"
        lines = ["source,target,weight", *(",".join(map(str, row)) for row in rows)]
        file.write_text("\n".join(lines + ["1,2,heavy"] * bad))
        if bad:
            with pytest.raises(traverse.LoadError):
                self.g.load(file, label=label)
            return
        self.g.load(file, label=label)
        added = self.g.E().id_().to_list()[len(self.model.edges) :]
        for edge, (tail, head, weight) in zip(added, rows, strict=True):
            for end in (tail, head):
                self.model.vertices.setdefault(end, ("vertex", {}))
            self.model.edges[edge] = (tail, label, head, {"weight": weight})

    @rule(of_edge=st.booleans(), index=picks, values=updates)
    def update(self, of_edge, index, values):
        if elements := self.model.edges if of_edge else self.model.vertices:
            element = self.pick(elements, index)
            (self.g.update_edge if of_edge else self.g.update_vertex)(element, **values)
            held = elements[element][-1]
            for key, value in values.items():
                held.pop(key, None) if value is None else held.update({key: value})

    @precondition(lambda self: self.model.edges)
    @rule(index=picks)
    def remove_edge(self, index):
        self.g.remove_edge(edge := self.pick(self.model.edges, index))
        del self.model.edges[edge]

    @precondition(lambda self: self.model.vertices)
    @rule(index=picks)
    def remove_vertex(self, index):
        self.g.remove_vertex(vertex := self.pick(self.model.vertices, index))
        del self.model.vertices[vertex]
        edges = self.model.edges.items()
        self.model.edges = {edge: each for edge, each in edges if vertex not in (each[0], each[2])}

    @rule(key=st.sampled_from(["n", "weight"]))
    def toggle_index(self, key):
        (self.g.drop_index if key in self.g.indexes else self.g.create_index)(key)

    @precondition(lambda self: len(self.transactions) < 3)
    @rule()
    def begin(self):
        block = self.g.transaction()
        block.__enter__()
        self.transactions.append((block, deepcopy(self.model)))

    @precondition(lambda self: self.transactions)
    @rule()
    def commit(self):
        self.transactions.pop()[0].__exit__(None, None, None)

    @precondition(lambda self: self.transactions)
    @rule()
    def roll_back(self):
        block, self.model = self.transactions.pop()
        assert not block.__exit__(Undo, Undo(), None)

    @rule()
    def start_task(self):
        """An asyncio task is a copy of the context, and is inside the blocks that are open now."""
        self.tasks = [*self.tasks[-2:], (copy_context(), [each for each, _ in self.transactions])]

    @precondition(lambda self: self.tasks)
    @rule(index=picks, vertex=ids, ending=st.sampled_from(["no block", "commit", "roll back"]))
    def write_in_task(self, index, vertex, ending):
        context, inside = self.pick(self.tasks, index)
        outside = [before for each, before in self.transactions if each not in inside]

        def write():
            with nullcontext() if ending == "no block" else self.g.transaction():
                self.g.merge_v({T.id: vertex}).property("n", index).iterate()
                if ending == "roll back":
                    raise Undo

        if outside:
            with pytest.raises(traverse.TransactionError):
                context.run(write)
        else:
            with suppress(Undo):
                context.run(write)
            if ending != "roll back":
                self.model.vertices.setdefault(vertex, ("vertex", {}))[1]["n"] = index
        seen = outside[0] if outside else self.model
        assert context.run(contents, self.g) == (seen.vertices, seen.edges)

    @precondition(lambda self: len(self.transactions) > 1)
    @rule(index=picks, raises=st.booleans())
    def end_block_before_an_inner_one(self, index, raises):
        """All of it is undone, and the inner blocks can neither write nor commit."""
        depth = index % (len(self.transactions) - 1)
        (outer, self.model), *inner = self.transactions[depth:]
        del self.transactions[depth:]
        with nullcontext() if raises else pytest.raises(traverse.TransactionError):
            outer.__exit__(*((Undo, Undo(), None) if raises else (None, None, None)))
        for block, _ in inner:
            with pytest.raises(traverse.TransactionError):
                self.g.add_vertex("late")
            with pytest.raises(traverse.TransactionError):
                block.__exit__(None, None, None)

    @precondition(lambda self: self.on_disk and not self.transactions)
    @rule()
    def reopen(self):
        self.g.close()
        self.g, self.snapshots = traverse.open(**self.options), []

    @rule()
    def take_snapshot(self):
        self.snapshots = [*self.snapshots[-1:], (self.g.snapshot(), deepcopy(self.model))]

    @invariant()
    def agrees_with_model(self):
        for graph, model in [*self.snapshots, (self.g, self.model)]:
            assert contents(graph) == (model.vertices, model.edges)
            assert graph.V().count().next() == len(model.vertices)
            assert graph.E().has_label("likes").count().next() == sum(
                e[1] == "likes" for e in model.edges.values()
            )
            self.check_adjacency(graph, model)
            for start, elements in ((graph.V(), model.vertices), (graph.E(), model.edges)):
                for key in ("n", "weight"):
                    values = {each: held[-1].get(key) for each, held in elements.items()}
                    passing = {
                        each
                        for each, n in values.items()
                        if type(n) in (int, float) and holds(Test("gte", (1,)), n)
                    }
                    assert set(start.has(key, P.gte(1)).id_()) == passing

    def check_adjacency(self, graph, model):
        edges = Counter((edge, tail, head) for edge, (tail, _, head, _) in model.edges.items())
        weights = Counter(
            repr(each[-1]["weight"]) for each in model.edges.values() if "weight" in each[-1]
        )
        for incident in (graph.V().e_out(), graph.V().e_in()):
            assert Counter((edge.id, edge.tail.id, edge.head.id) for edge in incident) == edges
            assert Counter(map(repr, incident.values("weight"))) == weights
        assert graph.V().both().count().next() == 2 * len(model.edges)


class HistoryOnDisk(History):
    on_disk = True


TestInMemory, TestOnDisk = History.TestCase, HistoryOnDisk.TestCase
TestInMemory.settings = TestOnDisk.settings = settings(
    max_examples=settings().max_examples // 5, stateful_step_count=30
)
