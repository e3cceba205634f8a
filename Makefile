PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test quick lint verify bench fuzz pins reference

run: .venv/.run
	$(BIN)/snakemake --cores all --quiet rules host $(ARGS)
	@echo "Open results/report.html"

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --dist worksteal $(ARGS)

# The released program, the rules of the code, and each test and procedure against its definition.
QUICK := release test_structure.py test_extension.py test_notices.py statistics procedures result data
quick: .venv/.dev
	$(BIN)/pytest --numprocesses auto --dist worksteal -q -m "not workflow" $(addprefix tests/,$(QUICK)) $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

verify: .venv/.run
	$(BIN)/python -m verification $(ARGS)

bench: .venv/.dev .venv-peers/.ready
	@command -v plink1.9 > /dev/null && Rscript -e 'library(multtest)' 2> /dev/null \
		|| apt-get install -y --no-install-recommends plink1.9 r-bioc-multtest r-cran-survival
	$(BIN)/python -m benchmarks $(ARGS)

fuzz: .venv/.dev
	$(PIP) --requirement envs/requirements-fuzz.txt
	$(BIN)/python tools/fuzz.py $(ARGS)

pins: .venv/.run
	$(BIN)/python tools/pins.py

reference: .venv/.run
	$(BIN)/python tools/reference.py

.venv/.run: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "jointnull needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv .venv
	$(PIP) --requirement envs/requirements.txt
	$(PIP) --no-deps --editable .
	@touch $@

.venv/.dev: .venv/.run envs/requirements-dev.txt
	$(PIP) --requirement envs/requirements-dev.txt
	@touch $@

.venv-peers/.ready: benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@
