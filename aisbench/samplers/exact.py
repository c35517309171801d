"""A row to hold samplers against: independent draws from the target."""

from ..core.settings import Count
from ..kernels.vector.streams import Streams
from ..toolkit.harness.spec import Sampler
from ..toolkit.steps.counted import Counted
from ..toolkit.steps.estimate import Estimate
from ..toolkit.steps.weights import weigh
from .papers.static import AT_A_TIME


def exact(target: Counted, rng: Streams, out: Estimate, *, K: Count = 1, T: Count) -> None:
    """K times T independent draws, from a target that can be drawn from."""
    assert target.exact is not None  # checked with the settings
    for done in range(0, K * T, AT_A_TIME):
        x = target.exact.draw(rng, min(AT_A_TIME, K * T - done))
        out.add(x, weigh(target(x), target.exact.log_density(x)))


SAMPLERS = {
    "exact": Sampler(
        "independent draws from a Gaussian mixture, as a yardstick",
        exact,
        version=1,
        floats=lambda _, dim: AT_A_TIME * (dim + 6),
        estimator=None,
        needs_exact=True,
        has_path=False,
    )
}
