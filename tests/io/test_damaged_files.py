"""A damaged file of any format either loads or raises one of traverse's own errors."""

import io
import zipfile
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given
from hypothesis import strategies as st

import traverse
from tests.io import test_json_and_rdf_forms as forms
from tests.io import test_workbooks as books
from tests.io.test_network_formats import SAMPLES
from tests.trust.test_fuzzing import mutated

TEXTS = {
    **{f"a.{suffix}": text for suffix, text in SAMPLES.items()},
    "a.paj": "*Vertices 3 1\n*Matrix\n1 0\n*Arcslist\n1 2 3\n*Vector v\n*Vertices 3\n1\n2\n3\n",
    "a.txt": "0 1 1\n1 0 0\n1 0 0\n",
    "a.owl": forms.with_doctype("<!ENTITY x 'urn:x:'>"),
    "a.jsonld": forms.lines(forms.JSON_LD),
    "a.geojson": forms.lines(forms.feature("Point", [1, 2], id=1)),
    "apoc.json": forms.lines(forms.ANN, forms.KNOWS),
    "lists.json": '{"a": ["b", 1], "b": []}',
    "page.json": forms.lines({"data": forms.RECORDS}),
}


def load_or_refuse(name, content, **options):
    with TemporaryDirectory() as folder, traverse.open(memory_mb=20) as g:
        (path := Path(folder, name)).write_bytes(content)
        with suppress(traverse.TraverseError):
            g.load(path, **options)


@pytest.mark.parametrize("name", TEXTS)
@given(data=st.data(), skips=st.booleans())
def test_text(name, data, skips):
    load_or_refuse(name, data.draw(mutated(TEXTS[name].encode())), skip_bad_rows=skips)


@pytest.mark.parametrize(("save", "part"), [(books.xlsx, books.SHEET), (books.ods, "content.xml")])
@given(data=st.data())
def test_workbooks(save, part, data):
    archive = zipfile.ZipFile(io.BytesIO(save(books.ROADS)))
    parts = {name: archive.read(name) for name in archive.namelist()}
    load_or_refuse("a.xlsx", books.zipped({**parts, part: data.draw(mutated(parts[part]))}))
