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
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# PyPSA needs a newer pandas than the rest, so its turn comes second.
lowest: export NUMBA_CACHE_DIR := $(CURDIR)/$(LOWEST)/code
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --editable . pytest $$($(PYTHON) .ci/floors.py dependencies cluster)
	$(LOWEST)/bin/python -m pytest --quiet tests/test_docs.py tests/solver/test_convex.py -k "not expansion and not README"
	$(LOWEST)/bin/python -m pip install --quiet $$($(PYTHON) .ci/floors.py expansion)
	$(LOWEST)/bin/python -m pytest --quiet tests/test_docs.py -k "expansion or README"

experiments: $(READY)
	$(BIN)/python experiments/study.py

benchmark: $(PLAIN)
	$(BIN)/python experiments/benchmark.py
