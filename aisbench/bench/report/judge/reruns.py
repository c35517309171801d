"""The interval in which a paper's own run of a table entry could have landed."""

import numpy as np

from ..values.entries import Data, Entry
from ..values.metrics import metric_for
from ..values.replicates import interval, replicates
from ..values.statistics import estimate
from .fresh_data import LEAST_DATA_SETS, fresh_range
from .published import paper_trials

# Deviations of the target. A trial that keeps to one of its main modes is off by no more than this.
_WRONG_MODE = 2


def rerun_interval(entry: Entry, tables: list[Data]) -> Data:
    """A table of our own takes its trial count from the last published one, to explain that."""
    held = [table for table in tables if table["published"]]
    return interval_for(entry, paper_trials(held[-1])) if held else {}


def interval_for(entry: Entry, size: int) -> Data:
    """The `interval` of a rerun with `size` trials, if ours are enough to give one."""
    if len(entry.parts) == 1:  # a rerun of the setting that was chosen
        [entry] = entry.parts.values()
    statistic, share = entry.measure["statistic"], entry.measure["between"] is not None
    with np.errstate(all="ignore"):
        usable = (len(v) > 2 and np.isfinite(estimate(v, statistic).value) for v in entry.values)
        if not entry.values or not all(usable):
            return {}
        rng = np.random.default_rng(0)
        ceiling = max(_ceiling(entry.measure, target) for _, target in entry.cells)
        draws = [replicates(own, statistic, share, size, rng, ceiling) for own in entry.values]
        rerun = interval(entry.reduce(draws))
        if not entry.by_data_set:
            return {"interval": rerun}
        if len(entry.by_data_set[0]) < LEAST_DATA_SETS:
            return {}
        each = [[estimate(v[:size], statistic).value for v in own] for own in entry.by_data_set]
        low, high = fresh_range(entry.reduce(each))
        # Fewer trials on a data set than the paper's miss rare failures, which all together show.
        is_short = len(entry.by_data_set[0][0]) < size
        high = max(high, rerun[1]) if is_short else high
        return {"interval": (low, high)} if np.isfinite(low) else {}


def _ceiling(measure: Data, target: Data) -> float:
    """The most that a trial adds to an MSE, if it goes no further wrong than to miss modes."""
    is_mse = metric_for(measure["metric"], target) == "mse" and measure["statistic"] == "mean"
    if not is_mse or "std" not in target or "data_sets" in target:
        return np.inf
    deviations = np.asarray(target["std"], float)[measure["components"] or slice(None)]
    return float(np.mean((_WRONG_MODE * deviations) ** 2) * float(measure["scale"]))
