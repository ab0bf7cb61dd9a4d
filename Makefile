# Every target sets up its own virtual environment. `make help` lists them.
PYTHON ?= python3
VENV ?= .venv
ARGS ?=
DATA ?= data
CHIN07 ?= $(DATA)/chin07.rda

SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := $(VENV)/$(SCRIPTS)
SIM := $(BIN)/pcsrrr-sim
SETUP := $(VENV)/.setup
DEV := $(VENV)/.dev
STUDIES := $(filter-out paper table5 as-printed-5,$(basename $(notdir $(wildcard configs/*.yaml))))
FULL := results/full-study
# The as-printed studies stop Algorithm 1 before it converges, which gives the exit status 1.
STOPPED_EARLY := || [ $$? -eq 1 ]
IN_PARALLEL := --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: help setup $(STUDIES) table5 as-printed-5 sensitivity contest tables report test test-slow test-all test-lowest lint wheel bench full-study manual docs

help:  ## List the targets
	@sed -n 's/^\([a-z][a-z0-9 -]*\):.*## /\1: /p' Makefile

setup: $(SETUP)  ## Install into .venv, and compile the solver

$(STUDIES): $(SETUP)
	$(SIM) run configs/$@.yaml $(ARGS) $(if $(filter as-printed%,$@),$(STOPPED_EARLY))

table5 as-printed-5: $(SETUP)  ## Run Table 5 or its variant, which need data/chin07.rda
	$(SIM) run configs/$@.yaml --set data.file=$(CHIN07) $(ARGS)

sensitivity: $(SETUP)  ## Vary the noise, the rank, the groups and the direction of the signal
	$(SIM) run configs/sensitivity-*.yaml $(ARGS)

contest: $(SETUP)  ## Run all methods on six real data sets, which must be in data/
	$(SIM) run configs/contest/*.yaml $(ARGS)

tables: $(SETUP)  ## Run Tables 1 to 4. Any config's name, such as table1 or quick, runs that one
	$(SIM) run configs/table[1-4].yaml $(ARGS)

report: $(SETUP)  ## Print the tables of the runs in results/
	@$(SIM) report $(ARGS)

test: $(DEV)  ## Run the tests, but for the slowest
	$(BIN)/pytest $(IN_PARALLEL) -m "not slow" $(ARGS)

test-slow: $(DEV)  ## Run the tests that make test leaves out
	$(BIN)/pytest $(IN_PARALLEL) -m slow $(ARGS)

test-all: $(DEV)  ## Run all the tests
	$(BIN)/pytest $(IN_PARALLEL) $(ARGS)

test-lowest: $(SETUP)  ## Run the tests with the lowest versions that pyproject.toml allows
	$(PYTHON) -m venv --clear $(VENV)-lowest
	$(BIN)/python scripts/lowest_versions.py > $(VENV)-lowest/pins.txt
	$(VENV)-lowest/$(SCRIPTS)/pip install --quiet --constraint $(VENV)-lowest/pins.txt --editable '.[dev]'
	$(VENV)-lowest/$(SCRIPTS)/pytest $(IN_PARALLEL) $(ARGS)

lint: $(DEV)  ## Check style, layers and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

wheel: $(SETUP)  ## Build a wheel in dist/
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

bench: $(DEV)  ## Time the solver against its peers, on the real data in DATA too; ARGS=help lists more
	DATA=$(DATA) $(BIN)/python -m benchmarks $(ARGS)

full-study: $(SETUP)  ## Bring results/full-study and the manual up to date; it needs the six files in data/
	$(SIM) build docs/full-study.yaml --out $(FULL) $(ARGS) $(STOPPED_EARLY)
	$(SIM) report $(FULL) --se --output $(FULL)/standard-errors.md
	$(SIM) compare $(FULL) --output $(FULL)/comparison.md
	$(SIM) compare $(FULL)/table1 $(FULL)/table2 --output docs/comparison.png
	$(BIN)/python -m scripts.manual

manual: $(SETUP)  ## Write docs/tables.md, and every figure that the README and the manual quote
	$(BIN)/python -m scripts.manual

docs: $(SETUP)  ## Build the manual as a site, in build/docs
	$(BIN)/pip install --quiet --editable '.[docs]'
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

$(SETUP): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -c 'from pcsrrr_sim.solver.warmup import ensure_compiled; ensure_compiled()'
	touch $@

$(DEV): $(SETUP)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
