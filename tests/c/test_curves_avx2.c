/* With any argument, every float is tried. */
#include "check.h"
#include "vector/cpu.h"

static int run(unsigned stride);

int main(int argc, char **argv)
{
    (void)argv;
    return pc_best_path() == PC_PATH_AVX2 ? run(argc > 1 ? 1 : 4099) : 0;
}

#include "vector/avx2.h"

#if PC_HAS_AVX2
#include "curves_checks.h"
#include "vector/end.h"

static int run(unsigned stride)
{
    check_all_avx2(stride);
    return finish("curves, AVX2");
}
#else
static int run(unsigned stride) { return (int)stride; }
#endif
