PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/product-installed
	$(BIN)/cerebro demo $(ARGS)

test: .venv/test-installed
	$(BIN)/pytest -n 4 --dist loadfile $(ARGS)

lint: .venv/test-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m tools.check_firmware

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/test-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@ .venv/product-installed
