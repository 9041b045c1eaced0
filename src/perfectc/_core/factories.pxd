cdef extern from "factories/linear.h" nogil:
    ctypedef enum pc_linear_method:
        PC_LINEAR_WIDE
        PC_LINEAR_HUBER
        PC_LINEAR_BERNSTEIN


cdef inline pc_linear_method linear_method(str name) except *:
    return {"wide": PC_LINEAR_WIDE, "huber": PC_LINEAR_HUBER, "bernstein": PC_LINEAR_BERNSTEIN}[name]
