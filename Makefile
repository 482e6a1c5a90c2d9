# Every target makes what it needs in .venv; only python3 (3.11 or later) must be there already.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SAVED_RUNS = $(wildcard .benchmarks/*/*.json)

.PHONY: atlas explore reference test lint bench bench-once bench-peers clean

atlas: $(VENV)/.has-core
	mkdir -p out
	$(BIN)/sweep run configs/atlas.toml -o out/atlas.nc --force
	$(BIN)/sweep plot out/atlas.nc --kind atlas -o out/atlas.png

explore: $(VENV)/.has-explore
	test -f out/atlas.nc || $(MAKE) atlas
	$(BIN)/sweep explore out/atlas.nc $(OPTIONS)

reference: $(VENV)/.has-core
	$(BIN)/python docs/make_reference.py

test: $(VENV)/.has-test
	$(BIN)/pytest -n 2

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: $(VENV)/.has-test
	$(BIN)/pytest benchmarks --benchmark-autosave $(if $(SAVED_RUNS),--benchmark-compare)

bench-once: $(VENV)/.has-test
	$(BIN)/pytest benchmarks --benchmark-disable

bench-peers: $(VENV)/.has-test $(VENV)/.has-bench
	$(BIN)/python -m benchmarks.peers

clean:
	rm -rf $(VENV) .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.has-core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.has-%: $(VENV)/.has-core
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@
