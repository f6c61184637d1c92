"""Clients increment counters while their server is killed at random."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import traverse
from tests.server.support import serving
from traverse import __

CLIENTS, COUNTERS = 32, 4


def increment(g, counter, ticket, in_steps):
    """Add one to a counter, and leave an edge that says which increment this was."""
    if in_steps:
        with g.transaction():
            g.update_vertex(counter, n=g.vertex(counter)["n"] + 1)
            g.add_edge(counter, "by", counter, ticket=ticket)
    else:
        raised = g.V(counter).property("n", __.values("n").math("_ + 1"))
        raised.add_e("by").property("ticket", ticket).iterate()


def kill_a_server(db, kills, seed):
    """Check the counters after so many kills, and return how many increments had each outcome."""
    chance, tickets, outcomes, stop = random.Random(seed), count(), {}, threading.Event()

    def work(g, client):
        while not stop.is_set():
            try:
                increment(g, client % COUNTERS, ticket := next(tickets), client % 3 == 0)
                outcomes[ticket] = "acknowledged"
            except traverse.OutcomeUnknown:
                outcomes[ticket] = "unknown"
            except (traverse.ServerUnavailable, traverse.TransactionError):
                outcomes[ticket] = "refused"
                time.sleep(0.05)

    with traverse.open(db) as g:
        for counter in range(COUNTERS):
            g.add_vertex(counter, n=0)
    with ThreadPoolExecutor(CLIENTS) as threads:
        try:
            clients, workers = [], []
            for _ in range(kills):
                with serving(db):  # the end of the block kills it
                    clients = clients or [traverse.connect(db) for _ in range(CLIENTS)]
                    workers = workers or list(
                        map(threads.submit, [work] * CLIENTS, clients, count())
                    )
                    time.sleep(chance.uniform(0.1, 0.6))
        finally:
            stop.set()
    for worker, client in zip(workers, clients, strict=True):
        worker.result()
        client.close()
    with traverse.open(db) as g:
        g.check()
        applied = Counter(g.E().values("ticket"))
        assert all(vertex["n"] == g.V(vertex).out_e().count().next() for vertex in g.V())
    allowed = {"acknowledged": (1,), "unknown": (0, 1), "refused": (0,)}
    assert [each for each in outcomes.items() if applied[each[0]] not in allowed[each[1]]] == []
    return Counter(outcomes.values())
