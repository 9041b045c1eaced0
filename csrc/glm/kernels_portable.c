#include "vector/portable.h"

#include "glm/double_pass_kernel.h"
#include "glm/moments_kernel.h"
#include "glm/single_pass_kernel.h"
