"""The number that each trial contributes to a table entry."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.recfunctions import rename_fields

from ....core.integrands import field_of
from ....core.layout import Layout, Range, circular_mean, on_circle
from ....kernels import Array

RIGHT = 0.1  # an error in log Z, or of a mean in deviations, that would seldom change a conclusion


@dataclass(frozen=True)
class Trials:
    """Records of one cell, the truth about its target, and the coordinates that count."""

    records: Any  # a structured array, or any mapping from a field's name to its values
    target: Mapping[str, Any]
    components: list[int] | None = None

    def pick(self, values: Any) -> Array:
        return np.asarray(values, float)[..., self.components or slice(None)]

    def field(self, name: str) -> Array:
        """NaN if the sampler has no such field, or the release that stored the trials had none."""
        has_it = name in self.records.dtype.names
        return np.asarray(self.records[name]) if has_it else np.full(len(self.records), np.nan)

    def truth(self, name: str) -> Array:
        """The true `mean` or `log_z`: one for all trials, or that of each trial's data set."""
        if not (sets := self.target.get("data_sets")):
            return np.asarray(self.target[name], float)
        return np.array([each[name] for each in sets], float)[self.records["trial"] % len(sets)]

    @property
    def means(self) -> Array:
        """An angle's are taken within half a turn of the truth, or else of their own average."""
        means = np.asarray(self.records["mean"], float)
        periods = {column: (low, high) for column, low, high in self.target.get("periods", ())}
        if not periods:
            return self.pick(means)
        has_truth = self.target["mean"] is not None
        centre = self.truth("mean") if has_truth else _average_angles(means, periods)
        return self.pick(Layout(periods=periods).unwrapped(means, centre))

    @property
    def error(self) -> Array:
        return self.means - self.pick(self.truth("mean"))

    @property
    def z_ratio(self) -> Array:
        return np.exp(self.records["log_z"] - self.truth("log_z"))

    def scatter(self) -> Array:
        """Squared distances from the average over trials, scaled so that they are unbiased."""
        means = self.means
        count = len(means)
        return (means - means.mean(axis=0)) ** 2 * (count / (count - 1) if count > 1 else np.nan)


def _average_angles(means: Array, periods: Mapping[int, Range]) -> Array:
    """Over the trials, in the periodic columns."""
    centre = np.zeros(means.shape[1:])
    for column, ends in periods.items():
        cosine, sine = np.nansum(on_circle(means[..., column], ends), axis=1)
        centre[..., column] = circular_mean(cosine, sine, ends)
    return centre


@dataclass(frozen=True)
class Metric:
    """Where `values` gives one number for each coordinate, they are averaged."""

    name: str
    values: Callable[[Trials], Array]
    by_coordinate: bool = False
    # Z is an average of weights, so a trial without any is a true estimate of 0, and counts.
    counts_degenerate: bool = False
    higher_is_better: bool = False
    is_merit: bool = True  # whether there is such a thing as a better value
    needs_good_weights: bool = True  # or else it describes the weights or the run
    is_relative: bool = False  # whether it is divided by the true mean
    is_share: bool = False  # whether its mean is a percentage of trials, for `of_share`


def _of_the_run(name: str, field: str, **traits: bool) -> Metric:
    traits = {"counts_degenerate": True, "needs_good_weights": False} | traits
    return Metric(name, lambda trials: trials.field(field), **traits)


def _failed(t: Trials) -> Array:
    """100 for a trial with no mean, or with one that is off by half a deviation on average."""
    return 100.0 * ~(((t.error / t.pick(t.target["std"])) ** 2).mean(axis=-1) < 0.25)


def _log_z_error(t: Trials) -> Array:
    return np.abs(t.records["log_z"] - t.truth("log_z"))


def _mean_error(t: Trials) -> Array:
    return np.abs(t.error / t.pick(t.target["std"])).max(axis=-1)


def _deviation_error(t: Trials) -> Array:
    return np.abs(t.pick(t.records["variance"]) ** 0.5 / t.pick(t.target["std"]) - 1).max(axis=-1)


