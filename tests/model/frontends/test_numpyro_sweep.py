"""Without data, Z is 1 under every continuous prior and transform that NumPyro exports."""

import inspect

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.distributions import constraints, transforms

import aisbench

pytestmark = pytest.mark.filterwarnings("ignore")
COV = np.array([[1, 0.3], [0.3, 0.5]])
ROOT, CORR, ZEROS = np.linalg.cholesky(COV), np.array([[1, 0.3], [0.3, 1]]), np.zeros(2)
RING = np.roll(np.eye(3), 1, axis=0) + np.roll(np.eye(3), -1, axis=0)


def normal(*shape):
    return dist.Normal(0.3, 0.8).expand(shape).to_event()


def weights():
    return dist.Categorical(jnp.array([0.3, 0.7]))


# Each gives the arguments of one distribution.
PRIORS = {
    "AsymmetricLaplace": lambda: (1, 2, 3),
    "AsymmetricLaplaceQuantile": lambda: (1, 2, 0.3),
    "Beta": lambda: (2, 3),
    "BetaProportion": lambda: (0.3, 9),
    "CAR": lambda: (0.0, 0.4, 2.0, RING),
    "Cauchy": lambda: (1, 2),
    "Chi2": lambda: (3,),
    "CirculantNormal": lambda: (jnp.zeros(3), jnp.array([2, 0.5, 0.5])),
    "Dagum": lambda: (2.0, 3.0, 4.0),
    "Dirichlet": lambda: (jnp.array([2.0, 3, 4]),),
    "DoublyTruncatedPowerLaw": lambda: (-2.0, 1.0, 4.0),
    "EulerMaruyama": lambda: (jnp.arange(3.0) / 2, lambda x, t: (-x, 2.0), normal()),
    "ExpandedDistribution": lambda: (normal(), (2,)),
    "Exponential": lambda: (2,),
    "FoldedDistribution": lambda: (normal(),),
    "Gamma": lambda: (2, 3),
    "GaussianCopula": lambda: (dist.Gamma(jnp.array([2.0, 3])), CORR),
    "GaussianCopulaBeta": lambda: (jnp.array([2.0, 3]), jnp.array([4.0, 3]), CORR),
    "GaussianRandomWalk": lambda: (2.0, 3),
    "GaussianStateSpace": lambda: (2, COV, COV),
    "Gompertz": lambda: (2, 3),
    "Gumbel": lambda: (1, 2),
    "HalfCauchy": lambda: (2,),
    "HalfNormal": lambda: (2,),
    "Independent": lambda: (dist.Normal(ZEROS, 2), 1),
    "InverseGamma": lambda: (3, 2),
    "InverseWishart": lambda: (6, COV),
    "InverseWishartCholesky": lambda: (6, COV),
    "Kumaraswamy": lambda: (2.0, 3.0),
    "LKJ": lambda: (3, 2),
    "LKJCholesky": lambda: (3, 2),
    "Laplace": lambda: (1, 2),
    "LeftTruncatedDistribution": lambda: (normal(), 1.0),
    "LeftTruncatedGamma": lambda: (dist.Gamma(2, 3), 1.0),
    "Levy": lambda: (1, 2),
    "LogNormal": lambda: (1, 0.5),
    "LogUniform": lambda: (1, 9),
    "Logistic": lambda: (1, 2),
    "LowRankMultivariateNormal": lambda: (ZEROS, COV[:, :1], np.ones(2)),
    "LowerTruncatedPowerLaw": lambda: (-3.0, 2.0),
    "MatrixNormal": lambda: (np.zeros((2, 2)), ROOT, 2 * ROOT),
    "MixtureGeneral": lambda: (weights(), [dist.Normal(), dist.Laplace(1, 2)]),
    "MixtureSameFamily": lambda: (weights(), dist.Normal(jnp.array([0.0, 2]), 2)),
    "MultivariateNormal": lambda: (ZEROS, COV),
    "MultivariateStudentT": lambda: (5, ZEROS, ROOT),
    "Normal": lambda: (1, 2),
    "Pareto": lambda: (2, 3),
    "RelaxedBernoulliLogits": lambda: (2.0, 0.3),
    "RightTruncatedDistribution": lambda: (normal(), 1.0),
    "RightTruncatedGamma": lambda: (dist.Gamma(2, 3), 1.0),
    "SineBivariateVonMises": lambda: (0.0, 1.0, 2.0, 3.0, 0.5),
    "SineSkewed": lambda: (dist.VonMises(ZEROS, 2).to_event(), jnp.array([0.3, 0.2])),
    "SoftLaplace": lambda: (1, 2),
    "StudentT": lambda: (3, 1, 2),
    "TruncatedPolyaGamma": lambda: (),
    "TwoSidedTruncatedDistribution": lambda: (normal(), 1.0, 2.0),
    "TwoSidedTruncatedGamma": lambda: (dist.Gamma(2, 3), 1.0, 2.0),
    "Uniform": lambda: (1, 4),
    "VonMises": lambda: (1, 2),
    "Weibull": lambda: (2, 3),
    "Wishart": lambda: (4, COV),
    "WishartCholesky": lambda: (4, COV),
    "ZeroSumNormal": lambda: (2.0, (3,)),
}
IMPROPER = {
    "ImproperUniform": lambda: (constraints.positive, (), ()),
    "MaskedDistribution": lambda: (normal(), False),
}
REFUSED = {
    "Delta": lambda: (1.0,),
    "HurdleGamma": lambda: (0.5, 2.0, 3.0),
    "HurdleLogNormal": lambda: (0.5, 1.0, 2.0),
    "HurdleLogits": lambda: (dist.Gamma(2, 3), 0.0),
    "HurdleProbs": lambda: (dist.Gamma(2, 3), 0.5),
    "IntervalCensoredDistribution": lambda: (normal(), False, False),
    "LeftCensoredDistribution": lambda: (normal(), True),
    "ProjectedNormal": lambda: (jnp.ones(3),),
    "RightCensoredDistribution": lambda: (normal(), True),
}
LEFT_OUT = {"Distribution", "Unit", "TransformedDistribution"}  # the last has the transforms
# The shape of a normal variable, and the arguments of the transform that it goes through.
TRANSFORMS = {
    "AbsTransform": ((), ()),
    "AffineTransform": ((), (1.0, 2.0)),
    "CatTransform": ((2,), ([transforms.ExpTransform()] * 2, -1)),
    "ComplexTransform": ((2,), ()),
    "ComposeTransform": ((), ([transforms.AffineTransform(1.0, 0.5), transforms.ExpTransform()],)),
    "CorrCholeskyTransform": ((3,), ()),
    "DiscreteCosineTransform": ((3,), ()),
    "ExpTransform": ((), ()),
    "HaarTransform": ((4,), ()),
    "IdentityTransform": ((), ()),
    "L1BallTransform": ((2,), ()),
    "LowerCholeskyAffine": ((2,), (ZEROS, ROOT)),
    "LowerCholeskyTransform": ((3,), ()),
    "OrderedTransform": ((3,), ()),
    "PackRealFastFourierCoefficientsTransform": ((3,), ((3,),)),
    "PermuteTransform": ((3,), (np.array([2, 0, 1]),)),
    "RealFastFourierTransform": ((3,), ((3,),)),
    "ReshapeTransform": ((4,), ((2, 2), (4,))),
    "ScaledUnitLowerCholeskyTransform": ((3,), ()),
    "SigmoidTransform": ((), ()),
    "SoftplusLowerCholeskyTransform": ((3,), ()),
    "SoftplusTransform": ((), ()),
    "StickBreakingTransform": ((2,), ()),
    "ZeroSumTransform": ((2,), ()),
}
OF_OTHER_BASES = {
    "CholeskyTransform": lambda: (dist.Wishart(4, COV), ()),
    "CorrMatrixCholeskyTransform": lambda: (dist.LKJ(2, 2), ()),
    "PowerTransform": lambda: (dist.Gamma(2, 3), (2.0,)),
    "SimplexToOrderedTransform": lambda: (dist.Dirichlet(jnp.array([2.0, 3, 4])), ()),
}


