/* Which build of a vector kernel runs.
 *
 * A kernel is a header written on vector/lanes.h, and is compiled twice:
 *
 *     x_portable.c:  #include "vector/portable.h", then the kernel
 *     x_avx2.c:      #include "vector/avx2.h", then under #if PC_HAS_AVX2 the kernel and "vector/end.h"
 *
 * It names each entry point PC_KERNEL(name), and callers pick one with PC_SELECT(path, name). */
#ifndef PC_VECTOR_CPU_H
#define PC_VECTOR_CPU_H

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define PC_HAS_AVX2 1
#define PC_SELECT(path, name) ((path) == PC_PATH_AVX2 ? name##_avx2 : name##_portable)
#else
#define PC_HAS_AVX2 0
#define PC_SELECT(path, name) ((void)(path), name##_portable)
#endif

typedef enum { PC_PATH_PORTABLE, PC_PATH_AVX2 } pc_path;

/* The fastest path that this processor and its operating system support. */
pc_path pc_best_path(void);

#endif
