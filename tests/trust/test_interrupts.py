"""Ctrl-C, raised at each line of a write, of a transaction and of `close`."""

import sys
from contextlib import contextmanager, suppress
from itertools import count

import pytest

import traverse
from tests.support import contents, tiny_sizes
from traverse import __


class Interrupter:
    """Raises `KeyboardInterrupt` at one line: the first that no earlier run was stopped at."""

    def __init__(self, package="traverse"):
        self.package, self.tried = package, set()
        self.errors = []  # kept, as a notebook keeps its last traceback

    def runs(self):
        for run in count():
            yield run
            if len(self.errors) <= run:
                return

    @contextmanager
    def armed(self):
        def trace(frame, event, argument):
            is_ours = frame.f_globals.get("__name__", "").startswith(self.package)
            if not is_ours or frame.f_code.co_name in ("<genexpr>", "__del__"):
                return None
            place = (frame.f_code, frame.f_lineno, event, frame.f_back.f_code)
            if event in ("call", "line") and place not in self.tried:
                self.tried.add(place)
                raise KeyboardInterrupt
            return trace

        try:
            sys.settrace(trace)
            yield
        except KeyboardInterrupt as error:
            self.errors.append(error)
        finally:
            sys.settrace(None)


def small_graph():
    g = traverse.open()
    with g.transaction():
        g.create_index("a")
        g.create_text_index("words", keys=["text"])
        g.add_vertex(1, a=1, text="one")
        g.add_vertex(2, a=2)
        g.add_edge(1, "to", 2)
        g.add_edge(1, "to", 2)
    return g


WRITES = {
    "add_vertex": lambda g: g.add_vertex(3, "new", a=1, b=2, text="three"),
    "add_edge": lambda g: g.add_edge(2, "new", 1, weight=2, b=2, c=3),
    "update_vertex": lambda g: g.update_vertex(1, a=5, b=2, text=None),
    "upsert_edge": lambda g: g.upsert_edge(1, "to", 2, b=2, c=3),
    "upsert_vertex": lambda g: g.upsert_vertex(1, "new", b=2, c=3),
    "remove_vertex": lambda g: g.remove_vertex(1),
    "traversal": lambda g: g.V(1).add_e("new").to(__.V(2)).property("b", 2).iterate(),
    "read": lambda g: g.V().value_map().to_list(),
}


def play(g, write):
    with g.transaction():
        g.add_vertex("before", early=1)
        write(g)
        g.add_vertex("after", late=2)
    g.check()
    return contents(g)


@pytest.mark.parametrize("name", WRITES)
def test_a_caught_interrupt_leaves_the_whole_write_or_none_and_keeps_the_others(name):
    write, interrupter = WRITES[name], Interrupter("traverse.store.transactions")

    def interrupted(g):
        with interrupter.armed():
            write(g)

    outcomes = [play(small_graph(), each) for each in (write, lambda g: None)]
    for _ in interrupter.runs():
        assert play(small_graph(), interrupted) in outcomes
    assert len(interrupter.errors) > 30


def test_a_caught_interrupt_while_a_transaction_goes_to_disk_early():
    interrupter = Interrupter("traverse.store.transactions.write_buffer")

    def write(g):
        g.update_vertex(1, b="x" * 5000)
        g.V(1).values("b").next()

    def interrupted(g):
        with interrupter.armed():
            write(g)

    with tiny_sizes():
        outcomes = [play(small_graph(), each) for each in (write, lambda g: None)]
        for _ in interrupter.runs():
            assert play(small_graph(), interrupted) in outcomes


def test_a_name_is_added_whole_or_not_at_all():
    interrupter = Interrupter("traverse.store.format.catalog")
    for _ in interrupter.runs():
        with traverse.open() as g:
            with g.transaction():
                with interrupter.armed():
                    g.add_vertex(1, "first", a=1)
                g.add_vertex(2, "second", b=2)
                g.upsert_vertex(1, "first", a=1)
            g.compact()  # reads the stored names again
            assert contents(g)[0] == {1: ("first", {"a": 1}), 2: ("second", {"b": 2})}


@pytest.mark.parametrize("blocks", [0, 1, 2])
def test_an_interrupt_at_any_line_leaves_no_transaction_open(blocks):
    def write(g, depth):
        if depth:
            with g.transaction():
                write(g, depth - 1)
        else:
            g.add_vertex(1, a=1, b=2)

    interrupter = Interrupter(("traverse.store.store", "traverse.store.transactions"))
    for _ in interrupter.runs():
        with traverse.open(write_timeout=0) as g:
            with interrupter.armed():
                write(g, blocks)
            seen = contents(g)[0]
            assert seen in ({}, {1: ("vertex", {"a": 1, "b": 2})})
            g.add_vertex("after")
            assert g._store._newest().vertex_number("after") == len(seen)


@pytest.mark.parametrize("read_only", [False, True])
def test_an_interrupted_close_releases_the_store(tmp_path, read_only):
    interrupter, left_open = Interrupter(), 0
    traverse.open(tmp_path).close()
    for run in interrupter.runs():
        g = traverse.open(tmp_path, sync=False, read_only=read_only)
        snapshot = g.snapshot()
        with suppress(traverse.TransactionError):
            g.add_vertex(run)
        with interrupter.armed():
            g.close()
        if "closed" not in repr(g):
            left_open += 1
            g.close()
        with traverse.open(tmp_path) as again:
            assert again.V().count().next() == (0 if read_only else run + 1)
        g.close()
        del snapshot
    assert left_open <= 2 < len(interrupter.errors)  # before the first statement of close()


def test_a_second_close_finishes_stopping_a_server(tmp_path):
    interrupter = Interrupter("traverse.server")
    for _ in interrupter.runs():
        g = traverse.open(tmp_path)
        server = g.serve(port=0)
        with interrupter.armed():
            g.close()
        traverse.open(tmp_path).close()
        g.close()
        assert server.wait(0)
