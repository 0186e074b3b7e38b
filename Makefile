PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
LOWEST := .venv/lowest
PIP := $(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt

# Tests start many Python processes, which would each compile the sources again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: help run test test-lowest lint peers constraints
.NOTPARALLEL:

help:
	@echo "make run           set up and serve; flags go in ARGS, as in ARGS='--port 9000'"
	@echo "make test          set up and run the tests; ARGS goes to pytest"
	@echo "make test-lowest   run the tests on the lowest versions that pyproject.toml allows"
	@echo "make lint          check style, types and layers"
	@echo "make peers         install the libraries that the benchmarks compare with"
	@echo "make constraints   bring constraints.txt in line with pyproject.toml; ARGS=--upgrade moves the pins"

run: .venv/has-service
	exec $(BIN)/shiftwatch serve $(ARGS)

test: .venv/has-dev
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

# The tools of the tests have no lower bounds, so they are fitted to the lowest versions of the rest.
test-lowest: .venv/has-dev
	$(BIN)/uv venv --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile pyproject.toml --extra mqtt --extra parquet --extra plot --resolution lowest-direct --python $(LOWEST) \
		--quiet --output-file $(LOWEST)/pins.txt
	$(BIN)/uv pip install --python $(LOWEST) --constraints $(LOWEST)/pins.txt --editable '.[dev]'
	$(LOWEST)/bin/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

peers: .venv/has-peers

# It must work while the pins contradict pyproject.toml, so it installs uv alone.
constraints: | $(BIN)/pip
	$(PIP) --quiet uv
	$(BIN)/uv pip compile pyproject.toml --all-extras --python $(BIN)/python --python-version 3.11 \
		--quiet --no-header --no-annotate --output-file constraints.txt $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "shiftwatch needs Python 3.11 or later: name one, as in make PYTHON=/path/to/python3.11" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/has-service: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[mqtt]'
	@touch $@

# The tests need uv anyway. It is much quicker than pip, and they install again from its cache.
.venv/has-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --quiet uv
	$(BIN)/uv pip install --python $(BIN)/python --constraints constraints.txt --editable '.[dev]'
	@touch $@ .venv/has-service

.venv/has-peers: pyproject.toml constraints.txt | $(BIN)/pip
	$(PIP) --editable '.[peers]'
	@touch $@ .venv/has-service
