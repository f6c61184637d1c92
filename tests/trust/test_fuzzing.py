"""Mutated input gives a result or a `TraverseError`, and nothing else."""

import gzip
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import cbor2
import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.io.test_documents import GRAPHML, TURTLE
from traverse import StoreCorrupt, TraverseError
from traverse.store.format.value_codec import decode_value, loads

QUERIES = [
    "g.V('a').repeat(both().simplePath()).times(2).path().by('n').order().limit(3)",
    "g.V().has('n', P.within([1, 2.5d]).or(gt(0))).group().by(T.label).by(values('n').sum())",
    "g.seeds(['a': 1.0]).spread(FireOnce(0.1, pulses=2), ['e'], 'both').top(2).project('x').by(id)",
    "g.mergeV([(T.id): 'c']).property('n', 1).math('_ + 1').asString().substring(0, -1)",
    "(node(n=1); node(n='A')); SAProperties: Th:0.4; Types=e; Incoming=true; MaxIteration=3",
]
FILES = {
    "a.csv": b'title\nfrom;to;weight;n:int[]\n# note\na;"b ""x""";0,5;1\n007;a;2;\n',
    "b.csv": b"~kind,~id,~label,~from,~to,n:Json,~presented:Json\n"
    b"vertex,1,a,,,[1],[2.0]\nedge,0,e,1,1,2,\n",
    "a.txt": b"% net\n1 2 0.5\n2  3 1\n",
    "b.txt": b"1 2 {'weight': 3}\n",
    "a.mtx": b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 0.5\n",
    "a.csv.gz": gzip.compress(b"id,n\n1,2\n", mtime=0),
    "a.graphml": GRAPHML.format(encoding="utf-8").encode(),
    "a.json": b'{"nodes": [{"id": "a"}, {"id": 1, "n": [1]}], '
    b'"links": [{"source": 0, "target": 1}]}',
    "b.json": b'{"id": {"@type": "g:Int32", "@value": 1}, "outE": {"e": [{"id": 7, "inV": 1}]}, '
    b'"properties": {"n": [{"value": {"@type": "g:Set", "@value": [1]}}]}}',
    "a.ttl": TURTLE.encode(),
    "a.nq": b'<urn:a> <urn:p> _:b <urn:g> .\n_:b <urn:n> "1"@en .\n',
}
PIECES = [
    *"\"'(){}[]<>,;:.#%\\\n\r\t -0",
    "null",
    "[]",
    "{}",
    "1e999",
    "9" * 30,
    "\0",
    "é",
    "NaN",
    "true",
]


@st.composite
def mutated(draw, original):
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 3))):
        at, other = (draw(st.integers(0, len(data))) for _ in range(2))
        new = (
            st.sampled_from(PIECES).map(str.encode)
            | st.binary(max_size=1)
            | st.just(data[other : other + 9])
        )
        data[at : at + draw(st.integers(0, 6))] = draw(new)
    return bytes(data)


def small_graph():
    g = traverse.open(timeout=1, memory_mb=200)
    g.add_edge(g.add_vertex("a", n=1), "e", g.add_vertex("b", n="A"), weight=2)
    return g


@pytest.mark.parametrize("query", QUERIES)
@given(data=st.data())
def test_query_text(query, data):
    with small_graph() as g, suppress(TraverseError):
        assert isinstance(
            g.query(data.draw(mutated(query.encode())).decode("latin-1")).to_list(), list
        )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    with small_graph() as g:
        g.create_quadtree("t", label="none", x="n", y="n")
        g.export(path := tmp_path_factory.mktemp("fuzz") / "a.parquet")
    return {**FILES, path.name: path.read_bytes()}


@pytest.mark.parametrize("name", [*FILES, "a.parquet"])
@given(data=st.data(), skips=st.booleans())
def test_files(files, name, data, skips):
    with TemporaryDirectory() as folder, traverse.open() as g:
        (path := Path(folder, name)).write_bytes(data.draw(mutated(files[name])))
        try:
            report = g.load(path, skip_bad_rows=skips)
        except TraverseError:
            assert g.V().to_list() == []
        else:
            assert report.edges == sum(g.edge_labels.values())


@pytest.mark.parametrize(
    "tag", [cbor2.CBORTag(27, ["eval", "1"]), cbor2.CBORTag(27, ["os.system", "true"])]
)
def test_stored_cbor_names_no_code(tag):
    with pytest.raises(StoreCorrupt, match="unknown form"):
        decode_value(loads(cbor2.dumps(tag)))
