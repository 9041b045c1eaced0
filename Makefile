PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

C_SOURCES := $(wildcard csrc/*/*.c)
C_HEADERS := $(wildcard csrc/*/*.h tests/c/*.h benchmarks/c/*.h)
BINDINGS := $(wildcard src/perfectc/_core/*.pyx src/perfectc/_core/*.pxd src/perfectc/_core/*/*.pxi)

.PHONY: demo test lint bench soak c-test c-bench c-ports all clean
.SECONDARY:

# ---- Python: each target installs the extra that it needs, and rebuilds when the C has changed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/with-%: pyproject.toml setup.py $(C_SOURCES) $(C_HEADERS) $(BINDINGS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@

demo: $(VENV)/with-plot
	mkdir -p build
	$(BIN)/python examples/wells.py build/wells.png

test: $(VENV)/with-test,lint
	$(BIN)/python -m pytest --numprocesses=auto -q

lint: $(VENV)/with-test,lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

SUITES ?= glm families gaussian mixed cells bisection cftp regeneration barker
bench: $(VENV)/with-bench
	set -e; for suite in $(SUITES); do $(BIN)/python -m benchmarks.$$suite; done

soak: $(VENV)/with-test,lint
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

$(C_BUILD)/test/%.o: csrc/%.c $(C_HEADERS)
	@mkdir -p $(@D)
	@$(CC) $(TEST_FLAGS) -c $< -o $@

$(C_BUILD)/bench/%.o: csrc/%.c $(C_HEADERS)
	@mkdir -p $(@D)
	@$(CC) $(BENCH_FLAGS) -c $< -o $@

$(C_BUILD)/test/test_%: tests/c/test_%.c $(C_SOURCES:csrc/%.c=$(C_BUILD)/test/%.o)
	@$(CC) $(TEST_FLAGS) $^ -lm -o $@

$(C_BUILD)/bench/bench_%: benchmarks/c/bench_%.c $(C_SOURCES:csrc/%.c=$(C_BUILD)/bench/%.o)
	@$(CC) $(BENCH_FLAGS) $^ -lm -o $@

c-test: $(C_TESTS)
	@set -e; for program in $^; do $(RUN) $$program; done

c-bench: $(C_BENCHES)
	@set -e; for program in $^; do $(RUN) $$program; done

# What the checks need, as one target, so that `make -j` can overlap the Python and C builds.
all: $(VENV)/with-test,lint $(C_TESTS) $(C_BENCHES)

# Needs clang, gcc-aarch64-linux-gnu, qemu-user and gcc-mingw-w64-x86-64. The last only compiles.
c-ports:
	$(MAKE) c-test C_BUILD=build/clang CC=clang
	$(MAKE) c-test C_BUILD=build/aarch64 CC="aarch64-linux-gnu-gcc -static" SANITIZE= RUN=qemu-aarch64
	$(MAKE) c-test C_BUILD=build/mingw CC="x86_64-w64-mingw32-gcc -DPC_SCALAR_PARTS" SANITIZE= RUN=:

clean:
	rm -rf build dist src/*.egg-info src/perfectc/_core/*.so $(VENV)/with-*
