PYTHON ?= python3
BIN := .venv/bin
# The matrices are too small to gain from threads, which only crowd out the other test process.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: bench install demo test test-long lint validate

install: .venv/.installed

demo: install
	$(BIN)/python manage.py demo $(ARGS)

test: .venv/.installed-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

test-long: .venv/.installed-dev
	$(BIN)/python -m pytest -m long --numprocesses 2 --dist worksteal $(ARGS)

# Whole days and big cases: about an hour; ARGS="-k ..." picks some.
validate: .venv/.installed-dev
	$(BIN)/python -m pytest -m validation --numprocesses 2 -rP $(ARGS)

# ARGS="look-ahead --case case118" picks some; with --no-peers, the peers are not even installed.
bench: .venv/.installed-dev $(if $(filter --no-peers,$(ARGS)),,.venv-peers/.installed)
	$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/.installed: requirements.txt pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt --editable .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement requirements.txt
	touch $@

.venv-peers/.installed: benchmarks/peers/requirements.txt
	test -x .venv-peers/bin/python || $(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check --requirement $<
	touch $@
