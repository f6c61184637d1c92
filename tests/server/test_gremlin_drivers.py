"""Other people's drivers. `make test-drivers` installs them, and names their folder."""

import os
import subprocess
from itertools import product
from pathlib import Path

import pytest

import traverse

DRIVERS = Path(os.environ.get("TRAVERSE_DRIVERS", ""))
pytestmark = pytest.mark.skipif(not DRIVERS.name, reason="run make test-drivers")

LANGCHAIN = """
import sys
from langchain_community.graphs import GremlinGraph
from langchain_community.graphs.graph_document import GraphDocument, Node, Relationship
from langchain_core.documents import Document

graph = GremlinGraph(sys.argv[1], "me", "secret", include_edge_properties=True)
ada = Node(id="ada", type="person", properties={"name": "Ada"})
engine = Node(id="engine", type="machine")
built = Relationship(source=ada, target=engine, type="programmed", properties={"year": 1843})
source = Document(page_content="Ada programmed the engine.")
document = GraphDocument(nodes=[ada, engine], relationships=[built], source=source)
for _ in range(2):
    graph.add_graph_documents([document], include_source=True)
graph.refresh_schema()
schema = graph.structured_schema
assert "name" in schema["vertice_props"]["person"], schema
assert schema["edge_props"]["programmed"][0]["inVLabel"] == "machine", schema
found = graph.query("g.V().has('name', 'Ada').out('programmed').values('type')")
assert found == ["machine"], found
graph.client.close()
"""

VERSION_4 = """
import sys
from gremlin_python.driver.client import Client

client = Client(sys.argv[1], "g")
try:
    sys.exit(f"no error: {client.submit('g.V()').all().result()}")
except Exception as error:
    assert "use a driver of version 3.8" in str(error), error
finally:
    client.close()
"""


def run(*command):
    environment = {**os.environ, "NODE_PATH": str(DRIVERS / "node_modules")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("format", ["graphbinary-v1.0", "gremlin-v3.0+json", "gremlin-v2.0+json"])
def test_javascript_reads_and_writes(format):
    script = Path(__file__).parent / "drivers" / "javascript.cjs"
    with traverse.example_graph() as g, g.serve(port=0, password="secret") as server:
        run("node", script, server.url, "secret", f"application/vnd.{format}")
        assert g.V().has_label("number", "commit", "rollback").count().next() == 301


def python_with(version):
    return DRIVERS / f"gremlinpython-{version}" / "bin" / "python"


@pytest.mark.parametrize(
    ("version", "format"),
    [
        *product(["3.4", "3.5", "3.6", "3.7"], ["default", "GraphSONSerializersV2d0"]),
        ("3.5", "GraphBinarySerializersV1"),
        *product(["3.6", "3.7"], ["GraphSONSerializersV3d0"]),
    ],
)
def test_older_gremlinpython_reads_writes_and_commits(version, format):
    script = Path(__file__).parent / "drivers" / "older_python.py"
    with (
        traverse.example_graph() as g,
        g.serve(port=0, password="secret", commit_on_close=True) as server,
    ):
        run(python_with(version), script, server.url, "secret", version, format)
        kept = g.V().has_label("kept", "lost").id_().order().to_list()
        assert kept == ["closed", "script"] + ["tx"] * (version > "3.4")


def test_a_driver_of_version_4_is_told_what_to_use():
    with traverse.open() as g, g.serve(port=0) as server:
        run(python_with("4.0"), "-c", VERSION_4, server.url.replace("ws:", "http:"))


def test_langchain_reads_and_writes():
    with traverse.open() as g, g.serve(port=0, password="secret") as server:
        run(DRIVERS / "bin" / "python", "-c", LANGCHAIN, server.url)
        assert (g.V().count().next(), g.E().has_label("programmed").count().next()) == (3, 1)
