"""Both error rates of a verdict, on errors whose distribution is known."""

import json

import numpy as np
import pytest
from scipy import stats
from support import cli, write

from aisbench.bench.report.judge.counts import tally
from aisbench.bench.report.judge.orders import add_orders
from aisbench.bench.report.judge.published import printed_intervals
from aisbench.bench.report.judge.reruns import interval_for
from aisbench.bench.report.judge.verdicts import compare, judge, rounding
from aisbench.bench.report.values import replicates
from aisbench.bench.report.values.entries import Entry
from aisbench.bench.report.values.statistics import Estimate, estimate
from aisbench.bench.report.values.tuning import over_targets


def light(rng, n):
    return rng.normal(size=n) ** 2


def rare_failures(rng, n):
    """One trial in fifty misses a mode, by up to a hundred times the usual error."""
    return (rng.normal(size=n) * np.where(rng.random(n) < 0.02, 100 ** rng.random(n), 1)) ** 2


def entry_of(values, size, statistic="mean", share=False):
    draws = replicates.replicates(values, statistic, share, size, np.random.default_rng(0))
    return {"trials": len(values), "interval": replicates.interval(draws)}


def share_that_differs(draw, ours, theirs, factor=1, statistic="mean", count=100):
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(count):
        printed = factor * estimate(draw(rng, theirs), statistic).value
        verdicts.append(judge(entry_of(draw(rng, ours), theirs, statistic), printed, 0, theirs))
    return verdicts.count("differs") / count


@pytest.mark.parametrize(
    ("draw", "ours", "theirs", "statistic"),
    [
        (light, 16, 2000, "mean"),
        (light, 200, 2000, "mean"),
        (rare_failures, 1000, 1000, "mean"),
        (light, 200, 2000, "std"),
        (rare_failures, 30, 200, "median"),
        (rare_failures, 1000, 1000, "max"),
    ],
)
def test_a_faithful_rerun_rarely_differs(draw, ours, theirs, statistic):
    assert share_that_differs(draw, ours, theirs, statistic=statistic) <= 0.02


def test_the_median_has_the_bootstraps_standard_error_and_over_targets_the_middle_ones():
    rng = np.random.default_rng(0)
    values = rng.lognormal(size=11)
    found, resampled = (
        estimate(values, "median"),
        np.median(rng.choice(values, (10**5, 11)), axis=1),
    )
    assert (found.value, found.se) == pytest.approx((np.median(values), resampled.std()), rel=0.02)
    each = [Estimate(5000, 900), found, Estimate(0.001, 0.001)]
    assert over_targets(each, "cpu_seconds", "median") == found
    assert over_targets(each[:2], "mse", "median").value == (5000 + found.value) / 2


@pytest.mark.parametrize("factor", [2, 0.5])
def test_a_doubled_light_tailed_mse_is_caught(factor):
    """About 92% are, and a hundred comparisons measure that to within 3 points."""
    assert share_that_differs(light, 200, 2000, factor) > 0.83


def by_mode(rng, n):
    """Most trials find every mode. One in twenty keeps to one, about a deviation from the mean."""
    missed = rng.choice([-1.2, 0.3, 1.1], n) * (rng.random(n) < 0.05)
    return missed + 0.01 * rng.normal(size=n)


def entry_with_errors(errors, size, **target):
    records = np.zeros(len(errors), [("mean", float, 1), ("degenerate", bool)])
    records["mean"][:, 0] = errors
    measure = {"metric": "mse", "statistic": "mean", "scale": 1}
    measure |= dict.fromkeys(["reduce", "components", "between"])
    entry = Entry(measure, [(records, {"mean": [0.0], **target})])
    return {"trials": len(errors), **interval_for(entry, size)}


def test_errors_that_cluster_by_mode_are_not_taken_for_a_heavy_tail():
    rng, faithful, tenfold = np.random.default_rng(1), [], []
    for _ in range(100):
        entry = entry_with_errors(by_mode(rng, 200), 1000, std=[1.0])
        printed = np.mean(by_mode(rng, 1000) ** 2)
        faithful.append(judge(entry, printed, 0, 200))
        tenfold.append(judge(entry, 10 * printed, 0, 200))
    assert faithful.count("differs") <= 2 and tenfold.count("differs") == 100


def test_errors_have_no_ceiling_once_a_trial_has_left_the_target():
    errors = np.r_[np.full(197, 0.01), 0.1, 1, 1.9]
    unknown = entry_with_errors(errors, 1000)["interval"]
    assert entry_with_errors(errors, 1000, std=[0.9])["interval"] == unknown
    assert entry_with_errors(errors, 1000, std=[1.0])["interval"][1] < unknown[1] / 10


def test_rounding_and_too_few_trials():
    assert [
        rounding(text) for text in ("35864", "2.34", "0.0020", "8e-5", "3.94e4")
    ] == pytest.approx([0.5, 5e-3, 5e-5, 5e-6, 50])
    entry = {"trials": 500, "interval": (0.00042, 0.00046)}
    assert judge(entry, 0.0005, rounding("0.0005"), 2000) == "agrees"
    assert judge(entry, 0.0005, rounding("0.00050"), 2000) == "differs"
    assert judge(entry | {"trials": 9}, 0.9, 0, 2000) == "unresolved"
    assert [judge(entry | {"trials": 50}, v, 0, 2000) for v in (0, 0.9)] == [
        "differs",
        "unresolved",
    ]
    assert judge({"trials": 500, "interval": (1, 50)}, 20, 0, 2000) == "unresolved"
    assert judge({"trials": 2000, "interval": (1, 50)}, 20, 0, 2000) == "agrees"


