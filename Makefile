PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PACKAGES := $(patsubst %/__init__.py,%,$(wildcard */__init__.py))

.PHONY: setup demo test test-cluster lint validate validate-incidence validate-backcalc \
	chaos bench scaling coverage-study all-methods

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# A store is never overwritten, so each demonstration gets its own.
demo: $(READY)
	$(BIN)/hivcal run uk-msm --store build/uk-$$(date +%Y%m%d-%H%M%S).zarr

test: $(READY)
	$(BIN)/pytest -n 2 -m 'not cluster'

# Needs SLURM and its PBS wrappers installed; .ci/run lists the packages.
test-cluster: $(READY)
	$(BIN)/pytest -n 3 -m cluster

validate: $(READY)
	$(BIN)/python benchmarks/validate.py

validate-incidence: $(READY)
	$(BIN)/python tests/incidence_coverage.py

validate-backcalc: $(READY)
	$(BIN)/python tests/backcalc_coverage.py

coverage-study: $(READY)
	$(BIN)/python benchmarks/coverage_study.py $(ARGS)

all-methods: $(READY)
	$(BIN)/python benchmarks/all_methods.py

chaos: $(READY)
	$(BIN)/python tests/chaos.py 50

bench: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt pyabc
	$(BIN)/python benchmarks/bench.py $(ARGS)

scaling: $(READY)
	$(BIN)/python benchmarks/scaling.py

# mypy must see the folders under their installed name, hence the link.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$$PWD" "$$link/hivcal" && \
	cd "$$link" && hivcal/$(BIN)/mypy --config-file hivcal/pyproject.toml \
		--cache-dir hivcal/.mypy_cache $(addprefix -p hivcal.,$(PACKAGES))
