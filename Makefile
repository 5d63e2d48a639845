PYTHON ?= python3
BIN := .venv/bin
RUNNABLE := .venv/.runnable
INSTALLED := .venv/.installed

ifneq ($(wildcard ../shared/data),)
export VARCLI_DATA_DIR ?= $(abspath ../shared/data)
endif

# The way from a price file to a ledger, and the released names: under a minute, once compiled.
QUICK := tests/books/test_currencies.py tests/books/test_stress.py \
	tests/books/test_own_instrument.py tests/market/test_load.py tests/nightly/test_gates.py \
	tests/experiment tests/evaluation/test_coverage.py tests/test_released.py
# These start run after run, so `make test` leaves them to targets of their own.
WORKERS := tests/workers tests/faults tests/custom/test_reach_of_code.py tests/cli/test_limits.py \
	tests/backtest/test_resume.py tests/nightly
MANUAL := tests/test_walkthroughs.py tests/test_docs.py tests/test_public.py

.PHONY: run quick test workers manual lint bench reproduce wheel install

run: $(RUNNABLE)
	$(BIN)/varcli run configs/quickstart.yaml

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal -q $(addprefix --ignore ,$(WORKERS) $(MANUAL))

quick: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal -q $(QUICK)

workers: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal -q $(WORKERS)

manual: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal -q $(MANUAL)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	for system in linux win32 darwin; do $(BIN)/mypy --platform $$system || exit; done
	$(BIN)/lint-imports

bench: $(INSTALLED)
	$(BIN)/pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks

reproduce: $(RUNNABLE)
	for name in wse34 wse50 bubak zikovic ews79 pzc-sp500 pzc-indices; do $(BIN)/varcli data fetch $$name || exit; done
	$(BIN)/varcli reproduce all

wheel:
	PYTHON=$(PYTHON) tools/check_install.sh

install: $(INSTALLED)

# A run uses a small part of its libraries, which Python compiles as it imports them.
$(RUNNABLE): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

# The tests start many processes, so all is compiled first. Some libraries ship files that cannot be.
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib || true
	touch $(RUNNABLE) $@
