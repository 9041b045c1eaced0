cdef extern from "variance/law.h" nogil:
    ctypedef struct pc_law:
        pass

    double pc_law_value(const pc_law *law, double x)
    double pc_law_log_density(const pc_law *law, double x)
    double pc_law_slope(const pc_law *law, double x)
    double pc_law_log_pdf(const pc_law *law, double value)
