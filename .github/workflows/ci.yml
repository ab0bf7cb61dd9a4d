name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, macos-latest, windows-latest]
        end:
          - {python: "3.11", target: test-lowest}
          - {python: "3.15", target: test-all}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.end.python }}
      - if: runner.os == 'Windows'
        run: choco install make
      - run: make table1 PYTHON=python ARGS="--replicates 2"
      - run: make report PYTHON=python
      - run: make ${{ matrix.end.target }} PYTHON=python

  lint:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make lint docs
