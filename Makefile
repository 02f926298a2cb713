# The first of these that runs. TensorFlow sets the range.
works = $(shell $(1) -c "import sys; assert (3, 11) <= sys.version_info < (3, 14)" 2>/dev/null && echo $(1))
PYTHON ?= $(firstword $(foreach name,python3 python3.13 python3.12 python3.11,$(call works,$(name))) python3)
NEEDED = nax-sweep needs Python 3.11, 3.12 or 3.13, and $(PYTHON) is not one of them. \
  Install one, or name yours: make $(MAKECMDGOALS) PYTHON=/path/to/python3.13
BIN = .venv/bin

.PHONY: run setup pretrained test lint lock

run: setup
	$(BIN)/nax-sweep -m grid=base

setup: .venv/.installed

# Without bytecode, TensorFlow takes three times as long to import in every worker.
# pip would compile on one core. Some packages ship templates that do not compile.
.venv/.installed: requirements.lock pyproject.toml
	$(if $(call works,$(PYTHON)),,$(error $(NEEDED)))
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing into .venv. This takes a few minutes, once."
	$(BIN)/pip uninstall --quiet --quiet --yes hydra-optuna-sweeper
	$(BIN)/pip install --quiet --no-compile --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib nax_sweep hydra_plugins || true
	touch $@

# What `model=chronos` needs.
pretrained: setup
	$(BIN)/pip install --quiet --no-deps --requirement requirements-pretrained.lock

test: setup
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lock:
	rm -rf build/lock && $(PYTHON) -m venv build/lock
	build/lock/bin/pip install --quiet '.[dev,optuna,postgres]'
	build/lock/bin/pip freeze --exclude nax-sweep > requirements.lock
	build/lock/bin/pip install --quiet --constraint requirements.lock '.[pretrained]'
	build/lock/bin/pip freeze --exclude nax-sweep | grep -vxFf requirements.lock \
	  | sed 's/+cpu$$//' > requirements-pretrained.lock