def sampled(make):
    model = aisbench.Model.from_numpyro(lambda: numpyro.sample("x", make()))
    return aisbench.sample(model, budget=2000 * (1 + model.log_density.size), seed=5)


def assert_normalised(result):
    assert abs(result.log_z) < min(5 * result.log_z_se + 0.002, 0.05)


def is_discrete(name):
    module = getattr(dist, name).__module__.rpartition(".")[2]
    return module in ("discrete", "conjugate") and name not in REFUSED


def test_the_sweep_has_all_that_numpyro_exports():
    classes = [name for name in dist.__all__ if inspect.isclass(getattr(dist, name))]
    continuous = {name for name in classes if not is_discrete(name)}
    assert continuous - LEFT_OUT == {*PRIORS, *IMPROPER, *REFUSED}
    others = {"biject_to", "Transform", "UnpackTransform"}  # the last gives no array
    assert set(transforms.__all__) - others <= {*TRANSFORMS, *OF_OTHER_BASES}


@pytest.mark.parametrize("family", PRIORS)
def test_a_prior(family):
    assert_normalised(sampled(lambda: getattr(dist, family)(*PRIORS[family]())))


@pytest.mark.parametrize("name", [*TRANSFORMS, *OF_OTHER_BASES])
def test_a_transform(name):
    def make():
        base, arguments = TRANSFORMS.get(name) or OF_OTHER_BASES[name]()
        base = normal(*base) if name in TRANSFORMS else base
        return dist.TransformedDistribution(base, getattr(transforms, name)(*arguments))

    if name == "AbsTransform":  # under which NumPyro has no density
        pytest.raises(NotImplementedError, sampled, make)
    elif "Complex" in name or "Fourier" in name:
        pytest.raises(aisbench.InputError, sampled, make).match("x is complex")
    else:
        assert_normalised(sampled(make))


@pytest.mark.parametrize("family", REFUSED)
def test_a_prior_without_a_density_is_refused(family):
    with pytest.raises(aisbench.InputError, match="x has a (point mass|support with no free)"):
        sampled(lambda: getattr(dist, family)(*REFUSED[family]()))


@pytest.mark.parametrize("family", IMPROPER)
def test_an_improper_prior_has_no_evidence(family):
    def model():
        x = numpyro.sample("x", getattr(dist, family)(*IMPROPER[family]()))
        numpyro.sample("y", dist.Normal(x), obs=9.0)

    result = aisbench.sample(aisbench.Model.from_numpyro(model), budget=3000)
    assert np.isnan(result.log_z) and "no evidence, since x has an improper" in result.warnings[0]
    assert result.mean == pytest.approx([9], abs=0.05)
