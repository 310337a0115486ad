PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint

demo: .venv/demo-ready
	@$(BIN)/sicd demo

# A file's tests share servers, so each file stays on one worker.
test: .venv/test-ready
	@.ci/system-packages
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/test-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit( \
		"sicd needs Python 3.11 or newer. Name one with: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/demo-ready: setup.cfg constraints.txt | $(BIN)/python
	@echo "Installing into .venv. The first time takes a few minutes."
	$(INSTALL) '.[airflow]'
	@touch $@

.venv/test-ready: setup.cfg constraints.txt | $(BIN)/python
	$(INSTALL) '.[airflow,postgres,spark,dev]'
	@touch $@ .venv/demo-ready
