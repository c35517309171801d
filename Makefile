PYTHON ?= python3
BIN := .venv/bin
CONFIGS := $(basename $(notdir $(wildcard configs/*.yaml)))
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal
FRONTENDS := tests/model/frontends
QUICK := tests/kernels tests/toolkit tests/samplers tests/targets tests/test_stability.py \
	tests/test_bundled.py tests/inference/test_result.py tests/bench/report/test_layouts.py

.PHONY: install run test test-quick lint test-frontends smoke check-install check-lowest bench reproduce reference

install: .venv/.base

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev .venv/.bench .venv/.rivals: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ .venv/.base

run: .venv/.base
	$(BIN)/aisbench run configs/toy5.yaml

# The checks use one core, as do the first tests while they wait for kernels to compile.
test: .venv/.dev
	$(BIN)/python -m compileall -q aisbench  # the tests start hundreds of processes
	$(MAKE) lint & checking=$$!; $(PYTEST) --ignore $(FRONTENDS); status=$$?; \
	wait $$checking && exit $$status

test-quick: .venv/.dev
	$(BIN)/ruff check .
	$(PYTEST) $(QUICK)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

# Models in PyMC and NumPyro, whose compilers take minutes.
test-frontends: .venv/.dev
	$(PYTEST) $(FRONTENDS)

# Every bundled config at a tiny size, through the real command.
smoke: .venv/.base
	out=$$(mktemp -d) && trap 'rm -rf "$$out"' EXIT && \
	$(BIN)/aisbench run $(CONFIGS) --smoke --out "$$out" > /dev/null && \
	$(BIN)/aisbench table "$$out" | grep 'smoke test'

check-install:
	bash .ci/check-install $(PYTHON)

check-lowest:
	bash .ci/check-lowest $(PYTHON)

bench: .venv/.bench
	$(BIN)/python -m benchmarks.timing.speed
	$(BIN)/python -m benchmarks.timing.kernels
	$(BIN)/python -m benchmarks.timing.models
	$(BIN)/python -m benchmarks.timing.priors
	$(BIN)/python -m benchmarks.timing.gillespie
	$(BIN)/python -m benchmarks.timing.memory

# Every trial behind results/reference, from nothing. It can be stopped and started again.
reproduce: .venv/.rivals
	$(BIN)/aisbench run $(CONFIGS) --trials reference --out results/full > /dev/null

# Runs what the committed reference results lack, and rewrites them. Only a maintainer needs it.
reference: .venv/.rivals
	$(BIN)/python tools/reference.py
