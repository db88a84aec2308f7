# PYTHON makes the environment. PINS= (empty) takes the newest libraries instead of the tested ones.
PYTHON ?= python3
VENV ?= .venv
PINS ?= constraints.txt

RUN := $(VENV)/bin/python -m
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

.PHONY: help reproduce test lint unit nbval lab formulas outputs mutants book bench
.PRECIOUS: $(VENV)/.%-installed

help: ## list the targets
	@sed -n 's/^\([a-z]*\):.* ## \(.*\)/make \1|\2/p' Makefile | awk -F'|' '{printf "%-16s%s\n", $$1, $$2}'

reproduce: $(VENV)/.notebooks-installed ## check every claim, into results/ (PAPERS="gander chu" picks some)
	$(RUN) mathcore reproduce $(PAPERS)

test: lint unit nbval ## run ruff, mypy, pytest and strict nbval

lint: $(VENV)/.dev-installed
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy

unit: $(VENV)/.dev-installed
	$(ONE_THREAD) $(RUN) pytest -n auto --maxprocesses 4

nbval: $(VENV)/.dev-installed
	$(RUN) pytest --nbval --nbval-current-env notebooks/*.ipynb

lab: $(VENV)/.notebooks-installed ## open JupyterLab on the start notebook
	$(RUN) jupyterlab notebooks/00_start_here.ipynb

formulas: $(VENV)/.notebooks-installed ## rewrite mathcore/formulas/ from the notebooks
	$(RUN) mathcore.papers.maintain formulas

outputs: $(VENV)/.notebooks-installed ## run the notebooks and save their outputs
	$(RUN) mathcore.papers.maintain outputs $(NOTEBOOKS)

mutants: $(VENV)/.dev-installed ## break each generated formula, and see that a solver test fails
	$(ONE_THREAD) $(RUN) tests.mutants $(MODULES)

book: $(VENV)/.docs-installed ## build the HTML book in build/book/
	rm -rf build/book build/book-source
	$(RUN) mathcore reproduce --out build/ledger
	$(RUN) docs.book.assemble build/ledger/results.json build/book-source
	$(RUN) sphinx -W --keep-going -q -c docs/book -d build/book-source/.doctrees build/book-source build/book
	@echo "Open build/book/index.html"

bench: $(VENV)/.bench-installed .venv-pymepack ## time the solvers beside their peers (SUITES=smooth picks one)
	$(RUN) benchmarks $(SUITES)

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mathcore needs Python 3.11 or newer; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.%-installed: pyproject.toml $(PINS) | $(VENV)/pyvenv.cfg
	$(RUN) pip install --quiet $(addprefix --constraint ,$(PINS)) --editable ".[$*]"
	touch $@

# pymepack needs an older numpy than ours. Without it, the benchmark reports the peer as missing.
.venv-pymepack:
	-$(PYTHON) -m venv $@ && $@/bin/python -m pip install --quiet pymepack==1.1.2
