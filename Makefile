PYTHON ?= python3
VENV ?= .venv
TESTS ?= tests

.PHONY: demo test lint

# Paths stay relative, since make splits a name at its spaces.
# At this budget one site stays exposed, so the simulation has failures to show.
demo: $(VENV)/.installed
	$(VENV)/bin/evbnet run paper-47 --budget 10000 --out results/demo

test: $(VENV)/.installed-test
	$(VENV)/bin/python -m pytest -n 2 $(TESTS)

# mypy needs to see the folders under their installed name, so it runs through a link called evbnet.
lint: $(VENV)/.installed-test
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	here=$$(pwd) && bin=$$(cd $(VENV)/bin && pwd) && links=$$(mktemp -d) && ln -s "$$here" "$$links/evbnet" && \
	cd "$$links" && "$$bin/mypy" --config-file evbnet/pyproject.toml --cache-dir "$$here/.mypy_cache" \
		$(addprefix evbnet/,data network optimizer simulator experiments report cli); \
	status=$$?; rm -r "$$links"; exit $$status

$(VENV)/bin/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-test: pyproject.toml | $(VENV)/bin/python
	$(VENV)/bin/python -m pip install --quiet --editable ".[test]"
	touch $@ $(VENV)/.installed
