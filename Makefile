PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test long lint docs outputs reference fuzz floors

demo: .venv/.installed
	$(BIN)/netcompress demo

# Many tests start a process, which is quicker with bytecode in place. With worksteal, the workers begin in different
# parts of the suite, so they do not compile the same kernels at the same time, and none is left with a long tail.
# The workers already fill the cores, so each gets one thread for linear algebra.
test: .venv/.installed-test
	$(BIN)/python -m compileall -q compression_models solvers instances netcompress
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

long:
	NETCOMPRESS_LONG=1 $(MAKE) test

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python scripts/check_docstrings.py
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-dev
	$(BIN)/python scripts/gallery.py
	$(BIN)/zensical build --strict

# Rewrites every output and picture that the README and the manual show.
outputs: .venv/.installed-dev reference
	$(BIN)/python scripts/pictures.py
	$(BIN)/python scripts/gallery.py
	NETCOMPRESS_REFRESH=1 $(BIN)/pytest tests/test_documentation.py -k examples_run

reference: .venv/.installed
	$(BIN)/python scripts/reference.py > docs/api.md

fuzz: .venv/.installed-test
	$(BIN)/python tests/saved_ledgers.py 10000
	$(BIN)/python tests/interrupted_searches.py 50

floors:
	.ci/floors

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-test .venv/.installed-dev: .venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
