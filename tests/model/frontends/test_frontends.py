"""PyMC's and NumPyro's own models: their evidence, their variables and their means."""

import subprocess
import sys
import textwrap
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pymc as pm
import pytest
from numpyro.infer import MCMC, NUTS
from scipy import special, stats
from support import cli, frame, write

import aisbench
from aisbench import Model

approx = pytest.approx
pytestmark = pytest.mark.filterwarnings("error::aisbench.UnreliableWeightsWarning")
EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])
COUNTS, HEADS = np.array([3, 5, 2]), np.array([1, 0, 1, 1, 1, 0, 1])
DESIGN = np.random.default_rng(0).normal(size=(12, 2))
Y = DESIGN @ [1, -0.5] + 0.7 * np.random.default_rng(1).normal(size=12)


def schools_pymc():
    mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
    theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", shape=8))
    pm.Normal("y", theta, ERRORS, observed=EFFECTS)


def schools_numpyro():
    mu, tau = numpyro.sample("mu", dist.Normal(0, 5)), numpyro.sample("tau", dist.HalfCauchy(5))
    with numpyro.plate("schools", 8):
        theta = numpyro.deterministic("theta", mu + tau * numpyro.sample("z", dist.Normal()))
        numpyro.sample("y", dist.Normal(theta, ERRORS), obs=EFFECTS)


def regression_pymc():
    sigma = pm.InverseGamma("variance", 3, 2) ** 0.5
    slopes = pm.Normal("slopes", 0, sigma, shape=(2, 1))
    pm.Normal("y", (DESIGN @ slopes)[:, 0], sigma, observed=Y)


def regression_numpyro():
    sigma = numpyro.sample("variance", dist.InverseGamma(3, 2)) ** 0.5
    slopes = numpyro.sample("slopes", dist.Normal(0, sigma).expand([2, 1]).to_event())
    numpyro.sample("y", dist.Normal((DESIGN @ slopes)[:, 0], sigma), obs=Y)


def shares_pymc():
    pm.Multinomial("counts", 10, pm.Dirichlet("shares", np.ones(3)), observed=COUNTS)
    pm.Bernoulli("heads", pm.Beta("p", 2, 2), observed=HEADS)


def shares_numpyro():
    shares = numpyro.sample("shares", dist.Dirichlet(np.ones(3)))
    numpyro.sample("counts", dist.Multinomial(10, shares), obs=COUNTS)
    numpyro.sample("heads", dist.Bernoulli(numpyro.sample("p", dist.Beta(2, 2))), obs=HEADS)


def angle_pymc():
    pm.VonMises("seen", pm.VonMises("angle", 3, 2), 10, observed=-3.0)


def angle_numpyro():
    numpyro.sample(
        "seen", dist.VonMises(numpyro.sample("angle", dist.VonMises(3, 2)), 10), obs=-3.0
    )


PULL = 2 * np.exp(3j) + 10 * np.exp(-3j)
LOG_Z = {
    "schools": -31.31135,  # by quadrature over mu and tau
    "regression": stats.multivariate_t(shape=(np.eye(12) + DESIGN @ DESIGN.T) * 2 / 3, df=6).logpdf(
        Y
    ),
    "shares": -np.log(66) + special.betaln(7, 4) - special.betaln(2, 2),
    "angle": np.log(special.i0(abs(PULL)) / (2 * np.pi * special.i0(2) * special.i0(10))),
}
SHAPES = {
    "schools": {"mu": (), "tau": (), "z": (8,)},
    "regression": {"variance": (), "slopes": (2, 1)},
    "shares": {"shares": (3,), "p": ()},
}
both_libraries = pytest.mark.parametrize("library", ["pymc", "numpyro"])


def in_pymc(build):
    with pm.Model() as model:
        build()
    return model


def model_of(library, name):
    build = globals()[f"{name}_{library}"]
    return Model.from_pymc(in_pymc(build)) if library == "pymc" else Model.from_numpyro(build)


def by_nuts(library, name):
    """Each variable's draws, from one chain."""
    build = globals()[f"{name}_{library}"]
    if library == "pymc":
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        trace = pm.sample(2000, tune=500, chains=1, random_seed=1, model=in_pymc(build), **quiet)
        return trace, {name: trace.posterior[name].values[0] for name in SHAPES[name]}
    chain = MCMC(NUTS(build), num_warmup=500, num_samples=2000, progress_bar=False)
    chain.run(jax.random.key(1))
    return chain, chain.get_samples()


