import base64
import io
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import perfectc as pc
from perfectc._results.records import Variable

LABELS = ("draw", "mg/l", "A+", "A-", "variance")


def make_draws(size=400):
    rng = np.random.default_rng(1)
    variables = [
        Variable("beta", (5,), dims=("coefficient",), labels=(LABELS,), bare=True),
        Variable("variance"),
        Variable("spins", (2, 2), "int8"),
        Variable("lookback", dtype="int64", diagnostic=True),
    ]
    arrays = {
        "beta": rng.normal([0, 4e-7, 1, 2, 3], [1, 1e-8, 1, 1, 1], (size, 5)),
        "variance": rng.gamma(3, size=size),
        "spins": rng.integers(2, size=(size, 2, 2), dtype=np.int8),
        "lookback": rng.integers(9, size=size),
    }
    info = pc.Info(method="test", size=size, seconds=0.5)
    return pc.Draws(variables, arrays, info, pc.LogEvidence(-3.5, 0.01), "title", ["a note"])


def test_indexing_by_variable_and_by_row():
    draws = make_draws()
    assert draws.keys() == list(draws) == ["beta", "variance", "spins"]
    assert len(draws) == 400
    np.testing.assert_array_equal(draws["A-"], draws["beta"][:, 3])
    np.testing.assert_array_equal(draws["spins[1, 0]"], draws["spins"][:, 1, 0])
    assert draws.stats["lookback"].shape == (400,)
    with pytest.raises(KeyError, match="neither one of"):
        draws["lookback"]


def test_summary():
    draws = make_draws()
    summary, values = draws.summary([0.025, 0.5]), draws["variance"]
    assert list(summary.columns) == ["mean", "sd", "2.5%", "50%", "mcse"]
    assert list(summary.index[:6]) == [*LABELS[:4], "beta[variance]", "variance"]
    sd = values.std(ddof=1)
    expected = [values.mean(), sd, *np.quantile(values, [0.025, 0.5]), sd / 20]
    np.testing.assert_allclose(summary.loc["variance"], expected)
    with pytest.raises(pc.InputError, match="quantiles"):
        draws.summary([95])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("unit", [1e-200, 1e307])
def test_the_summary_follows_any_unit(unit):
    values, info = np.arange(10.0), pc.Info(method="test", size=10, seconds=0.5)
    plain, scaled = (pc.Draws([Variable("x")], {"x": x}, info) for x in (values, unit * values))
    np.testing.assert_allclose(scaled.summary() / unit, plain.summary())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [0, 1])
def test_too_few_draws_give_nan_quietly(size):
    assert make_draws(size).summary()["sd"].isna().all()
    assert f"{size} exact draws" in repr(make_draws(size))


def test_repr_keeps_tiny_values_and_shows_evidence_and_notes():
    text = repr(make_draws())
    assert "e-07" in next(line for line in text.splitlines() if line.startswith("mg/l"))
    assert text.endswith("log evidence: -3.5000 (se 0.01)\na note")


def test_repr_of_many_scalars_is_short():
    info = pc.Info(method="test", size=3, seconds=0.5)
    text = repr(pc.Draws([Variable("x", (100,))], {"x": np.zeros((3, 100))}, info))
    assert text.endswith("70 more rows in summary()")


def test_frame():
    frame = make_draws().to_frame()
    assert frame.shape == (400, 10)
    assert frame["spins[0, 1]"].dtype == np.int8
    np.testing.assert_array_equal(frame["beta[variance]"], make_draws()["beta"][:, 4])


def test_arviz_saves_awkward_labels(tmp_path):
    arviz = pytest.importorskip("arviz")
    draws = make_draws()
    draws.to_arviz().to_netcdf(str(tmp_path / "draws.nc"))
    data = arviz.from_netcdf(str(tmp_path / "draws.nc"))
    assert tuple(data.posterior["coefficient"].values) == LABELS
    np.testing.assert_array_equal(data.posterior["beta"].values[0], draws["beta"])
    assert data.sample_stats["lookback"].shape == (1, 400)


def test_arviz_renames_variables_that_clash_with_its_own(tmp_path):
    pytest.importorskip("arviz")
    names = ["draw", "mg/l"]
    draws = pc.Draws(
        [Variable(n) for n in names], dict.fromkeys(names, np.ones(3)), pc.Info(size=3)
    )
    data = draws.to_arviz()
    data.to_netcdf(str(tmp_path / "draws.nc"))
    assert set(data.posterior.data_vars) == {"draw_", "mg_per_l"}


def test_plot():
    figure = make_draws().plot(["mg/l", "spins"])
    assert [axis.get_title() for axis in figure.axes[:2]] == ["mg/l", "spins[0, 0]"]
    assert len(figure.axes) == 5
    plt.close(figure)
    with pytest.raises(pc.InputError, match="no draws"):
        make_draws(0).plot()


class PlainUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.startswith("numpy") or (module, name) == ("perfectc", "Draws")
        return super().find_class(module, name)


def test_a_pickle_is_plain_data():
    draws = make_draws()
    copy = PlainUnpickler(io.BytesIO(pickle.dumps(draws))).load()
    assert repr(copy) == repr(draws)
    assert (copy.info, copy.log_evidence) == (draws.info, draws.log_evidence)
    np.testing.assert_array_equal(copy.stats["lookback"], draws.stats["lookback"])


def test_a_later_format_is_refused():
    with pytest.raises(pc.PerfectError, match="later perfectc"):
        pc.Draws.__new__(pc.Draws).__setstate__({"format": 2})


def test_format_1_always_opens():
    stored = Path(__file__).with_name("draws_format_1.base64").read_text()
    draws = pickle.loads(base64.b64decode(stored))
    assert draws["slope"].tolist() == [2.0, 4.0]
    assert draws.stats["lookback"].tolist() == [8, 16]
    assert (draws.log_evidence.value, draws.info.proposals, draws.notes) == (-3.5, 3, ("a note",))
    assert draws.summary().loc["Intercept", "mean"] == 2