def _over_moment(t: Trials) -> Array:
    truth = t.pick(t.truth("mean")) ** 2 + t.pick(t.target["std"]) ** 2
    return (t.means**2 + t.pick(t.records["variance"]) - truth) ** 2 / truth


def larger_error(t: Trials) -> Array:
    """Of the two that make a trial `right`. Without an estimate of Z, it is that of the means."""
    return np.maximum(_mean_error(t), np.nan_to_num(_log_z_error(t), nan=0, posinf=np.inf))


def _covered(t: Trials) -> Array:
    if "log_z_se" not in t.records.dtype.names:
        return np.full(len(t.records), np.nan)
    return 100.0 * (_log_z_error(t) <= 2 * t.records["log_z_se"])


METRICS = {
    "mse": Metric("MSE of the mean", lambda t: t.error**2, True),
    "mse_over_mean": Metric(
        "MSE of the mean over its true size",
        lambda t: t.error**2 / np.abs(t.pick(t.truth("mean"))),
        True,
        is_relative=True,
    ),
    "relative_mse": Metric(
        "relative MSE of the mean",
        lambda t: (t.error / t.pick(t.truth("mean"))) ** 2,
        True,
        is_relative=True,
    ),
    "squared_bias": Metric("squared bias of the mean", lambda t: t.error**2 - t.scatter(), True),
    "mse_over_moment": Metric("MSE of the second moment over its true size", _over_moment, True),
    "spread_mse": Metric(
        "squared error of the mean plus variance of the samples",
        lambda t: t.error**2 + t.pick(t.records["variance"]),
        True,
    ),
    "relative_error": Metric(
        "relative error of the mean",
        lambda t: np.abs(t.error / t.pick(t.truth("mean"))),
        True,
        is_relative=True,
    ),
    "variance": Metric("variance of the mean across trials, not an MSE", Trials.scatter, True),
    "mean": Metric("estimated mean", lambda t: t.means, True, is_merit=False),
    "std": Metric(
        "estimated standard deviation",
        lambda t: t.pick(t.records["variance"]) ** 0.5,
        True,
        is_merit=False,
    ),
    "z": Metric(
        "estimate of Z",
        lambda t: np.exp(t.records["log_z"]),
        counts_degenerate=True,
        is_merit=False,
    ),
    "z_mse": Metric(
        "MSE of Z",
        lambda t: ((t.z_ratio - 1) * np.exp(t.truth("log_z"))) ** 2,
        counts_degenerate=True,
    ),
    "inverse_z_mse": Metric(
        "MSE of 1/Z", lambda t: ((1 / t.z_ratio - 1) / np.exp(t.truth("log_z"))) ** 2
    ),
    "z_relative_error": Metric(
        "relative error of Z", lambda t: np.abs(t.z_ratio - 1), counts_degenerate=True
    ),
    "log_z_mse": Metric("MSE of log Z", lambda t: (t.records["log_z"] - t.truth("log_z")) ** 2),
    "log_z_error": Metric("absolute error of log Z", _log_z_error),
    "mean_error": Metric("largest error of a mean, in true deviations", _mean_error),
    "deviation_error": Metric("largest relative error of a deviation", _deviation_error),
    "right": Metric(
        f"percentage of trials with log Z within {RIGHT} and every mean within {RIGHT} deviations",
        lambda t: 100.0 * (larger_error(t) < RIGHT),
        counts_degenerate=True,
        higher_is_better=True,
        needs_good_weights=False,
        is_share=True,
    ),
    "covered": Metric(
        "percentage of trials with log Z within two of their own standard errors",
        _covered,
        counts_degenerate=True,
        is_merit=False,
        needs_good_weights=False,
        is_share=True,
    ),
    "rank": Metric(
        "average rank by the MSE of the mean", lambda t: t.error**2, True, needs_good_weights=False
    ),
    "failed": Metric(
        "percentage of trials that failed",
        _failed,
        counts_degenerate=True,
        needs_good_weights=False,
    ),
    "ess": _of_the_run("ESS", "ess", higher_is_better=True),
    "ness": _of_the_run("ESS per sample", "ness", higher_is_better=True),
    "max_weight": _of_the_run("largest normalised weight", "max_weight", counts_degenerate=False),
    "kl": Metric(
        "KL divergence of the last proposal",
        lambda t: t.records["trace_kl"][:, -1],
        needs_good_weights=False,
    ),
    "evaluations": _of_the_run("target evaluations", "evaluations"),
    "gradient_evaluations": _of_the_run("gradient evaluations", "gradient_evaluations"),
    "seconds": _of_the_run("seconds per trial", "seconds"),
    "cpu_seconds": _of_the_run("CPU seconds per trial", "cpu_seconds"),
}


