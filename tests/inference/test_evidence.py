"""Evidence from draws that one already has, and Bayes factors."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special, stats
from support import Hierarchy, cli, normal, streams, target_of, write

import aisbench
from aisbench import InputError, Model, bayes_factors
from aisbench.auto.bridge import Bridge
from aisbench.auto.learning import Learning
from aisbench.auto.proposal.fit import Fit, Part
from aisbench.auto.tuning import Tuning
from aisbench.kernels.samplers.mixture import Mixture
from aisbench.toolkit.steps.counted import Counted
from aisbench.toolkit.steps.draws import Draws
from aisbench.toolkit.steps.estimate import Estimate

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")
COUNTS, Y = np.array([3, 5, 4]), np.array([0.5, -1.0])
PRIOR = {"rate": stats.expon(), "mu": [stats.norm(), stats.norm()]}
LOG_Z = special.gammaln(13) - 13 * np.log(4) - special.gammaln(COUNTS + 1).sum()
LOG_Z += stats.norm.logpdf(Y, 0, 2**0.5).sum()
SOURCE = f"""
    import numpy as np
    from scipy import stats
    from aisbench import Model

    def f(x):
        own = stats.norm.logpdf(x[:, 1:], {Y.tolist()}).sum(axis=1)
        return own + stats.poisson.logpmf({COUNTS.tolist()}, x[:, :1]).sum(axis=1)

    model = Model(log_likelihood=f, prior={{"rate": stats.expon(), "mu": [stats.norm()] * 2}})
"""


def log_likelihood(x):
    return stats.poisson.logpmf(COUNTS, x[:, :1]).sum(1) + stats.norm.logpdf(x[:, 1:], Y).sum(1)


MODEL = Model(log_likelihood=log_likelihood, prior=PRIOR)


def evidence(model, draws, **others):
    return aisbench.evidence(model, draws, **{"budget": 10_000} | others)


def posterior(lead=(4, 500), memory=0.0, seed=0):
    """Stationary chains with this autocorrelation."""
    noise = np.random.default_rng(seed).normal(size=(*lead[:-1], lead[-1] + 300, 3))
    z = signal.lfilter([(1 - memory**2) ** 0.5], [1, -memory], noise, axis=-2)[..., 300:, :]
    return {
        "rate": stats.gamma.ppf(special.ndtr(z[..., 0]), 13) / 4,
        "mu": Y / 2 + z[..., 1:] / 2**0.5,
    }


def as_array(draws):
    return np.concatenate([draws["rate"][..., None], draws["mu"]], axis=-1)


def as_frame(draws):
    chain, draw = np.indices(draws["rate"].shape).reshape(2, -1)
    frame = pd.DataFrame(as_array(draws).reshape(-1, 3), columns=["rate", "mu[0]", "mu[1]"])
    return frame.assign(chain=chain, draw=draw, lp=1.0)


@pytest.fixture(scope="module")
def plain():
    return evidence(MODEL, posterior())


def test_the_evidence_and_the_means_are_right(plain):
    assert plain.log_z == approx(LOG_Z, abs=0.005) and plain.log_z_se < 0.005
    assert plain.mean == approx([13 / 4, *Y / 2], abs=0.02) and plain.evaluations <= 10_000


def inference_data(draws):
    return pytest.importorskip("arviz").from_dict(posterior=draws)


@pytest.mark.parametrize(
    "form",
    [
        as_array,
        lambda draws: as_array(draws).swapaxes(0, 1),  # as emcee has it
        lambda draws: {"other": np.zeros(7), "mu": draws["mu"], "rate": draws["rate"]},
        lambda draws: as_frame(draws).iloc[:, ::-1].sample(frac=1, random_state=0),
        lambda draws: as_frame(draws).set_index(["chain", "draw"]),
        inference_data,
        lambda draws: inference_data(draws).to_datatree(),
    ],
)
def test_every_form_of_the_draws_gives_the_same(plain, form):
    assert evidence(MODEL, form(posterior())).log_z == plain.log_z


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.nc", lambda draws, name: inference_data(draws).to_netcdf(name)),
        ("a.csv", lambda draws, name: as_frame(draws).to_csv(name)),
        (
            "a.csv",
            lambda d, name: as_frame(d).to_csv(name, sep=";", decimal=",", encoding="utf-16"),
        ),
        ("a.txt", lambda draws, name: np.savetxt(name, as_array(draws).reshape(-1, 3), header="x")),
    ],
)
def test_the_command_reads_a_file(here, name, save):
    write("model.py", SOURCE)
    save(posterior(), name)
    cli("evidence", "model.py:model", name, "--budget", "1e4", "--out", "saved.npz")
    assert aisbench.Result.load("saved.npz").log_z == approx(LOG_Z, abs=0.005)
    assert "absent.csv" in cli("evidence", "model.py:model", "absent.csv", status=2).stderr


def test_the_error_bar_allows_for_autocorrelation():
    """The proposal is rough, so the draws' side has most of the error."""
    target, scores = target_of(normal, 4), []
    rough = Fit.of(Part(Mixture.diagonal(np.ones((1, 1)), np.ones((1, 1, 4)), np.ones((1, 1, 4)))))
    for seed in range(60):
        rng, out = np.random.default_rng(seed), Estimate(streams(), target.readout(), "pooled")
        x = signal.lfilter([0.19**0.5], [1, -0.9], rng.normal(size=(4, 2, 1100)))[..., 100:]
        run, draws = Learning(Counted(target), rng, Tuning(), 0), Draws(x, -(x**2).sum(0) / 2)
        errors = Bridge(run, out, rough, draws, 3200).errors()
        scores.append(
            [
                (errors.log_z - 2 * np.log(2 * np.pi)) / errors.log_z_se,
                *errors.mean / errors.mean_se,
            ]
        )
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == approx(1, abs=0.3)


