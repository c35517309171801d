"""The bundled configs, the printed tables that they claim, and the reference results."""

import json
from collections import defaultdict
from functools import cache

import numpy as np
import pytest
from scipy import integrate, stats
from support import ROOT, cli

from aisbench.bench.config.experiment import bundled, load_config
from aisbench.bench.report.judge import published
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS

REFERENCE = ROOT / "results/reference"
experiment = cache(load_config)


def test_every_printed_value_has_exactly_one_entry():
    claimed = [
        (table["published"], table["rows"][entry["row"]], table["columns"][entry["column"]])
        for name in bundled()
        for table in experiment(name).tables
        for entry in table["entries"]
    ]
    printed = [(stem, *place) for stem in published.index() for place in published.printed(stem)]
    assert len(printed) == 1170 + 85  # those of the tables, and those read off a figure
    assert [place for place in printed if claimed.count(place) != 1] == []


def test_tables_have_the_papers_layout():
    for table in (t for name in bundled() for t in experiment(name).tables if t["published"]):
        rows, columns = zip(*published.printed(table["published"]), strict=True)
        assert [row for row in table["rows"] if row in rows] == list(dict.fromkeys(rows))
        assert set(columns) <= set(table["columns"])


def test_list_names_everything_and_copies_a_config_out():
    listing = cli("list").stdout
    assert all(f"  {name} " in listing for name in [*bundled(), *SAMPLERS, *TARGETS])
    assert cli("list", "toy5").stdout == (ROOT / "configs/toy5.yaml").read_text("utf-8")


def test_the_dm_variance_of_two_proposals_by_quadrature():
    """Scenario 2 of Table 2 of Elvira et al. (2017), where 0.01 is printed."""

    def moment(power):
        def integrand(x):
            weight = stats.norm.pdf(x, [-3, 3]).sum() / stats.norm.pdf(x, [-2.5, 2.5], 1.2).sum()
            return weight**power * stats.norm.pdf(x, 2.5, 1.2)

        return integrate.quad(integrand, -12, 12)[0]

    assert (moment(2) - moment(1) ** 2) / 2 == pytest.approx(0.099, abs=0.001)


@pytest.mark.parametrize("name", bundled())
def test_the_reference_result_is_of_todays_cells(name):
    summary = json.loads((REFERENCE / name / "summary.json").read_text("utf-8"))
    assert [cell["key"] for cell in summary["cells"]] == [c.job.key for c in experiment(name).cells]
    assert name == "hard" or np.min([cell["trials"] for cell in summary["cells"]]) >= 10


def test_every_entry_of_the_league_has_its_trials_and_every_setting_its_pilots():
    summary = json.loads((REFERENCE / "hard/summary.json").read_text("utf-8"))
    for entry in (entry for table in summary["tables"] for entry in table["entries"]):
        cells = [summary["cells"][i] for i in entry["cells"]]
        is_dear = cells[0]["algorithm"] in ("nautilus", "dynesty")
        assert entry["trials"] == (4 if is_dear else 12)
        assert min(cell["trials"] for cell in cells) >= (1 if is_dear else 3)


@pytest.mark.parametrize(("name", "size"), [("hard", 3), ("suite", 4)])
def test_each_sampler_of_a_league_has_a_grid_of_one_size_with_its_default_in_it(name, size):
    grids = defaultdict(list)
    for cell in experiment(name).cells:
        grids[cell.job.sampler.name, cell.target_label, cell.budget].append(cell.job)
    targets = experiment(name).targets.by_label
    for (algorithm, target, _), jobs in grids.items():
        assert len({job.key for job in jobs}) == (1 if algorithm == "auto" else size)
        settings, suited = jobs[0].settings, SAMPLERS[algorithm].suited(targets[target][1]).items()
        varied = {k for job in jobs for k in settings if job.settings[k] != settings[k]} - {"T"}
        assert any(
            varied.isdisjoint(k for k in job.chosen if (k, job.chosen[k]) not in suited)
            for job in jobs
        )


def test_the_reference_results_give_every_printed_value_a_verdict():
    assert len(json.loads(cli("compare", REFERENCE, "--format", "json", status=1).stdout)) == 1255
