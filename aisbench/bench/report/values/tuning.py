"""`reduce: tuned` and `piloted`: the best setting, scored on trials that did not choose it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from ....kernels import Array
from ...config.shares import PILOTS, SCORING
from .metrics import Trials, larger_error, metric_for, per_trial
from .statistics import Estimate

ERRORS = {"mse", "spread_mse", "relative_error", "variance", "z_mse", "z_relative_error"}
ERRORS |= {"log_z_mse", "log_z_error", "mean_error", "deviation_error", "kl", "rank"}
ERRORS |= {"mse_over_mean", "mse_over_moment", "inverse_z_mse", "relative_mse"}
_EXACT = 1e-12  # a smaller error counts as this, or one exact answer would zero a geometric mean


def _error_of_mean(trials: Trials) -> Array:
    return per_trial(metric_for("mse", trials.target), trials)


def _best(
    candidates: list[Array], target: dict[str, object], error: Callable[[Trials], Array]
) -> int:
    """The one with the least average log of this error."""

    def loss(records: Array) -> float:
        with np.errstate(all="ignore"):
            errors = error(Trials(records, target))
            return float(np.log(np.nan_to_num(errors, nan=1e300) + 1e-300).mean())

    return int(np.argmin(list(map(loss, candidates))))


def best_pilot(candidates: list[Array | None], target: dict[str, object]) -> int | None:
    """The cell that is best on its pilot trials; None until each of several has one."""
    if len(candidates) == 1:
        return 0
    pilots = [own[PILOTS.holds(own["trial"])] for own in candidates if own is not None]
    if sum(len(own) > 0 for own in pilots) < len(candidates):
        return None
    return _best(pilots, target, larger_error if "std" in target else _error_of_mean)


def scored(candidates: list[Any], target: dict[str, object], how: str) -> list[tuple[int, Array]]:
    """The trials that score, with the place of their cell; none until they can be told.

    If `tuned`, they are the even ones of the cell that is best on its odd ones, and the other way
    round.
    """
    if how == "piloted":
        best = best_pilot(candidates, target)
        if best is None or (own := candidates[best]) is None:
            return []
        return [(best, part)] if len(part := own[SCORING.holds(own["trial"])]) else []
    if any(records is None or len(records) < 2 for records in candidates):
        return []
    parts = []
    for parity in (0, 1):
        choosing = [records[records["trial"] % 2 != parity] for records in candidates]
        best = _best(choosing, target, _error_of_mean) if all(map(len, choosing)) else 0
        parts.append((best, candidates[best][candidates[best]["trial"] % 2 == parity]))
    return parts


def joined(parts: list[tuple[int, Array]]) -> Array:
    """Their trials, with the fields that all have."""
    first, last = parts[0][1].dtype, parts[-1][1].dtype
    names = [k for k in first.names or () if k in (last.names or ()) and first[k] == last[k]]
    return np.concatenate([repack_fields(records[names]) for _, records in parts])


def over_targets(each: list[Estimate], metric: str, statistic: str) -> Estimate:
    """The median of medians; the geometric mean of errors, whose scales differ; or the mean."""
    if statistic == "median":
        each = sorted(each, key=lambda e: e.value)[(len(each) - 1) // 2 : len(each) // 2 + 1]
    values, errors = np.array([[e.value, e.se] for e in each]).T
    if metric not in ERRORS or len(each) == 1 or statistic == "median":
        return Estimate(values.mean(), np.linalg.norm(errors) / len(each))
    values = np.maximum(values, _EXACT)
    value = np.exp(np.log(values).mean())
    return Estimate(value, value * np.linalg.norm(errors / values) / len(each))


def rank(entries: list[dict[str, object]]) -> None:
    """Give the entries of a column their average rank over the targets that all of them have."""
    from scipy.stats import rankdata  # slow to import

    scored = [entry for entry in entries if entry.get("by_target")]
    tables: list[dict[str, float]] = [entry["by_target"] for entry in scored]  # type: ignore[misc]
    targets = [name for name in (tables[0] if tables else ()) if all(name in t for t in tables)]
    ranks = rankdata([[table[name] for name in targets] for table in tables], axis=0)
    for entry, own in zip(scored, ranks if targets else (), strict=False):
        se = own.std(ddof=1) / len(own) ** 0.5 if len(own) > 1 else None
        entry.update(value=own.mean(), se=se)
