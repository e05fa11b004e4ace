PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PACKAGES := $(patsubst %/__init__.py,%,$(wildcard */__init__.py))

.PHONY: setup demo test lint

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

# mypy must see the folders under their installed name, hence the link.
lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$$PWD" "$$link/hivcal" && \
	cd "$$link" && hivcal/$(BIN)/mypy --config-file hivcal/pyproject.toml \
		--cache-dir hivcal/.mypy_cache $(addprefix -p hivcal.,$(PACKAGES))
