import pytest

import traverse


@pytest.fixture
def local():
    with traverse.example_graph() as graph:
        yield graph


@pytest.fixture(autouse=True)
def no_password_from_outside(monkeypatch):
    monkeypatch.delenv("TRAVERSE_PASSWORD", raising=False)
