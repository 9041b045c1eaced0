"""Types, shapes, and what pandas.read_csv makes of real files."""

import decimal
import io
import warnings

import formulaic
import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import perfectc as pc
from tests.glm.interface.support import (
    assert_same_problem,
    frame,
    logit,
    matrix,
    names,
    new_matrix,
    refused,
    with_value,
)

DATA = frame().astype({"y": bool})
FORMULA = "y ~ x * z + site + C(w) + (1 | herd)"
X = np.column_stack([np.ones(40), DATA.x])
CONTAINERS = {
    "nullable": lambda data: data.convert_dtypes(),
    "arrow-backed": lambda data: data.convert_dtypes(dtype_backend="pyarrow"),
    "arrow": lambda data: pa.Table.from_pandas(data),
    "polars": lambda data: pl.from_pandas(data),
    "polars enum": lambda data: pl.from_pandas(data).cast(
        {"site": pl.Enum(["North", "Nowhere", "South", "West"])}
    ),
    "polars categorical": lambda data: pl.from_pandas(data).cast({"site": pl.Categorical}),
    "lists": lambda data: data.to_dict("list"),
    "rows": lambda data: data.to_dict("records"),
    "record array": lambda data: data.to_records(),
    "duplicate index": lambda data: data.set_axis([1] * len(data)),
    "objects": lambda data: data.astype(object),
    "floats": lambda data: data.astype({"w": "float32", "herd": float}),
    "categories": lambda data: data.astype({"site": "category", "herd": "category"}),
}


@pytest.mark.parametrize("convert", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_gives_the_clean_result(convert):
    model, clean = logit(FORMULA, convert(DATA)), logit(FORMULA, DATA)
    assert_same_problem(model, clean)
    assert repr(model) == repr(clean)
    assert model._problem.random[0].grouping.labels == ("2", "4", "10", "33")


@pytest.mark.parametrize("convert", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_shows_its_missing_values(convert):
    holed = with_value(with_value(with_value(DATA, "x", np.nan, 1), "site", None, 2), "y", None, 3)
    model = logit(FORMULA, convert(holed), missing="drop")
    assert_same_problem(model, logit(FORMULA, DATA.drop([1, 2, 3])))


def test_polars_nan_is_missing():
    with refused("'x'"):
        logit(data=pl.DataFrame(with_value(DATA, "x", float("nan")).to_dict("list")))


def test_decimals_are_numbers():
    decimals = DATA.assign(x=[decimal.Decimal(str(x)) for x in DATA.x])
    assert_same_problem(logit(data=decimals), logit())


def test_narrow_integers_are_widened():
    formula = "y ~ z:w + I(z * z)"
    assert_same_problem(logit(formula, DATA.astype({"z": "int8", "w": "int8"})), logit(formula))
    assert logit(prior=pc.Normal(0, 2)).prior.sd.dtype == np.float64


def test_long_identifiers_stay_distinct():
    model = logit("y ~ x + (1 | herd)", DATA.assign(herd=DATA.herd + 2**60))
    assert len(model._problem.random[0].grouping.labels) == 4


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        read_only,
        np.ndarray.tolist,
        sparse.csr_array,
        pd.DataFrame,
        lambda X: np.repeat(X, 2, axis=0)[::2],
        lambda X: X.astype(">f8"),
        lambda X: pl.DataFrame(X),
        lambda X: pd.DataFrame(X, columns=["one", "x"]).convert_dtypes(),
    ],
)
def test_any_matrix_becomes_contiguous(convert):
    model = pc.GLM(convert(X), DATA.y.to_numpy()[:, None], "binomial")
    assert_same_problem(model, pc.GLM(X, DATA.y, "binomial"))
    assert model._problem.fixed.X.flags.c_contiguous


@pytest.mark.parametrize(
    ("X", "y", "word"),
    [
        (X[:39], DATA.y, "40 values for 39 rows"),
        (X[None], DATA.y, "shape"),
        (X[:, :0], DATA.y, "shape"),
        (X, np.zeros((40, 2)), "y must have one value"),
        (X, None, "y must have one value"),
        (X + 1j, DATA.y, "X"),
        ([[1, 2], [3]], [0, 1], "X"),
        (DATA[["x", "site"]], DATA.y, "'site'"),
        (DATA[["x", "x"]], DATA.y, "'x'"),
        ("y ~ x", DATA, "pc.glm"),
    ],
)
def test_bad_arrays(X, y, word):
    with refused(word):
        pc.GLM(X, y, "binomial")


@pytest.mark.parametrize("data", [None, "wells.csv", X, {"y": [0, 1], "x": [1, 2, 3]}])
def test_bad_frames(data):
    with refused():
        pc.glm("y ~ x", data)


