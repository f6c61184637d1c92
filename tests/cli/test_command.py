"""The command `traverse`, as a user meets it."""

import io
import json
import os
import pty
import random
import re
import select
import signal
import subprocess
import sys
import time

import pytest

import traverse
from tests.support import ROOT
from traverse.cli import main
from traverse.cli.shell import completions

COMMAND = [sys.executable, "-m", "traverse"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, given=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(given.encode())))
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        out, errors = capsys.readouterr()
        assert stop.value.code == status, errors
        return errors if status else out

    run("load", "db", "-", "--label", "likes", given="from,to\nann,x\nbob,x\nbob,=y\n")
    return run


@pytest.fixture(params=["directly", "served", "by URL", "after a killed server"])
def db(request, run, tmp_path, monkeypatch):
    """What to give a command as DB, to reach the graph in each way."""
    if request.param == "directly":
        yield "db"
        return
    with traverse.open("db") as g, g.serve(port=0, password="secret") as server:
        if request.param == "by URL":
            monkeypatch.setenv("TRAVERSE_PASSWORD", "secret")
        elif request.param == "after a killed server":
            announcement = (tmp_path / "db" / "SERVER").read_bytes()
            g.close()
            (tmp_path / "db" / "SERVER").write_bytes(announcement)
        yield server.url if request.param == "by URL" else "db"


def test_from_a_file_to_answers(run, db, tmp_path):
    assert run("info", db).endswith("Edges\n  likes: 3\n    vertex -> vertex\n")
    assert run("query", db, "g.V(who).out().count()", "--param", "who=bob") == "2\n"
    assert run("query", db, "g.V('bob').out()", "-f", "csv") == "id,label\nx,vertex\n'=y,vertex\n"
    assert json.loads(run("recommend", db, "ann", "--model", "collaborative"))["id"] == "=y"
    table = run("spread", db, "ann=2", "--decay", "0.5", "--pulses", "1", "-f", "table")
    assert [line.split() for line in table.splitlines()[2:]] == [
        ["ann", "vertex", "2"],
        ["x", "vertex", "1"],
    ]
    run("query", db, "g.V('ann').property('name', 'Ann')")
    assert "(Ann; 1.00;" in run("query", db, "(node(name='Ann'))", "-f", "table")
    run("draw", db, "g.V()", "a.svg")
    assert "Ann" in (tmp_path / "a.svg").read_text()
    run("export", db, "dump.parquet")
    assert "4 new vertices, 3 edges" in run("load", "copy", "dump.parquet")
    run("compact", db)
    run("backup", db, "spare")
    assert "all is sound" in run("check", db, "--repair")
    assert "3 edges; all is sound" in run("check", "spare")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["query", "db", "g.V().otu()"], 1, "did you mean 'out'"),
        (["query", "db", "g.V().repeat(both())", "--timeout", "0.05"], 1, "--timeout"),
        (["recommend", "db", "zed"], 1, "no vertex 'zed'"),
        (["recommend", "db", "ann", "--set", "gamma=1"], 1, "gamma"),
        (["spread", "db", "ann", "--model", "wave"], 2, "wave"),
        (["draw", "db", "g.V().drop()", "a.png"], 1, "read_only"),
        (["load", "db", "nothing.csv"], 1, "no file nothing.csv"),
        (["load", "new", "-"], 1, "or pass --no-header"),
        (["info"], 2, "DB"),
        (["serve", "new", "--host", "192.0.2.1"], 1, "--password-file"),
        (["serve", "new", "--read-only"], 1, "no store"),
        (["serve", "ws://localhost"], 2, "directory"),
        *(([name, "new"], 1, "no store") for name in ("info", "shell", "check", "compact")),
        (["query", "new", "g.V()"], 1, "no store"),
        (["export", "new", "a.csv"], 1, "no store"),
    ],
)
def test_a_mistake_is_one_line_and_creates_nothing(run, tmp_path, arguments, status, message):
    (line,) = run(*arguments, status=status, given="a,b\nc,d\n").splitlines()
    assert line.startswith("error: ") and message in line
    assert [file.name for file in tmp_path.iterdir()] == ["db"]


def test_several_files_load_together_or_not_at_all(run, db, tmp_path):
    (tmp_path / "good.txt").write_text("1 2\n")
    run("load", db, "good.txt", "-", given="from,to\n1\n", status=1)
    assert run("query", db, "g.E().count()") == "3\n"


