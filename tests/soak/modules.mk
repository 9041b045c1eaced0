# Extension modules, one object at a time, from the C that Cython left in build/cython.
# scratch.py runs this in a copy of the tree, and gives SUFFIX, INCLUDE, KERNELS and SANITIZE.

FLAGS := -std=c11 -fPIC -ffp-contract=off -fno-math-errno -fvisibility=hidden -Icsrc -MMD $(SANITIZE)
OBJECTS := $(patsubst %.c,build/%.o,$(wildcard csrc/*/*.c))

.SECONDARY:

src/%$(SUFFIX): build/cython/src/%.o build/kernels.a
	$(CC) -shared $(SANITIZE) $^ -lm -o $@

# Made afresh, since objects of different folders share names.
build/kernels.a: $(OBJECTS)
	rm -f $@
	$(AR) qcs $@ $^

build/test_%: tests/c/test_%.c build/kernels.a
	$(CC) $(FLAGS) $(KERNELS) $< build/kernels.a -lm -o $@

build/csrc/%.o: csrc/%.c
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(KERNELS) -c $< -o $@

build/cython/%.o: build/cython/%.c
	$(CC) $(FLAGS) -O0 -fwrapv -I$(INCLUDE) -c $< -o $@

-include $(wildcard build/csrc/*/*.d build/cython/src/perfectc/_core/*.d)
