/* A chain's own functions. Each takes pointers, then its user data, and returns 0 on success. */
#ifndef PC_CFTP_FUNCTION_H
#define PC_CFTP_FUNCTION_H

#include "cftp/coupler.h"

typedef void (*pc_function_pointer)(void);

typedef struct {
    pc_function_pointer pointer; /* NULL if the function was not given */
    void *data;
} pc_function;

#define PC_FUNCTION(function, data) ((pc_function){(pc_function_pointer)(function), (data)})

/* What a function is handed for its randomness: NumPy's bitgen_t, with the stop flag behind it. */
typedef struct {
    pc_bitgen bitgen;
    const pc_stop_flag *stop;
} pc_source;

static inline pc_source pc_source_of(const pc_past *past, pc_stream *stream)
{
    return (pc_source){pc_bitgen_of(stream), past->stop};
}

/* A slow function reads this, and returns PC_FUNCTION_STOPPED once it is set. */
static inline const pc_stop_flag *pc_stop_of(void *bitgen) { return ((pc_source *)bitgen)->stop; }

#define PC_FUNCTION_STOPPED (-0x5709) /* no code that a user would pick */

static inline pc_status pc_status_of(int code)
{
    return code == 0 ? PC_OK : code == PC_FUNCTION_STOPPED ? PC_STOPPED : PC_CALLBACK_FAILED;
}

static inline pc_status pc_call2(pc_function f, const void *a, const void *b)
{
    typedef int (*type)(void *, void *, void *);
    return pc_status_of(((type)f.pointer)((void *)a, (void *)b, f.data));
}

static inline pc_status pc_call3(pc_function f, const void *a, const void *b, const void *c)
{
    typedef int (*type)(void *, void *, void *, void *);
    return pc_status_of(((type)f.pointer)((void *)a, (void *)b, (void *)c, f.data));
}

static inline pc_status pc_call4(pc_function f, const void *a, const void *b, const void *c,
                                 const void *d)
{
    typedef int (*type)(void *, void *, void *, void *, void *);
    return pc_status_of(((type)f.pointer)((void *)a, (void *)b, (void *)c, (void *)d, f.data));
}

#endif
