PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000

.PHONY: demo test test-js test-all bytecode lint hooks openapi wheel-check lowest-check latest-python-check reports benchmarks words lock

demo: .venv/.product
	FIELDAPP_DATA="$${FIELDAPP_DATA:-demo-data}" $(BIN)/fieldapp demo --port $(PORT)

test: bytecode
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow" $(TESTS)

test-js:
	node --test "tests/tablet/js/*.test.js"

test-all: bytecode test-js
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

# Where PYTHONDONTWRITEBYTECODE is set, as in many containers, each of the tests' processes would compile it all again.
bytecode: .venv/.tools
	$(BIN)/python -m compileall -q fieldapp migrations tests/support

lint: .venv/.tools node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx eslint
	npx prettier --log-level warn --check '**/*.js'
	npx tsc

hooks: .venv/.tools node_modules/.package-lock.json
	$(BIN)/pre-commit install

openapi: .venv/.product
	$(BIN)/python scripts/write_openapi.py

wheel-check: .venv/.tools
	bash .ci/check-install

lowest-check: .venv/.tools
	bash .ci/check-lowest

latest-python-check:
	bash .ci/check-latest-python

reports: .venv/.tools
	$(BIN)/python reports/rebuild.py

# All of them take over an hour. Choose as in: make benchmarks BENCHMARKS="accuracy load"
BENCHMARKS ?= agreement convergence plan_speed accuracy reading_speed tablet_speed backends dashboard_speed protocol_speed load restart scaling faults conformance
benchmarks: bytecode
	set -e; for name in $(BENCHMARKS); do $(BIN)/python -m benchmarks.$$name; done

words: .venv/.product
	$(BIN)/python -m scripts.update_messages $(NEW)

# Needs uv. Versions stay as they are unless pyproject.toml rules them out, or ARGS=--upgrade is given.
COMPILE := uv pip compile --quiet --universal --python-version 3.14 --no-header --no-annotate $(ARGS) pyproject.toml
lock:
	$(COMPILE) -o requirements.lock
	$(COMPILE) --extra dev -c requirements.lock -o requirements-dev.lock

.venv/.product: pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@

node_modules/.package-lock.json: package-lock.json
	npm ci --silent --no-audit --no-fund

.venv/.tools: .venv/.product requirements-dev.lock
	$(BIN)/python -m pip install --quiet -r requirements-dev.lock
	touch $@
