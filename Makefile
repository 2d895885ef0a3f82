PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: plan test test-oldest lint

plan: $(VENV)/.installed
	$(BIN)/tnep plan rts24

# Bytecode is kept even where the shell turns it off, or each child process compiles tnep anew.
test: $(VENV)/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2

# The same tests, with the required libraries and Dask at the lowest versions that pyproject.toml
# allows. The other extras need later ones, so their tests are skipped.
test-oldest:
	$(PYTHON) -m venv $(VENV)-oldest
	sed -nE 's/.*"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+)".*/\1==\3/p' pyproject.toml > $(VENV)-oldest/pins.txt
	$(VENV)-oldest/bin/pip install --quiet -c $(VENV)-oldest/pins.txt -e ".[dask]" \
		hypothesis psutil pypower pytest pytest-xdist
	$(VENV)-oldest/bin/pytest -n 2

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@ $(VENV)/.installed
