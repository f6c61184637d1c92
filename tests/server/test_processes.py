"""`traverse serve` as a process: kills, signals, and the other commands beside it."""

import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

import traverse
from tests.server.kills import kill_a_server
from tests.server.support import COMMAND, running, serving, wait_until
from tests.support import ROOT, python
from traverse import __


def test_no_acknowledged_write_is_lost_or_applied_twice(tmp_path):
    outcomes = kill_a_server(tmp_path, kills=4, seed=1)
    assert outcomes["acknowledged"] and outcomes["unknown"]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_finishes_a_request_rolls_back_a_transaction_and_closes(tmp_path, stop):
    with (
        serving(tmp_path) as server,
        traverse.connect(tmp_path) as g,
        ThreadPoolExecutor(1) as other,
    ):
        slow = other.submit(g.inject(0).repeat(__.math("_ + 1")).until(__.is_(8000)).next)
        wait_until(lambda: running(server) or slow.done())
        with (
            pytest.raises(traverse.TransactionError),
            g.transaction(),
        ):
            g.add_vertex("never")
            server.send_signal(stop)
            assert server.wait(30) == 0
        assert slow.result() == 8000
    assert not (tmp_path / "SERVER").exists()
    with traverse.open(tmp_path) as g:
        assert g.V().to_list() == []


def test_a_program_that_ends_without_closing_withdraws_its_server(tmp_path):
    code = "import sys, traverse; print(traverse.open(sys.argv[1]).serve(port=0).url)"
    with python(code, tmp_path) as program:
        assert program.stdout.read().startswith("ws://127.0.0.1:")
    assert program.returncode == 0 and not (tmp_path / "SERVER").exists()


def test_an_idle_shell_locks_nobody_out(tmp_path):
    traverse.open(tmp_path).close()
    with subprocess.Popen(
        [*COMMAND, "shell", tmp_path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT
    ) as shell:

        def ask(line):
            shell.stdin.write(line + b"\n"), shell.stdin.flush()
            return shell.stdout.readline()

        assert ask(b"g.addV().count()") == b"1\n"
        with traverse.open(tmp_path) as g, g.serve(port=0):
            g.add_vertex("other")
            assert ask(b"g.addV().V().count()") == b"3\n"
        assert ask(b"g.V().count()") == b"3\n"
    assert shell.returncode == 0


FORKS_AND_DIES = """
import os, sys, traverse
print(traverse.open().serve(port=0).url, flush=True)
sys.stdin.readline()
if os.fork():
    os._exit(0)
sys.stdin.read()
"""


def test_a_forked_child_of_the_server_keeps_no_client_waiting():
    with (
        python(FORKS_AND_DIES, stdin=subprocess.PIPE) as program,
        traverse.connect(program.stdout.readline().strip()) as g,
    ):
        print(file=program.stdin, flush=True)
        program.wait()
        with pytest.raises(traverse.ServerUnavailable):
            g.V().to_list()
