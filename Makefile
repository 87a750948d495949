PYTHON ?= python3
BIN := .venv/bin
# Stamps: the package with its own dependencies, and with those for development too.
PLAIN := .venv/.plain
READY := .venv/.installed
LOWEST := build/lowest

.PHONY: demo test lint docs lowest experiments benchmark

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(PLAIN): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(READY): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(PLAIN)

demo: $(PLAIN)
	$(BIN)/python experiments/demo.py

test: $(READY)
	$(BIN)/riskplan compile
	$(BIN)/python -m pytest --numprocesses 2 --quiet

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/mkdocs build --strict

lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/floors.py > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --requirement $(LOWEST)/floors.txt --editable . pytest
	NUMBA_CACHE_DIR=$(LOWEST)/code $(LOWEST)/bin/python -m pytest --quiet tests/test_docs.py tests/solver/test_convex.py

experiments: $(READY)
	$(BIN)/python experiments/study.py

benchmark: $(PLAIN)
	$(BIN)/python experiments/benchmark.py
	$(BIN)/python experiments/startup.py
