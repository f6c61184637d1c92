"""The example service runs under two workers while the command line loads and backs up."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import traverse
from tests.server.support import COMMAND, serving
from tests.support import ROOT

SAMPLE = ROOT / "examples" / "sample"
RATINGS = "--source userId --target movieId --weight rating --label likes --source-label user"


def command(*arguments):
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, cwd=ROOT, capture_output=True)


@contextmanager
def film_service(db):
    """Yield a function that makes a request, once both workers have started."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        uvicorn = f"-m uvicorn examples.film_service:app --workers 2 --fd {listener.fileno()}"
        with subprocess.Popen(
            [sys.executable, *uvicorn.split(), "--no-access-log"],
            cwd=ROOT,
            env=os.environ | {"FILMS": str(db)},
            pass_fds=[listener.fileno()],
            stderr=subprocess.PIPE,
            text=True,
        ) as process:

            def request(method, path, body=None):
                with closing(HTTPConnection(*listener.getsockname(), timeout=60)) as http:
                    http.request(method, path, body, {"Content-Type": "application/json"})
                    response = http.getresponse()
                    return response.status, json.loads(response.read() or "null")

            try:
                for _ in range(2):
                    assert "complete" in next(
                        line for line in process.stderr if "startup" in line and "Wait" not in line
                    )
                yield request
            finally:
                process.terminate()


def test_two_workers_and_the_command_line_share_one_store(tmp_path):
    with serving(db := tmp_path / "db"), film_service(db) as request:
        options = [*RATINGS.split(), "--target-label", "film", "--prefix-ids"]
        command("load", db, SAMPLE / "ratings.csv", *options)

        def rate_and_ask(n):
            assert request("PUT", f"/users/new{n % 10}/ratings/{1 + n % 20}", "4.5")[0] == 204
            return request("GET", f"/users/new{n % 10}/recommendations")[0]

        with ThreadPoolExecutor(4) as threads:
            statuses = threads.map(rate_and_ask, range(200))
            films = ["--id", "movieId", "--label", "film", "--prefix-ids"]
            command("load", db, SAMPLE / "movies.csv", *films)
            command("backup", db, tmp_path / "copy")
            assert set(statuses) == {200}

        assert request("PUT", "/users/ann/ratings/1", "5")[0] == 204
        status, found = request("GET", "/users/ann/recommendations?k=3")
        assert (
            status == 200 and [each["because"] for each in found] == [["Salt Harbour (1998)"]] * 3
        )
        assert request("PUT", "/users/bob/ratings/999", "5")[0] == 404
        with traverse.connect(db) as g, traverse.open(tmp_path / "copy") as copy:
            assert g.E().count().next() == 165 + 20 + 1 and not g.V("user:bob").has_next()
            assert copy.vertex("film:1")["title"] == "Salt Harbour (1998)"
            copy.check()
