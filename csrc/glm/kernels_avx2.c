#include "vector/avx2.h"

#if PC_HAS_AVX2
#include "glm/double_pass_kernel.h"
#include "glm/moments_kernel.h"
#include "glm/single_pass_kernel.h"
#include "vector/end.h"
#endif
