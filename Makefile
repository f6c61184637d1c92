# Every target sets up what it needs, in .venv or in a folder whose name starts that way.
PYTHON ?= python3
BIN := .venv/bin
OLDEST := .venv-oldest
DRIVERS := .venv-drivers
GREMLINPYTHONS := $(foreach version,3.4 3.5 3.6 3.7 4.0,$(DRIVERS)/gremlinpython-$(version)/.installed)
PYTEST := -m pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-oldest test-drivers lint docs docs-serve stress mutate bench clean

demo: .venv/.installed
	$(BIN)/python examples/recommend.py $(DATA)

test: .venv/.installed-dev
	$(BIN)/python $(PYTEST)

test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python $(PYTEST) $(ARGS)

test-drivers: .venv/.installed-dev $(DRIVERS)/.installed $(GREMLINPYTHONS)
	TRAVERSE_DRIVERS=$(abspath $(DRIVERS)) $(BIN)/python -m pytest tests/server/test_gremlin_drivers.py

lint: .venv/.installed-dev docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-docs
	$(BIN)/mkdocs build

docs-serve: .venv/.installed-docs
	$(BIN)/mkdocs serve

stress: .venv/.installed-dev
	$(BIN)/python -m tests.trust.stress $(ARGS)

mutate: .venv/.installed-mutate
	rm -rf .mutants
	$(BIN)/python -m tests.mutate $(ARGS)

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv $(OLDEST) $(DRIVERS) .mutants dist site benchmarks/data

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@

# The drivers run in processes of their own, so their dependencies stay apart from ours.
$(DRIVERS)/.installed:
	$(PYTHON) -m venv $(DRIVERS)
	$(DRIVERS)/bin/python -m pip install --quiet 'gremlinpython>=3.8,<4' langchain-community
	npm install --silent --no-save --no-package-lock --prefix $(DRIVERS) gremlin@3.8
	touch $@

# The 0b1 admits the betas of 4.0. Version 3.5 imports async-timeout without requiring it.
$(DRIVERS)/gremlinpython-%/.installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet 'gremlinpython~=$*.0b1' async-timeout
	touch $@

# This version asks for Tornado 5, which Python 3.10 and later cannot import.
$(DRIVERS)/gremlinpython-3.4/.installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet 'aenum<3' isodate six 'tornado>=6,<7'
	$(@D)/bin/python -m pip install --quiet --no-deps 'gremlinpython~=3.4.0'
	touch $@

# uv can pick the lowest version that pyproject.toml allows, and pip cannot.
$(OLDEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	$(OLDEST)/bin/python -m pip install --quiet uv
	$(OLDEST)/bin/uv pip install --quiet --python $(OLDEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra dev --editable .
	touch $@
