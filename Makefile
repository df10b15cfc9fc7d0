PYTHON ?= python3
BIN := .venv/bin
UV := uv==0.13.15

export MLFLOW_DISABLE_TELEMETRY ?= true

.PHONY: demo test test-all lint setup pins

demo: .venv/set-up
	$(BIN)/wlbench run -m experiment=demo output=out/demo

# The tests start hundreds of processes, each of which would otherwise compile our modules anew
# wherever PYTHONDONTWRITEBYTECODE is set.
test: .venv/set-up
	@$(BIN)/python -m compileall -q wlbench harness backends
	$(BIN)/pytest -n 2 --dist loadgroup -m "not slow"

test-all: .venv/set-up
	$(BIN)/pytest -n 2 --dist loadgroup

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The other targets set up once. `make setup` tries again, for a backend that was unavailable.
setup .venv/set-up: .venv/installed
	$(BIN)/wlbench setup
	@touch .venv/set-up

# uv is many times quicker. pip is the fall-back, because uv does not read pip's mirror settings.
.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) .ci/supported.py
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(UV)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e . \
		|| $(BIN)/python -m pip install --quiet -r requirements.txt -e .
	@touch $@

pins: .venv/installed
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-annotate \
		--custom-compile-command "make pins" --all-extras --group dev pyproject.toml -o requirements.txt
