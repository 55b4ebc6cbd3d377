PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: run check test lint bench install

run: .venv/installed
	$(BIN)/dctop run northeast-2008 --mechanism compensate --concerns drawn --airlines priced --delay-costs drawn --out runs/showcase --overwrite

# The loop while you work. It starts no Ray.
check: lint
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m "not slow" --quiet

test: install
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# BENCH names others than the quick ones: make bench BENCH="sweep national"
bench: install
	$(BIN)/python -m benchmarks $(BENCH)

install: .venv/installed-dev

$(BIN)/python:
	@$(PYTHON) scripts/check_platform.py
	@echo "Making a Python environment in .venv"
	@$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing dctop and what it needs, which takes a minute or two"
	@$(INSTALL) .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing dctop and the tools that test it, which takes a minute or two"
	@$(INSTALL) '.[dev]'
	@touch .venv/installed $@
