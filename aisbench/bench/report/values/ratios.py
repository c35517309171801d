"""`versus`: each entry's ratio to another row's. docs/writing.md gives the method."""

import numpy as np

from ....kernels import Array
from .entries import Data, Entry
from .replicates import DRAWS, means
from .tuning import ERRORS

_OUTSIDE = 0.025  # on each side of the interval
_ENDLESS = 10**12  # trials, whose average is the expectation
_FEWEST = 3  # trials


def plausible_averages(values: Array, rng: np.random.Generator) -> Array:
    return means(np.sort(values), _ENDLESS, rng, np.inf)


def plausible(entry: Entry, summary: Data, rng: np.random.Generator) -> Array:
    """`(2, DRAWS)` true values, if what no trial has shown is small, and if it is large.

    Without the trials, or for what is no average of positive terms, both are normal in the log.
    """
    value, se = summary["value"], summary["se"]
    parts = [own.values for own in entry.parts.values()] or [entry.values]
    values = [own for part in parts for own in part]
    is_average = entry.measure["statistic"] == "mean" and entry.measure["metric"] != "rank"
    is_of_trials = not summary.get("reference") and not entry.by_data_set and values
    if not (is_average and is_of_trials and all(own.min() >= 0 for own in values)):
        is_clear = se is not None and 2 * se < value
        spread = -np.log1p(-2 * se / value) / 2 if is_clear else np.nan
        return np.tile(
            value * np.exp(spread * rng.standard_t(max(summary["trials"] - 1, 1), DRAWS)), (2, 1)
        )
    if min(map(len, values)) < _FEWEST:
        return np.full((2, DRAWS), np.nan)
    draws = np.array([plausible_averages(own, rng) for own in values])
    if not entry.parts:
        return entry.reduce(draws)
    is_geometric = entry.measure["metric"] in ERRORS
    return np.exp(np.log(draws).mean(axis=0)) if is_geometric else draws.mean(axis=0)


def add_ratios(entries: list[Entry], summaries: list[Data], row: int) -> None:
    """To the entry of this row in the same column, where both values are positive."""
    rng = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        draws = {
            (own["row"], own["column"]): (own["value"], plausible(entry, own, rng))
            for entry, own in zip(entries, summaries, strict=True)
            if own["value"] is not None and 0 < own["value"] < np.inf
        }
        for own in summaries:
            here, there = draws.get((own["row"], own["column"])), draws.get((row, own["column"]))
            if here and there:
                low, high = (1.0, 1.0) if here is there else interval(here[1], there[1])
                own |= {"ratio": here[0] / there[0], "ratio_low": low, "ratio_high": high}


def interval(above: Array, below: Array) -> tuple[float, float]:
    low, high = above[0] / below[1], above[1] / below[0]
    return float(np.quantile(low, _OUTSIDE)), float(np.quantile(high, 1 - _OUTSIDE))
