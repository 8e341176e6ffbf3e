PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench fuzz install-check

demo: .venv/product-installed
	$(BIN)/cerebro demo $(ARGS)

test: .venv/test-installed
	$(BIN)/pytest -n 4 --dist loadfile $(ARGS)

lint: .venv/test-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m tools.check_firmware

bench: .venv-bench/installed
	.venv-bench/bin/python -m tools.bench $(ARGS)

fuzz: .venv-bench/installed
	.venv-bench/bin/python -m tools.fuzz $(ARGS)

install-check:
	$(PYTHON) -m tools.check_install

# emokit asks for pycrypto, which no longer builds; pycryptodome takes its place.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable '.[bench]'
	.venv-bench/bin/python -m pip install --quiet --no-deps emokit==0.0.8
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/test-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test]'
	touch $@ .venv/product-installed