def test_the_proposal_follows_a_hierarchy_and_two_modes():
    model, rng = Hierarchy(40), np.random.default_rng(0)
    result = evidence(model.log_density, model.draws(2000, rng), dim=42, gradient=model.gradient)
    assert result.log_z == approx(model.log_z, abs=0.01) and result.ess > 4000
    draws = rng.normal(size=(2000, 2)) + rng.choice([-6, 6], (2000, 1))
    result = evidence(lambda x: np.logaddexp(normal(x - 6), normal(x + 6)), draws, dim=2)
    assert result.log_z == approx(np.log(4 * np.pi), abs=0.01) and result.ess > 6000


def test_any_kind_of_prior_will_do():
    rng, flat = np.random.default_rng(0), lambda x: np.zeros(len(x))
    prior = {
        "k": stats.poisson(3),
        "shares": stats.dirichlet([2, 3, 4]),
        "c": 5,
        "a": stats.vonmises(2),
    }
    draws = {name: own.rvs(2000, random_state=rng) for name, own in prior.items() if name != "c"}
    draws["a"] %= 2 * np.pi
    model = Model(log_likelihood=flat, prior=prior, periodic=["a"])
    assert evidence(model, draws).log_z == approx(0, abs=0.01)
    cube = Model(log_likelihood=flat, prior_transform=lambda u: np.cumsum(u**2, axis=1), dim=2)
    assert evidence(cube, np.cumsum(rng.random((2000, 2)) ** 2, axis=1)).log_z == approx(
        0, abs=0.01
    )


def changed(name, change, **others):
    draws = posterior(**others)
    return draws | {name: change(draws[name])}


def with_one(value):
    return lambda own: np.where(own == own.max(), value, own)


@pytest.mark.parametrize(
    ("draws", "cause"),
    [
        ({"mu": posterior()["mu"]}, "rate is missing"),
        (changed("mu", lambda own: own[..., :1]), r"mu has the shape \(4, 500, 1\)"),
        (changed("mu", lambda own: own[:, 1:]), r"has the shape \(4, 499\)"),
        (as_array(posterior())[..., :2], r"expected \(draws, 3\)"),
        (changed("rate", with_one(-1)), "rate = -1 is outside"),
        (changed("rate", with_one(0)), "rate = 0 is outside"),
        (changed("rate", with_one(np.nan)), "rate = nan"),
        (changed("rate", np.ones_like), "rate never changes"),
        (as_frame(posterior())[:0], "no rows"),
        (posterior((40,)), "too few for 3 coordinates"),
        (posterior((1, 400), memory=0.9), "too few|disagree"),
        (changed("rate", lambda own: own + [[0], [0], [0], [2]]), "disagree on rate"),
        (changed("mu", lambda own: own + [0.4, 0]), "not of this model's posterior"),
        (changed("mu", lambda own: own[..., ::-1]), "not of this model's posterior"),
        (
            changed("mu", lambda own: Y / 2 + (own - Y / 2) * 2**0.5),
            "not of this model's posterior",
        ),
        (changed("mu", lambda own: Y / 2 + (own - Y / 2) / 2), "not of this model's posterior"),
        (
            changed("rate", lambda own: np.random.default_rng(0).exponential(size=own.shape)),
            "prior",
        ),
    ],
)
def test_draws_that_cannot_be_the_posterior_are_refused(draws, cause):
    with pytest.raises(InputError, match=cause):
        evidence(MODEL, draws)


def test_bayes_factors_compare_both_kinds_of_result(plain):
    def lowered(x):
        return log_likelihood(x) - np.log(3)

    other = aisbench.sample(log_likelihood=lowered, prior=PRIOR, budget=5000)
    with pytest.warns(aisbench.UnreliableWeightsWarning):
        poor = aisbench.sample(
            lambda x: normal(x - 9) - 99, 2, algorithm="mis", sigma=1, budget=200
        )
    table = bayes_factors({"other": other, "poor": poor, "plain": plain})
    assert list(table.index) == ["plain", "other", "poor"]
    assert list(table["probability"]) == approx([0.75, 0.25, 0], abs=0.005)
    assert list(table["log_bayes_factor"][:2]) == approx([0, -np.log(3)], abs=0.02)
    assert list(table["se"][:2]) == approx([0, np.hypot(plain.log_z_se, other.log_z_se)])
    assert list(table["warned"]) == [False, False, True]
    chains = aisbench.sample(normal, 1, algorithm="parallel_mh", sigma=2, N=10, budget=20_000)
    with pytest.raises(InputError, match="chains has no evidence"):
        bayes_factors({"plain": plain, "chains": chains})
