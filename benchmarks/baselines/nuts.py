"""What a statistician would run: NumPyro's NUTS, and then a bridge to a Gaussian."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.flatten_util import ravel_pytree
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import NUTS
from numpyro.infer.util import initialize_model
from scipy import optimize, special, stats

from aisbench.kernels import Array

WARM_UP = 1000  # NumPyro's usual


class Chain(NamedTuple):
    free: Array  # (draws, dim), unconstrained
    by_name: dict[str, Array]
    gradients: int


class Nuts:
    """With the default settings, in float64. It compiles once for all its chains."""

    def __init__(self, model: Callable[..., None], args: tuple[Any, ...]) -> None:
        jax.config.update("jax_enable_x64", True)
        start, potential, constrain, _ = initialize_model(jax.random.key(0), model, model_args=args)
        first, unravel = ravel_pytree(start.z)
        self._dim, self._kernel = len(first), NUTS(potential_fn=lambda x: potential(unravel(x)))
        self._start = jax.jit(lambda key, x: self._kernel.init(key, WARM_UP, x))
        self._step = jax.jit(lambda state: self._kernel.sample(state, (), {}))
        self._constrain = jax.jit(jax.vmap(lambda x: constrain(unravel(x))))
        self.log_density = jax.jit(jax.vmap(lambda x: -potential(unravel(x))))

    def chain(self, seed: int, draws: float = np.inf, gradients: float = np.inf) -> Chain:
        """Until it has so many draws, or has spent so many gradients with its warm-up."""
        start = np.random.default_rng(seed).uniform(-2, 2, self._dim)
        state, points, spent = self._start(jax.random.PRNGKey(seed), start), [], 0
        while len(points) < WARM_UP + draws and spent < gradients:
            state = self._step(state)
            points.append(np.asarray(state.z))
            spent += int(state.num_steps)
        free = np.array(points[WARM_UP:])
        return Chain(free, jax.device_get(self._constrain(free)), spent)

    def bridge(self, free: Array, points: int, seed: int) -> float:
        """Log Z (Meng and Wong 1996). Half the draws fit the Gaussian, which gives the `points`."""
        fitting, used = np.array_split(free, 2)
        normal = stats.multivariate_normal(fitting.mean(axis=0), np.cov(fitting.T), seed=seed)
        ours, theirs = (
            np.nan_to_num(self.log_density(x), nan=-1e300, neginf=-1e300) - normal.logpdf(x)
            for x in (used, normal.rvs(points))
        )
        ess = min(np.median(effective_sample_size(used[None])), len(used))

        def imbalance(log_z: float) -> float:
            shift = np.log(ess / points) - log_z
            return special.expit(theirs + shift).sum() - ess * special.expit(-ours - shift).mean()

        return optimize.brentq(imbalance, ours.min() - 100, ours.max() + 100)
