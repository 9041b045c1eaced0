"""A design keeps the columns that it was fitted to."""

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from perfectc.glm._input.design import Covariate


def table():
    rows = np.arange(24)
    return pd.DataFrame(
        {
            "id": [f"row {i}" for i in rows],
            "y": np.where(rows == 3, np.nan, np.sin(rows)),
            "dose": np.float32(rows % 5 / 10),
            "day": pd.array(rows, "Int64"),
            "member": rows % 4 == 0,
            "site": ["b", "a", "c"] * 8,
            "pain": pd.Categorical(["mild", "bad"] * 12, ["none", "mild", "bad"], ordered=True),
            "user": 2**62 + rows % 2,
        }
    )


def fitted(formula, data, **arguments):
    regression = pc.glm(formula, data, missing="drop", **arguments)._regression
    return regression.design, regression.problem.fixed.X


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ dose + member + site + pain + C(user)",
        "y ~ scale(dose) + C(dose) + C(day % 3) + (1 | site)",
        "y ~ . - id - user",
        "y ~ 1",
    ],
)
def test_the_kept_columns_give_the_same_design(formula):
    design, X = fitted(formula, table(), weights="day")
    again, same = fitted(formula, design.columns(), **design.arguments)
    assert np.array_equal(same, X)
    assert (again.names, again.predictors) == (design.names, design.predictors)
    assert np.array_equal(design.read(design.columns(), {}, ()).X, X)


def test_the_kept_columns_keep_their_types_and_are_copies():
    data = {header: values.array for header, values in table().dropna().items()}
    design, _ = fitted("y ~ dose + member + site + pain + day", data)
    data["dose"][:] = design.columns()["dose"][:] = 7
    columns = design.columns()
    assert list(columns) == ["y", "dose", "day", "member", "site", "pain"]
    assert columns["dose"].max() == np.float32(0.4)
    assert [columns[h].dtype for h in ("dose", "day", "member")] == [np.float32, np.int64, bool]
    assert columns["pain"].ordered
    assert list(columns["pain"].categories) == ["none", "mild", "bad"]


def test_predictors_are_numbers_or_factors():
    design, _ = fitted("y ~ log1p(dose) + member + pain + C(day % 3) + (1 | site)", table())
    assert design.predictors == {
        "dose": Covariate(),
        "member": Covariate((False, True)),
        "pain": Covariate(("mild", "bad")),
        "day": Covariate(only_in_computed_factors=True),
    }


@pytest.mark.parametrize("wrap", [np.array, lambda X: pd.DataFrame(X, columns=["a", "b"])])
def test_a_matrix_keeps_its_columns(wrap):
    X = [[1.0, 2], [1, 3], [1, 5]]
    design = pc.GLM(wrap(X), [1, 0, 2])._regression.design
    assert list(design.columns()) == list(design.predictors)
    assert np.array_equal(design.read(design.columns(), {}, ()).X, X)
