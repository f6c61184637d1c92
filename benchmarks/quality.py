"""How well the recommenders rank, beside ALS and EASE. All are tuned on one validation split."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks import peers
from benchmarks.measure import Timing, timed
from benchmarks.recommenders import Matrices, split_movielens
from benchmarks.workspace import Workspace
from traverse.activation import PageRank
from traverse.datatypes.elements import VERTEX
from traverse.recommend import (
    Collaborative,
    GraphFilter,
    Neighbours,
    Popular,
    RP3beta,
    Spreading,
    evaluate,
    tune,
)
from traverse.recommend.holdout import SplitOptions, held_out_copy

FILTER = GraphFilter("likes")


class Split(NamedTuple):
    training: pa.Table
    test: pa.Table
    k: int
    als_settings: Sequence[tuple[float, ...]]
    ease_settings: Sequence[tuple[float, ...]]

    @property
    def test_pairs(self) -> list[tuple[int, int]]:
        return list(zip(*self.test.to_pydict().values(), strict=True))


def _movielens(space: Workspace) -> Split:
    _, training, test, _ = split_movielens(space)
    als = list(product((32, 64, 128), (10, 30, 60), (2, 5, 10)))
    return Split(training, test, 10, als, [(50,), (100,), (200,), (400,), (800,)])


def _gowalla(space: Workspace) -> Split:
    def read(name: str) -> pa.Table:
        table = pq.read_table(space.real("gowalla") / f"{name}.parquet").cast(
            pa.schema({"user": pa.int64(), "place": pa.int64()})
        )
        return pa.table({"source": pc.add(table["user"], 10**6), "target": table["place"]})

    als = [(256, regularization, alpha) for regularization in (20, 60) for alpha in (20, 60)]
    return Split(read("train"), read("test"), 20, als, [(30,), (60,), (120,)])


def _report(name: str, metrics: Sequence[float], note: str = "") -> None:
    print(f"  {name:<70}", *(f"{each:.4f}" for each in metrics[:3]), note, flush=True)


def _ours(space: Workspace, split: Split, others: list[Any]) -> None:
    with space.scratch(split.training, label="likes") as g:
        if Neighbours("likes") in others:
            g.link_similar(RP3beta("likes", alpha=0.412579, beta=0.605005), keep=479)
        models = [Popular("likes"), *others]
        for start in (RP3beta("likes"), FILTER):
            seconds, best = timed(lambda: tune(g, start, split.k))  # noqa: B023
            print(f"  tune() chose {best!r} in {seconds:.0f} s", flush=True)
            models += [start, best]
        models += [replace(models[-1], neighbours=count) for count in (100, 1000)]
        for model in models:
            seconds, result = timed(lambda: evaluate(g, model, split.test_pairs, k=split.k))  # noqa: B023
            _report(repr(model), result[type(model).__name__], f"{seconds:.0f} s")


def _trained(space: Workspace, split: Split) -> None:
    """Choose each peer's settings on the split that `tune` makes, and then train on everything."""
    options = SplitOptions(None, 0.2, 0, None, None, None, 2000)
    with (
        space.scratch(split.training, label="likes") as g,
        held_out_copy(g._binding.source, [FILTER], options, "tune") as holdout,
    ):
        ends = (holdout.scope.view.ids(VERTEX, each) for each in holdout.relevant)
        validation = pa.table(dict(zip(("source", "target"), ends, strict=True)))
    matrices = Matrices(split.training, pa.concat_tables([split.training, split.test]))
    wanted = matrices.matrix(validation)
    (rest := matrices.likes - wanted).eliminate_zeros()
    trainers: list[tuple[str, Callable[..., peers.Scorer], Any]] = [
        ("ALS", peers.train_als, split.als_settings),
        ("EASE", peers.train_ease, split.ease_settings),
    ]
    for name, train, grid in trainers:
        ndcg = {each: peers.measure(train(rest, *each), rest, wanted, split.k)[2] for each in grid}
        print(f"  {name} on the validation split:", {x: round(y, 4) for x, y in ndcg.items()})
        best = max(ndcg, key=ndcg.__getitem__)
        seconds, scorer = timed(lambda: train(matrices.likes, *best))  # noqa: B023
        metrics = peers.measure(scorer, matrices.likes, matrices.matrix(split.test), split.k)
        _report(f"{name}{best}", metrics, f"trained in {seconds:.0f} s")


def on_movielens(space: Workspace) -> Iterator[Timing]:
    print("Precision, recall and nDCG at 10 on MovieLens")
    others = [Collaborative("likes"), Spreading(PageRank(), "likes"), Neighbours("likes")]
    _ours(space, split := _movielens(space), others)
    _trained(space, split)
    yield from ()


def on_gowalla(space: Workspace) -> Iterator[Timing]:
    print("Precision, recall and nDCG at 20 on Gowalla")
    _ours(space, _gowalla(space), [])
    yield from ()


def peers_on_gowalla(space: Workspace) -> Iterator[Timing]:
    print("Precision, recall and nDCG at 20 on Gowalla")
    _trained(space, _gowalla(space))
    yield from ()
