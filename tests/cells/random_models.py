"""Random expressions and hierarchies under very vague priors, each with an answer from mpmath.

Each check takes a generator, asserts, and returns a word for what it saw. The soak runs them too.
"""

import contextlib
import itertools
import math
from types import SimpleNamespace
from unittest import mock

import mpmath as mp
import numpy as np
from scipy import special, stats

import perfectc as pc
from perfectc._core.cells import TapeEvaluator
from perfectc._running.supervisor import Supervisor
from perfectc.cells import _precise, _refinement, _rejection
from perfectc.cells._compiled import compile_model
from perfectc.cells._graph import WHOLE_LINE, Graph, Op
from perfectc.cells._precise import PreciseTape
from tests.support.laws import frequency_pvalue

EFFORTS = range(3)
# So that a value is refused if the rounding of its constants shows at all
STRICT = {"_OUTPUT_NOISE": 0, "_COORDINATE_ROUNDING": 0, "_LARGE_CHANGE": 2.0**-26}


class NoReference(Exception):
    """The value is undefined, or beyond even mpmath."""


def exp(x):
    if mp.mag(x) > mp.mp.prec // 2:
        raise NoReference
    return mp.exp(x)


def log(x):
    if x <= 0:
        raise NoReference
    return mp.log(x)


def stirling(x):
    if abs(x) > 300:  # the rest of each series is below e^-290
        return x / 2 - mp.log(2 * mp.pi) / 2 if x > 0 else x
    with mp.workprec(mp.mp.prec // 5):  # it is slow
        return mp.exp(x) * (x - 1) - mp.loggamma(mp.exp(x))


def softplus(x):
    return max(x, 0) + mp.log1p(exp(-abs(x)))


EXACT = SimpleNamespace(
    exp=exp,
    log=log,
    log1p=lambda x: mp.log1p(x) if x > -1 else log(0),
    sqrt=lambda x: exp(log(x) / 2),
    abs=abs,
    expit=lambda x: 1 / (1 + exp(-x)),
)


def exp_within_precision(x):
    """Beyond it, adding 1 would lose the result at both precisions that `settled` compares."""
    if abs(x) > mp.mp.prec // 4:
        raise NoReference
    return mp.exp(x)


WITHIN_PRECISION = SimpleNamespace(**vars(EXACT) | {"exp": exp_within_precision})


def settled(function, bits):
    """Its value, if twice the precision agrees."""
    values = []
    for precision in (bits, 2 * bits):
        with mp.workprec(precision):
            try:
                values.append(mp.mpf(function()))
            except ZeroDivisionError:
                raise NoReference from None
    if abs(values[0] - values[1]) > abs(values[1]) * 1e-25:
        raise NoReference
    return values[1]


# ---- Tapes, operation by operation

OPERATIONS = {
    Op.MULTIPLY: lambda a, b: a * b,
    Op.LOGADDEXP: lambda a, b: max(a, b) + softplus(-abs(a - b)),
    Op.CHOOSE: lambda a, b, c: b if a >= 0 else c,
    Op.EXP: exp,
    Op.LOG: log,
    Op.LOG1P: EXACT.log1p,
    Op.SQUARE: lambda x: x * x,
    Op.RECIPROCAL: lambda x: 1 / x,
    Op.ABS: abs,
    Op.SINH: lambda x: mp.sinh(x) if exp(x) else 0,
    Op.EXPIT: EXACT.expit,
    Op.SOFTPLUS: softplus,
    Op.EXCESS: lambda x: x * x / 2 if mp.mag(x) < -mp.mp.prec // 3 else exp(x) - 1 - x,
    Op.STIRLING: stirling,
    Op.AT_LEAST: lambda x: max(x, 0.25),
}
ARITY = {Op.MULTIPLY: 2, Op.LOGADDEXP: 2, Op.CHOOSE: 3}


def random_tape(rng):
    """Its sums often cancel, since their weights and constants are mostly 1 and -1."""
    graph, d = Graph(), int(rng.integers(1, 3))
    pool = [graph.coordinate()[0] for _ in range(d)]
    pool += [graph.apply(Op.EXP, [x], WHOLE_LINE) for x in pool]

    def operand():
        weights = rng.choice([1, -1, 1, -1, 2, 0.5, 0.3, -1e-5, 1e40], 2).tolist()
        latest, other = pool[-1 - int(rng.random() < 0.3)], pool[rng.integers(len(pool))]
        mixed = latest * weights[0] + other * (weights[1] if rng.random() < 0.3 else 0)
        return latest if isinstance(mixed, float) else mixed + rng.choice([0, 0, 0, 1, -1, 0.7])

    for op in map(Op, rng.choice([*OPERATIONS, Op.MULTIPLY, Op.EXP], rng.integers(1, 7))):
        pool.append(graph.apply(op, [operand() for _ in range(ARITY.get(op, 1))], WHOLE_LINE, 0.25))
    return graph.tape([operand()], range(d))


def tape_value(tape, point):
    _, operations, constants, start, operands, weights, (root,) = (a.tolist() for a in tape.arrays)
    values = []
    for op, constant, first, last in zip(operations, constants, start, start[1:], strict=False):
        arguments = [values[k] for k in operands[first:last]]
        if op <= Op.EDGE:
            values.append(mp.mpf(point[int(constant)]))
        elif op == Op.LINEAR:
            values.append(mp.fdot([1, *weights[first:last]], [constant, *arguments]))
        else:
            values.append(mp.mpf(OPERATIONS[op](*arguments)))
    return values[root]


def assert_between(low, value, high, slack=4e-16):
    """The ends are rounded to doubles, and so is the value."""
    value = float(value)
    error = slack * abs(value) + 1e-300 if math.isfinite(value) else 0
    assert low - error <= value <= high + error, (low, value, high)


def check_tape(rng):
    """Every effort encloses the value at a point, and so do the bounds on a cell about it."""
    tape = random_tape(rng)
    d = len(tape.levels)
    point = rng.choice([-1, 1], d) * rng.choice([1e-200, 1e-20, 1, 30, 100, 500, 900], d)
    point *= rng.uniform(0.3, 1, d)
    try:
        value = settled(lambda: tape_value(tape, point), 5000)
    except NoReference:
        return "no reference"
    sides = abs(point) * 10 ** rng.uniform(-12, 0.3, d) * rng.random((2, d))
    box = np.column_stack([point - sides[0], point + sides[1]])
    (low, high), rest, centre, terms = tape.enclose(box)
    assert low <= value <= high, (low, high)
    with mp.workprec(300):
        u = [
            (2 * mp.mpf(x) - a - b) / (mp.mpf(b) - a) for x, (a, b) in zip(point, box, strict=True)
        ]
        monomials = [*u, *(u[i] * u[j] for i in range(d) for j in range(i + 1))]
        assert rest[0] <= value - centre - mp.fdot(terms.tolist(), monomials) <= rest[1]

    tape.last_resort = PreciseTape(tape, ["the tape"] * tape.size, is_density=True)
    try:
        for effort in EFFORTS:
            low, high = TapeEvaluator(tape).log_density(point, effort)
            error = 2.0**-58 if effort == EFFORTS[-1] else 0
            assert_between(low - error, value, high + error, 1e-15)
        tape.last_resort = PreciseTape(tape, ["the tape"] * tape.size, is_density=False)
        (output,) = TapeEvaluator(tape).outputs(point)
    except pc.TooExpensiveError:
        return "refused"
    assert_between(output, value, output, 2.0**-25)
    return "right"


# ---- Expressions, as a user writes them

# Each takes positive arguments. Those in the first list are positive too.
POSITIVE = [
    "({0} + {1})",
    "({0} * {1})",
    "({0} / {1})",
    "({0} / ({0} + {1}))",
    "(1 - {0} / ({0} + {1}))",
    "(1 - f.exp(-{0}))",
    "((1 - f.exp(-{0} * {c})) / {0})",
    "({c} - {c} * f.exp(-{0}))",
    "(f.exp({0}) - 1)",
    "f.exp(-{0})",
    "f.log(1 + {0})",
    "(f.log1p({0} * {c}) / {0})",
    "(f.sqrt(1 + {0}) - 1)",
    "(f.sqrt({0} + {1}) - f.sqrt({1}))",
    "((1 + {c} * {0}) ** (-1 / {0}))",
    "(({c} + 1) ** ({0} / (1 + {0})) - 1)",
    "{0} ** 2",
    "{0} ** {c}",
    "({c} * {0})",
    "(1 / ({c} + {0}))",
    "f.expit({s})",
    "f.exp({s})",
    "f.abs({s})",
]
SIGNED = ["f.log({0})", "({0} - {1})", "(({0} - 1) / ({0} + 1))", "({0} - {c})", "{0}"]


def random_expression(rng, names, depth, forms=SIGNED):
    if depth == 0:
        return str(rng.choice(names)) if forms is POSITIVE else f"f.log({rng.choice(names)})"
    inner = depth - (forms is POSITIVE)
    first, second = (
        random_expression(rng, names, k, POSITIVE) for k in (inner, rng.integers(depth))
    )
    form = str(rng.choice(forms))
    signed = random_expression(rng, names, inner) if "{s}" in form else ""
    return form.format(first, second, s=signed, c=f"n({rng.choice([2, 3, 0.5, 0.3, 49])})")


def evaluated(expression, functions, **values):
    number = float if functions is pc.math else mp.mpf
    return eval(expression, {"f": functions, "n": number, **values})


def check_expression(rng):
    """A derived value is right to the promised digits, at a point far out in two vague priors."""
    expression, m = random_expression(rng, ["a", "b"], rng.integers(1, 4)), pc.Model()
    a, b = (m.param(name, pc.LogNormal(0, 256)) for name in "ab")
    try:
        m.derive("value", evaluated(expression, pc.math, a=a, b=b))
    except pc.InputError:  # it cancels to log(0), or the like
        return "no reference"
    with Supervisor() as supervisor:
        outputs = compile_model(m._graph, m._statements, supervisor).outputs
    point = rng.normal(size=2) * rng.choice([0.01, 0.2, 1.5], 2)

    def exact():
        a, b = (mp.exp(256 * mp.mpf(z)) for z in point)
        return evaluated(expression, WITHIN_PRECISION, a=a, b=b)

    try:
        value = settled(exact, 8000)
        with mock.patch.multiple(_precise, **STRICT):
            output = TapeEvaluator(outputs).outputs(point)[-1]
    except NoReference:
        return "no reference"
    except pc.TooExpensiveError:
        return "refused"
    with _naming(expression, point):
        assert_between(output, value, output, 1e-7)
    return "right"


@contextlib.contextmanager
def _naming(*what):
    try:
        yield
    except Exception as error:
        error.add_note(f"in {what}")
        raise


# ---- Laws, against quadrature over t, the logarithm of one vague parameter


def log_gamma_prior(a, sign):
    def log_density(t):
        return a * math.log(a) - special.gammaln(a) + a * sign * t - a * np.exp(sign * t)

    return log_density, *sorted((-sign * 18 / a, sign * math.log(40 / a)))


def vague_parameter(rng, m, reach):
    """Add k. Return it, the log density of t, and the ends of its range: some times `reach`."""
    kind, a = rng.integers(4), 1 / reach
    if kind == 0:
        return m.param("k", pc.Gamma(a, a)), *log_gamma_prior(a, 1)
    if kind == 1:
        return m.param("k", pc.InverseGamma(a, a)), *log_gamma_prior(a, -1)
    if kind == 2:
        return 1 / m.param("k", pc.Gamma(a, a)), *log_gamma_prior(a, -1)
    k = pc.math.exp(m.param("k", pc.Normal(0, reach)))
    return k, stats.norm(0, reach).logpdf, -6 * reach, 6 * reach


def quadrature(log_density, low, high):
    """Edges in t and the mass between them. Panels are halved until Gauss's rule agrees on both."""
    nodes, weights = np.polynomial.legendre.leggauss(4)

    def mass(a, b):
        u = (a + b + (b - a) * nodes) / 2
        heights = np.exp([log_density(t) for t in np.sinh(u).tolist()])
        return float(weights @ (heights * np.cosh(u))) * (b - a) / 2

    edges = np.linspace(math.asinh(low), math.asinh(high), 41)
    panels = [(k, a, b, mass(a, b)) for k, (a, b) in enumerate(itertools.pairwise(edges))]
    masses, rough = np.zeros(len(panels)), sum(panel[-1] for panel in panels)
    for _ in range(300):
        k, a, b, whole = panels.pop()
        middle = (a + b) / 2
        left, right = mass(a, middle), mass(middle, b)
        if abs(left + right - whole) <= 1e-6 * rough:
            masses[k] += left + right
        else:
            panels += [(k, a, middle, left), (k, middle, b, right)]
        if not panels and masses.sum() > 0:
            return np.sinh(edges), masses
        if not panels:
            break
    raise NoReference


def law_pvalue(m, k, log_posterior, low, high, size, rng, method="rejection"):
    """Check the evidence's limits, and return the p-value of the draws of log k."""
    m.derive("t", pc.math.log(k))
    draws = m.sample(size, rng=rng, method=method, threads=1, progress=False)
    edges, masses = quadrature(log_posterior, low, high)
    if evidence := draws.log_evidence:
        log_mass = math.log(masses.sum())
        assert evidence.lower - 1e-4 <= log_mass <= evidence.upper + 1e-4, (evidence, log_mass)
        assert abs(evidence.value - log_mass) <= 6 * evidence.se + 1e-4 + 15 / size, (
            evidence,
            log_mass,
        )
    return frequency_pvalue(np.histogram(draws["t"].clip(low, high), edges)[0], masses + 1e-300)


@mock.patch.object(_rejection, "_SLOWEST_PRECISE_DRAW", 0.002)  # or one curve takes minutes
def check_curve(rng, size, reach=30):
    """A bounded curve in k, with normal errors. Returns a p-value, or a word."""
    expression, m = random_expression(rng, ["k"], rng.integers(1, 3), POSITIVE), pc.Model()
    k, log_prior, low, high = vague_parameter(rng, m, reach)
    y, method = rng.random(), rng.choice(["rejection"] * 4 + ["bisection", "multishift"])

    def log_posterior(t):
        with mp.workprec(150 + int(6 * abs(t))):
            mean = float(1 / (1 + evaluated(expression, EXACT, k=mp.exp(t))))
        return log_prior(t) - ((y - mean) / 0.3) ** 2 / 2 - math.log(0.3 * math.sqrt(2 * math.pi))

    try:
        with _naming(expression, m._statements[0].family, y, method):
            m.observe(pc.Normal(1 / (1 + evaluated(expression, pc.math, k=k)), 0.3), y)
            return law_pvalue(m, k, log_posterior, low, high, size, rng, method)
    except (NoReference, ZeroDivisionError):
        return "no reference"
    except (pc.TooExpensiveError, pc.InputError):
        return "refused"


def log_rising(log_a, count):
    """log(a (a + 1) ... (a + count - 1)), with no cancellation."""
    return log_a + np.logaddexp(log_a, np.log(np.arange(1, count))).sum() if count else 0.0


def log_negative_binomial(t, mean, y):
    log_total = np.logaddexp(t, math.log(mean))
    gap = math.log(mean) - t
    log_of_zero = -mean if gap < -40 else -math.exp(t) * np.logaddexp(0, gap)
    return sum(
        log_rising(t, n) - math.lgamma(n + 1) + n * (math.log(mean) - log_total) + log_of_zero
        for n in y
    )


def beta_binomial(rng, m, k):
    share, n = rng.uniform(0.1, 0.9), 12
    y = int(rng.choice([0, 3, 7, n]))
    m.observe(pc.Binomial(n, m.param("p", pc.Beta(share * k, (1 - share) * k))), y)
    a, b, ways = math.log(share), math.log1p(-share), math.log(math.comb(n, y))
    return lambda t: ways + log_rising(t + a, y) + log_rising(t + b, n - y) - log_rising(t, n)


def lopsided_beta(rng, m, k):
    b, y = rng.uniform(0.5, 3), int(rng.choice([0, 5]))
    m.observe(pc.Binomial(5, m.param("p", pc.Beta(k, b))), y)
    b = math.log(b)
    return lambda t: log_rising(t, y) + log_rising(b, 5 - y) - log_rising(np.logaddexp(t, b), 5)


def dirichlet_multinomial(rng, m, k):
    shares, y = np.array([0.2, 0.3, 0.5]), rng.multinomial(4, rng.dirichlet([0.5] * 3))
    m.observe(pc.Multinomial(4, m.param("p", pc.Dirichlet(k * shares))), y)
    ways = math.lgamma(5) - special.gammaln(y + 1).sum()
    return lambda t: ways + sum(map(log_rising, t + np.log(shares), y)) - log_rising(t, 4)


def poisson_gamma(rng, m, k):
    mean, y = rng.uniform(1, 5), int(rng.choice([0, 0, 2, 6]))
    m.observe(pc.Poisson(m.param("rate", pc.Gamma(k, k / mean))), y)
    return lambda t: log_negative_binomial(t, mean, [y])


def negative_binomial(rng, m, k):
    mean, factor = rng.uniform(1, 5), float(rng.choice([1, 2, 49, 0.3]))
    y, n = rng.poisson(mean * rng.choice([0.01, 1, 1]), 6), factor * k
    laws = [
        pc.NegativeBinomial(n, mean=mean),
        pc.NegativeBinomial(n, n / (n + mean)),
        pc.NegativeBinomial(n, 1 / (1 + mean / n)),
        pc.NegativeBinomial(n, 1 - mean / (n + mean)),
    ]
    m.observe(laws[rng.integers(len(laws))], y)
    return lambda t: log_negative_binomial(t + math.log(factor), mean, y)


def log_student(t, y):
    if t > 40:
        return stats.norm.logpdf(y).sum()
    with mp.workprec(150):
        df = mp.exp(t)
        peak = mp.loggamma((df + 1) / 2) - mp.loggamma(df / 2) - mp.log(df * mp.pi) / 2
        return float(sum(peak - (df + 1) / 2 * mp.log1p(x * x / df) for x in y.tolist()))


def student_data(rng, m, k):
    m.observe(pc.StudentT(k), y := rng.standard_t(rng.choice([2, 30]), 8))
    return lambda t: log_student(t, y)


def student_prior(rng, m, k):
    """The datum says only that x lies within a distance of 0, which is so with a known chance."""
    width = rng.uniform(0.5, 3)
    x = m.param("x", pc.StudentT(k))
    m.observe(pc.Uniform(x - width, x + width), 0)

    def log_likelihood(t):
        if t < -25:
            return t + math.log(math.log(2 * width) - t / 2) - math.log(2 * width)
        df = math.exp(min(t, 25))
        return math.log(special.betaincc(df / 2, 0.5, df / (df + width**2)) / (2 * width))

    return log_likelihood


def normal_effect(rng, m, k):
    y = rng.normal(0, 2, 3)
    m.observe(pc.Normal(m.param("effects", pc.Normal(0, k), shape=3), 1), y)

    def log_likelihood(t):
        log_variance = np.logaddexp(0, 2 * t)
        return -(3 * (log_variance + math.log(2 * math.pi)) + y @ y * np.exp(-log_variance)) / 2

    return log_likelihood


HIERARCHIES = [
    beta_binomial,
    lopsided_beta,
    dirichlet_multinomial,
    poisson_gamma,
    negative_binomial,
    student_data,
    student_prior,
    normal_effect,
]


@mock.patch.object(_refinement, "_SLOWEST_DRAW", 2e-4)  # or one hierarchy takes minutes
def check_hierarchy(rng, size, hierarchy):
    """Returns a p-value, or a word."""
    m, reach = pc.Model(), rng.choice([30, 100, 1000])
    k, log_prior, low, high = vague_parameter(rng, m, reach)
    log_likelihood = hierarchy(rng, m, k)
    try:
        with _naming(hierarchy.__name__, m._statements[0].family, reach):
            return law_pvalue(
                m, k, lambda t: log_prior(t) + log_likelihood(t), low, high, size, rng
            )
    except pc.TooExpensiveError:
        return "refused"
