"""A yardstick without weights: independent Metropolis chains, as in Martino et al. (2017)."""

import numpy as np

from ..core.settings import Count
from ..kernels.vector.streams import Streams
from ..toolkit.harness.spec import Sampler
from ..toolkit.steps.counted import Counted
from ..toolkit.steps.estimate import Estimate
from ..toolkit.steps.moves import metropolis
from ..toolkit.steps.options import INIT, SIGMA, Init, Sigma
from ..toolkit.steps.proposals import initial_means, scales


def parallel_mh(
    target: Counted,
    rng: Streams,
    out: Estimate,
    *,
    N: Count = 100,
    T: Count,
    sigma: Sigma = SIGMA,
    init: Init = INIT,
) -> None:
    """N random walks of T states each, with steps of size sigma. No state is discarded."""
    x = initial_means(target, rng, init, N)
    steps, chain = scales(rng, sigma, target.dim, N), [(x, target(x))]
    for _ in range(T - 1):
        chain.append(metropolis(target, rng, *chain[-1], steps))
    out.add_unweighted_chains(*map(np.concatenate, zip(*chain, strict=True)))


SAMPLERS = {
    "parallel_mh": Sampler(
        "independent Metropolis chains, as a yardstick; it gives no Z",
        parallel_mh,
        version=1,
        floats=lambda s, dim: s["N"] * s["T"] * (4 * dim + 6),
        estimator=None,
        batched=False,
        has_path=False,
    )
}
