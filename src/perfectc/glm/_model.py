"""The regression model that users hold."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

from perfectc._checks import as_choice, as_number
from perfectc._distributions import Distribution
from perfectc._results.draws import Draws
from perfectc._results.records import Variable
from perfectc._running.driver import ExactModel, Run
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.glm._fitted.predict import observation_weights
from perfectc.glm._input.matrix import MatrixDesign
from perfectc.glm._input.table import Design, Table, supplied
from perfectc.glm._priors.defaults import Priors
from perfectc.glm._problem import Grouping, Problem
from perfectc.glm._response import Response, check_options, family_name
from perfectc.glm._workflow import Workflow

_REPR_ROWS = 30


class GLM(Workflow, ExactModel):
    """A Bayesian generalised linear model, from arrays. `pc.glm` builds one from a formula.

    Parameters
    ----------
    X : array_like or data frame, (n, p)
        No intercept is added. A data frame's headers name the coefficients.
    y : array_like, (n,)
        For "binomial", 0 and 1, two labels, or successes out of `trials`. For "multinomial",
        labels or the classes 0 to K - 1, of which the first is the reference.
    family : str
        "gaussian", "binomial", "poisson", "negative_binomial", "gamma", "multinomial" or
        "conditional_logit".
    link : str, optional
        For "binomial": "logit" (the default), "probit" or "cloglog".
    prior : Normal or dict, optional
        On the coefficients as they are reported. Its parameters are scalars or have a value for
        each column. A dict gives priors by name, and leaves the rest to the default, which is
        weakly informative and free of units. "gaussian" also takes StudentT, Cauchy and Laplace.
    trials, offset, weights : array_like, optional
        A binomial row's trials; a known part of the linear predictor, such as the log of an
        exposure; and how many times each row counts.
    dispersion : float
        For "negative_binomial", whose variance is ``mean + dispersion * mean**2``, and "gamma",
        whose variance is ``dispersion * mean**2``. It is the reciprocal of Bambi's alpha, and of
        R's theta or shape.
    variance : InverseGamma, optional
        For "gaussian": the prior on the errors' variance.
    choice_sets : array_like
        For "conditional_logit": the set in which each row is an alternative.
    groups : array_like, optional
        Labels, each of which gets a normal random intercept.
    group_sd : distribution or float, optional
        The prior on the random intercepts' sd, or its fixed value. By default it is exponential,
        with mean 1, or for "gaussian" the response's sd.
    missing : {"raise", "drop"}
        What to do about rows with a missing value.

    Examples
    --------
    >>> X = [[1, -1], [1, 0], [1, 1]]
    >>> model = pc.GLM(X, [0, 2, 7], family="poisson", prior=pc.Normal(0, 2.5))
    >>> model.sample(1000, rng=1)["beta"].shape
    (1000, 2)
    """

    __module__ = "perfectc"

    def __init__(
        self,
        X: Any,
        y: Any,
        family: str = "gaussian",
        *,
        link: str | None = None,
        prior: Distribution | Mapping[str, Distribution] | None = None,
        trials: Any = None,
        offset: Any = None,
        weights: Any = None,
        dispersion: float | None = None,
        variance: Distribution | None = None,
        choice_sets: Any = None,
        groups: Any = None,
        group_sd: Distribution | float | None = None,
        missing: str = "raise",
    ) -> None:
        family = family_name(family)
        given = supplied(
            trials=trials, offset=offset, weights=weights, choice_sets=choice_sets, groups=groups
        )
        missing = as_choice("missing", missing, ("raise", "drop"))
        design, table = MatrixDesign.fit(X, {"y": y, **given}, missing)
        options = supplied(dispersion=dispersion, variance=variance, group_sd=group_sd)
        self._build(design, table, family, link, prior, options)

    def _build(
        self,
        design: Design,
        table: Table,
        family: str,
        link: str | None,
        prior: Any,
        options: Mapping[str, Any],
    ) -> None:
        link = check_options(family, link, {*table.roles, *options})
        response = Response.fit(family, table, numbered_classes=design.formula is None)
        data = response.data(table)
        beta = _coefficients(design, data.X.shape[1], response)
        priors = Priors(family, data, design, beta.shape, table.roles["y"].name)
        prior, self._prior_texts = priors.coefficients(prior)
        grouping = None
        if groups := table.roles.get("groups"):
            groups.warn_of_spellings()
            labels = tuple(map(str, groups.levels or ()))
            sd = priors.group_sd(options.get("group_sd"))
            grouping = Grouping(_dimension(groups.label), groups.codes, labels, sd)
        self._problem = Problem(
            family=response.make_family(link, options.get("dispersion")),
            data=data,
            prior=prior,
            beta=beta,
            variance=priors.variance(options.get("variance")),
            grouping=grouping,
            title=response.title,
            notes=table.notes,
        )
        if hasattr(self._problem.family, "dispersion") and "dispersion" not in options:
            from perfectc.glm._dispersion import missing_dispersion

            raise missing_dispersion(self._problem)
        self._design, self._response, self._roles = design, response, frozenset(table.roles)
        self._samplers: dict[str, Sampler] = {}

    @property
    def prior(self) -> Distribution:
        """The coefficients' prior, in the units of the draws. It can be passed as ``prior=``."""
        return self._problem.prior

    def sample(
        self,
        size: int,
        *,
        rng: Any = None,
        method: str = "auto",
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        timeout: float | None = None,
        max_cost: float | None = None,
    ) -> Draws:
        """Return exact, independent draws from the posterior.

        Parameters
        ----------
        size : int
            The number of draws. With the same seed, a longer run extends a shorter one.
        rng : int, numpy.random.Generator or None
            Anything that `numpy.random.default_rng` takes.
        method : str
            "levelset", "grid", "mixed" (groups, or a factor with many levels) or "envelope" (the
            gaussian family). "auto" chooses by the predicted cost of a draw.
        threads : int, optional
            By default, every available core. The draws do not depend on it.
        executor : concurrent.futures.Executor, optional
            Draw there instead of on threads. The draws do not depend on it.
        progress : bool, optional
            By default, a bar appears once the run passes two seconds.
        timeout : float, optional
            Seconds allowed, set-up included.
        max_cost : float, optional
            The model is refused if one draw is predicted to take more seconds than this, by
            default 0.1. ``math.inf`` lifts the limit.

        Returns
        -------
        Draws
            "beta"; "variance" for the gaussian family; "group_sd" and "effects" with groups.

        Raises
        ------
        TooExpensiveError
            If the model is out of reach, or on a timeout. After a timeout or Ctrl-C, the
            exception's ``draws`` are those finished, and its ``resume()`` finishes the run.
        """
        from perfectc.glm._methods import choose as _methods

        method = as_choice("method", method, ("auto", *_methods.METHODS))
        if max_cost is not None:
            max_cost = as_number("max_cost", max_cost, positive=True, infinite=True)
        prepare = partial(self._prepare, method, max_cost=max_cost)
        observations = float(observation_weights(self._problem.data).sum())
        return Run(prepare, size, rng, observations=observations).finish(
            threads=threads, executor=executor, progress=progress, timeout=timeout
        )

    def _prepare(
        self, method: str, supervisor: Supervisor, max_cost: float | None = None
    ) -> Sampler:
        from perfectc.glm._methods import choose as _methods

        limit = _methods.DEFAULT_MAX_COST if max_cost is None else max_cost
        sampler = self._samplers.get(method)
        if sampler is None or getattr(sampler, "cost", 0.0) > limit:
            sampler = _methods.prepare(self._problem, method, supervisor, limit)
            self._samplers[method] = sampler
        return sampler

    def __repr__(self) -> str:
        problem = self._problem
        family, (rows, width) = problem.family, problem.data.X.shape
        head = f"GLM: {family.name} family, {family.link} link"
        if hasattr(family, "dispersion"):
            head += f", dispersion {family.dispersion:g}"
        lines = [f"{head}, {rows:,} rows"]
        if self._design.formula:
            lines.append(f"formula: {self._design.formula}")
        lines += [f"response: {problem.title}", "prior:"]
        names = self._design.names or [f"beta[{j}]" for j in range(width)]
        priors = list(zip(names, self._prior_texts, strict=True))[:_REPR_ROWS]
        if width > _REPR_ROWS:
            priors.append(("...", f"{width - _REPR_ROWS:,} more in .prior"))
        if problem.variance:
            priors.append(("variance", repr(problem.variance)))
        if grouping := problem.grouping:
            groups = f"for the {len(grouping.labels):,} levels of {grouping.name}"
            priors.append(("group_sd", f"{grouping.sd!r} {groups}"))
        indent = max(len(name) for name, _ in priors)
        lines += [f"  {name:<{indent}}  {text}" for name, text in priors]
        return "\n".join([*lines, *problem.notes])


def _dimension(label: str) -> str:
    """Name the groups' axis so that ArviZ can hold and save it."""
    taken = ("chain", "draw", "coefficient", "observation")
    return label.replace("/", "_") + "_" * (label in taken)


def _coefficients(design: Design, width: int, response: Response) -> Variable:
    labels = [design.names or tuple(map(str, range(width)))]
    if response.family == "multinomial":
        labels.append(tuple(map(str, (response.levels or ())[1:])))
    return Variable(
        "beta",
        tuple(map(len, labels)),
        dims=("coefficient", "class")[: len(labels)],
        labels=tuple(labels),
        bare=design.names is not None,
    )
