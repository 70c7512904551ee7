PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := $(shell find native -name '*.cpp' -o -name '*.hpp')
BUILT := $(VENV)/.built
# What a sanitized extension needs loaded before an ordinary Python starts.
SANITIZER_RUNTIME = $(shell $(CXX) -print-file-name=libasan.so) $(shell $(CXX) -print-file-name=libstdc++.so)

.PHONY: run test lint sanitize package bench paper clean

run: $(BUILT)
	$(BIN)/bpmatch solve examples/team.csv

test: $(BUILT) $(VENV)/.extra-test
	$(BIN)/python -m pytest

lint: $(BUILT) $(VENV)/.extra-test $(VENV)/.extra-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(NATIVE)

# The tests that reach native code, under the address and undefined-behaviour sanitizers,
# on a build in which warnings are errors.
sanitize: $(VENV)/.extra-test
	rm -rf build/sanitized
	$(BIN)/pip install --quiet --no-deps --target build/sanitized . -Cbuild-dir=build/sanitizers \
		-Ccmake.define.BPMATCH_SANITIZE=ON -Ccmake.define.BPMATCH_WERROR=ON
	LD_PRELOAD="$(SANITIZER_RUNTIME)" ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		PYTHONPATH="$(CURDIR)/build/sanitized:$$($(BIN)/python -c 'import site; print(site.getsitepackages()[0])')" \
		$$($(BIN)/python -c 'import sys; print(sys._base_executable)') -m pytest -q tests

bench: $(BUILT) $(VENV)/.extra-bench
	$(BIN)/python -m benchmarks $(ARGS)

paper: $(BUILT) $(VENV)/.extra-plot
	$(BIN)/python -m experiments

clean:
	rm -rf build $(VENV)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(BUILT): pyproject.toml CMakeLists.txt $(NATIVE) $(shell find src -name '*.py') | $(BIN)/python
	$(BIN)/pip install --quiet --editable . $(BUILD_OPTIONS)
	touch $@

$(VENV)/.extra-%: pyproject.toml | $(BUILT)
	$(BIN)/pip install --quiet --editable '.[$*]' $(BUILD_OPTIONS)
	touch $@
