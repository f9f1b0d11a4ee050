PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install --quiet
PYTEST = $(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

.PHONY: demo test test-all test-integration lint docs benchmarks

demo: $(VENV)/.installed
	$(BIN)/netsim run ring-attractor --out runs/demo --overwrite

test: $(VENV)/.installed-test
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

test-integration: $(VENV)/.installed-test
	$(PYTEST) -k "not lengthy" tests/test_cython.py tests/brians_own tests/netsim/test_internals.py \
		tests/netsim/engine/test_reading.py tests/experiments/test_engines_agree.py \
		tests/experiments/cli/test_events.py tests/experiments/tools/inspector/test_page.py \
		tests/experiments/tools/inspector/test_controls.py tests/released/test_saved_work.py \
		tests/test_manual.py tests/test_site.py

lint: $(VENV)/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(BIN)/python -m sphinx --fail-on-warning --quiet --fresh-env --doctree-dir build/doctrees docs build/manual
	@echo "Open build/manual/index.html"

benchmarks: $(VENV)/.installed-benchmark
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("netsim needs Python 3.11 or later: make PYTHON=python3.13")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[$*]'
	@touch $@