def test_the_shell_reads_a_script_and_completes(run, db):
    assert run("shell", db, given="g.addV().count()\n\ng.V().count()\nexit\ng.V()\n") == "1\n5\n"
    assert completions("g.V().hasL", db) == ("hasL", ["hasLabel"])
    assert completions("g.V('a').has_l", db) == ("has_l", ["has_label"])
    assert completions("g.V('a').out('li", db) == ("li", ["likes"])


def test_the_shell_on_a_terminal_keeps_history(run, tmp_path):
    ours, theirs = pty.openpty()
    environment = {
        **os.environ,
        "HOME": str(tmp_path),
        "TERM": "dumb",
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "backends")]),
    }
    with subprocess.Popen(
        [*COMMAND, "shell", "db"], stdin=theirs, stdout=theirs, env=environment
    ) as child:
        try:
            for typed, awaited in ((b"", b"traverse> "), (b"g.inject(6).math('_*7')\r", b"42.*> ")):
                os.write(ours, typed)
                seen = b""
                while not re.search(awaited, seen, re.DOTALL):
                    assert select.select([ours], [], [], 30)[0], seen
                    seen += os.read(ours, 1000)
            os.write(ours, b"exit\r")
            child.wait(30)
        finally:
            child.kill()
    os.close(ours), os.close(theirs)
    assert child.returncode == 0 and "g.inject" in (tmp_path / ".traverse_history").read_text()


