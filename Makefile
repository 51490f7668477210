PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := conf datasets pipeline stages

.PHONY: demo reproduce test test-slow lint bench install

demo: install
	$(BIN)/python run.py -m dataset=watch method=logsum,logsum_nearest,forest evaluation=within_subject,loso

test: install
	WEARLAB_OFFLINE=1 $(BIN)/pytest -q -n 2

test-slow: install
	WEARLAB_OFFLINE=1 $(BIN)/pytest -q -n 2 -m slow

reproduce: install
	$(BIN)/python benchmarks/reproduce.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p build/typing/wearlab
	@for name in $(PACKAGES); do ln -sfn ../../../$$name build/typing/wearlab/$$name; done
	$(BIN)/mypy $(addprefix -p wearlab.,$(PACKAGES))
	$(BIN)/mypy run.py

bench: install
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[bench]"
	$(BIN)/python benchmarks/table.py $(ROWS)

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[all,dev]"
	@touch $@
