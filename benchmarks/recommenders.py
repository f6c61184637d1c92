"""Recommending on MovieLens: speed beside Ladybug, DuckDB and SciPy."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import sparse
from scipy.sparse import linalg

from benchmarks import peers, real
from benchmarks.generate import Dataset
from benchmarks.measure import OURS, Timing, compare, one_pass, ranking, require_equal, timed
from benchmarks.workspace import ON_DISK, Workspace
from traverse import __
from traverse._util.arrays import Array
from traverse.recommend import (
    Collaborative,
    GraphFilter,
    RP3beta,
    evaluate,
)

COLLABORATIVE, RP3BETA, FILTER = Collaborative("likes"), RP3beta("likes"), GraphFilter("likes")


class Matrices:
    """Likes as a SciPy matrix in memory, with all that RP3beta can precompute short of training."""

    def __init__(self, likes: pa.Table, every: pa.Table) -> None:
        self.people, self.items = (np.unique(every[end]) for end in ("source", "target"))
        self.likes = self.matrix(likes)
        self.liked_by = self.likes.T.tocsr()
        self.item_discounts = np.maximum(self.likes.sum(0), 1) ** -0.5
        self.person_discounts = self.likes.sum(1) ** -0.5
        degrees = np.maximum(self.likes.sum(0), 1)
        scaled = (self.likes * self.likes.sum(1)[:, None] ** -0.4 * degrees**-0.3).tocsr()
        back, self.item_boosts = scaled.T, degrees**0.2
        shape = (len(self.items),) * 2
        self.system = linalg.LinearOperator(shape, lambda v: back @ (scaled @ v) + v, dtype=float)

    def matrix(self, table: pa.Table) -> Any:
        cells = self.people.searchsorted(table["source"]), self.items.searchsorted(table["target"])
        return sparse.csr_array((np.ones(len(table)), cells), (len(self.people), len(self.items)))

    def top_ten(self, person: int) -> list[tuple[int, float]]:
        row = self.people.searchsorted(person)
        seen = self.likes.indices[self.likes.indptr[row] : self.likes.indptr[row + 1]]
        profile = np.zeros(len(self.items))
        profile[seen] = self.item_discounts[seen]
        scores = (
            self.liked_by @ (self.likes @ profile * self.person_discounts) * self.item_discounts
        )
        return self._best_unseen(scores, seen)

    def filter_top_ten(self, person: int) -> list[tuple[int, float]]:
        """`GraphFilter` by eight iterations of conjugate gradients."""
        row = self.people.searchsorted(person)
        seen = self.likes.indices[self.likes.indptr[row] : self.likes.indptr[row + 1]]
        signal = np.zeros(len(self.items))
        signal[seen] = 1 / self.item_boosts[seen]
        solution, _ = linalg.cg(self.system, signal, rtol=1e-12, maxiter=8)
        return self._best_unseen((signal - solution) * self.item_boosts, seen)

    def _best_unseen(self, scores: Array, seen: Array) -> list[tuple[int, float]]:
        scores[seen] = 0
        best = np.argpartition(-scores, 10)[:10]
        best = best[np.argsort(-scores[best])]
        return list(zip(self.items[best].tolist(), scores[best].tolist(), strict=True))

    def all_scores(self) -> Array:
        alike = (self.likes * self.item_discounts) @ self.liked_by
        return np.asarray(
            (alike * self.person_discounts).toarray() @ self.likes * self.item_discounts
        )


def split_movielens(space: Workspace) -> tuple[pa.Table, pa.Table, pa.Table, list[tuple[int, int]]]:
    """Return all ratings, those to learn from, and every fifth as a table and as pairs."""
    every = real.ratings(space.real("movielens"))
    is_held = np.arange(len(every)) % 5 == 4
    held = every.filter(is_held)
    return every, every.filter(~is_held), held, list(zip(*held.to_pydict().values(), strict=True))


class _Close(float):
    def __ne__(self, other: Any) -> bool:
        return not math.isclose(self, other, rel_tol=0.02)


def _to_a_percent(pairs: Any) -> list[float]:
    """Each side stops its iterations within a percent of the exact scores."""
    return list(map(_Close, ranking(pairs)))


def _time_why(g: Any, model: Any, people: list[int]) -> Timing:
    def best(person: int) -> Any:
        return g.V(person).recommend(model).top(10)

    queries = {
        "top ten": lambda person: best(person).scored(),
        "with why()": lambda person: [
            (x["item"], x["score"]) for x in best(person).why().to_list()
        ],
    }
    return compare(f"Explaining {model!r}", queries, people, tidy=ranking)[1]


def _time_after_a_like(g: Any, model: Any, people: list[int]) -> Timing:
    """A write makes the next query gather the matrix of likes again."""

    def ask(person: int) -> float:
        return timed(g.V(person).recommend(model).top(10).scored)[0]

    seconds: dict[str, list[float]] = {"warm": [], "after a like": []}
    for person in people:
        edge = g.add_edge(person, "likes", g.V(people[0]).out("likes").next())
        seconds["after a like"].append(ask(person))
        seconds["warm"].append(ask(person))
        g.remove_edge(edge)
    return Timing(f"{model!r} on data that changes", seconds)


def speed(space: Workspace) -> Iterator[Timing]:
    every, training, held, pairs = split_movielens(space)
    matrices = Matrices(every, every)
    people = matrices.people[::6].tolist()
    with TemporaryDirectory(dir=space.root) as folder, ExitStack() as stack:
        ids, data = np.r_[matrices.items, matrices.people], Dataset(Path(folder), 0, 0)
        pq.write_table(
            pa.table({"id": ids, "name": ids.astype(str), "age": 0 * ids}), data.vertices
        )
        pq.write_table(every.append_column("weight", [np.ones(len(every))]), data.edges)
        engines: dict[str, Any] = {}
        for name, engine in ON_DISK.items():
            engines[name] = stack.enter_context(closing(engine(Path(folder, name))))
            engines[name].load(data)

        def top_ten(model: Any) -> Any:
            return lambda person: engines[OURS].g.V(person).recommend(model).top(10).id_().scored()

        queries = {name: each.collaborative for name, each in engines.items()} | {
            OURS: top_ten(COLLABORATIVE)
        }
        yield from compare("Collaborative top ten on MovieLens", queries, people)[1:]
        queries = {OURS: top_ten(RP3BETA), "SciPy": matrices.top_ten}
        yield from compare("RP3beta top ten on MovieLens", queries, people, tidy=ranking)[1:]
        queries = {OURS: top_ten(FILTER), "SciPy": matrices.filter_top_ten}
        yield from compare("GraphFilter top ten on MovieLens", queries, people, tidy=_to_a_percent)[
            1:
        ]
        for model in (RP3BETA, COLLABORATIVE, FILTER):
            yield _time_why(engines[OURS].g, model, people)
        yield _time_after_a_like(engines[OURS].g, FILTER, people)

    def with_scipy(_: None) -> list[float]:
        trained = Matrices(training, every)
        return peers.measure(
            trained.all_scores().__getitem__, trained.likes, trained.matrix(held), 10
        )

    with space.scratch(training, label="likes") as g:
        judges = {OURS: lambda _: evaluate(g, RP3BETA, pairs)["RP3beta"], "SciPy": with_scipy}
        yield from compare(
            "evaluating RP3beta for 610 people",
            judges,
            [None],
            tidy=lambda m: np.round(m[:3], 3).tolist(),
        )[1:]


def capped(space: Workspace) -> Iterator[Timing]:
    """What a cap does to quality on MovieLens, and to latency among the generated graph's hubs."""
    _, training, _, pairs = split_movielens(space)
    models = {f"cap={cap}": replace(RP3BETA, cap=cap) for cap in (None, 1000, 100, 30)}
    with space.scratch(training, label="likes") as g:
        print(evaluate(g, models, pairs))
    with space.opened(OURS) as engines:
        g, people, seconds = engines[OURS].g, space.people(100), {}
        for name, model in models.items():
            query = lambda person: g.V(person).recommend(model).top(10).scored()  # noqa: B023, E731
            _, first = one_pass(query, people)
            seconds[name], again = one_pass(query, people)
            require_equal(name, list(map(ranking, again)), list(map(ranking, first)))
        yield Timing("RP3beta top ten on the generated graph, warm", seconds)


def bounded_filter(space: Workspace) -> Iterator[Timing]:
    """What `GraphFilter` costs on the generated graph, whole and bounded."""
    with space.copy() as engine:
        g, seconds = engine.g, {}
        for count in (100, 1000, None):
            model = replace(FILTER, neighbours=count, cap=count and 1000)
            people = space.people(100 if count else 3)
            query = lambda person: g.V(person).recommend(model).top(10).scored()  # noqa: B023, E731
            _, first = one_pass(query, people)
            seconds[f"neighbours={count}"], again = one_pass(query, people)
            require_equal(repr(model), list(map(ranking, again)), list(map(ranking, first)))
        yield Timing("GraphFilter top ten on the generated graph, warm", seconds)
        yield _time_after_a_like(g, FILTER, g.V(space.people(9)).where(__.out()).id_().next(3))
