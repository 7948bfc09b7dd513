PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint

# At this budget one site stays exposed, so the simulation has failures to show.
demo: $(VENV)/.installed
	$(BIN)/evbnet run paper-47 --budget 10000 --out results/demo

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2

# mypy needs to see the folders under their installed name, so it runs through a link called evbnet.
lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	links=$$(mktemp -d) && ln -s "$(CURDIR)" "$$links/evbnet" && cd "$$links" && \
	$(BIN)/mypy --config-file evbnet/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
		$(addprefix evbnet/,network optimizer simulator experiments report cli data); \
	status=$$?; rm -r "$$links"; exit $$status

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(VENV)/bin/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ $(VENV)/.installed
