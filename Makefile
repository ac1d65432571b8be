PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal -p no:benchmark

.PHONY: demo test test-thorough test-long test-arm docs lint bench report

demo: .venv/.core
	$(BIN)/python examples/option_price.py

test: .venv/.test
	$(BIN)/python -m compileall -q fastrv  # Many processes import it.
	$(PYTEST) -m 'not long and not thorough'

test-thorough: .venv/.test
	$(PYTEST) -m 'thorough and not long'

test-long: .venv/.test
	$(PYTEST) --maxprocesses 2 -m long

test-arm: $(BIN)/pip
	PYTHON=$(BIN)/python bash tests/arm.sh

docs: .venv/.docs
	$(BIN)/sphinx-build -q --fail-on-warning --fresh-env docs build/docs
	@echo open build/docs/index.html

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy fastrv

bench: .venv/.bench
	$(BIN)/pytest -q bench --benchmark-quiet

report: .venv/.bench
	-$(BIN)/pip install -q -e '.[mkl]'
	-$(BIN)/pip install -q -e '.[randompack]'
	-$(BIN)/pip install -q -e '.[programs]'
	$(BIN)/python -m bench.report

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	@touch $@

.venv/.checks: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[test,lint,docs]'
	@touch $@ .venv/.test .venv/.lint .venv/.docs

.venv/.test .venv/.lint .venv/.bench .venv/.docs: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e '.[$*]'
	@touch $@
