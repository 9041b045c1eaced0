#include "vector/cpu.h"

#if PC_HAS_AVX2 && defined(_MSC_VER)
#include <intrin.h>

pc_path pc_best_path(void)
{
    const int fma = 1 << 12, osxsave = 1 << 27, avx2 = 1 << 5, saves_ymm = 6;
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    int usable = (basic[2] & fma) && (basic[2] & osxsave) && (extended[1] & avx2) &&
                 (_xgetbv(0) & saves_ymm) == saves_ymm;
    return usable ? PC_PATH_AVX2 : PC_PATH_PORTABLE;
}

#elif PC_HAS_AVX2

pc_path pc_best_path(void)
{
    int usable = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    return usable ? PC_PATH_AVX2 : PC_PATH_PORTABLE;
}

#else

pc_path pc_best_path(void) { return PC_PATH_PORTABLE; }

#endif
