"""The manual's examples, and the scripts in examples/, run and print what they say."""

import doctest
import importlib
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import traverse
from examples import agent_memory, document_search, recommend
from tests.server.support import serving
from tests.support import ROOT
from traverse import cli

README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
PAGES_WITH_COMMANDS = [README, DOCS / "command.md", DOCS / "tutorial.md", *DOCS.glob("guides/*.md")]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def name_page(page):
    return page.relative_to(ROOT).as_posix()


def find_examples(page):
    """Return the language and the code of each block that the tests run."""
    languages = ["python", "pycon", *(["sh", "console"] if page in PAGES_WITH_COMMANDS else [])]
    return [block for block in BLOCK.findall(page.read_text()) if block[0] in languages]


class Terminal(ExitStack):
    """Runs a page's commands. Servers get free ports, and run until the page ends."""

    SETUP = ("python3", ".", "pip", "make")  # These would change the environment of the tests.

    def __init__(self, capsys):
        super().__init__()
        self.capsys = capsys
        self.addresses = {}

    def run(self, line):
        """Return what the command prints."""
        match shlex.split(line, comments=True):
            case ["traverse", "serve", db]:
                server = self.enter_context(serving(Path(db).absolute()))
                self.addresses["localhost:8182"] = urlsplit(server.url).netloc
            case ["traverse", *arguments]:
                self.capsys.readouterr()
                with pytest.raises(SystemExit, match=r"^0$"):
                    cli.main(arguments)
                printed = self.capsys.readouterr().out
                assert printed or arguments[0] not in ("query", "recommend", "search", "spread")
                return printed
            case ["uvicorn", *arguments]:
                self.start_uvicorn(arguments)
            case ["curl", *arguments]:
                return self.curl(arguments)
            case ["cat", path]:
                return Path(path).read_text()
            case ["mv", old, new]:
                Path(old).rename(new)
            case [program, *_]:
                assert program in self.SETUP, f"the tests cannot run {line}"
        return ""

    def start_uvicorn(self, arguments):
        listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        command = [sys.executable, "-m", "uvicorn", *arguments, "--fd", str(listener.fileno())]
        process = self.enter_context(subprocess.Popen(command, pass_fds=[listener.fileno()]))
        self.callback(process.terminate)
        self.addresses["localhost:8000"] = f"127.0.0.1:{listener.getsockname()[1]}"

    def curl(self, arguments):
        if not shutil.which("curl"):
            pytest.skip("the rest of the page needs curl")
        # Only a server that this page started is asked: any other address is a KeyError.
        [url] = [each for each in arguments if each.startswith("localhost:")]
        address, _, path = url.partition("/")
        others = [each for each in arguments if each != url]
        options = ["--fail", "--max-time", "60", "--noproxy", "*"]
        command = ["curl", *options, *others, f"{self.addresses[address]}/{path}"]
        return subprocess.check_output(command, text=True)


@pytest.mark.parametrize("page", list(filter(find_examples, PAGES)), ids=name_page)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples" / "sample", tmp_path / "examples" / "sample")
    shutil.copytree(ROOT / "examples" / "sample", tmp_path / "ml-latest-small")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    runner = doctest.DocTestRunner(optionflags=LOOSELY)
    with Terminal(capsys) as terminal:
        for language, code in find_examples(page):
            if language == "python" and (file := re.match(r"# (\w+\.py)\n", code)):
                Path(file[1]).write_text(code)
            elif language == "python":
                exec(compile(code, page.name, "exec"), names)
            elif language == "pycon":
                test = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
                assert runner.run(test, clear_globs=False).failed == 0
                names = test.globs
            elif language == "sh":
                for line in code.replace("\\\n", "").splitlines():
                    terminal.run(line)
            else:
                for entry in re.split(r"(?m)^\$ ", code.replace("\\\n", ""))[1:]:
                    line, _, expected = entry.partition("\n")
                    got = terminal.run(line)
                    assert doctest.OutputChecker().check_output(expected, got, LOOSELY), got


def read_prose(page):
    return BLOCK.sub("", page.read_text())


def find_anchors(page):
    """Return the anchors that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", read_prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def find_links(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", read_prose(page))


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in find_anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=name_page)
def test_links_lead_somewhere(page):
    assert [link for link in find_links(page) if not leads_somewhere(page, link)] == []


def test_a_missing_page_or_heading_is_a_broken_link():
    assert leads_somewhere(README, "docs/tutorial.md#install")
    assert not leads_somewhere(README, "docs/tutorial.md#uninstall")
    assert not leads_somewhere(README, "docs/missing.md")


def test_the_index_lists_every_page():
    listed = {DOCS / link for link in find_links(DOCS / "index.md")}
    assert set(PAGES) - listed == {README, DOCS / "index.md"}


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