@both_libraries
@pytest.mark.parametrize("name", SHAPES)
def test_the_evidence_is_the_known_one_and_the_means_are_those_of_nuts(library, name):
    output, theirs = by_nuts(library, name)
    result = aisbench.sample(model_of(library, name), budget=20_000)
    assert result.log_z == approx(LOG_Z[name], abs=5 * result.log_z_se) and result.log_z_se < 0.01
    assert result.gradient_evaluations > 10
    posterior = result.to_arviz().posterior
    assert {each: posterior[each].shape[2:] for each in SHAPES[name]} == SHAPES[name]
    assert set(posterior.data_vars) - {"theta"} == set(SHAPES[name])
    draws = np.hstack([np.reshape(theirs[each], (2000, -1)) for each in SHAPES[name]])
    their_se = draws.reshape(20, 100, -1).mean(axis=1).std(axis=0, ddof=1) / np.sqrt(20)
    assert (np.abs(result.mean - draws.mean(axis=0)) < 5 * np.hypot(their_se, result.mean_se)).all()
    bridged = aisbench.evidence(model_of(library, name), output, budget=20_000)
    assert (
        bridged.log_z == approx(LOG_Z[name], abs=5 * bridged.log_z_se) and bridged.log_z_se < 0.01
    )


@both_libraries
def test_an_angle_is_periodic(library):
    result = aisbench.sample(model_of(library, "angle"), budget=5000)
    assert [*result.mean, result.log_z] == approx([np.angle(PULL), LOG_Z["angle"]], abs=0.01)


@both_libraries
def test_classic_samplers_workers_and_checkpoints(here, library):
    own = {"algorithm": "amis", "K": 500, "T": 8, "sigma": 1}
    first = aisbench.sample(model_of(library, "shares"), **own, jobs=1, checkpoint="log")
    assert [*first.mean, first.log_z] == approx(
        [4 / 13, 6 / 13, 3 / 13, 7 / 11, LOG_Z["shares"]], abs=0.05
    )
    size = (here / "log").stat().st_size
    again = aisbench.sample(model_of(library, "shares"), **own, checkpoint="log")
    assert np.array_equal(again.samples, first.samples) and (here / "log").stat().st_size == size
    COUNTS[:2] += 1, -1
    try:
        with pytest.raises(aisbench.InputError, match="another model"):
            aisbench.sample(model_of(library, "shares"), **own, checkpoint="log")
    finally:
        COUNTS[:2] -= 1, -1


SOURCES = {
    "pymc": """
        import pymc as pm
        with pm.Model() as built:
            pm.Poisson("count", pm.Exponential("rate", 1), observed=COUNT)
        model = aisbench.Model.from_pymc(built)
    """,
    "numpyro": """
        import numpyro, numpyro.distributions as dist
        def built(count):
            rate = numpyro.sample("rate", dist.Exponential())
            numpyro.sample("count", dist.Poisson(rate), obs=count)
        model = aisbench.Model.from_numpyro(built, count=COUNT)
    """,
}


@both_libraries
def test_a_config_may_name_one(here, library):
    write("model.py", f"        import aisbench; COUNT = 3{SOURCES[library]}")
    write("c.yaml", "{target: 'model.py:model', algorithm: auto, budget: 3000, trials: 2}")
    assert not cli("run", "c.yaml", "--jobs", 1).stderr
    assert frame("results")[["mean_0", "log_z"]].mean().tolist() == approx(
        [2, -np.log(16)], abs=0.02
    )


@both_libraries
def test_a_digest_follows_the_data_and_not_the_session(here, library):
    def script(count):
        digest = (
            "from aisbench.usercode.liveobject import LiveObject; digest = LiveObject(model).digest"
        )
        return textwrap.dedent(
            f"        import aisbench; COUNT = {count}{SOURCES[library]}    {digest}"
        )

    def in_this_session(count):
        exec(script(count), space := {"__name__": "__main__"})
        return space["digest"]

    fresh = subprocess.check_output(
        [sys.executable, "-c", f"{script(3)}; print(digest)"], text=True
    )
    assert fresh.strip() == in_this_session(3) != in_this_session(4)


