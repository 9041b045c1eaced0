PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

C_SOURCES := $(wildcard csrc/*/*.c)

.PHONY: demo modules test test-slow lint bench soak c-test c-bench c-ports all clean
.SECONDARY:
.DELETE_ON_ERROR:

# ---- Python: each target installs the extra that it needs, and builds what has changed, in place

# Packages are installed uncompiled, so without the cache every process would compile SciPy anew.
unexport PYTHONDONTWRITEBYTECODE

BUILD := $(BIN)/python setup.py --quiet build_ext --inplace
INSTALL := $(BIN)/python -m pip install --quiet
PYTEST := $(BIN)/python -m pytest --quiet --numprocesses=auto --dist=worksteal --durations=10
BUILD_TOOLS := import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/build-tools.txt: pyproject.toml | $(BIN)/python
	$(BIN)/python -c '$(BUILD_TOOLS)' > $@
	$(INSTALL) --requirement $@

$(VENV)/with-%: $(VENV)/build-tools.txt
	$(INSTALL) --no-compile --no-build-isolation --editable ".[$*]"
	touch $@

demo: $(VENV)/with-plot
	$(BUILD)
	$(BIN)/python examples/wells.py build/wells.png

modules: $(VENV)/with-test,lint
	$(BUILD)

test: modules
	$(PYTEST) -m "not slow"

test-slow: modules
	$(PYTEST) -m slow

lint: $(VENV)/with-test,lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

SUITES ?= glm families gaussian mixed cells bisection cftp regeneration barker
bench: $(VENV)/with-bench
	$(BUILD)
	set -e; for suite in $(SUITES); do $(BIN)/python -m benchmarks.$$suite; done

soak: modules
	$(BIN)/python -m tests.soak $(SOAK)

# ---- C alone: no Python needed. RUN prefixes each program, for an emulator.

C_BUILD ?= build/c
C_FLAGS := -std=c11 -ffp-contract=off -fno-math-errno -Icsrc -Wall -Wextra -Wshadow -Wpedantic -Werror
SANITIZE ?= -fsanitize=address,undefined -fno-sanitize-recover=all
TEST_FLAGS := $(C_FLAGS) -O1 -g1 -DPC_FREE_INLINING $(SANITIZE)
BENCH_FLAGS := $(C_FLAGS) -O3
ONLY ?= *
C_TESTS := $(patsubst tests/c/%.c,$(C_BUILD)/test/%,$(wildcard tests/c/test_$(ONLY).c))
C_BENCHES := $(patsubst benchmarks/c/%.c,$(C_BUILD)/bench/%,$(wildcard benchmarks/c/bench_$(ONLY).c))

# A program that has not ended after this many CPU seconds is stopped, and fails.
RUN_EACH = set -e; ulimit -t 600; for program in $^; do $(RUN) $$program; done

$(C_BUILD)/test/%.o: %.c Makefile
	@mkdir -p $(@D)
	@$(CC) $(TEST_FLAGS) -MMD -MP -c $< -o $@

$(C_BUILD)/bench/%.o: %.c Makefile
	@mkdir -p $(@D)
	@$(CC) $(BENCH_FLAGS) -MMD -MP -c $< -o $@

$(C_TESTS): $(C_BUILD)/test/%: $(C_BUILD)/test/tests/c/%.o $(C_SOURCES:%.c=$(C_BUILD)/test/%.o)
	@$(CC) $(TEST_FLAGS) $^ -lm -o $@

$(C_BENCHES): $(C_BUILD)/bench/%: $(C_BUILD)/bench/benchmarks/c/%.o $(C_SOURCES:%.c=$(C_BUILD)/bench/%.o)
	@$(CC) $(BENCH_FLAGS) $^ -lm -o $@

-include $(wildcard $(C_BUILD)/*/*/*/*.d)

c-test: $(C_TESTS)
	@$(RUN_EACH)

c-bench: $(C_BENCHES)
	@$(RUN_EACH)

# What the checks need, as one target, so that `make -j` can overlap the Python and C builds.
all: modules $(C_TESTS) $(C_BENCHES)

# Needs clang, gcc-aarch64-linux-gnu, qemu-user and gcc-mingw-w64-x86-64. The last only compiles.
c-ports:
	$(MAKE) c-test C_BUILD=build/clang CC=clang
	$(MAKE) c-test C_BUILD=build/aarch64 CC="aarch64-linux-gnu-gcc -static" SANITIZE= RUN=qemu-aarch64
	$(MAKE) c-test C_BUILD=build/mingw CC="x86_64-w64-mingw32-gcc -DPC_SCALAR_PARTS" SANITIZE= RUN=:

clean:
	rm -rf build dist src/*.egg-info src/perfectc/_core/*.so $(VENV)/with-*
