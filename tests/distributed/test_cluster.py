"""A real cluster of worker processes gives the embedded engine's answers."""

import gzip
import json
import os
import socket
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from distributed import Client

import traverse
from examples import related_people
from tests.support import ROOT
from traverse import LimitExceeded, LoadError, NotFound, UnsupportedStep, __, cli, distributed
from traverse.activation import ActR, FireOnce, PageRank, Retention, Threshold
from traverse.distributed import file_chunks
from traverse.distributed.cluster import local_cluster

MODELS = [
    FireOnce(0.05, 0.7, 4),
    Threshold(0.4, 0.9, 3),
    Retention(0.4, 0.1, 1e-4, 3),
    PageRank(0.3),
]
SEEDS = {1: 1.0, "007": 0.5, 30: 2.0}


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    """Has a hub, dead ends, loops, parallel edges and weights of 0."""
    random = np.random.default_rng(8)
    pairs = [*random.integers(0, (30, 45), (90, 2)).tolist(), *([0, n] for n in range(60))]
    pairs += [[1, 1], [1, 2], [1, 2], ["007", 1], [2, "007"], [30, 0]]
    weights = random.integers(0, 5, len(pairs)) / 4
    lines = [
        f"{a},{b},{'xy'[n % 3 == 0]},{w}\n"
        for n, ((a, b), w) in enumerate(zip(pairs, weights, strict=True))
    ]
    (path := tmp_path_factory.mktemp("edges") / "edges.csv").write_text(
        "from,to,label,weight\n" + "".join(lines)
    )
    return path


@pytest.fixture(scope="module")
def embedded(edges):
    with traverse.open() as g:
        g.load(edges)
        yield g


@pytest.fixture(scope="module")
def graph(client, edges):
    with distributed.load(edges, client, partitions=2) as graph:
        yield graph


def assert_alike(query, graph, embedded):
    found, expected = (dict(query(each).id_().scored()) for each in (graph, embedded))
    assert found == pytest.approx(expected, abs=1e-7) and expected


@pytest.mark.parametrize("partitions", [1, 3])
def test_each_model_gives_the_embedded_answer(client, edges, embedded, partitions, monkeypatch):
    monkeypatch.setattr(file_chunks, "CHUNK_BYTES", 700)
    with distributed.load(edges, client, partitions=partitions) as graph:
        assert (graph.report.vertices, graph.report.edges) == (61, 156)
        for model in MODELS:
            assert_alike(lambda g, m=model: g.seeds(SEEDS).spread(m), graph, embedded)
        assert bool(sum(graph.shuffled_bytes)) == (partitions > 1)


@pytest.mark.parametrize("model", MODELS)
def test_labels_directions_and_every_vertex_active(graph, embedded, model):
    assert_alike(lambda g: g.V().spread(model, {"x": 2, "y": 0.5}, "both"), graph, embedded)
    assert_alike(lambda g: g.V(1, 1, 2).out().spread(model, ["x"], "in"), graph, embedded)


@pytest.mark.parametrize("model", MODELS)
def test_labels_that_no_edge_has(graph, embedded, model):
    for labels in (["synonym"], {"x": 2, "synonym": 3}):
        assert_alike(lambda g, at=labels: g.seeds(SEEDS).spread(model, at), graph, embedded)
    with pytest.warns(traverse.UnknownNameWarning, match="did you mean 'x'"):
        assert_alike(lambda g: g.seeds(SEEDS).spread(model, "X"), graph, embedded)


def test_nothing_is_written_into_a_store(graph, tmp_path):
    traverse.open(tmp_path / "db").close()
    for write in (graph.save, graph.V().to_parquet):
        with pytest.raises(traverse.StorageError, match="inside the store"):
            write(tmp_path / "db" / "out")
    assert not (tmp_path / "db" / "out").exists()


def test_a_graph_without_edges(client, tmp_path):
    with traverse.open() as g:
        g.add_vertex(1)
        g.export(tmp_path / "dump.parquet")
        with distributed.load(tmp_path / "*.parquet", client, partitions=2) as graph:
            for model in MODELS:
                assert_alike(lambda each, m=model: each.V(1).spread(m, "synonym"), graph, g)


def test_page_ranks_top_scores_settle_across_partitions(graph, embedded, monkeypatch):
    exact = dict(embedded.V(1).spread(PageRank(0.6, 1e-12), direction="both").id_().scored())
    monkeypatch.setattr("traverse.activation.models.pagerank._CHEAP_FIRINGS", 0)
    found = dict(graph.V(1).spread(PageRank(0.6), direction="both").id_().scored())
    assert found == pytest.approx(exact, rel=0.02)


