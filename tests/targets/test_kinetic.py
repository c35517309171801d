"""The Gillespie simulator and the particle filter, against exactly computable cases."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from aisbench.core.settings import settings_of
from aisbench.errors import InputError
from aisbench.kernels.targets.gillespie import Network
from aisbench.kernels.vector.streams import Streams
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS
from aisbench.targets.kinetic import LotkaVolterra, Noise, ReactionNetwork
from aisbench.toolkit.harness.trials import run_trials

Seed = np.random.SeedSequence
BIRTH_DEATH = {"reactants": [[1], [1]], "products": [[2], [0]]}
PREDATOR_PREY = {"reactants": [[1, 0], [1, 1], [0, 1]], "products": [[2, 0], [0, 2], [0, 0]]}
# 2A -> B, B -> 2A, and an inflow of B.
DIMERS = {"reactants": [[2, 0], [0, 1], [0, 0]], "products": [[0, 1], [2, 0], [0, 1]]}


def simulate(network, rates, start, duration, max_events=10**6, points=2000, particles=100):
    counts = np.tile(np.array(start, float)[:, None], (points, 1, particles))
    rates = np.tile(rates, (points, 1))
    events = Network(**network).advance(counts, rates, duration, max_events, Noise(Seed(1)).lanes)
    return counts.transpose(1, 0, 2).reshape(len(start), -1), events.ravel()


def hazards(reactants, rates, state):
    rows = zip(rates, reactants, strict=True)
    return np.array([rate * math.prod(map(math.comb, state, row)) for rate, row in rows])


def master_equation(reactants, products, rates, shape, duration):
    """The states of a box, and the transition matrix of the paths that stay inside it."""
    states = list(np.ndindex(*shape))
    index = {state: i for i, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    changes = np.subtract(products, reactants)
    for state, i in index.items():
        for hazard, change in zip(hazards(reactants, rates, state), changes, strict=True):
            generator[i, i] -= hazard
            if (after := tuple(state + change)) in index:
                generator[i, index[after]] += hazard
    return np.array(states), expm(generator * duration)


def z_score(draws, expected):
    return abs(draws.mean() - expected) / stats.sem(draws)


def test_lanes_follow_a_scalar_simulation_of_the_same_random_numbers():
    rates, start, duration = [0.1, 0.7, 2.0], [20, 3], 1.5
    counts = np.tile(np.array(start, float)[:, None], (1, 1, 13))
    state = Streams([Seed(2)]).state[0]
    events = Network(**DIMERS).advance(counts, np.array([rates]), duration, 1000, state)
    uniforms = Streams([Seed(2)]).uniform(500, 2, 16)[0]
    for lane in range(13):
        x, time, fired = np.array(start), 0.0, 0
        for wait, choice in uniforms[:, :, lane]:
            sums = hazards(DIMERS["reactants"], rates, x).cumsum()
            time -= math.log(wait) / sums[-1]
            if time >= duration:
                break
            r = np.searchsorted(sums, choice * sums[-1], side="right")
            x, fired = x - DIMERS["reactants"][r] + DIMERS["products"][r], fired + 1
        assert (counts[0, :, lane].tolist(), events[0, lane]) == (x.tolist(), fired)


@pytest.mark.parametrize(("error", "agrees"), [(1, True), (1.02, False)])
def test_birth_death_moments(error, agrees):
    birth, death, start, duration = 0.8, 0.5, 10, 2.0
    growth = math.exp((birth - death) * duration)
    mean = start * growth
    variance = start * (birth + death) / (birth - death) * growth * (growth - 1)
    (x,), _ = simulate(BIRTH_DEATH, [birth * error, death], [start], duration)
    assert (z_score(x, mean) < 4) == agrees
    assert (z_score((x - mean) ** 2, variance) < 4) == agrees


@pytest.mark.parametrize(("error", "agrees"), [(1, True), (1.03, False)])
@pytest.mark.parametrize(
    ("network", "rates", "start"),
    [(DIMERS, [0.3, 0.5, 0.4], (7, 1)), (PREDATOR_PREY, [0.4, 0.15, 0.6], (4, 3))],
)
def test_second_order_reactions_follow_their_master_equation(network, rates, start, error, agrees):
    shape = (20, 20)
    _, transition = master_equation(**network, rates=rates, shape=shape, duration=0.8)
    x, _ = simulate(network, np.multiply(rates, error), start, 0.8)
    expected = x.shape[1] * transition[np.ravel_multi_index(start, shape)]
    seen = np.histogram2d(*x, bins=[np.arange(n + 1) for n in shape])[0].ravel()
    common = expected > 10
    cells = [np.append(each[common], x.shape[1] - each[common].sum()) for each in (seen, expected)]
    assert (stats.chisquare(*cells).pvalue > 1e-4) == agrees


def test_a_state_without_hazards_stays():
    x, events = simulate(PREDATOR_PREY, [1.0, 1.0, 1.0], [0, 3], 1000.0, points=1)
    assert not x.any()
    assert (events == 3).all()


def test_an_explosion_stops_just_past_the_cap():
    (x,), events = simulate(BIRTH_DEATH, [50.0, 0.0], [10], 1.0, max_events=300, points=1)
    assert (events == 301).all()
    assert (x == 311).all()


@pytest.mark.parametrize(("error", "agrees"), [(1, True), (1.1, False)])
@pytest.mark.parametrize("observed", [[0, 1], [0], [1]])
def test_the_likelihood_estimate_is_unbiased(observed, error, agrees):
    """The exact value is the forward algorithm's, on the master equation."""
    rates, initial, noise = [0.4, 0.15, 0.6], [4, 3], 1.5
    data = np.array([[3.2, 4.1], [1.4, 5.0], [2.5, 2.2], [0.3, 1.9]])[:, observed]
    states, transition = master_equation(**PREDATOR_PREY, rates=rates, shape=(24, 24), duration=0.5)
    forward = stats.poisson.pmf(states, initial).prod(axis=1)
    for y in data:
        forward = forward @ transition * stats.norm.pdf(y, states[:, observed], noise).prod(axis=1)
    settings = {"observed": observed, "interval": 0.5, "noise": noise, "particles": 5}
    target = ReactionNetwork(**PREDATOR_PREY, rates=rates, initial=initial, **settings)
    points = np.tile(np.log(np.multiply(rates, [1, error, error])), (100_000, 1))
    estimates = np.exp(target.log_likelihood(points, data, Noise(Seed(3))))
    assert (z_score(estimates, forward.sum()) < 4) == agrees


