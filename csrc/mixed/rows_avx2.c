#include "vector/avx2.h"

#if PC_HAS_AVX2
#include "mixed/rows_kernel.h"
#include "vector/end.h"
#endif
