name: CI

on:
  push:
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # With the newest libraries, as a newcomer gets them. Tests that need the paper's data skip.
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[dev,dask]"
      - run: python -m pytest --numprocesses 2

  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    env:
      PIP_CONSTRAINT: .ci/constraints.txt
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make lint

  # Reproduces the paper, and compares the fresh CSVs with those in results/.
  regression:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    env:
      PIP_CONSTRAINT: .ci/constraints.txt
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - name: Keep the paper's data between runs
        uses: actions/cache@v4
        with:
          path: |
            data/*
            !data/catalogue.yaml
          key: data-${{ hashFiles('data/catalogue.yaml') }}
      - run: make check
      - name: Keep the fresh CSVs, to see what differs
        if: failure()
        uses: actions/upload-artifact@v4
        with:
          name: fresh-results
          path: runs/check/**/*.csv
