PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
unexport PYTHONDONTWRITEBYTECODE  # or each of hundreds of processes compiles the same source
export PATH := $(CURDIR)/$(BIN):$(PATH)
# Installs these Debian packages, unless they are all there.
debian = ! dpkg-query --show --showformat '$${db:Status-Status}\n' $(1) 2>&1 | grep -qvx installed \
	|| { apt-get update -qq && apt-get install -y --no-install-recommends $(1); }

.PHONY: run test quick lint verify bench versions studies site fuzz pins reference

run: .venv/.run
	@$(BIN)/jointnull run config/config.yaml $(ARGS)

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
	@$(call debian,bcftools gemma gemma-doc plink1.9 qtltools-example r-bioc-edger r-bioc-limma r-bioc-multtest r-cran-survival)
	$(BIN)/python -m benchmarks $(ARGS)

versions: .venv/.run
	$(BIN)/python tools/versions.py $(ARGS)

studies: .venv/.dev
	@$(call debian,gemma-doc r-bioc-all r-bioc-edger r-bioc-limma r-cran-lmertest)
	$(BIN)/python -m studies $(ARGS)

site: .venv/.dev
	$(BIN)/mkdocs build --strict $(ARGS)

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