def test_what_has_no_smooth_density_is_refused_by_name():
    def subsampled():
        with numpyro.plate("rows", 10, subsample_size=3):
            numpyro.sample("x", dist.Normal())

    def counts_pymc():
        pm.Multinomial("k", 3, [0.5, 0.5])

    def counts_numpyro():
        numpyro.sample("k", dist.Multinomial(3, jnp.array([0.5, 0.5])))

    def minibatch():
        pm.Normal("y", pm.Normal("x"), observed=pm.Minibatch(Y, batch_size=3), total_size=12)

    for name, make in [
        ("k is a discrete vector", lambda: Model.from_pymc(in_pymc(counts_pymc))),
        ("k is a discrete vector", lambda: Model.from_numpyro(counts_numpyro)),
        ("y has a random", lambda: Model.from_pymc(in_pymc(minibatch))),
        ("rows takes a random", lambda: Model.from_numpyro(subsampled)),
        ("no latent", lambda: Model.from_numpyro(lambda: None)),
        ("no latent", lambda: Model.from_pymc(pm.Model())),
        ("takes a pymc.Model", lambda: Model.from_pymc(schools_pymc)),
    ]:
        with pytest.raises(aisbench.InputError, match=name):
            make()


def test_improper_and_vague_priors():
    def in_numpyro():
        centre = numpyro.sample("centre", dist.ImproperUniform(dist.constraints.real, (), ()))
        precision = numpyro.sample("precision", dist.Gamma(0.001, 0.001))
        numpyro.sample("y", dist.Normal(centre, precision**-0.5), obs=Y + 50)

    def build():
        pm.Normal("y", pm.Flat("centre"), tau=pm.Gamma("precision", 0.001, 0.001), observed=Y + 50)

    precision = (0.001 + 5.5) / (0.001 + 6 * Y.var())
    for model in Model.from_pymc(in_pymc(build)), Model.from_numpyro(in_numpyro):
        with pytest.warns(aisbench.UnreliableWeightsWarning, match="no evidence, since centre"):
            result = aisbench.sample(model, budget=10_000)
        assert result.mean == approx([Y.mean() + 50, precision], abs=0.01)


def test_numpyro_runs_in_float64_and_is_traced_only_a_few_times():
    traced = []

    def dated(seen):
        traced.append(None)
        numpyro.sample(
            "seen", dist.Normal(numpyro.sample("day", dist.Normal(2459000, 1)), 1e-3), obs=seen
        )

    seen = np.array([2459000.37])
    users_own = jax.jit(lambda x: x * seen)
    assert users_own(jnp.ones(1)).dtype == jnp.float32
    result = aisbench.sample(Model.from_numpyro(dated, seen), budget=10_000)
    assert result.mean == approx([2459000.37], abs=1e-4, rel=0) and len(traced) <= 7
    assert users_own(jnp.ones(1)).dtype == (jnp.ones(1) * seen).dtype == jnp.float32


def test_a_function_jitted_by_hand_gets_two_sizes_of_batch():
    sizes = []

    @jax.jit
    def normal(x):
        sizes.append(len(x))
        return -0.5 * ((x - 1) ** 2).sum(axis=1)

    assert aisbench.sample(normal, 3, budget=5000).mean == approx(np.ones(3), abs=0.01)
    assert len(sizes) == 2


def test_neither_library_is_imported_until_it_is_used():
    code = "import sys, aisbench; aisbench.Model(abs, 1); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"pymc", "pytensor", "numpyro", "jax"}.isdisjoint(modules)


def vague_pymc():
    pm.Poisson("count", pm.Gamma("rate", 0.001, 0.001), observed=0)
    pm.Binomial("heads", 10, pm.Beta("p", 0.01, 0.01), observed=10)


def vague_numpyro():
    numpyro.sample("count", dist.Poisson(numpyro.sample("rate", dist.Gamma(0.001, 0.001))), obs=0)
    numpyro.sample("heads", dist.Binomial(10, numpyro.sample("p", dist.Beta(0.01, 0.01))), obs=10)


@both_libraries
def test_mass_that_floats_cannot_resolve_counts(library):
    log_z = -0.001 * np.log(1001) + special.betaln(10.01, 0.01) - special.betaln(0.01, 0.01)
    with warnings.catch_warnings(action="ignore", category=aisbench.UnreliableWeightsWarning):
        result = aisbench.sample(model_of(library, "vague"), budget=20_000)
    assert result.log_z == approx(log_z, abs=0.02)
