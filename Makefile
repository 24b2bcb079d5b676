PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench reproduce notebooks check-pages check-notebooks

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

# One notebook grades line-solver, which the bench extra has.
notebooks: .venv/.notebooks .venv/.bench
	$(BIN)/jupyter lab notebooks

check-notebooks: .venv/.dev .venv/.bench
	$(BIN)/python notebooks/execute.py --check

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
