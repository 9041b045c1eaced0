import base64
import io
import math
import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import perfectc as pc
from perfectc._results.diagnostics import bulk_size_and_r_hat, effective_size


@pytest.fixture(scope="module")
def chain():
    Y = pd.DataFrame(
        np.random.default_rng(1).standard_normal((40, 3)), columns=["a", "mg/l", "draw"]
    )
    return pc.models.CommonCorrelation(Y).run(3000, beta=0.99, chains=2, rng=1)


def autoregression(correlation, shape):
    noise = np.random.default_rng(2).standard_normal(shape)
    return signal.lfilter([1], [1, -correlation], noise)


@pytest.mark.parametrize("correlation", [0, 0.9, -0.5])
def test_effective_size_of_an_autoregression(correlation):
    values = autoregression(correlation, (4, 50_001))
    expected = values.size * (1 - correlation) / (1 + correlation)
    assert effective_size(values) == pytest.approx(expected, rel=0.1)
    ess, r_hat = bulk_size_and_r_hat(np.exp(5 * values))  # ranks need no moments
    assert ess == pytest.approx(expected, rel=0.1)
    assert r_hat < 1.005


def test_r_hat_sees_shifts_spreads_trends_and_stuck_chains():
    values = autoregression(0, (2, 1000))
    for unmixed in (values + np.eye(2, 1), values * [[1], [4]], values[:1] + np.arange(1000) / 300):
        assert bulk_size_and_r_hat(unmixed)[1] > 1.1
    assert bulk_size_and_r_hat(np.repeat([[0.0], [1.0]], 50, axis=1))[1] == math.inf
    assert np.isnan(bulk_size_and_r_hat(np.ones((2, 50)))).all()
    assert np.isnan(bulk_size_and_r_hat(values[:, :3])).all()


def test_summary_agrees_with_arviz(chain):
    arviz = pytest.importorskip("arviz")
    row, data = chain.summary().loc["mu"], chain.to_arviz()
    assert list(row.index) == ["mean", "sd", "5%", "50%", "95%", "mcse", "ess", "r_hat"]
    assert row["mean"] == pytest.approx(chain["mu"].mean())
    assert row["ess"] == pytest.approx(float(arviz.ess(data, var_names=["mu"])["mu"]), rel=0.01)
    assert row["mcse"] == pytest.approx(float(arviz.mcse(data, var_names=["mu"])["mu"]), rel=0.01)
    assert row["r_hat"] == pytest.approx(float(arviz.rhat(data, var_names=["mu"])["mu"]), abs=1e-4)


def test_indexing_and_frame(chain):
    assert (len(chain), chain["R"].shape) == (3000, (2, 3000, 3, 3))
    np.testing.assert_array_equal(chain["R[a, draw]"], chain["R"][:, :, 0, 2])
    assert chain.to_frame().loc[(1, 7), "R[a, mg/l]"] == chain["R"][1, 7, 0, 1]
    assert not isinstance(chain, pc.Draws)


def test_acceptance_and_loops(chain):
    moved = np.diff(chain["sigma2"]) != 0
    np.testing.assert_array_equal(chain.stats["accepted"][:, 1:, 2], moved)
    assert chain.acceptance["sigma2"] == pytest.approx(moved.mean(), abs=1e-3)
    assert 1 < chain.mean_loops["mu"] < chain.max_loops["mu"]
    assert repr(chain).startswith("2 Markov chains of 3,000 steps at beta = 0.99")
    assert "max_loops" in repr(chain)


def test_arviz_saves_chains_and_their_statistics(chain, tmp_path):
    arviz = pytest.importorskip("arviz")
    chain.to_arviz().to_netcdf(str(tmp_path / "chain.nc"))
    data = arviz.from_netcdf(str(tmp_path / "chain.nc"))
    np.testing.assert_array_equal(data.posterior["R"].values, chain["R"])
    assert data.sample_stats["loops"].dims == ("chain", "draw", "move")


def test_plot_has_a_trace_for_each_chain(chain):
    figure = chain.plot(["mu", "R"])
    assert len(figure.axes) == 8
    assert (figure.axes[0].get_title(), len(figure.axes[0].lines)) == ("mu", 2)
    plt.close(figure)


class PlainUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.startswith("numpy") or (module, name) == ("perfectc", "Chain")
        return super().find_class(module, name)


def test_a_pickle_is_plain_data(chain):
    copy = PlainUnpickler(io.BytesIO(pickle.dumps(chain))).load()
    assert repr(copy) == repr(chain)
    np.testing.assert_equal(copy.step_size, chain.step_size)
    with pytest.raises(pc.PerfectError, match="later perfectc"):
        copy.__setstate__({"format": 2})


def test_format_1_always_opens():
    stored = Path(__file__).with_name("chain_format_1.base64").read_text()
    chain = pickle.loads(base64.b64decode(stored))
    assert chain["theta"].shape == (2, 3)
    assert chain.step_size["theta"].tolist() == [0.03, 0.03]
    assert chain.max_loops["theta"] == chain.stats["loops"].max()
    assert "beta = 0.9" in repr(chain)


def test_chosen_rows_and_a_notebook_display(chain):
    name = chain.summary().index[0]
    row = chain.summary(names=name, hdi=0.5, transform=np.exp).loc[name]
    values = np.exp(chain[name])
    assert ((row.hdi_low <= values) & (values <= row.hdi_high)).mean() == pytest.approx(0.5, 0.05)
    assert all(text in chain._repr_html_() for text in (name, "r_hat", "acceptance"))