def test_a_group_that_we_never_saw_may_still_be_rare():
    entry = entry_of(np.zeros(500), 10_000, share=True)
    assert [judge(entry, value, 0.005, 10_000) for value in (0.07, 5.11)] == ["agrees", "differs"]


@pytest.mark.parametrize(("high", "verdict"), [(0.03, "explained"), (0.01, "differs")])
def test_a_cause_counts_only_if_the_corrected_value_fits_even_with_few_trials(high, verdict):
    """0.0021 is printed here, and the recorded cause makes it 0.021."""
    entry = {"row": 0, "column": 0, "value": 0.008, "se": 0.001, "trials": 20, "degenerate": 0}
    table = {"published": "apis-table-3", "rows": ["MAPIS T_a=20"], "columns": ["sigma=20"]}
    table["entries"] = [entry | {"interval": (0.005, high)}]
    assert [each["verdict"] for each in compare({"name": "c", "tables": [table]})] == [verdict]


def table_of(stem, row, column, interval, title=""):
    entry = {"row": 0, "column": 0, "value": np.mean(interval), "se": 0.001, "degenerate": 0}
    entries = [entry | {"trials": 2000, "interval": interval}]
    return {
        "title": title,
        "published": stem,
        "rows": [row],
        "columns": [column],
        "entries": entries,
    }


@pytest.mark.parametrize(
    ("title", "interval", "verdict"),
    [
        ("The 10-D rows of APIS Table V by the first coordinate alone", (16, 18), "explained"),
        ("The 10-D rows of APIS Table V by the first coordinate alone", (12, 14), "differs"),
        ("Something else", (16, 18), "differs"),
    ],
)
def test_a_cause_in_another_table_counts_only_if_that_table_fits(title, interval, verdict):
    """16.92 is printed here."""
    place = "dim=10 average", "AMIS"
    tables = [table_of("apis-table-5", *place, (20, 22)), table_of(None, *place, interval, title)]
    assert [each["verdict"] for each in compare({"name": "c", "tables": tables})] == [verdict]


def test_weak_agreements_and_copies_are_counted_apart():
    """Both tables print 107.58."""
    first = table_of("apis-table-3", "M-PMC N=100", "sigma=1", (20, 300))
    copy = table_of("survey-table-6", "PMC", "sigma=1", (100, 110))
    both = compare({"name": "c", "tables": [first, copy]})
    assert [(each["verdict"], each["weak"], each["repeats"]) for each in both] == [
        ("agrees", True, None),
        ("agrees", False, "apis-table-3"),
    ]
    assert tally(both) == "1 printed value: 1 agrees weakly; 1 more is a copy"
    assert tally(both[1:]) == "1 printed value: 1 agrees"


CLAIM = """
    target: toy5
    algorithm: {name: exact, T: %d}
    trials: 300
    tables:
      published: apis-table-3
      components: [0]
      rows: [{label: PIS}, {label: MAPIS T_a=20}, {label: mine}]
      columns: [{label: sigma=20}]
"""


@pytest.mark.parametrize(
    ("draws", "status", "verdicts"), [(5600, 0, ["agrees", "explained"]), (500, 1, ["differs"] * 2)]
)
def test_compare_through_the_command(here, draws, status, verdicts):
    """Exact draws have an MSE of 108.84 / draws. The two printed values are 0.0176 and 0.0021."""
    cli("run", write("c.yaml", CLAIM % draws), "--jobs", 1)
    found = json.loads(cli("compare", "results", "--format", "json", status=status).stdout)
    assert [each["verdict"] for each in found] == verdicts
    first = found[0]
    assert [first[key] for key in ("table", "row", "column", "published", "trials")] == [
        *("apis-table-3", "PIS", "sigma=20", 0.0176, 300)
    ]
    assert abs(first["value"] - 108.84 / draws) < 4 * first["se"]
    for style in ("text", "markdown", "latex", "csv"):
        assert verdicts[1] in cli("compare", "results", "--format", style, status=status).stdout


@pytest.mark.parametrize(("value", "verdict"), [(0.19, "explained"), (0.6, "differs")])
def test_a_printed_interval_explains_only_a_gap_that_it_spans(value, verdict):
    """0.25 is printed here."""
    low, high = printed_intervals()["improving-pmc-table-3", "PMC N=5e4", "sigma=10"]
    assert low < 0.19 < high < 0.5
    entry = {"row": 0, "column": 0, "value": value, "se": 0.001, "trials": 500, "degenerate": 0}
    table = {"published": "improving-pmc-table-3", "rows": ["PMC N=5e4"], "columns": ["sigma=10"]}
    table["entries"] = [entry | {"interval": (value - 0.01, value + 0.01)}]
    assert [each["verdict"] for each in compare({"name": "c", "tables": [table]})] == [verdict]


@pytest.mark.parametrize(
    ("ours", "winner"), [([1, 5, 3, 9], "same"), ([1.1, 1, 3, 9], "tied"), ([9, 5, 3, 1], "other")]
)
def test_the_order_of_the_samplers(ours, winner):
    theirs = [1, 2, 2, 4]
    rivals = [
        {"column": "c", "value": v, "se": 0.1, "published": p}
        for v, p in zip(ours, theirs, strict=True)
    ]
    add_orders(rivals, {})
    assert rivals[0]["rank_correlation"] == pytest.approx(
        stats.spearmanr(ours, theirs)[0], abs=1e-4
    )
    assert rivals[0]["winner"] == winner


@pytest.mark.parametrize(("statistic", "is_spread"), [("variance", False), ("mean", True)])
def test_two_trials_cannot_pin_down_their_variance(statistic, is_spread):
    found = estimate(np.array([2.0, 2.0] if is_spread else [1.0, 3.0]), statistic, is_spread)
    assert (found.value, found.se) == pytest.approx((2, 2 * 2**0.5))
