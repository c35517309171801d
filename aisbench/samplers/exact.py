"""A row to hold samplers against: independent draws from the target."""

from ..kernels.vector.streams import Streams
from ..settings import Count
from .harness.spec import Sampler
from .steps.counted import Counted
from .steps.epochs import STATIC_SAMPLES, epochs
from .steps.estimate import Estimate
from .steps.weights import weigh


def exact(target: Counted, rng: Streams, out: Estimate, *, K: Count = 1, T: Count) -> None:
    """K times T independent draws, from a target that can be drawn from."""
    assert target.exact is not None  # checked with the settings
    for count in epochs(K * T, STATIC_SAMPLES):
        x = target.exact.draw(rng, count)
        out.add(x, weigh(target(x), target.exact.log_density(x)))


SAMPLERS = {
    "exact": Sampler(
        "independent draws from a Gaussian mixture, as a yardstick",
        exact,
        version=1,
        floats=lambda _, dim: STATIC_SAMPLES * (dim + 6),
        estimator=None,
        needs_exact=True,
        has_path=False,
    )
}
