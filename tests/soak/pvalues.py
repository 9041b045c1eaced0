"""The soak's tests of fit. Each gives p-values by name, and `verdict` makes a row of them."""

import numpy as np
from scipy import integrate, special, stats

from tests.soak.harness import Outcome
from tests.support.laws import THRESHOLD, frequency_pvalue


def verdict(cells, pvalues):
    """Add the number of tests, and the least p-value times that number (Bonferroni)."""
    worst = min(pvalues, key=lambda name: np.nan_to_num(pvalues[name], nan=-1))
    adjusted = float(np.minimum(1, pvalues[worst] * len(pvalues)))
    failure = "" if adjusted > THRESHOLD else f"{worst} has p = {pvalues[worst]:.2g}"
    return Outcome([*cells, len(pvalues), adjusted], failure)


# ---- Against a known law


class Tabulated:
    """A law by Simpson's rule, on an even grid that holds all of its mass."""

    def __init__(self, grid, log_density):
        mass = integrate.cumulative_simpson(np.exp(log_density - log_density.max()), initial=0)
        self.grid, self.mass = grid[::2], mass[::2] / mass[-1]

    def ppf(self, levels):
        """Return points of the grid, at which `cdf` needs no interpolation."""
        return np.unique(self.grid[np.searchsorted(self.mass, levels)])

    def cdf(self, x):
        return np.interp(x, self.grid, self.mass)


class Histogram:
    """Counts of `size` draws from `law`: a continuous law, or the chances of 0, 1, 2 and so on."""

    def __init__(self, law, size):
        if hasattr(law, "ppf"):
            bins = int(np.clip(size // 100, 2, 200))
            tail = 0.5 ** np.arange(1, np.log2(max(1, size / bins / 50))) / bins
            self.edges = law.ppf(np.sort(np.r_[tail, np.arange(1, bins) / bins, 1 - tail]))
            self.chances = np.diff(np.r_[0, law.cdf(self.edges), 1])
        else:
            self.edges = np.arange(len(law) + 1) - 0.5
            self.chances = np.r_[0, law, 0] / np.sum(law)
        self.counts = np.zeros(len(self.chances), np.int64)

    def add(self, sample):
        ordered = np.sort(np.asarray(sample, float))
        assert np.isfinite(ordered[[0, -1]]).all(), "a draw is not finite"
        self.counts += np.diff(np.r_[0, np.searchsorted(ordered, self.edges), len(ordered)])

    def cdf_error(self):
        return np.abs(np.cumsum(self.counts / self.counts.sum() - self.chances)).max()

    def pvalues(self):
        return {
            "chi-square": frequency_pvalue(self.counts, self.chances),
            "Kolmogorov": special.kolmogorov(self.cdf_error() * np.sqrt(self.counts.sum())),
        }


def fisher(pvalues):
    return stats.chi2.sf(-2 * np.log(np.maximum(pvalues, 1e-300)).sum(), 2 * len(pvalues))


# ---- Against the value that generated the data


def uniform_rank(values, truth, rng):
    """The rank of `truth` among `values`, with ties broken, spread over (0, 1)."""
    below, tied = np.sum(values < truth), np.sum(values == truth)
    return (below + rng.random() * (tied + 1)) / (len(values) + 1)


def rank_pvalues(ranks):
    """Folded ranks show a wrong spread, to which Kolmogorov's test is nearly blind."""
    samples = {"ranks": ranks, "folded ranks": np.abs(2 * np.asarray(ranks) - 1)}
    return {name: stats.ks_1samp(u, stats.uniform.cdf).pvalue for name, u in samples.items()}


# ---- Against a density known up to a constant


def balance_scores(log_density, draws, dimension):
    """Return two scores, for a shift and a stretch, each near N(0, 1) if the draws are exact.

    For any invertible map T, Barker's rule accepts x -> T(x) as often as x -> T^-1(x), since both
    chances are the integral of a b / (a + b), for a = p(x) and b = p(T(x)) |T'(x)|.
    The maps come from the first draws, which then take no other part.
    """
    centre = {name: values[:20].mean(axis=0) for name, values in draws.items()}
    step = {name: (values[0] - values[1]) / np.sqrt(dimension) for name, values in draws.items()}
    draws = {name: values[20:] for name, values in draws.items()}
    here = log_density(draws)
    assert np.isfinite(here).all(), "a draw has no density"

    def accepted(shift, log_stretch):
        moved = {
            name: centre[name] + np.exp(log_stretch) * (x - centre[name]) + shift * step[name]
            for name, x in draws.items()
        }
        with np.errstate(all="ignore"):  # outside the support
            gain = log_density(moved) + dimension * log_stretch - here
        return np.nan_to_num(special.expit(gain))

    maps = {"shift": np.array([0.5, 0]), "stretch": np.array([0, 0.3 / np.sqrt(dimension)])}
    gaps = {name: accepted(*move) - accepted(*-move) for name, move in maps.items()}
    return {name: gap.sum() / np.sqrt(gap @ gap + 1e-300) for name, gap in gaps.items()}


def score_pvalues(scores):
    """The sum shows a bias that all problems share, and the squares one that varies."""
    return {
        "sum": 2 * stats.norm.sf(abs(np.sum(scores)) / np.sqrt(len(scores))),
        "squares": stats.chi2.sf(np.sum(np.square(scores)), len(scores)),
    }
