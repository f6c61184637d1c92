"""Files that cannot be loaded as they are: other formats, and legacy code pages."""

import gzip
import io
import pickle
import sqlite3
import tarfile
from contextlib import closing

import numpy as np
import pyarrow as pa
import pyarrow.ipc
import pytest
import scipy.io

from tests.io.loaded import load
from traverse import LoadError


def written(write):
    write(saved := io.BytesIO())
    return saved.getvalue()


def write_tar(saved):
    with tarfile.open(fileobj=saved, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("edges.csv"))


def write_arrow(saved, new=pa.ipc.new_file):
    table = pa.table({"id": [1]})
    with new(saved, table.schema) as writer:
        writer.write_table(table)


def sqlite_file():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("create table t (id)")
        return database.serialize()


BY_CONTENT = {
    "SQLite": sqlite_file(),
    "DuckDB": b"12345678DUCK@\0\0\0",
    "pickle": pickle.dumps({1: 2}),
    "NumPy": written(lambda saved: np.save(saved, np.eye(2))),
    "NumPy file": written(lambda saved: np.savez(saved, np.eye(2))),
    "MATLAB": written(lambda saved: scipy.io.savemat(saved, {"a": np.eye(2)})),
    "HDF5": b"\x89HDF\r\n\x1a\n",
    "Avro": b"Obj\x01\x04",
    "ORC": b"ORC\x03\0",
    "Feather": written(write_arrow),
    "IPC stream": written(lambda saved: write_arrow(saved, pa.ipc.new_stream)),
    "tar archive": gzip.compress(written(write_tar)),
    "7z": b"7z\xbc\xaf\x27\x1c",
    "RAR": b"Rar!\x1a\x07\0",
    "Gryo": b"gio\0\0\0",
    "graph-tool": "⛾ gt\1".encode(),
    "PDF": b"%PDF-1.7\n",
    "image": b"\x89PNG\r\n",
    "shapefile": b"\0\0\x27\x0a" + bytes(30),
    "HTML": "<!DOCTYPE html>\n<html><title>404</title>",
    "HTML page": "<html><body>Café</body></html>".encode("cp1252"),
    "Git LFS": "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n",
    "DOT": "// roads\ndigraph G {\n a -> b;\n}\n".encode("utf-16"),
    "graph6": ">>graph6<<A_\n",
    "DIMACS": "c roads\np sp 2 1\na 1 2 5\n",
    "UCINET": "DL n=2\nformat = edgelist1\ndata:\n1 2\n",
    "LEDA": "LEDA.GRAPH\nstring\nint\n",
    "GDF": "nodedef>name VARCHAR\na\n",
    "Cypher": "CREATE (a:User {name: 'Ann'})\n",
    "SQL script": "-- dump\nCREATE TABLE t (id int);\n",
    "YAML": "---\nnodes:\n  - a\n",
    "OWL/XML": '<?xml version="1.0"?><Ontology xmlns="http://www.w3.org/2002/07/owl#"/>',
    "<rss>, not GraphML": '<?xml version="1.0"?><rss/>',
}


@pytest.mark.parametrize("what", BY_CONTENT)
def test_the_content_names_the_format(file, what):
    with pytest.raises(LoadError, match=rf"^edges\.csv.*{what}.*[;.] \w"):
        load(file(BY_CONTENT[what], "edges.csv"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.tgf", "1 a\n2 b\n#\n1 2\n", "Trivial Graph Format"),
        ("a.g6", "A_\n", "graph6"),
        ("a.graph", "3 2\n2\n1 3\n2\n", "METIS"),
        ("a.yml", "a: 1\n", "YAML"),
        ("a.gephi", b"\x01\xff\x00", "Gephi"),
        ("a.xml", "<people><person/></people>", "<people>, not GraphML"),
        ("a.graphml", "<graphml><graph><Node/></graph></graphml>", "nothing can be loaded"),
        ("a.bin", b"\x01\xff\x00", "not text"),
    ],
)
def test_the_name_helps_where_the_content_has_no_mark(file, name, content, message):
    with pytest.raises(LoadError, match=message):
        load(file(content, name))


@pytest.mark.parametrize("name", ["a.graph", "a.mat", "a.db", "a.dl", "a.adj", "a.rdf"])
@pytest.mark.parametrize("first", ["ORC", "graph", "<html>", "CREATE", "p"])
def test_an_edge_list_loads_whatever_it_is_called(file, name, first):
    assert load(file(f"{first} a\na b\n", name))[1].edges == 2


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "José"),
        ("cp1252", "Müller Größe"),
        ("cp1252", "Tromsø Ålesund"),
        ("cp1252", "São João Zoë"),
        ("cp1252", "O’Brien"),  # noqa: RUF001
        ("cp1252", "£5 20°C"),
        ("cp1250", "Łódź Gdańsk"),
        ("cp1250", "Dvořák Plzeň"),
        ("mac_roman", "José Müller"),
        ("cp850", "José Müller"),
        ("cp1251", "Москва Казань"),
        ("koi8_r", "Москва Казань"),
        ("cp1253", "Αθήνα Πάτρα"),
        ("cp932", "東京 おおさか"),
        ("gbk", "北京 上海市 深圳"),
        ("big5", "臺北 高雄市 新竹"),
        ("cp949", "서울 부산 인천"),
    ],
)
def test_the_hint_names_the_likely_code_page(file, encoding, names):
    path = file(f"id,name\n1,{names}\n".encode(encoding))
    with pytest.raises(LoadError, match=f"line 2.*'1,{names}'.*encoding='{encoding}'"):
        load(path)


def test_one_damaged_line_is_not_blamed_on_a_code_page(file):
    with pytest.raises(LoadError, match=r"line 3.*most of the file is UTF-8"):
        load(file("id\nÅse Sæbø Müller\n".encode() + b"Jos\xe9\n"))
