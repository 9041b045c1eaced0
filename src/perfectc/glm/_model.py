"""The regression model that users hold: its signatures and docstrings.

Whatever needs SciPy is imported on first use, which keeps ``import perfectc`` quick.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

from perfectc._checks import Floats, as_choice, as_count, as_flag, as_generator
from perfectc._distributions import Distribution
from perfectc._habits import explains_keywords, no_attribute
from perfectc._results.draws import Draws
from perfectc._running.driver import ExactModel, Run
from perfectc._running.sampler import Sampler
from perfectc._running.supervisor import Supervisor
from perfectc.glm._families.base import Family
from perfectc.glm._fitted import curves, marginal, plots, predictive_check, prior_draws
from perfectc.glm._fitted.arviz import inference_data
from perfectc.glm._fitted.belonging import check_draws
from perfectc.glm._fitted.describe import describe, describe_in_html
from perfectc.glm._fitted.predict import Predictor
from perfectc.glm._fitted.regression import Regression
from perfectc.glm._fitted.table import SCALES, prediction_table
from perfectc.glm._input.design import Design
from perfectc.glm._input.matrix import MatrixDesign
from perfectc.glm._input.roles import Use, supplied
from perfectc.glm._input.table import Table
from perfectc.glm._methods.budget import DEFAULT_MAX_SETUP
from perfectc.glm._methods.cost import DEFAULT_MAX_COST, as_limit
from perfectc.glm._problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HABITS = {
    "fit": "write draws = model.sample(4000, rng=1)",
    "build": "a model is ready as it is: write draws = model.sample(4000, rng=1)",
    "prior_predictive": "write model.posterior_predictive(model.sample_prior(500))",
    "plot_priors": "write model.sample_prior(4000).plot()",
    "priors": "print(model) shows them, and model.prior is that of the coefficients",
    "set_priors": 'build the model with prior={"x": pc.Normal(0, 1)}',
    "compute_log_likelihood": "write model.log_likelihood(draws), or model.to_arviz(draws)",
    "summary": "write model.sample(4000, rng=1).summary()",
}


class GLM(ExactModel):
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

    @explains_keywords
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
        from perfectc.glm._families.catalogue import find_family

        kind = find_family(family)
        given = supplied(
            trials=trials, offset=offset, weights=weights, choice_sets=choice_sets, groups=groups
        )
        missing = as_choice("missing", missing, ("raise", "drop"))
        design, table = MatrixDesign.fit(X, {"y": y, **given}, missing)
        options = supplied(
            link=link, prior=prior, dispersion=dispersion, variance=variance, group_sd=group_sd
        )
        self._build(kind, design, table, options, X)

    def _build(
        self,
        kind: type[Family],
        design: Design,
        table: Table,
        options: Mapping[str, Any],
        source: Any,
    ) -> None:
        from perfectc.glm._build import build_problem

        problem = build_problem(kind, design, table, options)
        self._regression = Regression.of(problem, design, table, source)
        self._samplers: dict[str, Sampler] = {}

    @classmethod
    def _of(cls, regression: Regression) -> GLM:
        model = cls.__new__(cls)
        model._regression, model._samplers = regression, {}
        return model

    @property
    def _problem(self) -> Problem:
        return self._regression.problem

    @property
    def prior(self) -> Distribution:
        """The coefficients' prior, in the units of the draws. It can be passed as ``prior=``."""
        return self._problem.prior.joint

    @property
    def classes(self) -> tuple[Any, ...] | None:
        """The response's levels, in the order of their codes 0, 1, ...; None if it has none."""
        return self._problem.family.levels

    @explains_keywords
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
        max_setup: float | None = DEFAULT_MAX_SETUP,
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
        executor : concurrent.futures.Executor or distributed.Client, optional
            Draw there instead of on threads. The draws do not depend on it.
        progress : bool, optional
            By default, a bar appears in a terminal or a notebook once the run passes two seconds.
        timeout : float, optional
            Seconds allowed, set-up included.
        max_cost : float, optional
            The model is refused if one draw is predicted to take more seconds than this, by
            default 0.1. ``math.inf`` lifts the limit.
        max_setup : float
            It is also refused if its set-up is predicted to take more seconds than this, on one
            core. Past 30 seconds, a warning gives the prediction. Both rest on operation counts.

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
        from perfectc.glm._methods.choose import method_name

        prepare = partial(
            self._prepare,
            method_name(method),
            max_cost=as_limit("max_cost", max_cost, DEFAULT_MAX_COST),
            max_setup=as_limit("max_setup", max_setup, DEFAULT_MAX_SETUP),
        )
        observations = float(self._problem.family.observation_weights(self._problem.data).sum())
        return Run(prepare, size, rng, self._regression.origin, observations=observations).finish(
            threads=threads, executor=executor, progress=progress, timeout=timeout
        )

    def _prepare(
        self,
        method: str,
        supervisor: Supervisor,
        max_cost: float = DEFAULT_MAX_COST,
        max_setup: float = DEFAULT_MAX_SETUP,
    ) -> Sampler:
        from perfectc.glm._methods.choose import prepare

        sampler = self._samplers.get(method)
        if sampler is None or sampler.cost > max_cost:
            sampler = prepare(self._problem, method, supervisor, max_cost, max_setup)
            self._samplers[method] = sampler
        return sampler

    @explains_keywords
    def sample_prior(self, size: int, *, rng: Any = None) -> Draws:
        """Return independent draws from the prior, to see what it implies.

        Parameters
        ----------
        size, rng
            As for `sample`.

        Returns
        -------
        Draws
            With the keys that `sample` gives, and no evidence. Every method that takes draws takes
            these: `posterior_predictive` then simulates from the prior predictive distribution.
        """
        return prior_draws.sample_prior(self._regression, as_count("size", size), as_generator(rng))

    @explains_keywords
    def predict(
        self,
        draws: Draws,
        new_data: Any = None,
        *,
        scale: str = "response",
        effects: bool = True,
        offset: Any = None,
        choice_sets: Any = None,
        groups: Any = None,
        new_groups: str = "raise",
        rng: Any = None,
    ) -> Floats:
        """Return the expected response, or the linear predictor, for each draw and row.

        Parameters
        ----------
        draws : Draws
            From this model's `sample` or `sample_prior`.
        new_data : data frame or array_like, optional
            Rows like those of the fit, with or without a response. By default, the fitted rows.
        scale : {"response", "link"}
            For the binomial family, "response" is the probability in one trial.
        effects : bool
            If false, every group's effect is 0, and the rows need no groups.
        offset, choice_sets, groups : array_like, optional
            For the new rows, if the model has them and `new_data` does not hold their column.
        new_groups : {"raise", "sample", "zero"}
            For a group that was not in the fit: refuse it, draw its effect from the population of
            groups, or give it none. With the last two and no groups, all rows are in one new group.
        rng : int, numpy.random.Generator or None
            Used by ``new_groups="sample"`` alone.

        Returns
        -------
        numpy.ndarray, (draws, rows)
            The multinomial family adds an axis for `classes`; on the link scale it lacks the first.
        """
        on_link = as_choice("scale", scale, ("response", "link")) == "link"
        given = supplied(offset=offset, choice_sets=choice_sets, groups=groups)
        use = Use.LINK if on_link else Use.MEAN
        predictor = self._predictor(draws, new_data, given, use, new_groups, rng, effects)
        return predictor.link() if on_link else predictor.mean()

    @explains_keywords
    def prediction_table(
        self,
        draws: Draws,
        new_data: Any = None,
        *,
        scale: str = "response",
        probability: float = 0.9,
        effects: bool = True,
        trials: Any = None,
        offset: Any = None,
        choice_sets: Any = None,
        groups: Any = None,
        new_groups: str = "raise",
        rng: Any = None,
    ) -> pd.DataFrame:
        """Summarise each row's prediction, without ever holding one for every draw and row.

        Parameters
        ----------
        draws, new_data, effects, offset, choice_sets, groups, new_groups
            As for `predict`.
        scale : {"response", "link", "observation"}
            The first two are as for `predict`. The third is for a new response, with its noise.
        probability : float
            Of the central interval.
        trials, rng
            As for `posterior_predictive`.

        Returns
        -------
        pandas.DataFrame
            The predictors, then the mean, the sd, and the median between the interval's ends. The
            index is that of the data. The multinomial family adds a level to it, for the class.
        """
        use, _ = SCALES[as_choice("scale", scale, SCALES)]
        given = supplied(trials=trials, offset=offset, choice_sets=choice_sets, groups=groups)
        predictor = self._predictor(draws, new_data, given, use, new_groups, rng, effects)
        return prediction_table(self._regression, predictor, new_data, scale, probability)

    @explains_keywords
    def marginal_effects(
        self,
        draws: Draws,
        x: str | int,
        by: str | int | Sequence[str | int] | None = None,
        data: Any = None,
        *,
        values: Sequence[Any] | None = None,
        effects: bool = True,
        offset: Any = None,
        weights: Any = None,
        choice_sets: Any = None,
        groups: Any = None,
    ) -> Draws:
        """Return draws of a predictor's average effect on the expected response.

        For a number, the effect is the slope. For a factor, it is each other level's contrast with
        the reference. It acts through every term that uses the column, and through the offset.

        Parameters
        ----------
        draws : Draws
        x : str or int
            A column of the data, or of X.
        by : str, int or a list of them, optional
            Factors. There is then an average over the rows at each of their levels.
        data : data frame or array_like, optional
            The rows to average over; by default, the fitted rows. Each counts by its weight.
            To count binomial rows by their trials, give those as `weights`.
        values : sequence, optional
            Contrast these values of `x`, each with the first.
        effects : bool
            If false, every group's effect is 0. By default, each row has that of its group.
        offset, weights, choice_sets, groups : array_like, optional
            For the rows of `data`, if it does not hold their columns.

        Returns
        -------
        Draws
            Its key is "effect", with axes for the draws, then for any contrasts, each factor of
            `by`, and the multinomial family's classes. In a conditional logit, `x` changes for one
            alternative at a time, and the effect is on the probability of that alternative.

        Examples
        --------
        >>> model = pc.glm("switch ~ log(arsenic)", pc.datasets.wells(), family="binomial")
        >>> model.marginal_effects(model.sample(100, rng=1), "arsenic")["effect"].shape
        (100,)
        """
        given = supplied(offset=offset, weights=weights, choice_sets=choice_sets, groups=groups)
        regression = self._regression
        return marginal.marginal_effects(regression, draws, x, by, data, values, effects, given)

    @explains_keywords
    def posterior_predictive(
        self,
        draws: Draws,
        new_data: Any = None,
        *,
        effects: bool = True,
        trials: Any = None,
        offset: Any = None,
        choice_sets: Any = None,
        groups: Any = None,
        new_groups: str = "raise",
        rng: Any = None,
    ) -> Floats:
        """Simulate a response for each draw and row.

        Parameters
        ----------
        draws, new_data, effects, offset, choice_sets, groups, new_groups
            As for `predict`.
        trials : array_like, optional
            For new binomial rows.
        rng : int, numpy.random.Generator or None
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        numpy.ndarray, (draws, rows)
            Where the response has `classes`, positions in them.
        """
        given = supplied(trials=trials, offset=offset, choice_sets=choice_sets, groups=groups)
        use = Use.SIMULATION
        return self._predictor(draws, new_data, given, use, new_groups, rng, effects).simulate()

    @explains_keywords
    def log_likelihood(
        self,
        draws: Draws,
        new_data: Any = None,
        y: Any = None,
        *,
        trials: Any = None,
        offset: Any = None,
        weights: Any = None,
        choice_sets: Any = None,
        groups: Any = None,
        new_groups: str = "raise",
        rng: Any = None,
    ) -> Floats:
        """Return each row's log density, with all constants and times its weight, for each draw.

        Parameters
        ----------
        draws, new_data, offset, choice_sets, groups, new_groups, rng
            As for `predict`.
        y, trials, weights : array_like, optional
            For the new rows, if `new_data` does not hold their columns.

        Returns
        -------
        numpy.ndarray, (draws, rows)
            A conditional logit has a column for each choice set, in the order of their labels.
        """
        given = supplied(
            y=y,
            trials=trials,
            offset=offset,
            weights=weights,
            choice_sets=choice_sets,
            groups=groups,
        )
        predictor = self._predictor(draws, new_data, given, Use.LIKELIHOOD, new_groups, rng)
        return predictor.log_likelihood()

    @explains_keywords
    def to_arviz(
        self, draws: Draws, *, prior: Draws | bool = True, by_term: bool = False, rng: Any = None
    ) -> Any:
        """Return the draws with what ``az.loo``, ``az.compare`` and predictive checks need.

        Parameters
        ----------
        draws : Draws
        prior : Draws or bool
            From `sample_prior`. By default, up to 500 are drawn; False leaves the prior out.
        by_term : bool
            Give each term a variable of its own, in place of "beta", for ``var_names=["age"]``.
        rng : int, numpy.random.Generator or None
            For the prior's draws and the simulated responses.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            With the groups posterior, log_likelihood, posterior_predictive, prior, prior_predictive
            and observed_data; with the last three alone if `draws` are from the prior.
            If the weights are whole numbers, a row of weight 3 appears as three observations.
        """
        by_term = as_flag("by_term", by_term)
        return inference_data(self._regression, draws, prior, by_term, as_generator(rng))

    def save(self, path: str | os.PathLike[str], draws: Draws) -> None:
        """Write the model and its draws to one file, which `pc.load` opens in any later release.

        The file is plain data: the call, the priors, the draws, and **the columns that were
        fitted**. It replaces any file at `path`, either whole or not at all.

        Parameters
        ----------
        path : str or path
        draws : Draws
        """
        from perfectc.glm._saving import fit

        fit.save(path, self._regression, draws)

    @explains_keywords
    def plot_coefficients(
        self,
        draws: Draws,
        names: str | Sequence[str] | None = None,
        *,
        per_sd: bool = False,
        probability: float = 0.9,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot each coefficient's median and intervals.

        Parameters
        ----------
        draws : Draws
        names : str or sequence of str, optional
            Coefficients or terms. By default, all but the intercept.
        per_sd : bool
            Multiply each by the sd of its column, so that they can be compared in any units.
        probability : float
            Of the wider interval. The narrower holds 50%.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
        """
        per_sd = as_flag("per_sd", per_sd)
        return plots.plot_coefficients(self._regression, draws, names, probability, per_sd, ax)

    def plot_effects(
        self, draws: Draws, *, probability: float = 0.9, ax: Axes | None = None
    ) -> Figure:
        """Plot each group's random intercept, from the highest median to the lowest.

        Parameters
        ----------
        draws, probability, ax
            As for `plot_coefficients`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return plots.plot_effects(self._regression, draws, probability, ax)

    @explains_keywords
    def plot_curve(
        self,
        draws: Draws,
        x: str | int,
        *,
        by: str | int | Sequence[str | int] | None = None,
        at: Mapping[Any, Any] | None = None,
        probability: float = 0.9,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the expected response against one predictor, with its band, over the data.

        Parameters
        ----------
        draws : Draws
        x : str or int
            A column of the data, or of X.
        by : str, int or a list of them, optional
            Factors, or the groups: each level gets a curve. A number with over six values gets one
            at each of its 10%, 50% and 90% quantiles.
        at : dict, optional
            Values for other predictors. The rest are held at their mean or commonest level, and a
            group's effect at 0. Calls that share `ax` draw in different colours.
        probability : float
            Of the band, at each point.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
            A curve's dots are the responses of the rows at its levels, averaged in bins if they
            are binary or many, and adjusted by the fit for whatever else is held. A conditional
            logit is shown as log odds, with no dots.
        """
        return curves.plot_curve(self._regression, draws, x, by, at, probability, ax)

    @explains_keywords
    def plot_predictive(
        self, draws: Draws, *, probability: float = 0.9, rng: Any = None, ax: Axes | None = None
    ) -> Figure:
        """Plot a predictive check: the responses' histogram, against those of simulated data.

        Parameters
        ----------
        draws : Draws
            From `sample` for a posterior check, or from `sample_prior` for a prior one.
        probability : float
            Of the interval for each bar.
        rng : int, numpy.random.Generator or None
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
        """
        generator = as_generator(rng)
        return predictive_check.plot_predictive(self._regression, draws, probability, generator, ax)

    def _predictor(
        self,
        draws: Draws,
        new_data: Any,
        given: Mapping[str, Any],
        use: Use,
        new_groups: str,
        rng: Any,
        effects: bool = True,
    ) -> Predictor:
        generator = as_generator(rng)
        check_draws(self._regression, draws)
        problem = self._regression.on_rows(new_data, given, use, new_groups, effects)
        return Predictor(problem, draws, generator, sample_new_groups=new_groups == "sample")

    def __repr__(self) -> str:
        return describe(self._regression)

    def _repr_html_(self) -> str:
        return describe_in_html(self._regression)

    if not TYPE_CHECKING:  # which would take any attribute for valid

        def __getattr__(self, name):
            raise no_attribute(self, name, _HABITS.get(name))