def seen_as(of: str | None, records: Any, target: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A cell's records and target, with the integrand of that name in the place of the mean."""
    if of is None:
        return records, dict(target)
    truth, field = target["integrands"][of]["truth"], field_of(of)
    own = {k: v for k, v in target.items() if k not in ("std", "names", "periods")}
    own |= {"mean": truth, "mean_se": target["integrands"][of].get("se")}
    if "data_sets" in own:
        own["data_sets"] = [each | {"mean": truth} for each in own["data_sets"]]
    names = {
        "mean": "unused",
        field: "mean",
        "trace_mean": "trace_unused",
        f"trace_{field}": "trace_mean",
    }
    return None if records is None else rename_fields(records, names), own


def why_no_value(
    measure: Mapping[str, Any], records: Array, target: Mapping[str, Any]
) -> str | None:
    """Why the metric cannot be computed from these trials, if it cannot."""
    name, trials = (
        metric_for(measure["metric"], target),
        Trials(records, target, measure["components"]),
    )
    if METRICS[name].is_relative and not trials.pick(trials.truth("mean")).all():
        return f"{name} divides by the true value, which is 0; use mse, or other components"
    values = entry_values(measure, records, target)
    if not len(values) or not np.isnan(values).all():
        return None
    if name in ("variance", "squared_bias"):
        return f"{name} needs two trials or more"
    if np.isnan(records["log_z"]).all():
        return "there is no estimate of Z"
    return (
        "the sampler claims no standard error"
        if name == "covered"
        else f"the trials hold no {name}"
    )


def metric_for(name: str, target: Mapping[str, Any]) -> str:
    """Without a true mean there is no MSE, and the variance across trials stands in."""
    return "variance" if name == "mse" and target["mean"] is None else name


def per_trial(name: str, trials: Trials) -> Array:
    metric = METRICS[name]
    with np.errstate(all="ignore"):  # an overflow or a zero truth shows in the table as inf
        values = np.asarray(metric.values(trials), float)
        return values.mean(axis=-1) if metric.by_coordinate else values


def entry_values(measure: Mapping[str, Any], records: Array, target: Mapping[str, Any]) -> Array:
    """The values that an entry's statistic is taken over.

    With `between`, a value is 100 or 0, so that their mean is a percentage of all trials. A trial
    that is degenerate, or whose update ever collapsed, then counts as infinite.
    """
    name, between = metric_for(measure["metric"], target), measure["between"]
    if between is None and not METRICS[name].counts_degenerate:
        records = records[~records["degenerate"]]
    if not len(records):
        return np.zeros(0)
    values = per_trial(name, Trials(records, target, measure["components"]))
    if between is None:
        return values * float(measure["scale"])
    values = np.where(records["degenerate"] | (records["collapses"] > 0), np.inf, values)
    return 100.0 * ((values > float(between[0])) & (values <= float(between[1])))


def describe_measure(measure: Mapping[str, Any], target: Mapping[str, Any]) -> str:
    of = measure.get("of")
    target = seen_as(of, None, target)[1]
    name = metric_for(measure["metric"], target)
    text = METRICS[name].name.replace("the mean", of or "the mean")
    if measure["between"] is not None:
        return f"percentage of trials, by {text}"
    if name != measure["metric"]:
        text += " (no truth is given)" if of else " (no true mean is given)"
    if METRICS[name].by_coordinate and measure["components"]:
        names = [target["names"][d] if "names" in target else str(d) for d in measure["components"]]
        text += f", {'' if 'names' in target else 'coordinate '}{', '.join(names)}"
    return text
