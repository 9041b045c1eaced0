# The Ising model's updates.

from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t

from perfectc._core.arrays cimport lend


cdef extern from "models/ising.h" nogil:
    ctypedef struct pc_arc:
        pass

    ctypedef struct pc_ising:
        int32_t sites, bonds
        const int32_t *ends
        const int32_t *first_arc
        const pc_arc *arcs
        const double *strength
        const double *chance
        int8_t ghost_spin
        const int32_t *turn
        const uint8_t *seam

    int64_t pc_ising_set_size(const pc_ising *model)
    void pc_ising_set_thresholds(pc_ising *model)
    int pc_ising_heat_bath(void *, void *, void *)
    int pc_ising_sweep_bonds(void *, void *, void *)
    int pc_ising_single(void *, void *, void *, void *)
    int pc_ising_colour(void *, void *, void *, void *)


cdef class IsingKernel:
    cdef pc_ising model
    cdef list kept

    def __init__(self, ends, first_arc, arcs, strength, chance, ghost_spin, turn=None, seam=None):
        self.kept = []
        self.model.sites, self.model.bonds = len(first_arc) - 2, len(ends)
        self.model.ends = <int32_t *> lend(self.kept, ends, "int32")
        self.model.first_arc = <int32_t *> lend(self.kept, first_arc, "int32")
        self.model.arcs = <pc_arc *> lend(self.kept, arcs, "int32")
        self.model.strength = <double *> lend(self.kept, strength, "float64")
        self.model.chance = <double *> lend(self.kept, chance, "float64")
        self.model.ghost_spin = ghost_spin
        pc_ising_set_thresholds(&self.model)
        if turn is not None:
            self.model.turn = <int32_t *> lend(self.kept, turn, "int32")
            self.model.seam = <uint8_t *> lend(self.kept, seam, "uint8")

    def set_size(self):
        return pc_ising_set_size(&self.model)

    def functions(self):
        """Give each function's address, its number of arguments before the data, and the data."""
        data = <size_t> &self.model
        return {
            "heat_bath": (<size_t> pc_ising_heat_bath, 2, data),
            "sweep_bonds": (<size_t> pc_ising_sweep_bonds, 2, data),
            "single": (<size_t> pc_ising_single, 3, data),
            "colour": (<size_t> pc_ising_colour, 3, data),
        }
