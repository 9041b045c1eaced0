#include "vector/portable.h"

#include "glm/likelihood_kernel.h"
#include "glm/moments_kernel.h"
