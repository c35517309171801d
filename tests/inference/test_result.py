"""A result can be read, drawn, handed on and saved."""

import io
import pickle
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import ROOT, write

import aisbench

approx = pytest.approx
NAMES = ["a $1", "b|c"]


@pytest.fixture(scope="module")
def result():
    density = stats.multivariate_normal([1, -2], [[4, 1], [1, 1]]).logpdf
    return aisbench.sample(density, names=NAMES, budget=20_000)


def test_summary(result):
    summary = result.summary()
    assert list(summary.index) == NAMES
    expected = [[1, 2, 1 - 3.92, 1, 1 + 3.92], [-2, 1, -3.96, -2, -0.04]]
    assert summary.drop(columns="se").to_numpy() == approx(np.array(expected), abs=0.05)
    assert summary["se"].tolist() == result.mean_se.tolist()
    assert all(text in str(result) for text in [*NAMES, "log Z", "ESS", "Modes"])


def test_another_samplers_standard_error_is_that_of_its_weights():
    runs = [aisbench.sample("toy5", algorithm="pis", sigma=12, T=200, seed=s) for s in range(40)]
    summaries = [run.summary().loc["x0"] for run in runs]
    scatter = np.std([each["mean"] for each in summaries])
    assert np.mean([each["se"] for each in summaries]) == approx(scatter, rel=0.3)


def test_the_corner_plot_has_a_panel_for_each_pair(result):
    figure = result.plot()
    assert [ax.get_xlabel() for ax in figure.axes] == ["", "", r"a \$1", "b|c"]
    figure.savefig(io.BytesIO(), format="png")
    low, high = figure.axes[2].get_ylim()
    assert -6 < low < -4.5 and 0.5 < high < 2


def test_a_data_frame(result):
    frame = result.to_dataframe()
    assert list(frame.columns) == [*NAMES, "log_weight"]
    assert np.average(frame["b|c"], weights=np.exp(frame["log_weight"])) == approx(result.mean[1])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_accepts_the_draws(result):
    import arviz

    summary = arviz.summary(result.to_arviz(), round_to=3)
    assert summary.loc[NAMES, ["mean", "sd"]].to_numpy() == approx(
        np.array([[1, 2], [-2, 1]]), abs=0.12
    )


def test_arviz_1_gets_one_mapping_of_groups(result, monkeypatch):
    """The real one needs Python 3.12, where the test above runs with it."""
    monkeypatch.setitem(sys.modules, "arviz", SimpleNamespace(from_dict=lambda data, **_: data))
    assert list(result.to_arviz()["posterior"]) == NAMES


@pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning")
def test_saving_loses_nothing(result, here):
    nowhere = aisbench.sample(lambda x: np.full(len(x), -np.inf), 1, algorithm="mis", T=2)
    for original in result, nowhere:
        original.save("saved")
        loaded = aisbench.Result.load("saved")
        assert str(loaded) == str(original)
        assert loaded.to_dataframe().equals(original.to_dataframe())
    assert [path.name for path in here.iterdir()] == ["saved"]


def test_a_file_that_is_no_result_is_refused(result, here):
    np.savez("newer.npz", about='{"aisbench_result": 99}')
    np.savez("pickled.npz", about=np.array({}, object))
    result.save("cut.npz")
    (here / "cut.npz").write_bytes((here / "cut.npz").read_bytes()[:5000])
    cases = {"newer.npz": "newer", "pickled.npz": "not a saved", "cut.npz": "damaged"}
    for name, message in (cases | {write("notes", "text"): "not a saved", "no": "cannot"}).items():
        with pytest.raises(aisbench.InputError, match=message):
            aisbench.Result.load(name)


def test_no_flipped_bit_gives_another_result(here):
    raw = (ROOT / "tests/data/result-1/result.npz").read_bytes()

    def contents(data):
        (here / "flipped").write_bytes(data)
        try:
            return pickle.dumps(vars(aisbench.Result.load("flipped")))
        except aisbench.InputError:
            return None

    def flipped(place, bit):
        return raw[:place] + bytes([raw[place] ^ 1 << bit]) + raw[place + 1 :]

    directory = raw.index(b"PK\1\2")
    flips = [(place, place % 8) for place in range(0, directory, 3)]
    flips += [(place, bit) for place in range(directory, len(raw)) for bit in range(8)]
    assert {contents(flipped(*flip)) for flip in flips} == {contents(raw), None}


@pytest.mark.parametrize(
    ("mean", "sd", "log_z"),
    [(29.7169137675, 2e-10, 0), (-3e-15, 1e-18, -123456789.125), (4e12, 30.0, 0), (7e30, 1e27, 0)],
)
def test_numbers_print_with_the_digits_that_their_errors_need(result, mean, sd, log_z):
    moved = replace(
        result,
        samples=mean + sd * result.samples,
        mean=mean + sd * result.mean,
        mean_se=sd * result.mean_se,
        log_z=log_z + result.log_z,
    )
    lines = str(moved).splitlines()
    printed = np.array(lines[3].split()[1:], float)
    assert printed[0] == approx(moved.mean[1], rel=0, abs=moved.mean_se[1])
    assert printed[1:] == approx(moved.summary().iloc[1, 1:].to_numpy(), rel=0, abs=0.01 * sd)
    assert float(lines[5].split()[2]) == approx(moved.log_z, rel=0, abs=moved.log_z_se / 10)


def test_a_result_of_format_1_opens_whole():
    path = ROOT / "tests/data/result-1/result.npz"
    old = aisbench.Result.load(path)
    assert (old.names, old.evaluations, len(old.modes)) == (["rate"], 286, 1)
    assert old.expectation(lambda x: x) == approx(old.mean) and old.rejected and old.warnings


def test_a_result_of_format_3_opens_whole():
    old = aisbench.Result.load(ROOT / "tests/data/result-3/result.npz")
    effect = old.to_arviz().posterior["effect"]
    assert effect.dims[2:] == ("side",) and list(effect["side"]) == ["left", "right"]
    assert old.mean == approx([0.5, -0.5], abs=0.1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_variable_with_the_name_of_a_dimension_reaches_arviz():
    prior = {name: stats.norm(i, 0.1) for i, name in enumerate(["chain", "chain_", "v_dim_0"])}
    prior["v"] = stats.norm([5, 5], 0.1)
    result = aisbench.sample(log_likelihood=lambda x: 0 * x[:, 0], prior=prior, budget=2000)
    means = {k: round(float(v.mean())) for k, v in result.to_arviz().posterior.data_vars.items()}
    assert means == {"chain__": 0, "chain_": 1, "v_dim_0_": 2, "v": 5}
