/* How a kernel ends, and how it is told to end early. */
#ifndef PC_COMMON_STATUS_H
#define PC_COMMON_STATUS_H

typedef enum {
    PC_OK = 0,
    PC_STOPPED,         /* the stop flag was raised; what is finished is valid */
    PC_NO_MEMORY,
    PC_BOUND_VIOLATED,  /* a value fell outside a bound that the method relies on */
    PC_NOT_A_NUMBER,
    PC_LIMIT_REACHED,   /* a stated limit on work or memory */
    PC_CALLBACK_FAILED  /* a user's function reported an error */
} pc_status;

/* Raised once, by another thread. Every unbounded loop reads it at least every few milliseconds. */
typedef volatile int pc_stop_flag;

#define PC_TRY(call)                      \
    do {                                  \
        pc_status pc_tried = (call);      \
        if (pc_tried != PC_OK)            \
            return pc_tried;              \
    } while (0)

#endif
