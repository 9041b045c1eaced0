# The sweep of the Wright-Fisher model, which owns a hidden path.

from libc.math cimport NAN
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from perfectc._core.barker cimport Sweep, as_real
from perfectc._core.common cimport PC_NOT_A_NUMBER, check_status, pc_status

from perfectc._errors import BoundViolationError


cdef extern from "models/wright_fisher.h":
    ctypedef struct pc_stretch:
        pass

    ctypedef struct pc_link:
        pass

    ctypedef struct pc_diffusion:
        pc_stretch *pieces
        pc_link *links
        size_t piece_count, link_count

    ctypedef double (*pc_wf_prior)(double *, void *) noexcept nogil

    ctypedef struct pc_wright_fisher:
        size_t cell_count
        const double *durations
        const double *knots
        const uint8_t *observed
        pc_wf_prior log_prior
        void *prior_data
        pc_diffusion path

    pc_status pc_path_reserve(pc_diffusion *, size_t, size_t)
    int pc_wright_fisher_sweep(double *, double *, double, int *, void *, void *)
    void pc_wright_fisher_free(pc_wright_fisher *)


cdef extern from "variance/scalar_prior.h" nogil:
    ctypedef struct pc_scalar_prior:
        pass

    double pc_scalar_prior_log_pdf(const pc_scalar_prior *, double)


cdef class WrightFisherPrior:
    """The log prior, for one thread.

    `source` is a list of two packed priors or Nones, a compiled function's addresses, or a
    callable.
    """

    cdef pc_wf_prior function
    cdef void *user_data
    cdef const pc_scalar_prior *priors[2]
    cdef object source, error

    def __init__(self, source):
        cdef const double[::1] packed
        self.source = source
        if isinstance(source, list):
            self.function, self.user_data = independent_prior, self.priors
            for i in range(2):
                if source[i] is not None:
                    packed = source[i]
                    self.priors[i] = <const pc_scalar_prior *> &packed[0]
        elif isinstance(source, tuple):
            self.function = <pc_wf_prior> <size_t> source[0]
            self.user_data = <void *> <size_t> source[1]
        else:
            self.function, self.user_data = <pc_wf_prior> python_prior, <void *> self

    def __call__(self, double gamma1, double gamma2):
        cdef double[2] gamma = [gamma1, gamma2]
        value = self.function(gamma, self.user_data)
        if self.error is not None:
            raise self.error
        return value


cdef double independent_prior(double *gamma, void *user_data) noexcept nogil:
    cdef const pc_scalar_prior **priors = <const pc_scalar_prior **> user_data
    cdef double total = 0
    for i in range(2):
        if priors[i] != NULL:
            total += pc_scalar_prior_log_pdf(priors[i], gamma[i])
    return total


cdef double python_prior(double *gamma, void *owner) noexcept with gil:
    cdef WrightFisherPrior self = <WrightFisherPrior> owner
    try:
        return as_real("prior", self.source(gamma[0], gamma[1]))
    except BaseException as error:
        self.error = error
        return NAN


cdef class WrightFisherSweep(Sweep):
    cdef pc_wright_fisher model
    cdef object arrays  # that the model points into
    cdef WrightFisherPrior prior

    def __init__(self, stream, const double[::1] durations, const double[::1] knots,
                 const uint8_t[::1] observed, WrightFisherPrior prior):
        super().__init__(stream, <size_t> pc_wright_fisher_sweep, <size_t> &self.model)
        self.arrays, self.prior = (durations, knots, observed), prior
        cdef pc_wright_fisher *model = &self.model
        model.cell_count, model.durations = durations.shape[0], &durations[0]
        model.knots, model.observed = &knots[0], &observed[0]
        model.log_prior, model.prior_data = prior.function, prior.user_data

    cdef int check(self, pc_status status) except -1:
        self.error = self.prior.error
        if self.error is None and status == PC_NOT_A_NUMBER:
            raise BoundViolationError("the log prior is NaN or +inf; off its support, return -inf")
        return Sweep.check(self, status)

    def __dealloc__(self):
        pc_wright_fisher_free(&self.model)

    def save(self):
        cdef pc_diffusion *path = &self.model.path
        return (
            Sweep.save(self),
            (<char *> path.pieces)[:path.piece_count * sizeof(pc_stretch)],
            (<char *> path.links)[:path.link_count * sizeof(pc_link)],
        )

    def load(self, saved):
        Sweep.load(self, saved[0])
        cdef bytes pieces = saved[1], links = saved[2]
        cdef pc_diffusion *path = &self.model.path
        piece_count, link_count = len(pieces) // sizeof(pc_stretch), len(links) // sizeof(pc_link)
        check_status(pc_path_reserve(path, piece_count, link_count), "the path")
        memcpy(path.pieces, <char *> pieces, len(pieces))
        memcpy(path.links, <char *> links, len(links))
        path.piece_count, path.link_count = piece_count, link_count
