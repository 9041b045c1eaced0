#include "check.h"
#include "vector/cpu.h"

static int run(const char *argument);

int main(int argc, char **argv)
{
    return pc_best_path() == PC_PATH_AVX2 ? run(argc > 1 ? argv[1] : NULL) : 0;
}

#include "vector/avx2.h"

#if PC_HAS_AVX2
#include "curves_checks.h"
#include "vector/end.h"

static int run(const char *argument)
{
    check_all_avx2(argument);
    return finish("curves, AVX2");
}
#else
static int run(const char *argument) { return argument != NULL; }
#endif
