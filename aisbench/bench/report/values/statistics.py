"""A statistic over trials, and its standard error."""

from dataclasses import dataclass

import numpy as np
import scipy

from ....kernels import Array

# So few trials cannot tell how uncertain their variance is: two always lie equally far from their
# average. The standard error is then at least what it would be for normal values.
_FEW = 10


@dataclass(frozen=True)
class Estimate:
    value: float
    se: float  # NaN if there is none


def estimate(values: Array, statistic: str, is_spread: bool = False) -> Estimate:
    """The statistic of the trials' values, with its standard error by the delta method.

    `is_spread` says that the values are squared distances from the trials' own average.
    """
    count = len(values)
    if statistic == "max":
        return Estimate(float(values.max()), np.nan)
    if statistic == "median":
        return _median(np.sort(values))
    terms = terms_of(values, statistic)
    value = float(terms.mean())
    se = float(terms.std(ddof=1) / np.sqrt(count)) if count > 1 else np.nan
    if (is_spread or statistic != "mean") and 1 < count < _FEW:
        se = max(se, abs(value) * (2 / (count - 1)) ** 0.5)
    if statistic == "std":
        return Estimate(value**0.5, se / (2 * value**0.5) if value else se)
    return Estimate(value, se)


def _median(ordered: Array) -> Estimate:
    """Its standard error is the bootstrap's, in the closed form of Maritz and Jarrett (1978)."""
    middle = (len(ordered) + 1) / 2
    chances = np.diff(scipy.special.betainc(middle, middle, np.linspace(0, 1, len(ordered) + 1)))
    se = (chances @ (ordered - chances @ ordered) ** 2) ** 0.5 if len(ordered) > 1 else np.nan
    return Estimate(float(np.median(ordered)), float(se))


def of_share(values: Array, whole: float) -> Estimate:
    """The mean of values that are each 0 or `whole`.

    Trials that all agree show no scatter, yet leave doubt. The standard error is then the share's
    posterior deviation under Jeffreys's prior.
    """
    plain, count = estimate(values, "mean"), len(values)
    if count == 1 or np.ptp(values) != 0:
        return plain
    other = 0.5 / (count + 1)  # the posterior mean of the share that was not seen
    return Estimate(plain.value, abs(whole) * (other * (1 - other) / (count + 2)) ** 0.5)


def of_squared_bias(values: Array, spreads: Array) -> Estimate:
    """The delta method gives no error where the bias seems to be 0, so the next term is added."""
    plain = estimate(values, "mean")
    return Estimate(plain.value, float(np.hypot(plain.se, 2**0.5 * spreads.mean() / len(values))))


def over_data_sets(sets: list[Array], statistic: str) -> Estimate:
    """The average of each data set's own statistic. Trials on one set are not independent."""
    if len(sets) == 1:
        return estimate(sets[0], statistic)
    return estimate(np.array([estimate(own, statistic).value for own in sets]), "mean")


def terms_of(values: Array, statistic: str) -> Array:
    """The values whose mean is the statistic, or for `std` its square."""
    if statistic == "mean":
        return values
    return (values - values.mean()) ** 2 * (
        len(values) / (len(values) - 1) if len(values) > 1 else np.nan
    )