@pytest.mark.parametrize("ending", ["pipe", "interrupt"])
def test_a_closed_pipe_and_ctrl_c_end_it_quietly(run, ending):
    endless = [*COMMAND, "query", "db", "g.V().repeat(both()).emit()"]
    with subprocess.Popen(
        endless,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as child:
        assert json.loads(child.stdout.readline())["label"] == "vertex"
        if ending == "interrupt":
            child.send_signal(signal.SIGINT)
            time.sleep(0.1)
            child.stdout.read()
        child.stdout.close()
        assert child.stderr.read().strip() == ("" if ending == "pipe" else "error: interrupted")
    assert child.returncode != 0


def test_models_are_compared_and_tuned(run, db):
    draw = random.Random(0)  # invented: low numbers are far more popular
    rows = (f"u{n // 8},f{int(40 * draw.random() ** 3)}\n" for n in range(800))
    run("load", db, "-", "--label=saw", given="from,to\n" + "".join(rows))
    options = ["--likes=saw=2", "--model=popular", "--model=rp3beta", "-k5"]
    header, *rows, best = run("evaluate", db, *options, "--set=beta=0.9", "--tune").splitlines()
    assert "nDCG@5" in header and best.startswith("RP3beta, tuned: RP3beta({'saw': 2.0},")
    _, untuned, tuned = (float(row.split()[-2]) for row in rows)
    assert tuned > untuned
    assert json.loads(run("recommend", db, "new", "--fallback", "-k1"))["id"] == "x"
    assert "'delta'" in run("evaluate", db, "--set=delta=1", status=2)
    assert json.loads(run("recommend", db, "ann", "--model=graphfilter"))["id"] == "=y"


def test_indexes_are_made_searched_and_dropped(run, db):
    run("query", db, "g.V('x').property('title', 'Les Misérables').property('at', [1.0, 0.0])")
    run("query", db, "g.V('=y').property('title', 'Les Diaboliques').property('at', [0.0, 1.0])")
    run("index", db, "titles", "--text", "title=5", "--text", "plot", "--language", "french")
    run("index", db, "places", "--vector", "at", "--metric", "dot")
    assert (
        json.loads(run("search", db, "titles", "les", "miser", "--all-words", "--prefix"))["id"]
        == "x"
    )
    assert json.loads(run("search", db, "places", "-", "-k1", given="[1, 2]"))["score"] == 2
    assert "JSON list" in run("search", db, "places", "words", status=2)
    assert "--metric" in run("index", db, "new", "--text", "title", "--metric", "dot", status=2)
    assert "titles" in run("info", db)
    run("index", db, "titles", "--drop")
    assert "no search index" in run("search", db, "titles", "les", status=1)


@pytest.mark.parametrize("format", ["table", "jsonl", "csv"])
@pytest.mark.parametrize("ending", ["", ".count()", ".fold()"])
def test_an_empty_result_is_explained_beside_the_output(run, capsys, format, ending):
    with pytest.raises(SystemExit, match="0"):
        main(["query", "db", f"g.V().out('like'){ending}", "-f", format])
    out, errors = capsys.readouterr()
    assert "did you mean 'likes'?" in errors and "likes" not in out


def test_a_narrow_table_leaves_columns_out_and_keeps_numbers_whole(run, capsys, monkeypatch):
    numbers = {f"n{at}": 123456789000 + at for at in range(9)}
    with traverse.open("db") as g:
        g.update_vertex("ann", **numbers, name="Ann")
    monkeypatch.setenv("COLUMNS", "60")
    with pytest.raises(SystemExit, match="0"):
        main(["query", "db", "g.V('ann').top()", "-f", "table"])
    out, errors = capsys.readouterr()
    header, _, row = out.splitlines()
    assert header.split() == ["id", "label", "n0", "n1", "name", "score"] and len(row) <= 60
    assert row.split()[2:5] == ["123456789000", "123456789001", "Ann"]
    assert "n2, n3, n4, n5, n6, n7, n8;" in errors


def test_a_narrow_table_first_leaves_out_what_every_row_repeats(run, monkeypatch):
    with traverse.open("db") as g:
        g.update_vertex("ann", kind="member", city="Oslo")
        g.update_vertex("bob", kind="member", city="Bergen")
    monkeypatch.setenv("COLUMNS", "16")
    shown = run("query", "db", "g.V('ann', 'bob')", "-f", "table")
    assert shown.splitlines()[0].split() == ["id", "city"]


def test_a_table_shows_reasons_as_names_with_shares(run):
    run("load", "db", "-", "--label", "likes", given="from,to\nann,z\nbob,z\n")
    run("query", "db", "g.V('x', 'z').property('title', 'Tides')")
    query = "g.V('ann').recommend(Collaborative('likes')).why(1)"
    assert "Tides: 1; the rest: 1" in run("query", "db", query, "-f", "table")
    assert "[1, 2]" in run("query", "db", "g.inject([because: [1, 2]])", "-f", "table")


def test_a_property_is_indexed_and_dropped_beside_a_search_index_of_its_name(run, db):
    run("index", db, "title", "--property")
    run("index", db, "title", "--text", "title")
    assert "  index title" in run("info", db)
    run("index", db, "title", "--drop", "--property")
    assert "  index title" not in run("info", db) and "text index title" in run("info", db)
    run("index", db, "year", "--property")
    run("index", db, "year", "--drop")
    assert "year" not in run("info", db)
    assert "give one of" in run("index", db, "year", "--property", "--text", "year", status=2)


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        (["x"], "note: no seed has an outgoing edge to follow; --direction both follows"),
        (["ann", "--direction", "in"], "note: no seed has an incoming edge to follow; --direction"),
        (["x", "ann"], ""),
        (["x", "--direction", "both"], ""),
    ],
)
def test_spread_says_when_activation_cannot_leave_the_seeds(run, db, capsys, arguments, note):
    with pytest.raises(SystemExit, match="0"):
        main(["spread", db, *arguments])
    errors = capsys.readouterr().err
    assert errors.startswith(note) and bool(errors) == bool(note)


def test_the_shell_gives_examples_that_it_can_run(run):
    for topic in ("out", "repeat", "RP3beta", "gt"):
        example = run("shell", "db", given=f"help {topic}\n").split("Example:\n")[1]
        assert topic in example and ">>>" not in example
        assert all(traverse.example_graph().query(x).has_next() for x in example.splitlines())
    shown = run("shell", "db", given="help within\nhelp evaluate\n")
    assert shown.startswith("within: ") and "P.within: " in shown and "Example in Python" in shown


def test_nobody_is_recommended_to_themselves(run):
    run("load", "ring", "-", "--label", "follows", given="from,to\na,b\nc,b\nc,a\nc,d\n")
    assert [json.loads(x)["id"] for x in run("recommend", "ring", "a").splitlines()] == ["d"]


def test_a_narrow_table_keeps_the_column_that_was_asked_about(run, monkeypatch):
    with traverse.open("db") as g:
        g.update_vertex("ann", born=1990, city="Oslo")
        g.update_vertex("bob", born=1991, city="Oslo Nord")
        g.create_text_index("towns", "city")
    monkeypatch.setenv("COLUMNS", "30")
    assert "Nord" in run("search", "db", "towns", "oslo", "-f", "table")
    monkeypatch.setenv("COLUMNS", "16")
    assert "Nord" in run("query", "db", "g.V().has('city')", "-f", "table")


