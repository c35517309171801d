"""Tables, exports, figures and the report, from one small experiment with awkward labels."""

import csv
import html
import io
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
from support import cli, frame, write

from aisbench.bench.report.render.grid import with_error
from aisbench.bench.report.values.metrics import Trials, per_trial
from aisbench.targets import TARGETS

LABELS = ["=1+1", "a/../b, c", "<b>x</b> & y", "_50% | $z^{$ \\", "[σ] *1* #2 ~"]
METRICS = ["mse", "z_mse", "inverse_z_mse", "z_relative_error", "ess", "evaluations"]
METRICS += ["seconds", "cpu_seconds"]
CONFIG = {
    "title": "<script>$\\bad{$",
    "target": "toy5",
    "algorithm": [{"name": "apis", "label": label, "T_a": i + 2} for i, label in enumerate(LABELS)],
    "T": 12,
    "sigma": [5, 10, 20],
    "trials": 12,
    "trace": True,
    "tables": [
        {"title": "../</h3>50%", "components": [1]},
        {
            "rows": [{"label": how, "reduce": how} for how in ("best", "worst", "average")],
            "columns": [{"sigma": 10, "label": metric, "metric": metric} for metric in METRICS],
        },
    ],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reporting")
    cli("run", write(folder / "c.yaml", json.dumps(CONFIG)), "--out", folder / "out", "--jobs", 1)
    return folder / "out"


def table(folder, style):
    return cli("table", folder, "--format", style).stdout


def test_values_follow_from_the_export(folder):
    trials = frame(folder).query("sigma == 10")
    entries = {(e["row"], e["column"]): e for e in json.loads(table(folder, "json"))}
    errors = (trials["mean_1"][trials["T_a"] == 2] - 1.4) ** 2
    first = entries["=1+1", "sigma=10"]
    assert (first["value"], first["se"]) == pytest.approx((errors.mean(), errors.sem()))
    z = np.exp(trials["log_z"])
    by_metric = {
        "mse": ((trials["mean_0"] - 1.6) ** 2 + (trials["mean_1"] - 1.4) ** 2) / 2,
        "z_mse": (z - 1) ** 2,
        "inverse_z_mse": (1 / z - 1) ** 2,
        "z_relative_error": (z - 1).abs(),
        "ess": trials["ess"],
        "evaluations": trials["evaluations"],
    }
    for metric, values in by_metric.items():
        means = values.groupby(trials["T_a"]).mean()
        ends = [means.max(), means.min()] if metric == "ess" else [means.min(), means.max()]
        ours = [entries[how, metric]["value"] for how in ("best", "worst", "average")]
        assert ours == pytest.approx([*ends, means.mean()])
    assert min(entries["best", metric]["value"] for metric in ("seconds", "cpu_seconds")) > 0


def test_a_run_that_keeps_to_one_mode_has_the_errors_of_gramis_table_4():
    """Elvira et al. (2023) print 56.07 to 56.09, and 67.89 to 67.93, for such runs."""
    peaks = TARGETS["generalized_gaussian_mixture"](eta=1, fifth_mean=[14, -4])
    records = np.array([([14, -4], [1, 1])], [("mean", float, 2), ("variance", float, 2)])
    trials = Trials(records, {"mean": peaks.truth()[0], "std": peaks.deviations()})
    assert per_trial("mse_over_mean", trials) == pytest.approx([56.08], rel=1e-3)
    assert per_trial("mse_over_moment", trials) == pytest.approx([67.9], rel=5e-3)


def test_trials_from_before_cpu_time_was_stored_have_none():
    records = np.zeros(1, [("seconds", float)])
    assert np.isnan(per_trial("cpu_seconds", Trials(records, {}))).all()


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (0.012345, 0.00067, "0.01235 ± 0.00067"),
        (112.99, 12.0, "113 ± 12"),
        (1.234e-7, 2.1e-8, "1.23e-07 ± 2.1e-08"),
        (0.99999993, 2e-8, "0.9999999 ± 2.0e-08"),
        (200000.0, 0.0, "200000"),
        (9999.9999999, 0.0, "10000"),
        (0.5, None, "0.5"),
        (None, None, "n/a"),
    ],
)
def test_digits_follow_the_standard_error(value, se, text):
    assert with_error(value, se) == text


