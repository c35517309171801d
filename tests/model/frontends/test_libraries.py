"""What both libraries' models get: a true evidence, their own data and errors, and their labels."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import arviz
import cloudpickle
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpyro.contrib.control_flow import scan
from numpyro.infer.reparam import CircularReparam, LocScaleReparam
from pytensor.graph import Apply, Op
from scipy import integrate, special, stats

import aisbench
from aisbench import Model

approx, N = pytest.approx, stats.norm
pytestmark = pytest.mark.filterwarnings("ignore")
both_libraries = pytest.mark.parametrize("library", ["pymc", "numpyro"])
Y = np.array([0.9, -0.4, 1.6, 0.2])
ORDERED = {"transform": pm.distributions.transforms.ordered, "initval": [-1, 1]}


def in_pymc(build, coords=None, **options):
    with pm.Model(coords=coords) as model:
        build()
    return Model.from_pymc(model, **options)


def model_of(library, for_pymc, for_numpyro, **options):
    if library == "pymc":
        return in_pymc(for_pymc, **options)
    return Model.from_numpyro(for_numpyro, **options)


def check(model, log_z, budget=10_000):
    result = aisbench.sample(model, budget=budget)
    assert abs(result.log_z - log_z) < min(5 * result.log_z_se + 0.002, 0.05)
    return result


def around_one_mean(y):
    return stats.multivariate_normal(cov=np.eye(len(y)) + 1).logpdf(y)


def test_a_correlation_has_the_evidence_of_its_beta_prior():
    def build():
        r = pm.LKJCorr("r", n=2, eta=3).ravel()
        pm.Normal("y", r[r.size // 2], 0.3, observed=0.6)

    prior = stats.beta(3, 3, loc=-1, scale=2)
    check(in_pymc(build), np.log(prior.expect(lambda r: N.pdf(0.6, r, 0.3))))


def test_a_covariance_matrix_of_four_rows_has_its_evidence():
    """The correlations of a Wishart matrix with n - 1 + 2 eta degrees of freedom are LKJ(eta)."""
    rng = np.random.default_rng(0)
    y = rng.normal(size=(5, 4))

    def build():
        factor = pm.LKJCholeskyCov("c", n=4, eta=2, sd_dist=pm.LogNormal.dist(0, 0.3, shape=4))[0]
        pm.MvNormal("y", np.zeros(4), chol=factor, observed=y)

    wishart = stats.wishart(7, np.eye(4)).rvs(200_000, rng)
    scales = rng.lognormal(0, 0.3, (200_000, 4)) / np.sqrt(np.einsum("nii->ni", wishart))
    cov = wishart * scales[:, :, None] * scales[:, None]
    squares = np.einsum("nij,ij->n", np.linalg.inv(cov), y.T @ y)
    likelihoods = np.exp(-(5 * np.linalg.slogdet(2 * np.pi * cov)[1] + squares) / 2)
    log_z = aisbench.sample(in_pymc(build), budget=20_000).log_z
    assert log_z == approx(np.log(likelihoods.mean()), abs=0.08)  # PyMC 5's constant adds 1.6


def test_ordered_values_whose_constant_depends_on_a_parent():
    """The library's posterior is kept, and its whole prior is normalised."""

    def build():
        gap = pm.Normal("gap", 1, 1)
        pm.Normal("x", pt.stack([0, gap]), 1, **ORDERED)
        pm.Normal("y", gap, 0.5, observed=-1.0)

    def joint(gap):
        return N.pdf(gap, 1) * N.cdf(gap / 2**0.5) * N.pdf(-1, gap, 0.5)

    check(in_pymc(build), np.log(integrate.quad(joint, -9, 9)[0] / N.cdf(1 / 3**0.5)))


def test_a_prior_of_ones_own_that_has_no_integral_gives_no_evidence():
    def build():
        pm.Normal("y", pm.CustomDist("x", logp=lambda x: -pt.softplus(x)), observed=-7.0)

    result = aisbench.sample(in_pymc(build), budget=4000)
    assert np.isnan(result.log_z) and "prior of x is improper" in result.warnings[0]
    assert result.mean == approx([-7], abs=0.05)


def test_missing_values_that_pymc_imputes():
    def build():
        pm.Normal("y", pm.Normal("mu"), observed=np.r_[Y, np.nan])

    assert check(in_pymc(build), around_one_mean(Y)).to_arviz().posterior["y"].shape[2] == 5


def test_numpyros_handlers():
    def walk(state, seen):
        state = numpyro.sample("state", dist.Normal(state))
        return state, numpyro.sample("seen", dist.Normal(state), obs=seen)

    def model():
        numpyro.prng_key()
        scan(walk, 0.0, Y[:2])
        with numpyro.handlers.reparam(config={"z": LocScaleReparam(0), "a": CircularReparam()}):
            z, _ = numpyro.sample("z", dist.Normal()), numpyro.sample("a", dist.VonMises(1, 2))
        numpyro.sample("series", dist.Normal(z), obs=pd.Series(Y))

    of_walk = stats.multivariate_normal(cov=[[2, 1], [1, 3]]).logpdf(Y[:2])
    check(Model.from_numpyro(model), of_walk + around_one_mean(Y))


