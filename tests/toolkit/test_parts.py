"""Each public part against SciPy or its formula, for one trial and for a batch."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats
from support import as_a_sampler_sees

from aisbench import InputError, TargetError, toolkit
from aisbench.samplers import papers
from aisbench.targets import TARGETS
from aisbench.toolkit import FullPopulation, Mixture, Population
from aisbench.toolkit.parts.random import OfOneTrial, OfTrials

approx = pytest.approx
INIT, SIGMA = {"uniform": [-2, 2]}, {"uniform": [1, 2]}
COVARIANCE = np.array([[2, 0.5], [0.5, 1]])
NORMAL = stats.multivariate_normal([1, -1], COVARIANCE)


@pytest.fixture(params=[None, 3], ids=["one", "batched"])
def run(request):
    gaussian = {"weights": [1], "means": [[1, -1]], "covariances": [COVARIANCE.tolist()]}
    target = as_a_sampler_sees(TARGETS["gaussian_mixture"](**gaussian), request.param)
    return target, (OfTrials if request.param else OfOneTrial)(target._streams)


def last(values, dimensions):
    """Of the last trial."""
    return values if values.ndim == dimensions else values[-1]


def test_the_targets_derivatives(run):
    x = Population.start(*run, 4, INIT, 1).means
    target, precision = run[0], np.linalg.inv(COVARIANCE)
    assert target.log_density(x) == approx(NORMAL.logpdf(x))
    assert target.gradient(x) == approx((NORMAL.mean - x) @ precision)
    assert target.hessian(x) == approx(np.broadcast_to(-precision, (*x.shape, 2)))


@pytest.mark.parametrize(("weighting", "size"), [("standard", 1), ({"groups": 2}, 2), ("dm", 4)])
@pytest.mark.parametrize("is_full", [False, True])
def test_weights(run, is_full, weighting, size):
    q = Population.start(*run, 4, INIT, SIGMA)
    covariances = q.sigmas[..., None] ** 2 * np.eye(2)
    if is_full:
        covariances = q.sigmas[..., :1, None] * COVARIANCE
        q = q.at(q.means, covariances)
    weighted = q.weigh(draws := q.draw(*run, 5), weighting)
    x, shapes = last(weighted.x, 2), zip(last(q.means, 2), last(covariances, 3), strict=True)
    terms = np.array([stats.multivariate_normal(*each).logpdf(x) for each in shapes]).T
    in_group = last(draws.labels, 1)[:, None] // size == np.arange(4) // size
    log_q = special.logsumexp(terms, axis=1, b=in_group / size)
    assert last(weighted.log_w, 1) == approx(NORMAL.logpdf(x) - log_q, abs=1e-4)


def test_moments_of_weighted_samples(run):
    q = Mixture.start(*run, 1, INIT, 2)
    weighted = q.weigh(q.draw(*run, 50))
    x, w = last(weighted.x, 2), np.exp(last(weighted.log_w, 1))
    assert last(weighted.mean, 1) == approx(np.average(x, 0, w))
    assert last(weighted.covariance, 2) == approx(np.cov(x.T, aweights=w, bias=True))
    assert last(weighted.ess, 0) == approx(w.sum() ** 2 / (w @ w))
    assert q.matched(weighted).means[..., 0, :] == approx(weighted.mean)
    assert weighted.flattened(45, "temper").ess == approx(45, rel=1e-3)


def test_full_proposals_draw_with_their_covariance(run):
    q = Population.start(*run, 2, INIT, 3)
    q = q.at(q.means, [COVARIANCE, -COVARIANCE])  # the second is not taken
    x = last(q.draw(*run, 20_000).x, 2)
    assert np.cov(x[::2].T) == approx(COVARIANCE, abs=0.06)
    assert np.cov(x[1::2].T) == approx(9 * np.eye(2), abs=0.3)


@pytest.mark.parametrize("kind", [Population, FullPopulation])
def test_what_is_chosen_carries_its_values(run, kind):
    q = kind.start(*run, 4, INIT, 1)
    chosen = q.choose(run[1], q.weigh(draws := q.draw(*run, 3)), "local")
    assert (chosen.take(draws.labels, -1) == np.arange(4)).all()
    assert chosen.take(draws.log_target, 0) == approx(NORMAL.logpdf(chosen.x))


def test_a_sampler_cannot_change_what_a_part_holds(run):
    q = Population.start(*run, 4, INIT, 1)
    weighted = q.weigh(q.draw(*run, 3))
    for values in q.means, q.sigmas, weighted.x, weighted.log_w, weighted.draws.log_target:
        with pytest.raises(ValueError, match="read-only"):
            values += 1
    moved = q.at(means := q.local_means(weighted).copy(order="K"))
    means += 1
    assert moved.means == approx(means - 1)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda q, w, run: q.at(q.means.mT), "at takes an .*4, 2"),
        (lambda q, w, run: q.at((q.means, w.log_w)), "not a tuple"),
        (lambda q, w, run: q.at(q.means * np.nan), "finite points"),
        (lambda q, w, run: q.at(q.means, np.eye(3)), "covariances must be"),
        (lambda q, w, run: q.with_sigmas(0), "positive"),
        (lambda q, w, run: q.draw(*run, 0.5), "whole number"),
        (lambda q, w, run: q.weigh(w.draws, "DM"), "standard, dm"),
        (lambda q, w, run: q.resample(run[1], w, "locl"), "did you mean local"),
        (lambda q, w, run: Population.start(*run, 5, INIT, 1).local_means(w), "no draws of 5"),
        (lambda q, w, run: Population.start(*run, 4, [-1, 1], 1), "init"),
        (lambda q, w, run: Population.start(*run, 4, INIT, -1), "sigma"),
        (lambda q, w, run: Population.start(*run, 4, {"points": [[0, 0]]}, 1), "4 lists of 2"),
        (lambda q, w, run: Mixture.start(*run, 2, "prior", 1), "no prior"),
    ],
)
def test_a_mistake_is_named(run, mistake, words):
    q = Population.start(*run, 4, INIT, 1)
    with pytest.raises((InputError, TargetError), match=words):
        mistake(q, q.weigh(q.draw(*run, 3)), run)


def test_a_part_is_public_only_if_a_built_in_sampler_uses_it():
    source = "".join(file.read_text("utf-8") for file in Path(papers.__file__).parent.glob("*.py"))
    assert [name for name in toolkit.__all__ if name not in source] == [
        "Chosen",
        "Draws",
    ]  # which parts return
