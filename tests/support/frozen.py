"""SciPy's version of one of our distributions."""

from scipy import stats


def frozen(distribution):
    name, shapes, loc, scale = distribution._scipy_arguments()
    return getattr(stats, name)(*shapes, loc=loc, scale=scale)
