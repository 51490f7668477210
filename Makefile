PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := build/oldest

.PHONY: demo reproduce test test-slow test-oldest lint docs bench install

demo: install
	$(BIN)/python run.py -m dataset=watch method=logsum,logsum_nearest,forest evaluation=within_subject,loso

test: install
	WEARLAB_OFFLINE=1 $(BIN)/pytest -q -n 2

test-slow: install
	WEARLAB_OFFLINE=1 $(BIN)/pytest -q -n 2 -m slow

test-oldest: $(OLDEST)/installed
	WEARLAB_OFFLINE=1 $(OLDEST)/bin/pytest -q -n 2 -m "not slow and not pinned_model"

reproduce: install
	$(BIN)/python benchmarks/reproduce.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p wearlab
	$(BIN)/mypy run.py

docs: install
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[docs]"
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: install
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[bench]"
	$(BIN)/python benchmarks/table.py $(ROWS)

install: $(VENV)/installed $(VENV)/links/wearlab

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[all,dev]"
	@touch $@

# pip maps our folders to `wearlab.*` with an import hook, which editors and mypy cannot follow. Links they can.
$(VENV)/links/wearlab: $(VENV)/installed api
	@rm -rf $@ && mkdir -p $@
	@for path in api/*.py api/py.typed conf datasets pipeline stages; do ln -s "$(CURDIR)/$$path" $@; done
	@(cd $(@D) && pwd) > "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/wearlab.pth"

$(OLDEST)/installed: pyproject.toml .ci/oldest.py
	$(PYTHON) -m venv --clear $(OLDEST)
	$(PYTHON) .ci/oldest.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install --quiet -c $(OLDEST)/constraints.txt -e ".[all,dev]"
	@touch $@
