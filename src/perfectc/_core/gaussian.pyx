"""The posteriors of normal models. Each argument is a field of the C struct."""

from libc.stdint cimport int64_t

from perfectc._core.scalar_prior cimport pc_scalar_prior
from perfectc._core.variance cimport VarianceTarget, pc_variances


cdef extern from "gaussian/one_way.h":
    ctypedef struct pc_size_class:
        pass

    ctypedef struct pc_group_means:
        pc_variances target
        size_t class_count, group_count
        const pc_size_class *classes
        const int64_t *class_of
        const double *means
        double between_shape, between_scale, shape, scale

    void pc_one_way_init(pc_group_means *model)


cdef class OneWayTarget(VarianceTarget):
    cdef pc_group_means model

    def __init__(self, *, classes, class_of, means, between_shape, between_scale, shape, scale):
        cdef pc_group_means *model = &self.model
        model.class_count, model.group_count = len(classes), len(means)
        model.classes = <pc_size_class *> self.hold(classes)
        model.class_of = <int64_t *> self.hold(class_of, "int64")
        model.means = <double *> self.hold(means)
        model.between_shape, model.between_scale = between_shape, between_scale
        model.shape, model.scale = shape, scale
        pc_one_way_init(model)
        self.target = &model.target


cdef extern from "gaussian/regression.h":
    ctypedef struct pc_regression:
        pc_variances target
        size_t size, rank
        const double *singular
        const double *response
        const double *mean
        const double *loadings
        const double *directions
        const double *root
        int root_is_diagonal
        double power, scale

    void pc_regression_init(pc_regression *model)


cdef class RegressionTarget(VarianceTarget):
    cdef pc_regression model

    def __init__(self, *, singular, response, mean, loadings, directions, root, power, scale):
        cdef pc_regression *model = &self.model
        model.size, model.rank = loadings.shape
        model.singular = <double *> self.hold(singular)
        model.response = <double *> self.hold(response)
        model.mean = <double *> self.hold(mean)
        model.loadings = <double *> self.hold(loadings)
        model.directions = <double *> self.hold(directions)
        model.root = <double *> self.hold(root)
        model.root_is_diagonal = root.ndim == 1
        model.power, model.scale = power, scale
        pc_regression_init(model)
        self.target = &model.target


cdef extern from "gaussian/bounded.h":
    ctypedef struct pc_majorant_term:
        pass

    ctypedef struct pc_bounded:
        pc_variances target
        size_t size
        const double *estimate
        const pc_scalar_prior *priors
        const pc_majorant_term *terms
        const double *axes
        double power, scale

    void pc_bounded_init(pc_bounded *model)


cdef class BoundedTarget(VarianceTarget):
    cdef pc_bounded model

    def __init__(self, *, estimate, priors, terms, axes, power, scale):
        cdef pc_bounded *model = &self.model
        model.size = len(estimate)
        model.estimate = <double *> self.hold(estimate)
        model.priors = <pc_scalar_prior *> self.hold(priors)
        model.terms = <pc_majorant_term *> self.hold(terms)
        model.axes = <double *> self.hold(axes)
        model.power, model.scale = power, scale
        pc_bounded_init(model)
        self.target = &model.target


cdef extern from "gaussian/grouped.h":
    ctypedef struct pc_stratum:
        pass

    ctypedef struct pc_grouped:
        pc_variances target
        size_t size, within_rows, stratum_count, group_count
        const double *rows
        const pc_stratum *strata
        const int64_t *stratum_of
        const double *group_means
        const double *mean
        const double *root
        const pc_scalar_prior *sd_prior
        double power, scale

    void pc_grouped_init(pc_grouped *model)


cdef class GroupedTarget(VarianceTarget):
    cdef pc_grouped model

    def __init__(
        self, *, rows, within_rows, strata, stratum_of, group_means, mean, root, sd_prior, power,
        scale
    ):
        cdef pc_grouped *model = &self.model
        model.size, model.within_rows = len(mean), within_rows
        model.stratum_count, model.group_count = len(strata), len(group_means)
        model.rows = <double *> self.hold(rows)
        model.strata = <pc_stratum *> self.hold(strata)
        model.stratum_of = <int64_t *> self.hold(stratum_of, "int64")
        model.group_means = <double *> self.hold(group_means)
        model.mean = <double *> self.hold(mean)
        model.root = <double *> self.hold(root)
        model.sd_prior = <pc_scalar_prior *> self.hold(sd_prior)
        model.power, model.scale = power, scale
        pc_grouped_init(model)
        self.target = &model.target


cdef extern from "gaussian/population.h":
    ctypedef struct pc_population:
        pc_variances target
        const pc_variances *regression
        size_t size
        const double *average
        const double *root
        double count, df

    void pc_population_init(pc_population *model)


cdef class PopulationTarget(VarianceTarget):
    cdef pc_population model

    def __init__(self, *, VarianceTarget regression, average, root, count, df):
        cdef pc_population *model = &self.model
        model.regression, model.size = regression.target, len(average)
        model.average = <double *> self.hold(average)
        model.root = <double *> self.hold(root)
        model.count, model.df = count, df
        pc_population_init(model)
        self.target = &model.target
