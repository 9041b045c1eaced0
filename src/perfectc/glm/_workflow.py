"""What a regression model does with its draws: predictions, checks and plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from perfectc._checks import Floats, as_choice, as_generator
from perfectc._errors import InputError
from perfectc._results.draws import Draws
from perfectc.glm._fitted import plots
from perfectc.glm._fitted.arviz import inference_data
from perfectc.glm._fitted.predict import (
    NEW_GROUPS,
    Predictor,
    check_draws,
    group_codes,
    observation_weights,
)
from perfectc.glm._input.table import Design, nearest, supplied
from perfectc.glm._problem import Problem
from perfectc.glm._response import Response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Workflow:
    """The methods of `GLM` that take draws."""

    _problem: Problem
    _design: Design
    _response: Response
    _roles: frozenset[str]

    @property
    def classes(self) -> tuple[Any, ...] | None:
        """The response's levels, in the order of their codes 0, 1, ...; None if it has none."""
        return self._response.levels

    def predict(
        self,
        draws: Draws,
        new_data: Any = None,
        *,
        scale: str = "response",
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
            From this model's `sample`.
        new_data : data frame or array_like, optional
            Rows like those of the fit, with or without a response. By default, the fitted rows.
        scale : {"response", "link"}
            For the binomial family, "response" is the probability in one trial.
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
        needed = () if on_link else ("choice_sets",)
        predictor = self._predictor(draws, new_data, given, needed, new_groups, rng)
        return predictor.link() if on_link else predictor.mean()

    def posterior_predictive(
        self,
        draws: Draws,
        new_data: Any = None,
        *,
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
        draws, new_data, offset, choice_sets, groups, new_groups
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
        needed = ("trials", "choice_sets")
        return self._predictor(draws, new_data, given, needed, new_groups, rng).simulate()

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
        needed = ("y", "trials", "weights", "choice_sets")
        predictor = self._predictor(draws, new_data, given, needed, new_groups, rng)
        result, counts = predictor.log_likelihood(), observation_weights(predictor.data)
        result[:, counts == 0] = 0.0
        result *= counts
        return result

    def to_arviz(self, draws: Draws, *, rng: Any = None) -> Any:
        """Return the draws with what ``az.loo``, ``az.compare`` and predictive checks need.

        Parameters
        ----------
        draws : Draws
        rng : int, numpy.random.Generator or None
            For the simulated responses.

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            With the groups posterior, log_likelihood, posterior_predictive and observed_data.
            If the weights are whole numbers, a row of weight 3 appears as three observations.
        """
        predictor = self._predictor(draws, None, {}, (), "raise", rng)
        return inference_data(predictor, self._response.label)

    def plot_coefficients(
        self,
        draws: Draws,
        names: str | Sequence[str] | None = None,
        *,
        probability: float = 0.9,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot each coefficient's median and intervals.

        Parameters
        ----------
        draws : Draws
        names : str or sequence of str, optional
            Coefficients or terms. By default, all but the intercept.
        probability : float
            Of the wider interval. The narrower holds 50%.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
        """
        self._check_plottable(draws)
        beta = self._problem.beta
        labels = np.reshape(beta.scalar_names(), (beta.shape[0], -1))
        values = dict(zip(labels.flat, draws["beta"].reshape(len(draws), -1).T, strict=True))
        choices = {str(label): [label] for label in labels.flat}
        choices |= {name: list(labels[j]) for j, name in enumerate(self._design.names or ())}
        choices |= {term: list(labels[j].flat) for term, j in self._design.terms.items()}
        if names is None:
            intercept = choices.get("Intercept", []) if len(labels) > 1 else []
            names = [str(label) for label in labels.flat if label not in intercept]
        scalars: dict[str, Floats] = {}
        for name in [names] if isinstance(names, str) else names:
            if name not in choices:
                raise InputError(f"there is no coefficient {name!r}. {nearest(name, choices)}")
            scalars |= {str(label): values[label] for label in choices[name]}
        return plots.intervals(scalars, probability, self._problem.title, "coefficient", ax)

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
        self._check_plottable(draws)
        if (grouping := self._problem.grouping) is None:
            raise InputError("this model has no groups; see plot_coefficients")
        effects = draws["effects"]
        order = np.argsort(-np.median(effects, axis=0))
        scalars = {grouping.labels[j]: effects[:, j] for j in order}
        title = f"{self._problem.title}, by {grouping.name} ({len(order):,} groups)"
        return plots.intervals(scalars, probability, title, "effect", ax)

    def plot_curve(
        self,
        draws: Draws,
        x: str | int,
        *,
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
        at : dict, optional
            Values for other predictors. The rest are held at their mean or commonest level, and a
            group's effect at 0. Calls that share `ax` draw in different colours.
        probability : float
            Of the band, at each point.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.figure.Figure
            The dots are the responses, averaged in bins if they are binary or many. They are not
            adjusted for the other predictors. A conditional logit is shown as log odds.
        """
        self._check_plottable(draws)
        if not isinstance(at, Mapping | None):
            raise InputError(f"at must be a dict of predictors' values, not {at!r}")
        sweep = self._design.sweep(self._problem.data.X, x, at or {})
        name = x if isinstance(x, str) else f"column {x} of X"
        figure = plots.curve(self._problem, draws, sweep, name, probability, ax)
        held = [f"{other} = {value}" for other, value in (at or {}).items()]
        if self._response.family == "multinomial":
            plots.name_curves(figure, ax, [", ".join([str(c), *held]) for c in self.classes or ()])
        elif held:
            plots.name_curves(figure, ax, [", ".join(held)])
        return figure

    def _check_plottable(self, draws: Draws) -> None:
        check_draws(self._problem, draws)
        if not len(draws):
            raise InputError("there are no draws to plot")

    def _predictor(
        self,
        draws: Draws,
        new_data: Any,
        given: Mapping[str, Any],
        needed: Sequence[str],
        new_groups: str,
        rng: Any,
    ) -> Predictor:
        """Read the rows, with the offset, the groups and those `needed` roles that the fit had."""
        problem, generator = self._problem, as_generator(rng)
        check_draws(problem, draws)
        as_choice("new_groups", new_groups, NEW_GROUPS)
        if new_data is None:
            if unusable := [*given, *["new_groups"] * (new_groups != "raise")]:
                raise InputError(f"{unusable[0]} is for new rows, but there is no new_data")
            groups = problem.grouping.codes if problem.grouping else None
            return Predictor(problem, draws, problem.data, groups, generator)
        optional = {"weights", "trials"} if problem.family.name == "binomial" else {"weights"}
        if unusable := sorted(given.keys() - self._roles - optional):
            raise InputError(f"{unusable[0]} is given, but the model was fitted without")
        wanted = [role for role in ("offset", "groups", *needed) if role in self._roles]
        table = self._design.read(new_data, given, wanted)
        for role in wanted:
            if role not in table.roles and (role != "groups" or new_groups == "raise"):
                source = self._design.source(role)
                raise InputError(
                    f"the model was fitted with {role}, so the new rows need it too: pass {role}="
                    + (f", or give new_data the columns of {source}" if source else "")
                    + ', or new_groups="sample" or "zero"' * (role == "groups")
                )
        groups = group_codes(problem, table.roles.get("groups"), len(table.X), new_groups)
        data = self._response.data(table)
        return Predictor(problem, draws, data, groups, generator, new_groups == "sample")
