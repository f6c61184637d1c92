"""A small file that expands beyond the memory budget is refused, and an ordinary one is not."""

import bz2
import gzip
import io
import lzma
import math
import sys
import zipfile
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import traverse
from tests.support import contents, python
from traverse import LimitExceeded, cli


def zipped(method, data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        archive.writestr("a.csv", data)
    return buffer.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
    "zst": partial(pa.compress, codec="zstd", asbytes=True),
    "lz4": partial(pa.compress, codec="lz4", asbytes=True),
    "zip": partial(zipped, zipfile.ZIP_DEFLATED),
    "bz2.zip": partial(zipped, zipfile.ZIP_BZIP2),
    "xz.zip": partial(zipped, zipfile.ZIP_LZMA),
}


def repeated(value, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [value])


def parquet(columns, **options):
    options = {"compression": "zstd", "store_schema": False} | options
    pq.write_table(pa.table(columns), buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def refused(path, memory_mb=2):
    with traverse.open(memory_mb=memory_mb) as g:
        g.add_vertex("kept")
        with pytest.raises(LimitExceeded, match=rf"{path.name} .* {memory_mb} MB.*memory_mb="):
            g.load(path, skip_bad_rows=True)
        assert contents(g) == ({"kept": ("vertex", {})}, {})


@pytest.mark.parametrize("suffix", PACKERS)
def test_a_packed_file_is_held_to_the_budget(file, suffix):
    text = "x" * 3_000_000
    refused(path := file(PACKERS[suffix](f"id,text\na,{text}\n".encode()), f"a.csv.{suffix}"))
    for memory_mb in (4, math.inf):
        with traverse.open(memory_mb=memory_mb) as g:
            g.load(path)
            assert g.vertex("a")["text"] == text


def test_short_lines_count_for_what_their_rows_need(file):
    refused(file(gzip.compress(b"1,2\n" * 200_000), "a.csv.gz"))


IDS = np.arange(100)
TEXTS = ["x" * 100_000] * 100
SHAPES = {
    "runs": lambda: parquet({"source": np.zeros(10**6, int), "target": np.zeros(10**6, int)}),
    "dictionary": lambda: parquet({"id": IDS, "a": TEXTS}),
    "categories": lambda: parquet({"id": IDS, "a": repeated(TEXTS[0], 100)}, store_schema=True),
    "views": lambda: parquet(
        {"id": IDS, "a": pa.array(TEXTS, pa.string_view())}, store_schema=True
    ),
    "json": lambda: parquet({"id": IDS, "a": pa.array(TEXTS, pa.json_())}, store_schema=True),
    "plain": lambda: parquet({"id": IDS, "a": TEXTS}, use_dictionary=False),
    "version 2": lambda: parquet({"id": IDS, "a": TEXTS}, data_page_version="2.0"),
    "prefixes": lambda: parquet(
        {"id": IDS, "a": TEXTS}, use_dictionary=False, column_encoding={"a": "DELTA_BYTE_ARRAY"}
    ),
    "fixed": lambda: parquet({"id": IDS, "a": pa.array(TEXTS, pa.binary(100_000))}),
    "long list": lambda: parquet({"id": [1], "a": [np.zeros(10**6, int)]}),
    "nested": lambda: parquet({"id": [1], "a": [{"n": 1, "b": TEXTS}]}),
    "map": lambda: parquet(
        {"id": IDS, "a": pa.array([{"k": TEXTS[0]}] * 100, pa.map_(pa.string(), pa.string()))}
    ),
    "wide": lambda: parquet(
        {"id": repeated("a", 40_000)} | dict.fromkeys("abcdefgh", [1] * 40_000)
    ),
    "packed": lambda: gzip.compress(parquet({"id": IDS, "a": TEXTS}, compression=None)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_parquet_is_held_to_the_budget(file, shape):
    refused(path := file(SHAPES[shape](), "a.parquet"))
    with traverse.open(memory_mb=50) as g:
        assert g.load(path).rows


def test_the_sizes_in_a_parquet_footer_are_not_trusted(file):
    def varint(number):
        return bytes((2 * number >> shift) & 127 | 128 * (shift < 21) for shift in (0, 7, 14, 21))

    data = SHAPES["plain"]()
    group = pq.read_metadata(io.BytesIO(data)).row_group(0)
    start = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
    for size in (group.total_byte_size, group.column(1).total_uncompressed_size):
        data = data[:start] + data[start:].replace(varint(size), varint(100))
    assert pq.read_metadata(io.BytesIO(data)).row_group(0).column(1).total_uncompressed_size == 100
    refused(file(data, "a.parquet"))


def test_ordinary_files_load_with_any_budget(file):
    ends = np.random.default_rng(0).integers(0, 500, (2, 20_000)).astype(str)
    text = "".join(f"v{tail},v{head}\n" for tail, head in ends.T).encode()
    with traverse.open(memory_mb=0.01) as g:
        for path in (
            file(text),
            *(file(pack(text), f"a.csv.{suffix}") for suffix, pack in PACKERS.items()),
            file({"source": ends[0], "target": ends[1], "label": ["knows"] * 20_000}),
        ):
            assert g.load(path).edges == 20_000


def test_empty_cells_do_not_add_up(file):
    sparse = pa.array([1] + [None] * 49_999)
    data = parquet({"id": repeated("a", 50_000)} | {f"k{n}": sparse for n in range(30)})
    with traverse.open(memory_mb=2) as g:
        assert g.load(file(data, "a.parquet")).vertices == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_refused_file_is_never_held_in_memory(file):
    paths = (
        file(gzip.compress(b"1,2\n" * 2**20) * 2000, "a.csv.gz"),
        file(parquet({"id": np.arange(10**4), "a": repeated("x" * 10**6, 10**4)}), "a.parquet"),
    )
    code = """
import resource, sys, traverse
resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
for path in sys.argv[1:]:
    try:
        traverse.open().load(path)
    except traverse.LimitExceeded:
        print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
    peaks_kb = python(code, *paths).communicate()[0].split()
    assert len(peaks_kb) == 2 and int(peaks_kb[-1]) < 1 << 20


def test_the_command_names_its_option(file, tmp_path, capsys):
    path = file(gzip.compress(b"1,2\n" * 200_000), "a.csv.gz")
    with pytest.raises(SystemExit, match="1"):
        cli.main(["load", str(tmp_path / "db"), str(path), "--memory-mb", "2"])
    assert "raise --memory-mb" in capsys.readouterr().err
