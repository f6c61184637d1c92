"""Recommending on MovieLens: speed beside Ladybug, DuckDB and SciPy, and quality beside ALS."""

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

from benchmarks import real
from benchmarks.generate import Dataset
from benchmarks.measure import OURS, Timing, compare, one_pass, ranking, require_equal
from benchmarks.workspace import ON_DISK, Workspace
from traverse._util.arrays import Array
from traverse.activation import PageRank
from traverse.recommend import Collaborative, Neighbours, Popular, RP3beta, Spreading, evaluate

COLLABORATIVE, RP3BETA = Collaborative("likes"), RP3beta("likes")


class Matrices:
    """Likes as a SciPy matrix in memory, with all that RP3beta can precompute short of training."""

    def __init__(self, likes: pa.Table, every: pa.Table) -> None:
        self.people, self.items = (np.unique(every[end]) for end in ("source", "target"))
        self.likes = self.matrix(likes)
        self.liked_by = self.likes.T.tocsr()
        self.item_discounts = np.maximum(self.likes.sum(0), 1) ** -0.5
        self.person_discounts = self.likes.sum(1) ** -0.5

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
        scores[seen] = 0
        best = np.argpartition(-scores, 10)[:10]
        best = best[np.argsort(-scores[best])]
        return list(zip(self.items[best].tolist(), scores[best].tolist(), strict=True))

    def all_scores(self) -> Array:
        alike = (self.likes * self.item_discounts) @ self.liked_by
        return np.asarray(
            (alike * self.person_discounts).toarray() @ self.likes * self.item_discounts
        )

    def metrics(self, scores: Array, held_out: pa.Table) -> list[float]:
        """Precision, recall, nDCG and coverage of the top ten unseen items."""
        wanted = self.matrix(held_out).toarray() > 0
        scores[self.likes.nonzero()] = -np.inf
        best = np.argpartition(-scores, 10, axis=1)[:, :10]
        best = np.take_along_axis(best, (-np.take_along_axis(scores, best, 1)).argsort(1), 1)
        hits, counts = np.take_along_axis(wanted, best, 1), wanted.sum(1)
        discounts = 1 / np.log2(np.arange(10) + 2)
        ndcg = hits @ discounts / discounts.cumsum()[counts.clip(1, 10) - 1]
        means = [
            each[counts > 0].mean() for each in (hits.mean(1), hits.sum(1) / counts.clip(1), ndcg)
        ]
        return [*map(float, means), len(np.unique(best)) / len(self.items)]


def _split(space: Workspace) -> tuple[pa.Table, pa.Table, pa.Table, list[tuple[int, int]]]:
    """Return all ratings, those to learn from, and every fifth as a table and as pairs."""
    every = real.ratings(space.real("movielens"))
    is_held = np.arange(len(every)) % 5 == 4
    held = every.filter(is_held)
    return every, every.filter(~is_held), held, list(zip(*held.to_pydict().values(), strict=True))


def speed(space: Workspace) -> Iterator[Timing]:
    every, training, held, pairs = _split(space)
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

    def with_scipy(_: None) -> list[float]:
        trained = Matrices(training, every)
        return trained.metrics(trained.all_scores(), held)

    with space.scratch(training, label="likes") as g:
        judges = {OURS: lambda _: evaluate(g, RP3BETA, pairs)["RP3beta"], "SciPy": with_scipy}
        yield from compare(
            "evaluating RP3beta for 610 people",
            judges,
            [None],
            tidy=lambda m: np.round(m[:3], 3).tolist(),
        )[1:]


def quality(space: Workspace) -> Iterator[Timing]:
    from implicit.als import AlternatingLeastSquares

    every, training, held, pairs = _split(space)
    with space.scratch(training, label="likes") as g:
        g.link_similar(RP3beta("likes", alpha=0.412579, beta=0.605005), keep=479)
        models = [
            Popular("likes"),
            COLLABORATIVE,
            RP3BETA,
            Neighbours("likes"),
            Spreading(PageRank(), "likes"),
        ]
        print(evaluate(g, models, pairs))
    matrices = Matrices(training, every)
    for factors, regularization, alpha in ((100, 0.01, 1), (32, 10, 2), (64, 30, 5)):
        als = AlternatingLeastSquares(factors, regularization, alpha, iterations=30, random_state=0)
        als.fit(sparse.csr_matrix(matrices.likes), show_progress=False)
        found = matrices.metrics(als.user_factors @ als.item_factors.T, held)
        print(f"ALS({factors=}, {regularization=}, {alpha=})", *(f"{each:.3f}" for each in found))
    yield from ()


def capped(space: Workspace) -> Iterator[Timing]:
    """What a cap does to quality on MovieLens, and to latency among the generated graph's hubs."""
    _, training, _, pairs = _split(space)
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
