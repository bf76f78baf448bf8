PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadgroup
# Snakemake's own "all" would count the cores that a container's quota rules out.
CORES ?= $$($(BIN)/python -c 'from dynsel.runtime.threads import usable_cores; print(usable_cores())')

.PHONY: all application example full full-deposit keep manual docs lint benchmarks evidence
.PHONY: test test-rest test-all test-library test-install test-lowest test-slurm

# The application goes first, in a call of its own, so that its results are there within seconds.
all: application
	$(BIN)/snakemake --cores $(CORES)

application: .venv/installed
	$(BIN)/snakemake --cores $(CORES) application

# A real, published study. Its panel comes through pip, once.
example: .venv/installed
	$(BIN)/dynsel example . --data-only
	$(BIN)/snakemake --cores $(CORES) --configfile config/fracking.yaml

# At the default limit of 100/1s, Snakemake's polling takes much of a core in a run this long.
full: application
	$(BIN)/snakemake --cores $(CORES) full --max-jobs-per-timespan 3000/30s

full-deposit: full
	$(BIN)/snakemake --cores $(CORES) full_deposit

keep: full
	$(BIN)/snakemake --cores $(CORES) keep
	cp results/simulations/full/figures/sampling_distributions.png docs/
	$(MAKE) manual

manual: .venv/installed
	$(BIN)/python docs/generate.py

docs: .venv/installed
	$(BIN)/mkdocs build --strict --quiet

# tests/conftest.py says which tests are quick.
test: .venv/installed
	$(PYTEST) -m quick

test-rest: .venv/installed
	$(PYTEST) -m "not quick"

test-all: .venv/installed
	$(PYTEST)

# The panels, the estimators, their results and their tables, without the workflow.
test-library: .venv/installed
	$(PYTEST) $(addprefix tests/,runtime panel results estimators reporting)

test-install:
	PYTHON=$(PYTHON) tests/install/run

test-lowest:
	PYTHON=$(PYTHON) tests/install/lowest $(TESTS)

test-slurm: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" tests/slurm/run

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint
	$(BIN)/snakemake --lint --configfile config/walmart.yaml --config data=tests/reference/block/panel.csv

benchmarks: .venv/installed
ifeq ($(DYNSEL_TEST_DATA),)
	@echo "Two benchmarks are skipped, since they need the public panels: see DYNSEL_TEST_DATA in docs/data.md."
else
	$(BIN)/python -m benchmarks.speed.against_release
	$(BIN)/python -m benchmarks.speed.sequential
endif
	$(BIN)/python -m benchmarks.speed.blocks
	$(BIN)/python -m benchmarks.speed.distance
	$(BIN)/python -m benchmarks.speed.scaling
	$(BIN)/python -m benchmarks.speed.awkward
	$(BIN)/python -m benchmarks.speed.replication

evidence: .venv/installed
	$(BIN)/python -m benchmarks.evidence.comparison
	$(BIN)/python -m benchmarks.evidence.published
	$(BIN)/python -m benchmarks.evidence.intervals
	$(BIN)/python -m benchmarks.evidence.joint_tests
	$(BIN)/python -m benchmarks.evidence.gaps
	$(BIN)/python -m benchmarks.evidence.support
	$(BIN)/python -m benchmarks.evidence.late_entry
	$(BIN)/python -m benchmarks.evidence.recovery
	$(BIN)/python -m benchmarks.evidence.selection
	$(BIN)/python -m benchmarks.evidence.before_treatment
	$(BIN)/python -m benchmarks.evidence.foresight
	$(BIN)/python -m benchmarks.evidence.trust

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("dynsel needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt --editable .
	touch $@
