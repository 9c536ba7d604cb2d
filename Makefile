PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all lint docs reference

run: .venv/.installed
	@$(BIN)/longevity run --runs 20 $(ARGS)

test: .venv/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal -m "not slow" $(ARGS)

test-all: .venv/.installed-dev
	$(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: .venv/.installed
	$(BIN)/python docs/reference.py

docs: .venv/.installed-dev
	$(BIN)/properdocs $(or $(ARGS),build)

.venv/.installed: PACKAGE := .
.venv/.installed-dev: PACKAGE := .[dev]
.venv/.installed .venv/.installed-dev: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit('longevity-abm needs Python 3.11 or later: try make PYTHON=python3.11' if sys.version_info < (3, 11) else 0)"
	@echo "Installing $(PACKAGE) into .venv (this happens once)..." >&2
	@$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable "$(PACKAGE)"
	@touch .venv/.installed $@
