# `make demo` and `make test` are the two ways in. `make help` lists the rest.

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.DEFAULT_GOAL := help
.PHONY: help venv test unit lint clean

help: ## list the targets
	@sed -n 's/^\([a-z0-9.-]*\):.*## \(.*\)/\1|\2/p' $(MAKEFILE_LIST) | sort | \
		awk -F'|' '{printf "  %-22s %s\n", $$1, $$2}'

venv: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	@PYTHON="$(PYTHON)" sh scripts/setup-venv.sh "$(VENV)"
	@touch $@

test: ## set up everything, then run all tests, the virtual-radio scenarios included
	@sh scripts/setup-bench.sh packages
	@$(MAKE) --no-print-directory unit
	$(BIN)/pytest -m radios --numprocesses 2 --dist loadfile

unit: venv ## run the tests that need no guest
	$(BIN)/pytest -m "not radios" --numprocesses auto --maxprocesses 4 --dist loadfile

lint: venv ## run ruff on all code and mypy on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean: ## remove what builds and tests left
	rm -rf build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

include $(wildcard mk/*.mk)
