# Every target installs what it needs into .venv. Only Python 3.11 or later, pip and make are assumed.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --constraints constraints.txt
# Parallel tests fill the cores already. The slow tests run with the libraries' own threads.
ONE_THREAD := POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo install test test-slow soak lint format bench docs constraints

demo: .venv/installed
	$(BIN)/gridclear demo --report gridclear-data/report.html
	$(BIN)/gridclear whatif pjm-2025-2026 --add BGE=1569 --report gridclear-data/whatif.html

install: .venv/installed

test: .venv/installed-dev
	$(ONE_THREAD) $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

test-slow: .venv/installed-dev
	$(BIN)/pytest -q -m slow

# The property tests, with many more draws. `make soak ONLY=seasonal` runs those whose names hold that word.
soak: .venv/installed-dev
	SOAK=1 $(ONE_THREAD) $(BIN)/pytest -q -n auto -m soak $(if $(ONLY),-k $(ONLY))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# `make bench ONLY=auction` runs one subject.
bench: .venv/installed-dev
	$(BIN)/python -m compileall -q models pipelines
	$(BIN)/python -m benchmarks $(ONLY)

# Writes the data dictionary, and builds the manual into build/site. A broken link fails it.
docs: .venv/installed-dev
	$(BIN)/python -m gridclear_pipelines.reports.dictionary docs/tables
	$(BIN)/python -m mkdocs build --strict

# `make constraints UPGRADE=--upgrade` moves every pin.
constraints: $(BIN)/uv
	$(BIN)/uv pip compile --quiet $(UPGRADE) --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) --editable '.[dev]'
	touch $@
