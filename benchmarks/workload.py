"""An application's workload: many kinds of query, about vertices that nobody has asked about."""

import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import traverse
from benchmarks.generate import with_cities_and_times
from benchmarks.measure import OURS, Timing, ranking, require_agreement, require_equal, timed
from benchmarks.workload_queries import FILTERED_HOPS_SQL, QUERIES, Parameters, Query, three_hops
from benchmarks.workspace import Workspace
from traverse import Direction, T, __
from traverse.recommend import RP3beta

_RUNS, _SLOW_RUNS, _REOPENINGS = 100, 9, 3
_MERGES = 5000
_seeds = count(100)


def _workload_space(space: Workspace) -> Workspace:
    return space.on(with_cities_and_times(space.data))


def _fresh_people(space: Workspace, how_many: int) -> list[int]:
    return space.people(how_many, next(_seeds))


def _fresh_parameters(space: Workspace) -> Parameters:
    a, b = _fresh_people(space, 2)
    return {"a": a, "b": b, "name": f"person {a}", "digits": f"{a % 10_000:04}"}


def _runners(query: Query, engines: dict[str, Any]) -> dict[str, Callable[[Parameters], Any]]:
    def run_text(engine: Any, text: str, names: list[str], parameters: Parameters) -> Any:
        ask = engine.table if query.gives_table else engine.rows
        return ask(text, **{name: parameters[name] for name in names})

    runners: dict[str, Any] = {OURS: partial(query.gremlin, engines[OURS].g)}
    for name, text in (("Ladybug", query.cypher), ("DuckDB", query.sql)):
        if text:
            runners[name] = partial(run_text, engines[name], text, re.findall(r"\$(\w+)", text))
    return runners


def _take_turns(timing: Timing, query: Query, engines: dict[str, Any], given: Parameters) -> None:
    answers = {}
    for name, run in _runners(query, engines).items():
        seconds, answer = timed(partial(run, given))
        timing.seconds.setdefault(name, []).append(seconds)
        answers[name] = query.tidy(answer)
    require_agreement(timing.work, answers, answers[OURS])


def queries(space: Workspace) -> Iterator[Timing]:
    """Open each engine once, and give every run new inputs."""
    space, ratios = _workload_space(space), []
    with space.opened() as engines:
        for number, query in QUERIES.items():
            timing = Timing(f"{number}. {query.title}", {})
            for _ in range(_RUNS if number <= 6 else _SLOW_RUNS):
                _take_turns(timing, query, engines, _fresh_parameters(space))
            ratios.append(np.median(timing.seconds["Ladybug"]) / np.median(timing.seconds[OURS]))
            yield timing
        yield _filtered_hops(space, engines)
    print(f"queries 1 to 12: Ladybug takes {np.exp(np.log(ratios[:12]).mean()):.2f}x as long")


def _filtered_hops(space: Workspace, engines: dict[str, Any]) -> Timing:
    g, unfiltered, filtered = engines[OURS].g, [], []
    for _ in range(_RUNS):
        one, other = _fresh_people(space, 2)  # or the first would warm the cache for the second
        unfiltered.append(timed(partial(three_hops, g, one, is_filtered=False))[0])
        seconds, answer = timed(partial(three_hops, g, other, is_filtered=True))
        filtered.append(seconds)
        require_equal(
            "filtered hops", [(answer,)], engines["DuckDB"].rows(FILTERED_HOPS_SQL, a=other)
        )
    return Timing("15. three hops", {"every edge": unfiltered, "recent edges": filtered})


def first_scans(space: Workspace) -> Iterator[Timing]:
    """Each scan as the first query after opening."""
    space = _workload_space(space)
    for number, query in QUERIES.items():
        if query.is_scan:
            timing = Timing(f"{number}. {query.title}, first after opening", {})
            for _ in range(_REOPENINGS):
                with space.opened() as engines:
                    _take_turns(timing, query, engines, _fresh_parameters(space))
            yield timing


def _top_ten(g: traverse.Graph, person: int) -> list[float]:
    return ranking(g.V(person).recommend(RP3beta("likes")).top(10).scored())


def _open(space: Workspace, cache_mb: int) -> traverse.Graph:
    with space.opened(OURS):  # builds the store if it is missing
        pass
    return traverse.open(space.folder(OURS) / "db", cache_mb=cache_mb)


