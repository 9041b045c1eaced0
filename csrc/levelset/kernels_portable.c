#include "vector/portable.h"

#include "levelset/accept_kernel.h"
