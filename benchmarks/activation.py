"""Spreading activation beside DuckDB and igraph, and against itself."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import duckdb
import igraph
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import traverse
from benchmarks import real
from benchmarks.generate import generate
from benchmarks.measure import OURS, Timing, compare, one_pass, ranking, require_equal
from benchmarks.workspace import Workspace
from traverse.activation import ActR, Energy, EnergyCache, FireOnce, PageRank

FIRE_ONCE = FireOnce(threshold=0.1, decay=0.8, pulses=3)
NOW = 1000.0
ACT_R = ActR(2, now=NOW)

_PULSE = """
    s{now} AS (
        SELECT id, sum(a) AS a, bool_or(fired) AS fired FROM (
            SELECT id, a, fired OR a > 0.1 AS fired FROM s{before}
            UNION ALL
            SELECT target, a * weight * 0.8, false FROM s{before} JOIN likes ON source = id
            WHERE a > 0.1 AND NOT fired
        ) GROUP BY id)"""
_FIRE_ONCE_SQL = f"""
    WITH s0 AS (SELECT unnest($seeds) AS id, 1.0::DOUBLE AS a, false AS fired),
    {",".join(_PULSE.format(now=pulse + 1, before=pulse) for pulse in range(3))}
    SELECT id, a FROM s3 ORDER BY a DESC, id LIMIT 10"""
_ASSOCIATIONS_SQL = """
    CREATE TABLE associations AS
    SELECT source, target, 2 - ln((1 + sum(count(*)) OVER (PARTITION BY source)) / count(*)) AS s
    FROM read_parquet($file) GROUP BY source, target ORDER BY source"""
_ACT_R_SQL = f"""
    WITH spread AS (
        SELECT target AS id, sum(s) / len($seeds) AS s FROM associations
        WHERE source IN (SELECT unnest($seeds)) GROUP BY target)
    SELECT id, ln(sum(power({NOW} - at_time, -0.5))) + s AS a FROM spread JOIN history USING (id)
    GROUP BY id, s ORDER BY a DESC, id LIMIT 10"""


def _top(g: traverse.Graph, model: Any, seeds: Any, **constraints: Any) -> Any:
    return g.seeds(seeds).spread(model, **constraints).top(10).id_().scored()


def spreading(space: Workspace) -> Iterator[Timing]:
    with space.opened(OURS, "DuckDB") as engines:
        queries: dict[str, Any] = {
            OURS: partial(_top, engines[OURS].g, FIRE_ONCE),
            "DuckDB": lambda seeds: engines["DuckDB"].rows(_FIRE_ONCE_SQL, seeds=seeds),
        }
        seed_sets = [space.people(1000, seed) for seed in range(5)]
        yield from compare("FireOnce, three pulses from 1,000 seeds", queries, seed_sets)[1:]


@contextmanager
def with_history(space: Workspace, presentations: int) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Lend a copy of the graph with random presentations, and SemMemDB's query on each engine."""
    random, count = np.random.default_rng(3), space.data.vertex_count
    ids, times = random.integers(0, count, presentations), random.uniform(0, NOW - 1, presentations)
    history = pa.table(
        {"id": np.r_[np.arange(count), ids], "at_time": np.r_[np.zeros(count), times]}
    )
    with space.copy() as engine, closing(duckdb.connect()) as sql:
        (g := engine.g).present(ids, times)
        sql.execute(_ASSOCIATIONS_SQL, {"file": str(space.data.edges)})
        sql.from_arrow(history).order("id").create("history")
        queries: dict[str, Any] = {
            OURS: partial(_top, g, ACT_R),
            "DuckDB": lambda seeds: sql.execute(_ACT_R_SQL, {"seeds": seeds}).fetchall(),
        }
        yield g, queries


def memory(space: Workspace) -> Iterator[Timing]:
    """SemMemDB's query, with two presentations for each vertex besides its creation."""
    with with_history(space, 2 * space.data.vertex_count) as (_, queries):
        for size in (1, 10, 100, 1000, 10_000):
            seed_sets = [space.people(size, seed) for seed in range(10)]
            yield from compare(f"ActR from {size:,} seeds", queries, seed_sets, tidy=ranking)[1:]


