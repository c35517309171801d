"""Without data, Z is 1 under every continuous prior and transform that PyMC exports.

The models are not compiled, which would take longer than their few evaluations.
"""

import inspect

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.distributions import transforms

import aisbench

pytestmark = pytest.mark.filterwarnings("ignore")
COV = np.array([[1, 0.3], [0.3, 0.5]])
RING = np.roll(np.eye(3, dtype=int), 1, axis=0) + np.roll(np.eye(3, dtype=int), -1, axis=0)


def normal(*args, **kwargs):
    return pm.Normal.dist(*args, **kwargs)


def pair():
    return pm.MvNormal.dist(np.zeros(2), COV)


# Each gives the keywords of one variable.
PRIORS = {
    "AR": lambda: {"rho": [0.5], "init_dist": normal(), "steps": 2},
    "AsymmetricLaplace": lambda: {"kappa": 2, "mu": 1, "b": 2},
    "Beta": lambda: {"alpha": 2, "beta": 3},
    "CAR": lambda: {"mu": np.zeros(3), "W": RING, "alpha": 0.4, "tau": 2},
    "Cauchy": lambda: {"alpha": 1, "beta": 2},
    "ChiSquared": lambda: {"nu": 3},
    "CustomDist": lambda: {"logp": lambda value: 3 - value**4},
    "Dirichlet": lambda: {"a": [2, 3, 4]},
    "EulerMaruyama": lambda: {
        **{"dt": 0.5, "sde_fn": lambda x, a: (-a * x, 2), "sde_pars": (1,)},
        **{"init_dist": normal(), "steps": 2},
    },
    "ExGaussian": lambda: {"mu": 1, "sigma": 2, "nu": 3},
    "Exponential": lambda: {"lam": 2},
    "GARCH11": lambda: {"omega": 1, "alpha_1": 0.2, "beta_1": 0.3, "initial_vol": 2, "steps": 2},
    "Gamma": lambda: {"alpha": 2, "beta": 3},
    "GaussianRandomWalk": lambda: {"sigma": 2, "init_dist": normal(), "steps": 2},
    "Gumbel": lambda: {"mu": 1, "beta": 2},
    "HalfCauchy": lambda: {"beta": 2},
    "HalfNormal": lambda: {"sigma": 2},
    "HalfStudentT": lambda: {"nu": 3, "sigma": 2},
    "Interpolated": lambda: {"x_points": np.arange(4.0), "pdf_points": np.array([1.0, 3, 2, 1])},
    "InverseGamma": lambda: {"alpha": 3, "beta": 2},
    "KroneckerNormal": lambda: {"mu": np.zeros(4), "covs": [COV, 2 * COV], "sigma": 0.5},
    "Kumaraswamy": lambda: {"a": 2, "b": 3},
    "LKJCholeskyCov": lambda: {"n": 2, "eta": 3, "sd_dist": pm.LogNormal.dist(shape=2)},
    "LKJCorr": lambda: {"n": 3, "eta": 3},
    "Laplace": lambda: {"mu": 1, "b": 2},
    "LogNormal": lambda: {"mu": 1, "sigma": 0.5},
    "Logistic": lambda: {"mu": 1, "s": 2},
    "LogitNormal": lambda: {"mu": 1, "sigma": 0.5},
    "MatrixNormal": lambda: {"mu": np.zeros((2, 2)), "rowcov": COV, "colcov": 2 * COV},
    "Mixture": lambda: {"w": [0.3, 0.7], "comp_dists": [normal(), pm.Laplace.dist(1, 2)]},
    "Moyal": lambda: {"mu": 1, "sigma": 2},
    "MvGaussianRandomWalk": lambda: {"mu": [0, 1], "cov": COV, "init_dist": pair(), "steps": 1},
    "MvNormal": lambda: {"mu": [0, 1], "tau": COV},
    "MvStudentT": lambda: {"nu": 5, "mu": [0, 1], "scale": COV},
    "MvStudentTRandomWalk": lambda: {
        **{"nu": 9, "mu": [0, 1], "scale": COV},
        **{"init_dist": pair(), "steps": 1},
    },
    "Normal": lambda: {"mu": 1, "sigma": 2},
    "NormalMixture": lambda: {"w": [0.3, 0.7], "mu": [0, 2], "sigma": [1, 2]},
    "Pareto": lambda: {"alpha": 3, "m": 2},
    "RandomWalk": lambda: {"innovation_dist": normal(0, 2), "init_dist": normal(), "steps": 2},
    "Rice": lambda: {"nu": 2, "sigma": 3},
    "SkewNormal": lambda: {"mu": 1, "sigma": 2, "alpha": 3},
    "SkewStudentT": lambda: {"a": 2, "b": 3, "mu": 1, "sigma": 2},
    "StickBreakingWeights": lambda: {"alpha": 2, "K": 2},
    "StudentT": lambda: {"nu": 3, "mu": 1, "sigma": 2},
    "Triangular": lambda: {"lower": 0, "c": 1, "upper": 3},
    "Truncated": lambda: {"dist": pm.Laplace.dist(0, 2), "lower": 1, "upper": 4},
    "TruncatedNormal": lambda: {"mu": 1, "sigma": 2, "lower": 0},
    "Uniform": lambda: {"lower": 1, "upper": 4},
    "VonMises": lambda: {"mu": 1, "kappa": 2},
    "Wald": lambda: {"mu": 2, "lam": 3},
    "Weibull": lambda: {"alpha": 2, "beta": 3},
    "ZeroSumNormal": lambda: {"sigma": 2, "shape": 3},
}
IMPROPER = {"Flat": {}, "HalfFlat": {}, "ICAR": {"W": RING}}
REFUSED = {
    "Censored": lambda: {"dist": normal(), "lower": 0, "upper": None},
    "HurdleGamma": lambda: {"psi": 0.5, "alpha": 2, "beta": 3},
    "HurdleLogNormal": lambda: {"psi": 0.5, "mu": 1, "sigma": 2},
    "Simulator": lambda: {"fn": lambda rng, size: rng.normal(size=size)},
}
LEFT_OUT = {
    *("Continuous", "Distribution", "SymbolicRandomVariable"),  # base classes
    *("DensityDist", "Lognormal"),  # other names of those above
    *("OrderedLogistic", "OrderedMultinomial", "OrderedProbit", "HurdlePoisson"),  # discrete
    *("HurdleNegativeBinomial", "ZeroInflatedBinomial", "ZeroInflatedPoisson"),
    "ZeroInflatedNegativeBinomial",
    "PolyaGamma",  # which needs another package
    "Wishart",  # which has no transform before PyMC 6, and is tried below
}
TRANSFORMS = {
    "Chain": lambda: transforms.Chain([transforms.log, transforms.ordered]),
    "CholeskyCovPacked": lambda: transforms.CholeskyCovPacked(2),
    "Interval": lambda: transforms.Interval(lower=-1, upper=2),
    "ZeroSumTransform": lambda: transforms.ZeroSumTransform([-1]),
    **{
        name: lambda name=name: getattr(transforms, name)
        for name in ("circular", "log", "log_exp_m1", "logodds", "ordered", "simplex", "sum_to_1")
    },
}
OF_MATRICES = {  # from PyMC 6 on
    "CholeskyCorrTransform": lambda: transforms.CholeskyCorrTransform(2),
    "CholeskyCovTransform": lambda: transforms.CholeskyCovTransform(2),
}
TRANSFORMS |= {name: make for name, make in OF_MATRICES.items() if name in transforms.__all__}
FIRST_VALUES = {"ZeroSumTransform": [-0.3, 0.1, 0.2]} | dict.fromkeys(OF_MATRICES, np.eye(2))