def test_indexes_must_agree():
    with refused("index of y", "index of X"):
        pc.GLM(DATA[["x"]], DATA.y[::-1], "binomial")
    with refused("index of offset", "index of data"):
        logit(offset=DATA.t[::-1])
    with refused("index"):
        logit("y ~ x", {"y": DATA.y, "x": DATA.x[::-1]})


def test_later_changes_to_the_inputs_do_not_reach_the_model():
    arrays = {key: DATA[key].to_numpy(float, copy=True) for key in ("x", "s", "n", "t", "w")}
    matrix = X.copy()
    options = {"trials": arrays["n"], "offset": arrays["t"], "weights": arrays["w"]}
    models = [pc.GLM(matrix, arrays["s"], "binomial", **options), logit("s ~ x", arrays, **options)]
    alone = logit("s ~ 0 + x", arrays, **options)
    for array in (matrix, *arrays.values()):
        array[:] = -1
    for model in models:
        assert_same_problem(model, logit("s ~ x", trials="n", offset="t", weights="w"))
    np.testing.assert_array_equal(alone._problem.fixed.X[:, 0], DATA.x)


DAYS = pd.Series(np.resize(pd.date_range("2020-01-01", periods=4), 40))


@pytest.mark.parametrize(
    "days",
    [
        DAYS,
        DAYS.dt.date,
        DAYS.dt.tz_localize("UTC"),
        DAYS.dt.to_period("D"),
        DAYS - DAYS[0],
        *(DAYS.dt.strftime(form) for form in ("%Y-%m-%d", "%d/%m/%y", "%d.%m.%Y", "%d-%b-%Y")),
    ],
)
def test_dates_are_refused_unless_made_a_factor(days):
    with refused("'day'", "elapsed days", "C(day)"):
        logit("y ~ day", DATA.assign(day=days))
    assert len(names(logit("y ~ C(day)", DATA.assign(day=days)))) == 4


def test_a_declared_level_without_rows_is_dropped():
    site = pd.Categorical(DATA.site, ["East", "West", "North", "South"])
    assert names(logit("y ~ site", DATA.assign(site=site)))[1:] == [
        "site[T.North]",
        "site[T.South]",
    ]


def saved(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("cells", "shown"),
    [
        (["4.5", "?", "7.1"], "?"),
        (['"4,5"', '"7,1"', "3"], "4,5"),
        (['"1,200"', "900", "800"], "1,200"),
        (["1 200", "900", "800"], "1 200"),
        (["5%", "7%", "9%"], "5%"),
        (["$5", "$7", "$9"], "$5"),
        (["<0.5", "0.7", "0.9"], "<0.5"),
        (["\u22124", "2", "3"], "\u22124"),
        (["1", "dose", "3"], "dose"),
        (["0", "1", "2+", "3"], "2+"),
        (["0", "1", "2", "3o"], "3o"),
        (["<5", "7", "12"], "<5"),
        ([f"{k} mg" for k in range(20)], "0 mg"),
    ],
)
def test_numbers_that_were_read_as_text(cells, shown):
    data = saved("y,dose\n" + "".join(f"{i % 2},{cell}\n" for i, cell in enumerate(cells)))
    for formula in ("y ~ dose", "y ~ log(dose)", "y ~ offset(log(dose))"):
        with refused("'dose'", shown):
            logit(formula, data)
    with warnings.catch_warnings(action="ignore"):
        assert len(names(logit("y ~ C(dose)", data))) == len(cells)


def test_numbers_kept_as_text_are_ambiguous():
    with refused("'x'", "to_numeric", "C(x)"):
        logit(data=DATA.astype({"x": str}))
    with refused("'z'", "to_numeric"):
        logit("y ~ z", DATA.astype({"z": str}))
    with pytest.warns(UserWarning, match="'w'.*factor"):
        assert_same_problem(logit("y ~ w", DATA.astype({"w": str})), logit("y ~ C(w)"))


@pytest.mark.parametrize(
    "levels",
    [
        ["10 mg", "20 mg"],
        ["<25", "25-34", ">34"],
        ["<=5", ">5"],
        ["0", "1-2"],
        ["50-", "55-", "60+"],
        ["1st", "2nd"],
        ["0", "1", "2", "3+"],
        ["<2", "2", "3", "4 or more"],
        ["1", "2", ">2"],
    ],
)
def test_labels_with_digits_are_factors(levels):
    assert len(names(logit("y ~ g", DATA.assign(g=np.resize(levels, 40))))) == len(levels)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y,dose \n1,2\n", ["'dose'", "'dose '"]),
        ("y,Dose\n1,2\n", ["'dose'", "'Dose'"]),
        ("y;dose\n1;2\n", ["'dose'", "'y;dose'", "sep=';'"]),
        ("y\tdose\n1\t2\n", ["'dose'", "sep='\\t'"]),
        ("Trial 3,,\ny,dose,x\n1,2,3\n", ["'y'", "skiprows"]),
    ],
)
def test_a_misread_header(text, words):
    with refused(*words):
        logit("y ~ dose", saved(text))


