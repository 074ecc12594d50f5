PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of processes, and each would compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint docs

demo: .venv/has-petrishop
	$(BIN)/petrishop demo

test: .venv/has-kernels
	$(BIN)/pytest -n 2 --dist worksteal -m 'not slow'

test-all: .venv/has-kernels
	$(BIN)/pytest -n 2 --dist worksteal

docs: .venv/has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-petrishop: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/has-kernels: .venv/has-test
	$(BIN)/python tests/warm_up.py
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@