def test_a_mask_of_observations_and_data_in_a_constraint():
    def model():
        with numpyro.plate("rows", 3):
            rate = numpyro.sample("rate", dist.Exponential())
            numpyro.sample("y", dist.Exponential(rate), obs=np.ones(3), obs_mask=np.arange(3) > 0)
        numpyro.sample(
            "big", dist.Pareto(numpyro.sample("least", dist.Uniform(0, 4)), 1), obs=Y[2:3]
        )

    check(Model.from_numpyro(model), np.log(1 / 16 / 8), 30_000)


class Failing(Op):
    def make_node(self, x):
        return Apply(self, [x], [x.type()])

    def perform(self, node, inputs, outputs):
        if inputs[0] > 4:
            raise KeyError("on purpose")
        outputs[0][0] = inputs[0]


def test_an_error_is_no_point_of_zero_density():
    model = in_pymc(lambda: pm.Normal("y", Failing()(pm.Normal("x")), 0.1, observed=6.0))
    with pytest.raises(KeyError, match="on purpose"):
        aisbench.sample(model, budget=3000)
    with pytest.raises(jax.errors.TracerBoolConversionError):
        Model.from_numpyro(lambda: 1 if numpyro.sample("x", dist.Normal()) > 0 else 0)


def test_a_gaussian_process_survives_the_far_points_of_a_search():
    def build():
        kernel = pm.gp.cov.ExpQuad(1, pm.HalfCauchy("length", 1)) * pm.HalfCauchy("height", 1)
        f = pm.gp.Latent(cov_func=kernel).prior("f", X=np.arange(3.0)[:, None])
        pm.Normal("y", f, 1, observed=Y[:3])

    assert np.isfinite(aisbench.sample(in_pymc(build), budget=5000).log_z)


@both_libraries
def test_nan_in_a_covariate_is_refused_by_name(library):
    dose, seen = np.array([1, np.nan]), np.array([1, 2])

    def for_pymc():
        pm.Poisson("count", pt.exp(pm.Normal("x") * dose), observed=seen)

    def for_numpyro():
        rate = jnp.exp(numpyro.sample("x", dist.Normal()) * dose)
        numpyro.sample("count", dist.Poisson(rate), obs=seen)

    with pytest.raises(aisbench.InputError, match="density of count is NaN"):
        model_of(library, for_pymc, for_numpyro)


@both_libraries
def test_an_infinite_density_is_refused_by_name(library):
    def for_pymc():
        pm.Weibull("wait", 0.5, pm.Exponential("x", 1), observed=[1, 0])

    def for_numpyro():
        weibull = dist.Weibull(numpyro.sample("x", dist.Exponential()), 0.5, validate_args=False)
        numpyro.sample("wait", weibull, obs=np.array([1.0, 0]))

    with pytest.raises(aisbench.InputError, match="density of wait is infinite"):
        model_of(library, for_pymc, for_numpyro)


def test_data_outside_their_support_are_named():
    model = in_pymc(lambda: pm.Exponential("wait", pm.Exponential("x", 1), observed=[1, -1]))
    assert "wait has zero density" in aisbench.sample(model, budget=500).warnings[0]


@both_libraries
def test_a_random_draw_in_the_density_is_refused(library):
    def for_numpyro():
        x = numpyro.sample("x", dist.Normal())
        numpyro.factor("luck", x * jax.random.normal(numpyro.prng_key()))

    with pytest.raises(aisbench.InputError, match="luck has a random density"):
        model_of(
            library, lambda: pm.Potential("luck", pm.Normal("x") * pm.Normal.dist()), for_numpyro
        )


@both_libraries
def test_it_keeps_its_data_and_its_bits_here_on_threads_and_elsewhere(library):
    y, shift = Y.copy(), np.zeros(4)

    def for_numpyro():
        numpyro.sample("y", dist.Normal(numpyro.sample("mu", dist.Normal()) + shift), obs=y)

    def for_pymc():
        pm.Normal("y", pm.Normal("mu") + pm.Data("shift", shift), observed=y)

    model = model_of(library, for_pymc, for_numpyro)
    y += 2
    shift -= 1
    check(model, around_one_mean(Y), 3000)
    check(pickle.loads(cloudpickle.dumps(model)), around_one_mean(Y), 3000)
    batches = np.random.default_rng(0).normal(size=(16, 2000, 1))
    with ThreadPoolExecutor(8) as threads:
        together = list(threads.map(model.log_density, batches))
    assert np.array_equal(together, list(map(model.log_density, batches)))


