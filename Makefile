PYTHON ?= python3
BIN := .venv/bin
INSTALL ?= $(BIN)/python -m pip install --quiet --no-compile
READY := .venv/.installed
LOWEST ?= .venv-lowest
PEERS ?= .venv-peers
TESTS ?=
MINUTES ?= 30
SEED ?= 1
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: setup demo test test-quick test-lowest lint docs bench bench-more bench-peers campaign soak serve pins

setup: $(READY)

# Prefect's first start is slow unless its bytecode is compiled. pip would compile the libraries' own tests too.
$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("glare needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) --requirement requirements.txt
	$(INSTALL) --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -qq -j 0 -x '/tests/' src .venv/lib || true  # it only saves time
	touch $@

demo: $(READY)
	$(BIN)/glare leop examples/microscope/mission.toml
	$(BIN)/glare report outputs/microscope/prediction

# Two test processes already fill two cores, and BLAS's own threads would only spin.
test: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

test-quick: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile tests/unit

# Each dependency at the lowest version that pyproject.toml allows. TESTS selects, as pytest's arguments.
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --extra dask pyproject.toml \
		--constraint tests/lowest-constraints.txt --output-file $(LOWEST)/lowest.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --compile-bytecode --constraint $(LOWEST)/lowest.txt --editable ".[dask,dev]"
	GLARE_LOWEST=1 $(LOWEST)/bin/python -m pytest $(if $(TESTS),tests/unit/test_lowest_versions.py $(TESTS))

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tables of the interface document, from the schemas.
docs: $(READY)
	$(BIN)/python -m glare.runs.document docs/interface.md

bench: $(READY)
	$(BIN)/python benchmarks/speed.py

bench-more: $(READY)
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/convergence.py
	$(BIN)/python benchmarks/solar.py
	$(BIN)/python benchmarks/hindcasts.py
	$(BIN)/python benchmarks/updates.py
	$(BIN)/python benchmarks/strategies.py
	$(BIN)/python benchmarks/nadir.py
	$(BIN)/python benchmarks/ensemble.py
	$(BIN)/python benchmarks/advice.py
	$(BIN)/python benchmarks/targets.py
	$(BIN)/python benchmarks/tasking.py
	$(BIN)/python benchmarks/daily_plans.py
	$(BIN)/python benchmarks/calibration.py
	$(BIN)/python benchmarks/rehearsal.py
	$(BIN)/python benchmarks/fleet.py
	$(BIN)/python benchmarks/large_files.py

# satkit and rust-ephem get an environment of their own, so that they are no dependencies of glare's.
bench-peers: $(READY)
	test -x $(PEERS)/bin/python || $(BIN)/python -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --requirement benchmarks/peers-requirements.txt
	$(BIN)/python benchmarks/peers.py $(PEERS)/bin/python
	$(BIN)/python benchmarks/peers_targets.py $(PEERS)/bin/python

campaign: $(READY)
	$(BIN)/python tests/support/campaign.py

# Random operations for MINUTES in all, beside a simulated satellite. Another SEED gives other sequences.
soak: $(READY)
	GLARE_SOAK=$(MINUTES):$(SEED) OPENBLAS_NUM_THREADS=1 $(BIN)/pytest tests/end_to_end/test_operations.py

serve: $(READY)
	bash flows/serve.sh

pins: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate --upgrade pyproject.toml --output-file requirements.txt