def small_cache(space: Workspace) -> Iterator[Timing]:
    """The mean matters here, because the slow queries are those that refill the cache."""
    space, means, expected = _workload_space(space), {}, None
    warming, people = _fresh_people(space, _RUNS), _fresh_people(space, 2 * _RUNS)
    for cache_mb in (1024, 128, 64):
        with _open(space, cache_mb) as g:
            for person in warming:
                _top_ten(g, person)
            seconds, answers = timed(lambda g=g: [_top_ten(g, each) for each in people])  # type: ignore[misc]
        require_equal(f"{cache_mb} MB", answers, expected := expected or answers)
        means[f"{cache_mb:,} MB"] = [seconds / len(people)]
    yield Timing("RP3beta's top ten by size of cache, mean", means)


def changing_data(space: Workspace) -> Iterator[Timing]:
    """New likes go to items in proportion to the likes that they have, as real ones do."""
    space, random = _workload_space(space), np.random.default_rng(3)
    seconds: dict[str, list[float]] = {"no writes": [], "ten likes before each": []}
    with space.copy() as engine:
        g = engine.g
        edges = random.integers(space.data.edge_count, size=20 * _RUNS).tolist()
        items = iter(g.E(*edges).v_in().id_().to_list())
        people = _fresh_people(space, 2 * _RUNS)
        for person in _fresh_people(space, _RUNS) + people:
            _top_ten(g, person)
        for person in people:
            seconds["no writes"].append(timed(partial(_top_ten, g, person))[0])
        for person in people:
            with g.transaction():
                for fan in _fresh_people(space, 10):
                    g.add_edge(fan, "likes", next(items))
            seconds["ten likes before each"].append(timed(partial(_top_ten, g, person))[0])
    means = {name: [float(np.mean(each))] for name, each in seconds.items()}
    yield Timing("RP3beta's top ten while likes arrive, mean", means)


def threads(space: Workspace) -> Iterator[Timing]:
    space = _workload_space(space)
    people = _fresh_people(space, _RUNS)
    seconds: dict[str, list[float]] = {}
    with space.opened(OURS) as engines:
        ask = partial(_top_ten, engines[OURS].g)
        expected = list(map(ask, people))
        for size in (1, 2, 8) * 3:
            with ThreadPoolExecutor(size) as pool:
                taken, answers = timed(lambda pool=pool: list(pool.map(ask, people)))  # type: ignore[misc]
            require_equal(f"{size} threads", answers, expected)
            seconds.setdefault(f"{size} reading", []).append(taken / len(people))
    yield Timing("RP3beta's top ten by number of threads, time for each", seconds)


def merges(space: Workspace) -> Iterator[Timing]:
    """Each traversal adds 5,000 new elements, plainly or by merging."""
    space = _workload_space(space)
    with space.copy() as engine:
        g, labels = engine.g, (f"kind {number}" for number in count())
        g.create_index("code")
        hub = g.V().order().by(__.out().count()).tail().id_().next()

        def vertices(is_merge: bool) -> Any:
            label = next(labels)
            rows = [{T.label: label, "code": f"{label}/{number}"} for number in range(_MERGES)]
            start = g.inject(*rows)
            return (
                start.merge_v()
                if is_merge
                else start.add_v(label).property("code", __.select("code"))
            )

        def edges(is_merge: bool, tails: list[int]) -> Any:
            label, pairs = next(labels), zip(tails, _fresh_people(space, _MERGES), strict=False)
            if is_merge:
                return g.inject(
                    *({T.label: label, Direction.OUT: a, Direction.IN: b} for a, b in pairs)
                ).merge_e()
            rows = g.inject(*({"a": a, "b": b} for a, b in pairs))
            return rows.add_e(label).from_(__.select("a")).to(__.select("b"))

        cases: dict[str, Callable[[bool], Any]] = {
            "vertices, found by an index": vertices,
            "edges": lambda is_merge: edges(is_merge, _fresh_people(space, _MERGES)),
            "edges from one hub": lambda is_merge: edges(is_merge, [hub] * _MERGES),
        }
        for what, build in cases.items():
            seconds: dict[str, list[float]] = {"added": [], "merged": []}
            for name in ("added", "merged") * 3:
                taken, added = timed(build(name == "merged").dedup().count().next)
                require_equal(
                    what,
                    added,
                    min(_MERGES, space.data.vertex_count) if "edges" in what else _MERGES,
                )
                seconds[name].append(taken)
            yield Timing(f"5,000 {what}", seconds)
