#include "vector/portable.h"

#include "mixed/rows_kernel.h"