def test_info_accounts_for_the_cells_of_quadtrees(run):
    assert "cells" not in run("info", "db")
    with traverse.open("db") as g:
        g.update_vertex("ann", x=1, y=2)
        g.create_quadtree("places", x="x", y="y")
    assert "include the cells of quadtrees: 1 vertex, 1 edge." in run("info", "db")


def test_a_table_shows_paths_by_name(run, db):
    run("query", db, "g.V('x').property('title', 'Tides')")
    shown = run("query", db, "g.V('ann').outE().inV().in().path().tail()", "-f", "table")
    assert "ann → [likes] → Tides → bob" in shown


def test_the_shell_has_help_and_a_schema(run):
    shown = run("shell", "db", given="help\nschema\nhelp hasLabel\nhelp PageRank\nhelp steps\n")
    for text in ("Ctrl-R", "likes: 3", "has_label: ", "random walker", " shortest_path"):
        assert text in shown
    assert "did you mean 'schema'" in run("shell", "db", given="shema\n", status=1)
    assert "did you mean 'repeat'" in run("shell", "db", given="help repaet\n", status=1)


def test_other_commands_explain_an_empty_answer(run, capsys):
    assert "did you mean 'ann'" in run("recommend", "db", "anne", status=1)
    assert "1 row describes a known vertex" in run("load", "db", "-", given="id,age\nann,3\n")
    for arguments, hint in (
        (["recommend", "db", "x"], "--similar"),
        (["draw", "db", "g.V().out('like')", "a.svg"], "did you mean 'likes'"),
    ):
        with pytest.raises(SystemExit, match="0"):
            main(arguments)
        assert hint in capsys.readouterr().err


def test_a_doubtful_name_is_a_warning_beside_the_output(run, db, capsys):
    def errors_of(*arguments):
        with pytest.raises(SystemExit, match="0"):
            main([arguments[0], db, *arguments[1:]])
        return capsys.readouterr().err

    run("query", db, "g.V('ann').property('name', 'Ann')")
    assert errors_of("index", "a", "--text", "nmae") == (
        "warning: the text index 'a' reads 'nmae', which no vertex has; did you mean 'name'?\n"
    )
    assert "only edges have it" in errors_of("index", "b", "--vector", "v", "--label", "likes")
    assert "did you mean 'name'" in errors_of("index", "Name", "--property")
    assert errors_of("index", "c", "--text", "title") == ""
    assert "note: nothing has the property 'title'" in errors_of("search", "c", "ann")
    assert "warning: spread() cannot follow 'like'" in errors_of("spread", "ann", "--label", "like")


def test_csv_keeps_each_value_in_one_cell_that_is_no_formula(run):
    texts = ["hello\r=1+1", "a\n=1", "a;=1", "a\t=1", 'a"b', "a,b", "\u2028=1", "\xa0+1", "", "x"]
    out = run("query", "db", f"g.inject({json.dumps(texts)[1:-1]}, -1)", "-f", "csv")
    assert out == (
        'value\n"hello\r=1+1"\n"a\n=1"\n"a;=1"\n"a\t=1"\n"a""b"\n"a,b"\n"\'\u2028=1"\n'
        '\'\xa0+1\n""\nx\n-1\n'
    )
    out = run("query", "db", "g.inject(1).project('=a', 'b\\r=c')", "-f", "csv")
    assert out == '\'=a,"b\r=c"\n1,1\n'


@pytest.mark.parametrize(
    "arguments",
    [
        ["backup", "db/copy"],
        ["backup", "link/deep/copy"],
        ["backup", "other/copy"],
        ["export", "db/CURRENT", "--format", "csv"],
        ["export", "other/../link/all.parquet"],
        ["draw", "g.V()", "other/all.svg"],
    ],
    ids=" ".join,
)
def test_no_output_goes_into_a_store(run, db, tmp_path, arguments):
    (tmp_path / "link").symlink_to("db")
    traverse.open("other").close()
    assert "is inside the store at" in run(arguments[0], db, *arguments[1:], status=1)
    assert not [x for name in ("*copy*", "deep", "*all.*") for x in tmp_path.glob(f"*/{name}")]
    run("check", db)
