"""Random expressions and hierarchies under very vague priors, against mpmath and quadrature."""

from collections import Counter
from functools import partial

from scipy import stats

from tests.cells import random_models
from tests.soak.harness import Outcome, tabulate
from tests.soak.pvalues import verdict

DRAWS = 20_000
ROWS = {
    "tapes at a point": (random_models.check_tape, 5000),
    "expressions at a point": (random_models.check_expression, 1000),
    "curves": (partial(random_models.check_curve, size=DRAWS // 4), 100),
} | {
    hierarchy.__name__.replace("_", " "): (
        partial(random_models.check_hierarchy, size=DRAWS, hierarchy=hierarchy),
        12,
    )
    for hierarchy in random_models.HIERARCHIES
}


def check(settings, name):
    function, count = ROWS[name]
    outcomes = [function(settings.rng(name, k)) for k in range(settings.scaled(count))]
    words = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    cells = [len(outcomes), words["refused"], words["no reference"]]
    pvalues = {f"problem {k}": p for k, p in enumerate(outcomes) if not isinstance(p, str)}
    if not pvalues:
        return Outcome([*cells, words["right"], ""], "" if words["right"] else "none was checked")
    together = stats.combine_pvalues(list(pvalues.values())).pvalue
    return verdict(cells, pvalues | {"all together": together})


def run(settings):
    columns = ["models", "problems", "refused", "no reference", "tests", "p"]
    return tabulate(settings, "Vague priors", columns, check, ROWS)