def test_labels_stay_text_in_plain_text_and_csv(folder):
    assert all(label in table(folder, "text") for label in LABELS)
    rows = {row["row"] for row in csv.DictReader(io.StringIO(table(folder, "csv")))}
    assert {"'=1+1", *LABELS[1:]} < rows
    assert set(frame(folder)["label"]) == {"'=1+1", *LABELS[1:]}


def test_labels_stay_text_in_markdown(folder):
    from markdown_it import MarkdownIt

    page = MarkdownIt("commonmark").enable("table").render(table(folder, "markdown"))
    first_cells = re.findall(r"<tr>\n<td[^>]*>([^<]*)</td>", page)
    assert list(map(html.unescape, first_cells[:5])) == LABELS


def test_labels_stay_text_in_latex(folder):
    source = table(folder, "latex")
    assert r"\_50\% \textbar{} \$z\textasciicircum{}\{\$ \textbackslash{}" in source
    assert r"{[}$\sigma$] {*}1{*} \#2 \textasciitilde{}" in source


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(folder, here):
    preamble = r"\documentclass{article}\usepackage{graphicx}\begin{document}"
    write("t.tex", preamble + table(folder, "latex") + r"\end{document}")
    result = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, text=True, input=""
    )
    assert result.returncode == 0, result.stdout


def test_figures_are_written_inside_their_folder(folder):
    paths = cli("plot", folder).stdout.split()
    assert sorted(paths) == sorted(map(str, (folder / "figures").iterdir()))
    assert len(paths) == 2 * 9  # two tables, four studies, two of convergence, and the paths
    for path in (folder / "figures").iterdir():
        assert path.read_bytes().startswith({".png": b"\x89PNG", ".pdf": b"%PDF"}[path.suffix])


def test_the_report_is_self_contained_and_escaped(folder):
    cli("report", folder)
    page = (folder / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "<b>x" not in page
    assert all(label in html.unescape(page) for label in LABELS)
    assert set(re.findall(r'(?:src|href)="(data:|#|)', page)) == {"data:", "#"}
    assert f"numpy {np.__version__}" in page


def test_a_summary_stands_in_for_its_store_and_is_never_overwritten(folder, here):
    cli("summarize", folder, "--out", "results/reference")
    assert table("results/reference/out", "text") == table(folder, "text")
    assert "summaries only" in cli("export", "results", status=2).stderr
    config = write("reference.yaml", json.dumps(CONFIG))
    before = sorted(here.rglob("*"))
    for arguments in ([], ["--out", "results/reference/out"]):
        assert "holds reference results" in cli("run", config, *arguments, status=2).stderr
    assert sorted(here.rglob("*")) == before


def test_a_folder_without_results_is_refused(here):
    write("summary.json", "{}")
    assert "no results under" in cli("table", ".", status=2).stderr


def test_the_metrics_of_a_league_on_worked_trials():
    fields = [("mean", float, 2), ("variance", float, 2), ("log_z", float), ("log_z_se", float)]
    records = np.array(
        [
            ([0.05, 0.5], [1, 81], 1.05, 0.02),
            ([0.0, 1.5], [4, 100], 1.0, 0.02),
            ([0.0, 0.0], [1, 100], 0.8, 0.2),
            ([np.nan] * 2, [np.nan] * 2, -np.inf, np.nan),
        ],
        fields,
    )
    found = Trials(records, {"mean": [0, 0], "std": [1, 10], "log_z": 1})
    assert per_trial("right", found).tolist() == [100, 0, 0, 0]
    assert per_trial("covered", found)[:3].tolist() == [0, 100, 100]
    assert per_trial("deviation_error", found)[:3] == pytest.approx([0.1, 1, 0])


def test_a_figure_names_a_font_that_lacks_its_letters(here):
    config = "{target: toy5, algorithm: [{name: mis, label: %s}, pis], T: 2, trials: 2}"
    cli("run", write("c.yaml", config % "采样"), "--jobs", 1)
    [warning] = cli("plot", "results").stderr.splitlines()
    assert "DejaVu Sans has no 采 样" in warning
    cli("run", write("c.yaml", config % "σ-Ωé"), "--jobs", 1)
    assert not cli("plot", "results").stderr
