PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export TDEIM_DATA_DIR ?= $(CURDIR)/data

.PHONY: reproduce demo data check test test-oldest lint bench bench-large clean

reproduce: $(VENV)/.base  ## ARGS="--strict --out DIR" passes options on
	$(BIN)/tdeim reproduce $(ARGS)

demo: $(VENV)/.base
	$(BIN)/tdeim run image hopper --rank 20

data: $(VENV)/.base
	$(BIN)/tdeim data fetch

check: $(VENV)/.base
	$(BIN)/tdeim reproduce --strict --out runs/check
	$(BIN)/tdeim check runs/check

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses 2 $(ARGS)

test-oldest: $(VENV)/.dev  ## the tests, on the lowest versions that pyproject.toml allows
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(VENV)/oldest
	$(BIN)/uv pip install --quiet --python $(VENV)/oldest --resolution lowest-direct --editable ".[dev,dask]"
	$(VENV)/oldest/bin/pytest --numprocesses 2 $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench  ## ARGS="race sweeps speed kinds cross sensors gaps tables commands" chooses parts
	$(BIN)/python -m benchmarks $(ARGS)

bench-large: $(VENV)/.dev
	$(BIN)/python -m benchmarks.large

clean:
	rm -rf .venv runs

# Each stamp file stands for an environment with these extras installed.
$(VENV)/.dev: EXTRAS := [dev,dask]
$(VENV)/.bench: EXTRAS := [bench]
$(VENV)/.base $(VENV)/.dev $(VENV)/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(EXTRAS)"
	touch $@ $(VENV)/.base

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"tdeim needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
