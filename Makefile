PYTHON ?= python3
BIN := .venv/bin
# Most of what the libraries hold is never imported, so each module is compiled on first use.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test lint

install: .venv/installed

demo: install
	$(BIN)/amends demo

# The tests of processes come apart: building the Docker image would starve their nodes of disk.
# They mostly wait, and so take more workers.
test: .venv/installed-test
	$(BIN)/pytest -m 'not processes' -n 2 --dist worksteal
	$(BIN)/pytest -m processes -n 4 --dist worksteal

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"Amends needs Python 3.11 or newer; name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(INSTALL) 'pip>=25'  # older ones take twice as long to choose versions

.venv/installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	@touch $@ .venv/installed