def test_empty_partitions_and_no_seeds(client, file):
    with (
        distributed.load(file("1 2\n", "a.txt"), client, partitions=5) as graph,
        traverse.open() as g,
    ):
        g.load(file("1 2\n", "a.txt"))
        for model in [*MODELS[:3], PageRank(0.01)]:
            assert_alike(lambda each, m=model: each.V(1).spread(m), graph, g)
        assert graph.V([]).spread(PageRank()).top(3).to_list() == graph.V().top(0).to_list() == []


def test_hops(graph, embedded):
    weighted = __.e_out().has_label("x").weighted().v_in()
    assert_alike(lambda g: g.seeds(SEEDS).then(weighted).in_().both("y").top(), graph, embedded)
    assert_alike(lambda g: g.V().out().dedup().in_().top(), graph, embedded)
    assert_alike(lambda g: g.seeds(SEEDS).dedup().top(2), graph, embedded)
    for query in (__.both().both().count(), __.out("x").dedup().count(), __.out("none").count()):
        assert graph.V().then(query).next() == embedded.V().then(query).next()
    assert sorted(map(str, graph.V(1, "none").out().id_())) == sorted(
        map(str, embedded.V(1).out().id_())
    )
    best = graph.V().in_().top(3).normalise().scored()
    assert best[0] == (embedded.vertex(0), 1.0) and best[1][1] >= best[2][1]
    with pytest.raises(LimitExceeded, match="too many paths"):
        graph.V().repeat(__.both()).times(22).count().next()
    with pytest.raises(NotFound, match="none"):
        graph.seeds(["none"]).to_list()


@pytest.mark.parametrize(
    "piece",
    [
        __.has("name", "x"),
        __.e_out(),
        __.count().count(),
        __.add_v(),
        __.spread(ActR()),
        __.spread(FireOnce(), max_degree=3),
        __.spread(FireOnce(), edges=__.has_not("expired")),
        __.spread(FireOnce(), weight="strength"),
        __.spread(FireOnce()).pulses(),
        __.top().out(),
        __.top().out().dedup().top(),
    ],
)
def test_other_steps_are_refused_before_any_work(graph, piece, monkeypatch):
    monkeypatch.setattr(Client, "submit", None)
    with pytest.raises(UnsupportedStep, match="cluster"):
        graph.V().then(piece).scored()


def test_results_go_to_parquet_and_to_a_store(graph, embedded, edges, tmp_path):
    spread = graph.V().spread(MODELS[0])
    expected = dict(embedded.V().spread(MODELS[0]).id_().scored())
    spread.top().normalise("sum").to_parquet(tmp_path / "scores")
    scores = pq.read_table(tmp_path / "scores")["score"].to_pylist()
    assert scores == pytest.approx(
        sorted(np.array([*expected.values()]) / sum(expected.values()))[::-1]
    )
    with traverse.open() as g:
        with pytest.raises(NotFound):
            spread.write_to(g, "rank")
        g.load(edges)
        assert spread.write_to(g, "rank") == 61
        assert {v.id: v["rank"] for v in g.V()} == expected


def test_an_export_loads_and_a_saved_graph_reopens(client, embedded, tmp_path):
    embedded.export(tmp_path / "dump.parquet")
    with distributed.load(
        tmp_path / "*.parquet", client, activations={"007": 2, 1: 1, "1.": 1}
    ) as graph:
        graph.save(tmp_path / "saved")
        with pytest.raises(traverse.StorageError, match="not empty"):
            graph.save(tmp_path / "saved")
    with pytest.raises(traverse.StoreClosed):
        graph.V().to_list()
    with distributed.load(tmp_path / "saved", client) as graph:
        assert dict(graph.seeds().id_().scored()) == {
            "007": 2,
            1: 1,
            **dict.fromkeys(range(10, 20), 1),
        }
        assert_alike(lambda g: g.seeds(SEEDS).spread(MODELS[0], direction="both"), graph, embedded)


def test_a_graph_saved_in_format_1_opens(client):
    with distributed.load(ROOT / "tests" / "format1" / "partitions", client) as graph:
        assert graph.seeds().out().top().id_().scored() == [(7, 2.0), ("b", 2.0)]
        assert graph.V("a", "b", 7).e_in("y").weighted().v_out().top().id_().scored() == [
            ("a", 0.5)
        ]


