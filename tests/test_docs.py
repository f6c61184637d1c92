"""The manual's examples, and the scripts in examples/, run and print what they say."""

import doctest
import importlib
import re
import shlex
import shutil

import pytest

import traverse
from examples import agent_memory, document_search, recommend
from tests.support import ROOT
from traverse import cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "sample", tmp_path / "examples" / "sample")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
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


@pytest.mark.parametrize("page", ["docs/command.md", "README.md"])
def test_a_pages_commands_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples" / "sample", tmp_path / "examples" / "sample")
    shutil.copytree(ROOT / "examples" / "sample", tmp_path / "ml-latest-small")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text().replace("\\\n", "")
    blocks = re.findall(r"^```sh\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)
    for line in re.findall(r"^traverse (.*)", "".join(blocks), re.MULTILINE):
        with pytest.raises(SystemExit, match="0"):
            cli.main(shlex.split(line))
    assert "score" in capsys.readouterr().out


def test_the_step_reference_names_every_step():
    mentioned = set(re.findall(r"`(?:g\.)?(\w+)", (ROOT / "docs" / "steps.md").read_text()))
    assert {name for name in dir(traverse.Traversal) if not name.startswith("_")} <= mentioned


def test_the_film_example_runs_on_its_sample(capsys):
    recommend.main([])
    taste, genres, reasons, table = capsys.readouterr().out.split("\n\n")[1:]
    assert reasons.count("because you liked") == 5 and "Hybrid" in table
    assert len(taste.splitlines()) == len(genres.splitlines()) == 11
    assert "Salt Harbour" not in taste + genres  # user 1 has rated it


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("connections", "Tide → Moon"),
        ("agent_memory", "window seat"),
        ("document_search", "the question → Salt Harbour (film) → Ines Varga"),
        ("airports", "direct flights"),
        ("people_you_may_know", "through"),
    ],
)
def test_an_example_runs_on_its_sample(script, expected, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    importlib.import_module(f"examples.{script}").main([])
    assert expected in capsys.readouterr().out


def test_the_agent_recalls_only_what_holds_on_the_day(capsys):
    agent_memory.main(["--day", "10"])
    early = capsys.readouterr().out
    agent_memory.main([])
    late = capsys.readouterr().out
    assert "aisle" in early and "window" not in early
    assert "window" in late and "aisle" not in late


def test_links_find_the_passages_that_words_alone_miss(real_data):
    with traverse.open() as g:
        document_search.build(g, real_data / "2wiki" / "passages.jsonl")
        alone, linked = (
            document_search.measure(g, real_data / "2wiki" / "questions.jsonl", search)
            for search in (document_search.by_words, document_search.by_words_and_links)
        )
    assert alone == pytest.approx(0.67, abs=0.01) and linked >= 0.93
