/* Closes what vector/avx2.h opened. */
#ifdef __clang__
#pragma clang attribute pop
#endif