def page_rank(space: Workspace) -> Iterator[Timing]:
    edges, seeds = pq.read_table(space.data.edges), space.people(3)
    ends = np.stack([edges["source"].to_numpy(), edges["target"].to_numpy()], 1)
    peer = igraph.Graph(n=space.data.vertex_count, edges=ends, directed=True)
    peer.es["weight"] = edges["weight"].to_numpy()
    theirs, exact = one_pass(
        lambda seed: peer.personalized_pagerank(reset_vertices=[seed], weights="weight"), seeds
    )
    with space.opened(OURS) as engines:
        g = engines[OURS].g
        for name, model in (("default", PageRank()), ("tolerance 1e-6", PageRank(tolerance=1e-6))):
            summed, top = np.max(  # this also warms the cache
                [_page_rank_errors(g, model, *each) for each in zip(seeds, exact, strict=True)], 0
            )
            require_equal("PageRank within its tolerance", bool(summed <= model.tolerance), True)
            require_equal("PageRank's top 100 within 2%", bool(top <= 0.02), True)
            ours, _ = one_pass(partial(_top, g, model), [[seed] for seed in seeds])
            yield Timing(
                f"PageRank from one seed, {name}, top ten, warm", {OURS: ours, "igraph": theirs}
            )
            print(f"  the largest errors: {summed:.1e} summed, {top:.1e} of a top 100 score")


def _page_rank_errors(
    g: traverse.Graph, model: PageRank, seed: int, ranks: list[float]
) -> tuple[float, float]:
    """Return the summed error, and the largest relative error in either side's top 100."""
    ids, scores = zip(*g.V(seed).spread(model).id_().scored(), strict=True)
    found, exact = np.bincount(ids, scores, len(ranks)), np.array(ranks)
    errors, top = np.abs(found - exact), np.union1d(found.argsort()[-100:], exact.argsort()[-100:])
    top = top[np.maximum(found, exact)[top] > 1e-12]  # a seed may reach fewer than 100
    return errors.sum(), (errors[top] / exact[top]).max()


def locality(space: Workspace) -> Iterator[Timing]:
    """One generated graph alone, and with nine more like it around it."""
    size = space.data.vertex_count // 10
    part = pq.read_table(generate(space.root, size, 10 * size).edges)

    def copies(count: int) -> pa.Table:
        ends = {
            end: np.add.outer(10 * part[end].to_numpy(), np.arange(count)).ravel()
            for end in ("source", "target")
        }
        return pa.table(ends | {"weight": part["weight"].to_numpy().repeat(count)})

    seeds = [[10 * seed] for seed in np.unique(part["source"].to_numpy())[:: size // 200].tolist()]
    with space.scratch(copies(1)) as small, space.scratch(copies(10)) as large:
        for model in (FIRE_ONCE, Energy(1e-4), ACT_R):
            queries = {
                "the graph alone": partial(_top, small, model),
                "in ten times as much": partial(_top, large, model),
            }
            yield from compare(
                f"{type(model).__name__} from one seed", queries, seeds, tidy=ranking
            )[1:]


def energy_cache(space: Workspace) -> Iterator[Timing]:
    for name, read in (("wikispeedia", real.wikispeedia), ("moby", real.moby)):
        with space.scratch(read(space.real(name))) as g:
            roots = g.V().where(traverse.__.out()).id_().to_list()
            seeds = [[each] for each in roots[:: len(roots) // 20]]
            plain, cached = (
                partial(_top, g, Energy(1e-5, cache=each)) for each in (False, EnergyCache(512))
            )
            yield from compare(
                f"Energy on {name}, repeated",
                {"cached": cached, "uncached": plain},
                seeds,
                tidy=ranking,
            )[1:]
            yield _neighbouring_seeds(g, name, seeds[:5])


def _neighbouring_seeds(g: traverse.Graph, name: str, centres: list[list[Any]]) -> Timing:
    """Ask once for each neighbour of some vertices, and then for those vertices themselves."""
    seeds = [[each] for centre in centres for each in (*g.V(centre).out().id_(), *centre)]
    seeds = [[seed] for seed in dict.fromkeys(seed for (seed,) in seeds)]
    plain, cache = partial(_top, g, Energy(1e-5)), EnergyCache(512)
    one_pass(plain, seeds)
    (without, expected), (cached, found) = (
        one_pass(plain, seeds),
        one_pass(partial(_top, g, Energy(1e-5, cache=cache)), seeds),
    )
    require_equal(name, list(map(ranking, found)), list(map(ranking, expected)))
    print(f"  {len(seeds)} neighbouring seeds: {cache.hits_on_the_way:,} hits on the way")
    print(f"  {cache}, a hit ratio of {cache.hit_ratio:.2f}")
    return Timing(
        f"Energy on {name}, neighbouring seeds in all",
        {"cached": [sum(cached)], "uncached": [sum(without)]},
    )