@both_libraries
def test_discrete_variables_are_summed_over(library):
    """A count far out in its prior, an index, and a variable whose support depends on another."""
    means = np.array([-1.0, 0, 2])

    def for_pymc():
        n, k = pm.Poisson("n", 3), pm.Categorical("k", [0.2, 0.3, 0.5])
        pm.Normal("y", pt.as_tensor(means)[k] + pm.Normal("x"), observed=1.5)
        pm.Normal("seen", pm.Binomial("m", n, 0.9), 0.5, observed=15.0)

    def for_numpyro():
        n, k = numpyro.sample("n", dist.Poisson(3)), dist.Categorical(jnp.array([0.2, 0.3, 0.5]))
        centre = jnp.array(means)[numpyro.sample("k", k)] + numpyro.sample("x", dist.Normal())
        numpyro.sample("y", dist.Normal(centre), obs=1.5)
        numpyro.sample(
            "seen", dist.Normal(numpyro.sample("m", dist.Binomial(n, 0.9)), 0.5), obs=15.0
        )

    counts, shares = np.arange(60), [0.2, 0.3, 0.5] * N.pdf(1.5, means, 2**0.5)
    log_z = np.log(stats.poisson.pmf(counts, 2.7) @ N.pdf(15, counts, 0.5) * shares.sum())
    k = check(model_of(library, for_pymc, for_numpyro), log_z, 40_000).to_arviz().posterior["k"]
    assert k.dtype == np.int64 and float((k == 2).mean()) == approx(
        shares[2] / shares.sum(), abs=0.05
    )


@both_libraries
def test_discrete_variables_up_to_the_limit(library):
    def switches(count):
        seen = np.linspace(0, 2, count)

        def for_numpyro():
            on = numpyro.sample("on", dist.Bernoulli(0.3).expand([count]))
            numpyro.sample("y", dist.Normal(2 * on), obs=seen)

        def for_pymc():
            pm.Normal("y", 2 * pm.Bernoulli("on", 0.3, shape=count), observed=seen)

        log_z = np.log(0.7 * N.pdf(seen) + 0.3 * N.pdf(seen, 2)).sum()
        return model_of(library, for_pymc, for_numpyro), log_z

    check(*switches(10), 30_000)
    with pytest.raises(aisbench.InputError, match="11 discrete latent numbers, in on, over the"):
        switches(11)


@both_libraries
def test_a_uniform_angle_draws_a_hint_and_may_be_periodic(library):
    def for_pymc():
        pm.Dirichlet("shares", np.full(3, 5))
        pm.Potential("fit", 40 * pt.cos(pt.deg2rad(pm.Uniform("bearing", 0, 360) - 358)))

    def for_numpyro():
        numpyro.sample("shares", dist.Dirichlet(jnp.full(3, 5.0)))
        bearing = numpyro.sample("bearing", dist.Uniform(0, 360))
        numpyro.factor("fit", 40 * jnp.cos(jnp.deg2rad(bearing - 358)))

    plain = model_of(library, for_pymc, for_numpyro)
    assert any("periodic" in text for text in aisbench.sample(plain, budget=8000).warnings)
    result = check(Model(plain, periodic=["bearing"]), np.log(special.i0(40)))
    assert result.mean[3] == approx(358, abs=0.2) and not result.warnings
    with pytest.raises(aisbench.InputError, match=r"shares\[0\] has no period"):
        model_of(library, for_pymc, for_numpyro, periodic=["shares"])


def layout_of(posterior):
    coords = {name: own.values.tolist() for name, own in posterior.coords.items() if name != "draw"}
    return {name: own.dims for name, own in posterior.data_vars.items()}, coords | {"chain": None}


def test_arviz_gets_what_pymcs_own_sampler_gives(here):
    coords = {"day": pd.date_range("2020-01-01", periods=4), "side": ["left", "right"]}
    with pm.Model(coords=coords) as built:
        effect = pm.HalfNormal("effect", dims=("day", "side"))
        total = pm.Deterministic("total", effect.sum(axis=1) * pm.Data("unit", 2.0), dims="day")
        y = pm.Normal("y", total + pm.Normal("plain", shape=1), observed=Y, dims="day")
        pm.Deterministic("residual", y - total)
        theirs = pm.sample(5, tune=5, chains=1, progressbar=False, step=pm.Metropolis()).posterior
    result = aisbench.sample(Model.from_pymc(built), budget=5000)
    ours = result.to_arviz().posterior
    assert layout_of(ours) == layout_of(theirs)
    assert np.allclose(ours["total"], 2 * ours["effect"].sum("side"))
    assert np.allclose(ours["residual"], Y - ours["total"].values)
    result.save("result.npz")
    assert aisbench.Result.load("result.npz").to_arviz().posterior["effect"].equals(ours["effect"])


def test_arviz_gets_what_numpyros_own_sampler_gives():
    def model():
        with numpyro.plate("rows", 4):
            numpyro.deterministic("square", numpyro.sample("z", dist.HalfNormal()) ** 2)
        numpyro.sample("pair", dist.Dirichlet(jnp.ones(2)), infer={"event_dims": ["side"]})

    chain = numpyro.infer.MCMC(numpyro.infer.SA(model), num_warmup=2, num_samples=4)
    chain.run(jax.random.key(0))
    ours = aisbench.sample(Model.from_numpyro(model), budget=5000).to_arviz().posterior
    assert layout_of(ours) == layout_of(arviz.from_numpyro(chain).posterior)
    assert np.allclose(ours["square"], ours["z"] ** 2)
