PYTHON ?= python3
BIN := .venv/bin
# Snakemake's own "all" would count the cores that a container's quota rules out.
CORES ?= $$($(BIN)/python -c 'from dynsel.runtime.threads import usable_cores; print(usable_cores())')

.PHONY: all application full full-deposit keep docs test test-install test-lowest test-slurm lint benchmarks evidence

# The application goes first, in a call of its own, so that its results are there within seconds.
all: application
	$(BIN)/snakemake --cores $(CORES)

application: .venv/installed
	$(BIN)/snakemake --cores $(CORES) application

# At the default limit of 100/1s, Snakemake's polling takes much of a core in a run this long.
full: application
	$(BIN)/snakemake --cores $(CORES) full --max-jobs-per-timespan 3000/30s

full-deposit: full
	$(BIN)/snakemake --cores $(CORES) full_deposit

keep: full
	$(BIN)/snakemake --cores $(CORES) keep

docs: .venv/installed
	$(BIN)/mkdocs build --strict --quiet

test: .venv/installed
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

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
	$(BIN)/python benchmarks/against_release.py
	$(BIN)/python benchmarks/speed_sequential.py
endif
	$(BIN)/python benchmarks/blocks.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scaling.py
	$(BIN)/python benchmarks/replication.py
	$(BIN)/python benchmarks/pipeline.py

evidence: .venv/installed
	$(BIN)/python benchmarks/evidence.py
	$(BIN)/python benchmarks/published.py
	$(BIN)/python benchmarks/intervals.py
	$(BIN)/python benchmarks/joint_tests.py
	$(BIN)/python benchmarks/gaps.py
	$(BIN)/python benchmarks/support.py
	$(BIN)/python benchmarks/late_entry.py
	$(BIN)/python benchmarks/recovery.py
	$(BIN)/python benchmarks/trust.py

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("dynsel needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt --editable .
	touch $@
