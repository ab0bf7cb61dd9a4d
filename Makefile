# Every target sets up its own virtual environment. `make help` lists them.
PYTHON ?= python3
VENV ?= .venv
ARGS ?=
CHIN07 ?= data/chin07.rda

BIN := $(VENV)/bin
SIM := $(BIN)/pcsrrr-sim
SETUP := $(VENV)/.setup
DEV := $(VENV)/.dev
TABLES := table1 table2 table3 table4
OPEN_PROBLEMS := relaxed rank overlap equal-footing
FULL := results/full-study

.PHONY: help setup $(TABLES) $(OPEN_PROBLEMS) table5 tables quick report test lint wheel bench full-study

help:  ## List the targets
	@sed -n 's/^\([a-z][a-z0-9 -]*\):.*## /\1: /p' Makefile

setup: $(SETUP)  ## Install into .venv, and compile the solver

$(TABLES) $(OPEN_PROBLEMS): $(SETUP)
	$(SIM) run configs/$@.yaml $(ARGS)

table5: $(SETUP)  ## Run Table 5, which needs data/chin07.rda
	$(SIM) run configs/table5.yaml --set data.file=$(CHIN07) $(ARGS)

tables: $(SETUP)  ## Run Tables 1 to 4; table1 and so on run one. Add options with ARGS="..."
	$(SIM) run $(TABLES:%=configs/%.yaml) $(ARGS)

quick: $(SETUP)  ## Run a corner of Table 1, in seconds
	$(SIM) run configs/quick.yaml $(ARGS)

report: $(SETUP)  ## Print the tables of the runs in results/
	@$(SIM) report $(ARGS)

test: $(DEV)  ## Run the tests
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: $(DEV)  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

wheel: $(SETUP)  ## Build a wheel in dist/
	$(BIN)/pip wheel --quiet --no-deps --wheel-dir dist .

bench: $(DEV)  ## Time the solver against its peers; ARGS=scale, workers or early-stop for the rest
	$(BIN)/python -m benchmarks $(ARGS)

full-study: $(SETUP)  ## Compute results/full-study afresh, which needs data/chin07.rda
	$(SIM) run configs/table5.yaml --set data.file=$(CHIN07) --out build/full-study
	$(SIM) run $(TABLES:%=configs/%.yaml) $(OPEN_PROBLEMS:%=configs/%.yaml) --out build/full-study
	rm -rf $(FULL) && mkdir -p results && mv build/full-study $(FULL)
	$(SIM) report $(FULL) --se --mse-b-scale 1000 --output $(FULL)/standard-errors.md
	$(SIM) compare $(FULL) --output $(FULL)/comparison.md

$(SETUP): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(BIN)/python -c 'from pcsrrr_sim.solver.warmup import ensure_compiled; ensure_compiled()'
	touch $@

$(DEV): $(SETUP)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