@pytest.mark.parametrize("formula", ["y ~ site", "y ~ C(site)", "y ~ (1 | site)"])
def test_levels_that_differ_only_in_spelling_are_pointed_out(formula):
    data = with_value(with_value(DATA, "site", "north", 0), "site", "North ", 3)
    with pytest.warns(UserWarning, match="'site'.*'North', 'North ', 'north'") as caught:
        logit(formula, data)
    assert not caught[0].filename.endswith("_formula_design.py")


def test_a_final_dot_is_a_difference_of_spelling():
    with pytest.warns(UserWarning, match=r"'West', 'West\.'"):
        logit(data=with_value(DATA, "site", "West."))


@pytest.mark.parametrize("level", ["<b>West</b>", "**West**", "\x1b[31mWest\x1b[0m"])
def test_markup_is_a_difference_of_spelling(level):
    with pytest.warns(UserWarning, match="markup"):
        logit(data=with_value(DATA, "site", level))


def test_a_level_that_seems_to_mean_missing_is_pointed_out():
    with pytest.warns(UserWarning, match=r"'site'.*'\?'"):
        logit(data=with_value(DATA, "site", "?"))


def test_empty_rows_are_dropped_and_counted():
    lines = DATA[["y", "x", "z", "site", "w", "herd"]].to_csv(index=False).splitlines()
    model = logit(FORMULA, saved("\n".join([*lines[:9], ",,,,,", *lines[9:], ",,, ,,", ",,,,,"])))
    assert_same_problem(model, logit(FORMULA, DATA))
    assert repr(model).startswith(repr(logit(FORMULA, DATA)))
    assert "Dropped 3 rows" in repr(model)


def test_a_row_with_only_a_remark_is_not_empty():
    with refused("'y'", "position 2"):
        logit("y ~ x", saved("y,x,remark\n0,1,\n1,2,\n,,total\n"))


def test_a_repeated_header_is_pointed_out():
    with pytest.warns(UserWarning, match="'dose' and 'dose.1'"):
        logit("y ~ dose", saved("y,dose,dose\n0,1,5\n1,2,6\n"))


IDS = [2**62 + k for k in (0, 1, 2, 3)] * 10


@pytest.mark.parametrize(
    "convert",
    [
        list,
        lambda ids: [np.nan if each is None else each for each in ids],
        lambda ids: pd.array(ids, "Int64"),
        lambda ids: pd.Series(ids, dtype="uint64[pyarrow]"),
        pa.array,
        lambda ids: pa.chunked_array([ids[:9], ids[9:]]),
        lambda ids: pa.array(ids).dictionary_encode(),
        lambda ids: pa.array(ids).dictionary_encode(null_encoding="encode"),
        pl.Series,
        lambda ids: pl.Series(ids, dtype=pl.Int128),
    ],
)
def test_long_identifiers_beside_a_null(convert):
    ids = convert([*IDS[:39], None])
    models = [
        logit("y ~ (1 | id)", {"y": list(DATA.y), "id": ids}, missing="drop"),
        pc.GLM(X, DATA.y, "binomial", groups=ids, missing="drop"),
    ]
    for model in models:
        assert model._problem.random[0].grouping.labels == tuple(map(str, IDS[:4]))
    model = pc.glm("id ~ 1", {"id": ids}, "multinomial", missing="drop")
    assert model.classes == tuple(IDS[:4])


def test_long_identifiers_that_came_as_floats_are_pointed_out():
    with pytest.warns(UserWarning, match="'herd'.*merged"):
        logit("y ~ (1 | herd)", DATA.assign(herd=DATA.herd * 2.0**60))


def test_integers_of_128_bits_are_numbers():
    wide = pl.from_pandas(DATA).cast({"z": pl.Int128, "w": pl.Int128})
    model, clean = logit("y ~ z", wide, weights="w"), logit("y ~ z", DATA, weights="w")
    assert_same_problem(model, clean)
    np.testing.assert_array_equal(new_matrix(model, wide), matrix(clean))
    for given in (wide[["z"]], wide["z"]):
        np.testing.assert_array_equal(matrix(pc.GLM(given, wide["w"]))[:, 0], DATA.z)