def test_dirty_rdf_in_several_files(client, file, monkeypatch):
    monkeypatch.setattr(file_chunks, "CHUNK_BYTES", 500)
    lines = [f"<urn:{n % 20}> <urn:p{n % 2}> <urn:{(n + 1) % 20}> .\n".encode() for n in range(40)]
    lines[33] = b"<urn:\xff> broken\n"
    more = b'_:b <urn:p0> <urn:1> <urn:g> .\n<urn:0> <urn:p0> <urn:1> .\n<urn:lone> <urn:n> "x" .'
    paths = [file(b"".join(lines), "a.nt"), file(gzip.compress(more), "b.nq.gz")]
    with pytest.raises(LoadError, match=r"a\.nt, line 34, column"):
        distributed.load(paths, client)
    with distributed.load(
        paths, client, weights={"urn:p0": 0.5, ".*": 0.1}, skip_bad_rows=True
    ) as graph:
        assert (graph.report.vertices, graph.report.edges, len(graph.report.skipped)) == (22, 21, 1)
        sent = graph.V("urn:0", "urn:1").e_out().weighted().v_in().top().id_().scored()
        assert sent == [("urn:1", 0.5), ("urn:2", 0.1)]


def test_a_bad_row_is_placed_in_its_whole_file(client, file, monkeypatch, tmp_path):
    monkeypatch.setattr(file_chunks, "CHUNK_BYTES", 200)
    with pytest.raises(LoadError, match="line 103: found 1 fields"):
        distributed.load(file("title\nfrom,to\n" + "1,2\n" * 100 + "3\n"), client)
    table = pa.table({"from": [1] * 50 + [None], "to": [2] * 51})
    pq.write_table(table, tmp_path / "a.parquet", row_group_size=20)
    with pytest.raises(LoadError, match="row 51"):
        distributed.load(tmp_path / "a.parquet", client)
    with pytest.raises(LoadError, match=r"'1' is both.*prefix_ids"):
        distributed.load(file("from,to\n1,3\n2,1\n"), client, source_label="a", target_label="b")
    with pytest.raises(FileNotFoundError):
        distributed.load(tmp_path / "*.nt", client)


@dataclass(frozen=True)
class Fatal(FireOnce):
    """Kills the first worker that reaches the third pulse."""

    mark: str = ""

    def fire(self, state, pulse):
        if pulse == 3:
            try:
                os.close(os.open(self.mark, os.O_CREAT | os.O_EXCL))
                os.kill(os.getpid(), 9)
            except FileExistsError:
                pass
        return super().fire(state, pulse)


def test_a_worker_killed_in_mid_run_changes_nothing(client, edges, embedded, tmp_path):
    before = set(client.nthreads())
    with distributed.load(edges, client, partitions=4) as graph:
        model = Fatal(0.05, 0.7, 4, str(tmp_path / "killed"))
        assert_alike(
            lambda g: g.seeds(SEEDS).spread(model if g is graph else MODELS[0]), graph, embedded
        )
        assert len(before - set(client.nthreads())) == 1
        assert graph.V().out().count().next() == 156


def test_nothing_listens_beyond_loopback(client):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    hosts = {c.laddr.ip for p in processes for c in p.net_connections() if c.status == "LISTEN"}
    assert hosts == {"127.0.0.1"}


def test_an_unreachable_scheduler(edges):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(distributed.ClusterError, match="cannot reach"):
            distributed.load(edges, f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_the_command_and_the_example(client, edges, embedded, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main(["spread", str(edges), "1=2", "--cluster", client.scheduler.address, "-k", "1"])
    ((best, score),) = embedded.seeds({1: 2}).spread(FireOnce()).top(1).id_().scored()
    assert json.loads(capsys.readouterr().out) == {"id": best, "score": pytest.approx(score)}
    related_people.main([])
    printed = capsys.readouterr().out
    assert "1 bad lines" in printed and "example.org/dov" in printed


@pytest.mark.parametrize("name", ["a.parquet", "edges.parquet", "a.csv"])
@pytest.mark.parametrize("weights", [(3, 0.5), (3, Decimal("0.5"))])
def test_an_export_may_have_weights_of_several_types(client, tmp_path, name, weights):
    with traverse.open() as g:
        g.add_vertex(0, weight=None if name == "a.csv" else "heavy")
        for head, weight in enumerate(weights, 1):
            g.add_edge(0, "e", g.add_vertex(head), weight=weight)
        g.export(tmp_path / name, only="edges" if name == "edges.parquet" else None)
        with distributed.load(tmp_path / name, client) as graph:
            assert_alike(lambda each: each.V(0).spread(PageRank(0.1)), graph, g)


def test_a_worker_refuses_a_file_that_expands_too_far(client, file):
    zeros = np.zeros(10**6, int)
    packed = file(gzip.compress(b"1,2\n" * 10**6), "a.csv.gz")
    for path in (packed, file({"source": zeros, "target": zeros})):
        with pytest.raises(LimitExceeded, match=f"{path.name} .* memory_mb="):
            distributed.load(path, client, memory_mb=2)
