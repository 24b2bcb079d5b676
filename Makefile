PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint reproduce check-pages notebooks check-notebooks check-install bench

demo: .venv/.core
	$(BIN)/lossnet solve examples/star.toml

test: .venv/.dev
	$(BIN)/pytest -q -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

reproduce: .venv/.core
	$(BIN)/python -m papers_reproduced

check-pages: .venv/.dev
	$(BIN)/python -m papers_reproduced --check

notebooks: .venv/.notebooks
	$(BIN)/jupyter lab notebooks $(if $(filter 0,$(shell id -u)),--allow-root)

check-notebooks: .venv/.dev
	$(BIN)/python notebooks/execute.py --check

check-install:
	PYTHON=$(PYTHON) .ci/install

bench: .venv/.bench
	$(BIN)/python -m benchmarks.compare

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# One stamp for each extra of pyproject.toml.
.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
