"""The manual's examples, and the scripts in examples/, run and print what they say."""

import doctest
import re
import shutil

import pytest

import traverse
from examples import recommend
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "sample", tmp_path / "examples" / "sample")
    monkeypatch.chdir(tmp_path)
    names = {}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for kind, code in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            test = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            assert runner.run(test, clear_globs=False).failed == 0
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_step_reference_names_every_step():
    mentioned = set(re.findall(r"`(?:g\.)?(\w+)", (ROOT / "docs" / "steps.md").read_text()))
    assert {name for name in dir(traverse.Traversal) if not name.startswith("_")} <= mentioned


def test_the_film_example_runs_on_its_sample(capsys):
    recommend.main([])
    taste, genres = capsys.readouterr().out.split("\n\n")[1:]
    assert len(taste.splitlines()) == len(genres.splitlines()) == 11
    assert "Salt Harbour" not in taste + genres  # user 1 has rated it
