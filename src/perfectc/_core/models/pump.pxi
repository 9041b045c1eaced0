# The pump model's updates.

from libc.stdint cimport int64_t

from perfectc._core.arrays cimport lend


cdef extern from "models/pump.h" nogil:
    ctypedef struct pc_pump:
        int64_t count
        const double *shapes
        const double *times
        double a, prior_rate

    void pc_pump_set_cells(pc_pump *pump, double log_ratio)
    int pc_pump_noise(void *, void *, void *)
    int pc_pump_monotone(void *, void *, void *)
    int pc_pump_draw_shared(void *, void *, void *)
    int pc_pump_half_step(void *, void *, void *)
    int pc_pump_reach(void *, void *, void *)
    int pc_pump_cell_of(void *, void *, void *)
    int pc_pump_common(void *, void *, void *, void *)
    int pc_pump_kernel(void *, void *, void *, void *)
    int pc_pump_overlap(void *, void *, void *, void *, void *)
    int pc_pump_propose(void *, void *, void *, void *)
    int pc_pump_accept(void *, void *, void *, void *, void *)
    int pc_pump_squeeze(void *, void *, void *, void *)
    int pc_pump_finish(void *, void *, void *, void *)


cdef class PumpKernel:
    cdef pc_pump model
    cdef list kept

    def __init__(self, shapes, times, a, prior_rate, log_ratio):
        self.kept = []
        self.model.count = len(shapes)
        self.model.shapes = <double *> lend(self.kept, shapes, "float64")
        self.model.times = <double *> lend(self.kept, times, "float64")
        self.model.a, self.model.prior_rate = a, prior_rate
        pc_pump_set_cells(&self.model, log_ratio)

    def functions(self):
        """Give each function's address, its number of arguments before the data, and the data."""
        data = <size_t> &self.model
        return {
            "noise": (<size_t> pc_pump_noise, 2, data),
            "monotone": (<size_t> pc_pump_monotone, 2, data),
            "draw_shared": (<size_t> pc_pump_draw_shared, 2, data),
            "half_step": (<size_t> pc_pump_half_step, 2, data),
            "reach": (<size_t> pc_pump_reach, 2, data),
            "cell_of": (<size_t> pc_pump_cell_of, 2, data),
            "common": (<size_t> pc_pump_common, 3, data),
            "kernel": (<size_t> pc_pump_kernel, 3, data),
            "overlap": (<size_t> pc_pump_overlap, 4, data),
            "propose": (<size_t> pc_pump_propose, 3, data),
            "accept": (<size_t> pc_pump_accept, 4, data),
            "squeeze": (<size_t> pc_pump_squeeze, 3, data),
            "finish": (<size_t> pc_pump_finish, 3, data),
        }
