# Every target makes what it needs in .venv; only python3 (3.11 or later) must be there already.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
UV := $(BIN)/uv --quiet
# What depends most on other libraries: running, results and the commands.
EDGE_TESTS = -n 2 tests/running tests/results tests/cli/test_commands.py tests/test_package.py
EDGE_TOOLS = hypothesis pytest pytest-xdist
SAVED_RUNS = $(wildcard .benchmarks/*/*.json)

.PHONY: atlas explore reference lint bench bench-once bench-peers clean
.PHONY: test random-models test-lowest test-newest test-kills test-slurm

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

test-lowest: $(VENV)/.has-versions
	$(UV) venv --clear --python $(BIN)/python $(VENV)/lowest
	$(UV) pip install --python $(VENV)/lowest --resolution lowest-direct --requirements pyproject.toml
	$(UV) pip install --python $(VENV)/lowest $(EDGE_TOOLS)
	$(VENV)/lowest/bin/python -m pytest $(EDGE_TESTS)

test-newest: $(VENV)/.has-versions
	python=$$(.ci/newest-python $(BIN)/uv) && $(UV) venv --clear --python "$$python" $(VENV)/newest
	$(UV) pip install --python $(VENV)/newest --upgrade --requirements pyproject.toml $(EDGE_TOOLS)
	$(VENV)/newest/bin/python -m pytest $(EDGE_TESTS)

test-kills: $(VENV)/.has-core
	$(BIN)/python -m tests.running.kills 200

# As root, after `apt-get install slurm-wlm iproute2`.
test-slurm: $(VENV)/.has-test $(VENV)/.has-slurm
	tests/slurm/run $(BIN)/pytest tests/slurm/recipes.py

random-models: $(VENV)/.has-test
	$(BIN)/python -m tests.oracles.random_models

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
