PYTHON ?= python3
BIN := .venv/bin
export TDEIM_DATA_DIR ?= $(CURDIR)/data

.PHONY: reproduce demo data check test test-oldest lint bench bench-large clean

reproduce: .venv/.base  ## ARGS="--strict --out DIR" passes options on
	$(BIN)/tdeim reproduce $(ARGS)

demo: .venv/.base
	$(BIN)/tdeim run image hopper --rank 20

data: .venv/.base
	$(BIN)/tdeim data fetch

check: .venv/.base
	$(BIN)/tdeim reproduce --strict --out runs/check
	$(BIN)/tdeim check runs/check

test: lint
	$(BIN)/pytest --numprocesses 2 $(ARGS)

test-oldest: .venv/.dev  ## the tests, on the lowest versions that pyproject.toml allows
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --quiet --python .venv/oldest --resolution lowest-direct --editable ".[dev,dask]"
	.venv/oldest/bin/pytest --numprocesses 2 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.bench  ## ARGS="race speed sensors gaps tables commands" chooses parts
	$(BIN)/python -m benchmarks $(ARGS)

bench-large: .venv/.dev
	$(BIN)/python -m benchmarks.large

clean:
	rm -rf .venv runs

# Each stamp file stands for an environment with these extras installed.
.venv/.dev: EXTRAS := [dev,dask]
.venv/.bench: EXTRAS := [bench]
.venv/.base .venv/.dev .venv/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".$(EXTRAS)"
	touch $@ .venv/.base

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"tdeim needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
