PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test test-long sweep test-install lint bench docs lock

install: .venv/installed

# uv is much faster; pip is the fallback for machines whose package mirror only pip knows.
.venv/installed: pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.lock -e . \
		|| $(BIN)/python -m pip install --quiet -r requirements.lock -e .
	$(BIN)/python -m compileall -q pipelines transforms warehouse dbt_like_sql
	touch $@

demo: install
	$(BIN)/cuadre demo

test: install
	POLARS_MAX_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile

test-long: install
	POLARS_MAX_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist loadfile -m long

sweep: install
	POLARS_MAX_THREADS=1 $(BIN)/python -m tests.law.sweep --slices 2000 --workers 2

test-install: install
	$(BIN)/python -m pytest -q -m install

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# python-esios is only compared with, so it gets an environment of its own.
bench: install
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv/esios
	$(BIN)/uv pip install --quiet --python .venv/esios python-esios==2.4.2
	$(BIN)/python -m pipelines.benchmarks --esios-python .venv/esios/bin/python

docs: install
	$(BIN)/python -m pipelines.reference docs

lock:
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml -o requirements.lock
