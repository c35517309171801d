"""`auto` on hard and on faulty models: it is right, or its warnings and standard errors say so."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import aisbench
from aisbench.auto.diagnose import Findings, doubts
from aisbench.auto.integrate import Errors
from aisbench.auto.modes.counts import ModeCounts

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("ignore::aisbench.UnreliableWeightsWarning")

PRECISE = Errors(np.zeros(1), np.full(1, 2.0), np.full(1, 1e-3), 0.0, 1e-3, 9000, 10_000)
NOTHING = Findings(rests_on_ascents=True, least_log_z=-0.01)


def unseen(mass, **more):
    return replace(NOTHING, counts=ModeCounts(unseen=mass), **more)


def grade(warnings):
    if any(text.startswith("the result is probably wrong") for text in warnings):
        return "probably wrong"
    return "caution" if warnings else None


@pytest.mark.parametrize(
    ("errors", "findings", "expected"),
    [
        (PRECISE, NOTHING, None),
        (PRECISE, unseen(0.03), "caution"),
        (PRECISE, unseen(0.5), "probably wrong"),
        (PRECISE, unseen(0.5, recaptured=1.0), None),
        (PRECISE, replace(NOTHING, least_log_z=0.3), "probably wrong"),
        (replace(PRECISE, mean_se=np.full(1, 0.14)), NOTHING, "caution"),
        (replace(PRECISE, mean_se=np.full(1, 0.3)), NOTHING, "probably wrong"),
        (replace(PRECISE, log_z_se=0.2), NOTHING, "probably wrong"),
        (replace(PRECISE, ess=200), NOTHING, "caution"),
        (replace(PRECISE, ess=50), NOTHING, "probably wrong"),
    ],
)
def test_warnings_have_two_grades(errors, findings, expected):
    assert grade(doubts(errors, findings)) == expected


@pytest.mark.parametrize("findings", [unseen(1.0), replace(NOTHING, least_log_z=np.log(2))])
def test_the_standard_errors_allow_for_a_half_that_is_missing(findings):
    wide = PRECISE.lacking(findings.missing(0))
    assert (wide.mean_se[0], wide.log_z_se) == approx((1, np.log(2)), rel=1e-4)
    assert NOTHING.missing(0) == 0


def test_tempering_finds_more_modes_than_ascents_could_count():
    def term(x):
        return 0.5 * x + x * x * (6 - x * x)

    grid = np.linspace(-6, 6, 4001)
    masses = np.exp(term(grid))
    result = aisbench.sample(lambda x: term(x).sum(axis=1), 12, bounds=(-6, 6), budget=60_000)
    assert result.log_z == approx(12 * np.log(np.trapezoid(masses, grid)), abs=0.05)
    assert result.mean == approx([np.average(grid, weights=masses)] * 12, abs=0.05)
    assert not result.warnings


def test_unordered_labels_are_covered():
    data = 10.0 * np.arange(-2, 3)[:, None] + np.random.default_rng(1).normal(size=(5, 6))
    one_group = stats.multivariate_normal(np.zeros(6), np.eye(6) + 20**2)
    log_z = np.log(120) - data.size * np.log(5) + one_group.logpdf(data).sum()

    def log_likelihood(x):
        squares = (data.ravel() - x.T[..., None]) ** 2
        terms = np.logaddexp.reduce(-0.5 * squares) - np.log(5 * np.sqrt(2 * np.pi))
        return terms.sum(axis=1)

    result = aisbench.sample(log_likelihood=log_likelihood, prior=[stats.norm(0, 20)] * 5)
    assert abs(result.log_z - log_z) < max(2 * result.log_z_se, 0.01)
    assert np.all(np.abs(result.mean - data.mean()) < 3 * result.mean_se + 0.1)
    assert abs(result.log_z - log_z) < 0.1 or grade(result.warnings) == "probably wrong"


@pytest.mark.parametrize("seed", [0, 1])
def test_a_thin_support_is_found(seed):
    def log_likelihood(x):
        return np.where((np.abs(x - 0.3) < 0.1).all(axis=1), 0.0, -np.inf)

    result = aisbench.sample(log_likelihood=log_likelihood, prior=[stats.uniform()] * 6, seed=seed)
    assert result.log_z == approx(6 * np.log(0.2), abs=0.1)
    assert result.mean == approx([0.3] * 6, abs=0.006)


def test_an_improper_density_is_named_with_its_coordinate():
    def separated(x):
        return special.log_expit(np.outer(x[:, 1], [1, 2, 3])).sum(axis=1) - x[:, 0] ** 2

    [warning] = aisbench.sample(separated, 2, names=["level", "slope"], budget=20_000).warnings
    assert "probably wrong" in warning and "improper" in warning and "along slope" in warning


def test_a_heavy_tail_is_not_taken_for_an_improper_density():
    result = aisbench.sample(lambda x: stats.cauchy.logpdf(x).sum(axis=1), 2, budget=20_000)
    assert not any("improper" in text for text in result.warnings)
    assert result.log_z == approx(0, abs=0.05)


def test_noise_is_named_and_not_taken_for_modes():
    rng = np.random.default_rng(0)

    def noisy(x):
        return stats.norm.logpdf(x, 1, 0.1).sum(axis=1) + rng.normal(-0.5, 1, len(x))

    result = aisbench.sample(log_likelihood=noisy, prior=[stats.norm(0, 3)] * 2, budget=30_000)
    assert any("noisy" in text for text in result.warnings) and not result.modes
    assert result.log_z == approx(2 * stats.norm.logpdf(1, 0, np.hypot(3, 0.1)), abs=0.1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_density_that_overflows_is_not_called_noisy():
    def overflowing(x):
        return np.where(x[:, 0] > 3, np.finfo(float).max, -0.5 * (x**2).sum(axis=1))

    result = aisbench.sample(overflowing, dim=2, budget=5000)
    assert result.warnings and not any("noisy" in text for text in result.warnings)