ORDERED = DATA.assign(
    site=pd.Categorical(DATA.site, ["West", "South", "North"], ordered=True),
    y=pd.Categorical(np.where(DATA.y, "ill", "well"), ["well", "ill"], ordered=True),
    herd=pd.Categorical(DATA.herd, [33, 2, 10, 4]),
)


@pytest.mark.parametrize(
    "convert",
    [
        pa.Table.from_pandas,
        pa.RecordBatch.from_pandas,
        lambda data: pa.Table.from_pandas(data).to_pandas(types_mapper=pd.ArrowDtype),
        lambda data: pa.concat_tables([pa.table(data[:7]), pa.table(data[7:])]),
        lambda data: nw.from_native(pa.Table.from_pandas(data)),
    ],
)
def test_dictionaries_keep_their_order(convert):
    data, formula = convert(ORDERED), "y ~ herd + I(site >= 'South')"
    model, clean = logit(formula, data), logit(formula, ORDERED)
    assert_same_problem(model, clean)
    assert repr(model) == repr(clean)
    np.testing.assert_array_equal(new_matrix(model, data), matrix(clean))
    assert pc.GLM(X, data["y"], "binomial").classes == ("well", "ill")


def test_an_enum_is_ordered():
    data = pl.from_pandas(DATA).cast({"site": pl.Enum(["West", "South", "North"])})
    np.testing.assert_array_equal(matrix(logit("y ~ I(site < 'South')", data))[:3, 1], [0, 0, 1])


def test_containers_without_plain_rows():
    with refused("collect()"):
        logit(data=pl.from_pandas(DATA).lazy())
    with refused("'x'", "one value"):
        logit("y ~ x", pl.DataFrame({"y": [0, 1], "x": [[1], [2]]}))


@pytest.mark.parametrize("levels", [[*range(30, 49), "Declined"], ["low", 2, 3, "high"]])
def test_a_number_with_some_labelled_values_is_pointed_out(levels):
    data = DATA.assign(age=pd.Categorical(levels * (40 // len(levels)), levels))
    with pytest.warns(UserWarning, match="'age'.*convert_categoricals"):
        logit("y ~ age", data)
    with warnings.catch_warnings(action="error"):
        logit("y ~ C(age)", data)


@pytest.mark.parametrize(
    ("fitted", "new"), [("002", 2), (2, "002"), (2, "2.0"), ("North", "north "), (True, 1)]
)
def test_a_new_group_that_may_be_a_known_one_is_pointed_out(fitted, new):
    model = logit("y ~ (1 | g)", DATA.assign(g=[fitted, "other"] * 20))
    draws = model.sample(3, rng=1)
    with pytest.warns(UserWarning, match="'g'.*taken as new"):
        model.predict(draws, {"g": [new]}, new_groups="zero")
    with warnings.catch_warnings(action="error"):
        model.predict(draws, {"g": [20, "South"]}, new_groups="zero")


def test_a_row_of_totals_or_means_is_pointed_out():
    data = DATA[["count", "x", "site"]]
    total, mean = (pd.DataFrame([data[["count", "x"]].agg(how)]) for how in ("sum", "mean"))
    for table, word in [
        (pd.concat([data, total]), "position 40 holds the sum"),
        (pd.concat([total.round(1), data]), "position 0 holds the sum"),
        (pd.concat([data, total.assign(x=3, site="Grand Total")]), "sum of the others in 'count',"),
        (pd.concat([data, mean.assign(site="Average")]), "mean"),
        (pd.concat([data, mean.assign(site="Mean")]).set_index("site"), "mean"),
        (pl.from_pandas(pd.concat([data, mean.assign(site="Mean")])), "mean"),
    ]:
        with pytest.warns(UserWarning, match=word):
            pc.glm("count ~ x", table)
    table = pd.concat([data, total]).assign(one=1)
    with pytest.warns(UserWarning, match="sum"):
        pc.GLM(table[["one", "x"]], table["count"])
    with warnings.catch_warnings(action="error"):
        pc.glm("y ~ x", {"y": [1, 2, 3], "x": [2, 2, 4]})
        pc.glm("count ~ x", pd.concat([data, mean], keys=["a", "b"]))


class OtherFrame:
    columns = ("x", "z")

    def __getitem__(self, header):
        return DATA[header].to_numpy()


@pytest.mark.parametrize("X", [formulaic.model_matrix("0 + x + z", DATA), OtherFrame()])
def test_whatever_has_headers_names_the_coefficients(X):
    model = pc.GLM(X, DATA.y, "binomial")
    assert names(model) == ["x", "z"]
    assert_same_problem(model, logit("y ~ 0 + x + z"))
