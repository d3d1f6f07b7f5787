PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: install demo test test-all quick lint validation slurm bench study reference docs docs-quick

install: $(READY)

$(READY): setup.cfg pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev,docs]'
	touch $@

demo: $(READY)
	$(BIN)/i-pi-npi demo --out demo

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The tests start hundreds of processes, which should not each compile the source.
test: lint
	$(BIN)/python -m compileall -q ipi_npi
	$(BIN)/pytest -n 2 --dist worksteal -m "not long"

test-all: test
	$(BIN)/pytest -n 2 --dist worksteal -m long

quick: $(READY)
	$(BIN)/pytest -n 2 -m "not slow"

validation: $(READY)
	$(BIN)/python -m validation runs/validation

slurm: $(READY)
	$(BIN)/python -m validation.slurm

bench: $(READY)
	$(BIN)/python -m benchmarks

study: $(READY)
	$(BIN)/python -m examples.paper.runs runs/paper $(STUDY)
	$(BIN)/python -m examples.paper.collect runs/paper
	$(if $(filter hydrogen,$(or $(STUDY),hydrogen)),$(BIN)/python -m examples.centroid_route.runs runs/centroid)

# Warnings fail the build, and a link that leads nowhere is one.
SPHINX := $(BIN)/sphinx-build --fail-on-warning --fresh-env

docs: reference
	$(SPHINX) docs build/site

docs-quick: reference
	$(SPHINX) --define plot_gallery=0 docs build/site

reference: $(READY)
	$(BIN)/python -m ipi_npi.cli.reference > docs/commands.md
	$(BIN)/python -m ipi_npi.plugin.reference > docs/xml.md
	$(BIN)/python -m ipi_npi.inputs.xml.option_page > docs/options.md
