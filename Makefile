PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint experiments benchmark

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/python experiments/demo.py

test: $(READY)
	$(BIN)/python -m pytest --numprocesses 2 --quiet

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

experiments: $(READY)
	$(BIN)/python experiments/study.py

benchmark: $(READY)
	$(BIN)/python experiments/benchmark.py