@pytest.fixture(autouse=True)
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def sampled(family, **keywords):
    with pm.Model() as built:
        getattr(pm, family)("x", **keywords)
    model = aisbench.Model.from_pymc(built)
    return aisbench.sample(model, budget=1500 * (1 + model.log_density.size), seed=5)


def assert_normalised(result):
    assert abs(result.log_z) < min(5 * result.log_z_se + 0.002, 0.05)


def test_the_sweep_has_all_that_pymc_exports():
    classes = {n: c for n in pm.distributions.__all__ if inspect.isclass(c := getattr(pm, n))}
    continuous = {name for name, each in classes.items() if not issubclass(each, pm.Discrete)}
    assert continuous - LEFT_OUT == {*PRIORS, *IMPROPER, *REFUSED}
    assert set(transforms.__all__) - {"Transform"} <= TRANSFORMS.keys()


@pytest.mark.parametrize("family", PRIORS)
def test_a_prior(family):
    assert_normalised(sampled(family, **PRIORS[family]()))


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_transform(name):
    first = FIRST_VALUES.get(name, [0.2, 0.3, 0.5])
    keywords = {"shape": np.shape(first), "transform": TRANSFORMS[name](), "initval": first}
    assert_normalised(sampled("Normal", **keywords))


@pytest.mark.parametrize("family", REFUSED)
def test_a_prior_without_a_density_is_refused(family):
    with pytest.raises(aisbench.InputError, match="x has a (point mass|random density)"):
        sampled(family, **REFUSED[family]())


@pytest.mark.parametrize("family", IMPROPER)
def test_an_improper_prior_has_no_evidence(family):
    with pm.Model() as built:
        x = getattr(pm, family)("x", **IMPROPER[family])
        pm.Normal("y", x, observed=np.full(x.type.shape and 3, 5.0))
    result = aisbench.sample(aisbench.Model.from_pymc(built), budget=3000)
    assert np.isnan(result.log_z) and "no evidence, since x has an improper" in result.warnings[0]


def test_a_wishart_prior_is_normalised_or_has_no_evidence():
    try:
        result = sampled("Wishart", nu=4, V=COV)
    except aisbench.InputError as error:
        assert " x " in str(error)
    else:
        assert abs(result.log_z) < 0.05 or "no evidence" in result.warnings[0]