def test_the_cap_removes_exactly_the_paths_that_pass_it():
    """With births alone, the events of an interval are the rise in the count."""
    cap, rates, data = 3, [0.5, 1e-30], np.array([[6.0], [8.5], [12.0]])
    states, transition = master_equation(**BIRTH_DEATH, rates=rates, shape=(50,), duration=1)
    transition *= states.T - states <= cap
    forward = stats.poisson.pmf(states[:, 0], 4)
    for y in data:
        forward = forward @ transition * stats.norm.pdf(y, states[:, 0], 2)
    settings = {"noise": 2, "bounds": [-99, 2], "particles": 3, "max_events": cap}
    target = ReactionNetwork(**BIRTH_DEATH, rates=rates, initial=[4], **settings)
    log_l = target.log_likelihood(np.tile(np.log(rates), (100_000, 1)), data, Noise(Seed(4)))
    assert 0.1 < (log_l == -np.inf).mean() < 0.9
    assert z_score(np.exp(log_l), forward.sum()) < 4


def test_the_log_density_is_the_prior_times_the_estimate():
    target = LotkaVolterra(observations=5)
    outside, exploding = [-0.7, -7.1, -1.2], [2, -7, 2]
    x = np.array([outside, exploding, target.log_rates, [np.nan, 0, 0]]).T[None]
    log_pi = target.for_trials([Seed(5)], [Seed(6)]).log_density(x)[0]
    _, data = target.simulate(Seed(5))
    log_l = target.log_likelihood(x[0].T[1:3], data, Noise(Seed(6)))
    assert np.isfinite(log_l[1])
    assert log_pi.tolist() == [-np.inf, -np.inf, log_l[1] - 3 * math.log(9), -np.inf]
    assert target.log_density(np.concatenate([x, x])).shape == (2, 4)


def test_the_prior_is_uniform_on_the_cube():
    x = LotkaVolterra().prior.draw(Streams([Seed(7)]), 5000)[0]
    assert all(stats.kstest(row, stats.uniform(-7, 9).cdf).pvalue > 1e-4 for row in x)


def test_scenarios_share_a_path_whatever_the_filter():
    path, both = LotkaVolterra().simulate(Seed(8))
    same, prey = LotkaVolterra(observed="partial", particles=7, max_events=5000).simulate(Seed(8))
    assert np.array_equal(path, same)
    assert np.array_equal(both[:, :1], prey)
    assert z_score(((both - path) ** 2).ravel(), 100) < 4
    assert not np.array_equal(path, LotkaVolterra().simulate(Seed(9))[0])


@pytest.mark.parametrize("extinction", ["keep", "redraw"])
def test_paths_that_die_out(extinction):
    target = ReactionNetwork(
        **BIRTH_DEATH, rates=[0.5, 0.5], initial=[2], observations=10, extinction=extinction
    )
    survived = [target.simulate(Seed(seed))[0][-1, 0] > 0 for seed in range(30)]
    assert all(survived) == (extinction == "redraw")


def test_true_paths_that_the_model_cannot_hold_are_refused():
    with pytest.raises(InputError, match="max_events: a true path has"):
        LotkaVolterra(max_events=50).simulate(Seed(0))
    doomed = ReactionNetwork(**BIRTH_DEATH, rates=[0.001, 5], initial=[1], extinction="redraw")
    with pytest.raises(InputError, match="exploded or died out"):
        doomed.simulate(Seed(0))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"rates": [0.5]}, "reactants must have a row"),
        ({"products": [[2], [0, 1]]}, "products must have a row"),
        ({"reactants": [[5], [1]]}, "at most 4"),
        ({"observed": [1]}, "observed must list"),
        ({"observed": [0, 0]}, "observed must list"),
        ({"observed": "partial"}, "observed: partial is not valid"),
        ({"bounds": [2, -7]}, "bounds must be"),
        ({"rates": [0.5, 100]}, "bounds must be"),
        ({"initial": [-1]}, "initial: "),
    ],
)
def test_bad_settings_are_named(wrong, message):
    given = {**BIRTH_DEATH, "rates": [0.5, 0.5], "initial": [5], **wrong}
    with pytest.raises(InputError, match=message):
        ReactionNetwork(**{k: settings_of(ReactionNetwork)[k].read(v) for k, v in given.items()})


def test_a_trial_does_not_depend_on_its_batch():
    target, sampler = TARGETS["lotka_volterra"](observations=6, particles=20), SAMPLERS["npmc"]
    settings = sampler.complete({"K": 30, "T": 3, "transform": {"clip": 8}}, target)
    seeds, data = [Seed(i) for i in range(3)], [Seed(10 + i) for i in range(3)]
    together = run_trials(sampler, target, settings, seeds, data)[1]
    for b in range(3):
        alone = run_trials(sampler, target, settings, seeds[b : b + 1], data[b : b + 1])[1]
        assert np.isfinite(alone["mean"]).all()
        assert all(alone[name][0].tobytes() == together[name][b].tobytes() for name in alone)
