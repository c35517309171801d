"""What a paper's experiments need: integrands, ratios, costs, figures, exports and a bundle."""

import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import ROOT, TIMES, cli, export, frame, write

import aisbench
from aisbench.bench.report.judge.published import index
from aisbench.bench.report.render.figures import _figures
from aisbench.bench.report.render.figures.panels import Page
from aisbench.bench.report.render.references import as_markdown, references
from aisbench.bench.report.results import find_experiments
from aisbench.bench.report.values.ratios import interval, plausible_averages
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS

MINE = """
    import numpy as np
    from aisbench.toolkit import Population, sampler

    @sampler(batched=True)
    def mine(target, rng, *, N=20, K=5, T, sigma, init, max_weight=3):
        q = Population.start(target, rng, N, init, sigma)
        for _ in range(T):
            yield (weighted := q.weigh(q.draw(target, rng, K)))
            q = q.at(q.resample(rng, weighted, "local"))

    def tail(x): return x[:, 0] > 1
    def same(x): return x
    def total(x): return x.sum()
"""
NORMAL = "target: {name: gaussian_mixture, weights: [1], means: [[0, 0]], covariances: [1]}\n"
PAPER = f"""\
{NORMAL}algorithm: [{{python: "mine.py:mine", label: Mine}}, {{name: gramis, N: 5}}]
budget: 2000
sigma: [0.01, 2, 300]
trials: 12
trace: true
cost: {{gradient: 1, hessian: 2}}
integrands:
  tail: {{python: "mine.py:tail"}}
  same: "mine.py:same"
tables:
  - {{of: tail, metric: relative_mse, rows: algorithm, reduce: tuned, versus: Mine}}
  - {{where: {{sigma: 2}}, columns: [metric: squared_bias, metric: variance, metric: mse]}}
  - {{where: {{sigma: 2}}, metric: mse_over_mean}}
  - {{where: {{sigma: 2}}, of: tail, metric: relative_mse}}
"""


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    write(folder / "mine.py", MINE)
    write(folder / "private.py", "KEY = 1")
    cli("run", write(folder / "paper.yaml", PAPER), "--out", folder / "out", "--jobs", 1)
    return folder / "out"


def entries(folder, table):
    found = json.loads(cli("table", folder, "--table", table, "--format", "json").stdout)
    return {(each["row"], each["column"]): each for each in found}


def test_an_integrand_is_estimated_like_the_mean(paper):
    trials = aisbench.load(paper)
    assert trials[["same_0", "same_1"]].to_numpy() == pytest.approx(
        trials[["mean_0", "mean_1"]].to_numpy(), abs=1e-5, rel=1e-5
    )
    own = trials.query("label == 'Mine' and sigma == 2")["tail"]
    expected = ((own / stats.norm.sf(1) - 1) ** 2).mean()
    assert entries(paper, 4)["Mine", "value"]["value"] == pytest.approx(expected, rel=0.02)


def test_integrands_change_no_other_number(here, paper):
    write("mine.py", MINE)
    cli("run", write("c.yaml", PAPER.partition("integrands")[0]), "--jobs", 1, "--trials", 2)
    without, full = frame("results"), frame(paper).query("trial < 2").reset_index(drop=True)
    assert without.equals(full[without.columns])


def test_the_squared_bias_is_the_mse_less_the_variance(paper):
    value = {column: e["value"] for (row, column), e in entries(paper, 2).items() if row == "Mine"}
    assert value["squared_bias"] == pytest.approx(value["mse"] - value["variance"], rel=1e-4)


def test_a_metric_without_a_value_says_why(paper):
    text, entry = cli("table", paper, "--table", 3).stdout, entries(paper, 3)["Mine", "value"]
    assert entry["value"] is None and "which is 0" in entry["why"]
    assert "inf" not in text and entry["why"] in " ".join(text.split())


@pytest.mark.parametrize("style", ["text", "markdown", "latex", "csv", "json"])
def test_every_format_has_the_winner_and_the_ratio(paper, style):
    text = cli("table", paper, "--table", 1, "--format", style).stdout
    assert re.search(r"sigma\W*=\W*2\b", text) and "ratio" in text


def test_a_ratio_is_to_the_named_row(paper):
    mine, rival = entries(paper, 1).values()
    assert (mine["row"], mine["ratio"], mine["setting"]) == ("Mine", 1, "sigma=2")
    assert rival["ratio"] == pytest.approx(rival["value"] / mine["value"], rel=1e-5)
    assert 0 < rival["ratio_low"] < rival["ratio"] < rival["ratio_high"]


def test_the_interval_of_a_ratio_covers_heavy_tailed_errors():
    rng, hits = np.random.default_rng(0), []
    for _ in range(100):
        errors = rng.standard_t(3, 40) ** 2 / 3, rng.normal(size=40) ** 2
        low, high = interval(*(plausible_averages(own, rng) for own in errors))
        hits.append((low <= 1 <= high, high / low))
    assert (
        np.mean(hits, axis=0)[0] >= 0.92 and np.median(hits, axis=0)[1] < 20
    )  # and says something


def test_piloted_rows_of_algorithms_are_tuned_without_columns(here):
    config = f"{NORMAL}algorithm: mis\nT: 5\nsigma: [0.01, 2]\ntrials: 4\n"
    cli("run", write("c.yaml", config + "tables: {rows: algorithm, reduce: piloted}"), "--jobs", 1)
    [entry] = entries("results", 1).values()
    assert (entry["setting"], entry["trials"], len(frame("results"))) == ("sigma=2", 4, 6)


def test_derivatives_are_charged_to_the_budget(here, paper):
    config = f"{NORMAL}algorithm: {{name: gramis, N: 5}}\nbudget: 2000\nsigma: 2\ntrials: 1"
    cli("run", write("c.yaml", config), "--jobs", 1)
    free, charged = frame("results").iloc[0], frame(paper).query("label == 'gramis'")
    assert free["evaluations"] + free["gradient_evaluations"] > 2000
    assert (charged["evaluations"] + charged["gradient_evaluations"]).between(1800, 2000).all()


def test_export_has_all_that_is_stored(paper):
    trials, steps = aisbench.load(paper), aisbench.load(paper, traces=True)
    assert (trials[[*TIMES, "variance_0"]] >= 0).all(axis=None)
    mine = trials.query("label == 'Mine'")
    assert (mine["max_weight"] == 3).all() and (mine["max_weight_"] <= 1).all()
    last = steps.query("label == 'Mine'").groupby(["sigma", "trial"]).last()
    assert (last["evaluations"] == 2000).all()
    assert last["tail"].to_numpy() == pytest.approx(mine["tail"].to_numpy(), rel=1e-5, abs=1e-9)
    assert len(cli("export", paper, "--traces").stdout.splitlines()) == len(steps) + 1


def test_a_list_of_dimensions_is_an_axis_with_its_figure(here):
    config = "target: {name: banana, dim: [2, 4, 8]}\nalgorithm: [mis, pis]\nT: 5\ntrials: 4"
    cli("run", write("c.yaml", config), "--jobs", 1)
    [study] = (
        s for s in find_experiments("results")[0].summary(curves=True)["studies"] if s["x"] == "dim"
    )
    assert [list(curve["x"]) for curve in study["panels"][0]["curves"].values()] == [[2, 4, 8]] * 2
    assert "traces" in cli("export", "results", "--traces", status=2).stderr


def test_figures_fit_a_column_with_their_legends_off_the_data(paper):
    summary = find_experiments(paper)[0].summary(curves=True)
    figures = list(filter(None, _figures(summary, Page.of("column"))))
    titles = " ".join(figure.get_label() for figure in figures)
    for words in "against evaluations", "against CPU", "against sigma", "ESS", "Proposals":
        assert words in titles
    for figure in figures:
        figure.draw_without_rendering()
        assert figure.get_figwidth() == 3.4
        for legend in figure.legends:
            assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes)


def test_runs_of_equal_budget_end_at_one_place_and_first_means_are_the_start(paper):
    summary = find_experiments(paper)[0].summary(curves=True)
    curves = summary["studies"][0]["panels"][0]["curves"]
    assert all(1800 < curve["x"][-1] <= 2000 for curve in curves.values())  # whole iterations
    *_, paths = _figures(summary, Page())
    firsts = [ax.lines[0].get_xydata() for ax in paths.axes if "gramis" in ax.get_title()]
    assert 1 < np.abs(firsts).max() <= 4  # one Newton step would put them all at 0


def test_a_bundle_repeats_its_numbers_elsewhere(here, paper):
    names = cli("bundle", paper, "--out", "paper.zip", "--width", "8.6cm").stdout.split()
    with zipfile.ZipFile("paper.zip") as archive:
        assert archive.namelist() == names
        archive.extractall()
    assert {name for name in names if "/" not in name} == {"paper.yaml", "mine.py"}
    pdfs = [Path(name).read_bytes() for name in names if name.endswith(".pdf")]
    assert pdfs and not any(b"/Type3" in each for each in pdfs)
    [command] = re.findall(r"```sh\n(.*)\n", Path("bundle/README.md").read_text("utf-8"))
    cli(*shlex.split(command)[1:], "--jobs", 1)
    assert export("repeated") == export(paper)
    assert "elvira2023" in Path("bundle/references.bib").read_text("utf-8")


def test_a_bundle_is_refused_if_its_files_would_not_repeat_it(here):
    write(
        "model.py", "import numpy\nC = numpy.loadtxt('c.txt')\ndef f(x): return -(x - C)[:, 0] ** 2"
    )
    write("c.txt", "1")
    config = "target: {python: 'model.py:f', dim: 1%s}\nalgorithm: mis\nT: 2\ntrials: 2"
    cli("run", write("c.yaml", config % ""), "--jobs", 1)
    assert "under data" in cli("bundle", "results", "--out", "c.zip", status=2).stderr
    cli("run", write("c.yaml", config % ", data: [c.txt]"), "--jobs", 1)
    assert "c.txt" in cli("bundle", "results", "--out", "c.zip").stdout.split()
    write("c.txt", "2")
    assert "Run it again" in cli("bundle", "results", "--out", "c.zip", status=2).stderr


def test_references_are_complete_and_are_listed():
    listed, cited = (ROOT / "PAPERS.md").read_text("utf-8"), set()
    for work in references().values():
        assert as_markdown(work) in listed
        cited |= set(work["for"])
    assert {*index(), *SAMPLERS} - cited == {"auto", "exact", "quadrature"}
    assert cited <= {*index(), *SAMPLERS, *TARGETS}
    assert re.findall(r"@\w+\{(\w+)", cli("cite", "gapis").stdout)[:2] == [
        "martino2015apis",
        "elvira2015gapis",
    ]


@pytest.mark.parametrize(
    "text",
    [
        b"row,value\nmis,1e3\n",
        b"Table 2,\n,\nrow,value\nmis\xc2\xa0,1e3\nFrom the paper\n",
        b"\xef\xbb\xbf;value\r\n\r\nMIS; 1,0E+03\r\n",
        "\tvalue\nmis\t1e3".encode("utf-16"),
    ],
)
def test_a_run_is_held_against_a_file_of_printed_values(here, text):
    Path("theirs.csv").write_bytes(text)
    config = f"{NORMAL}algorithm: mis\nT: 5\nsigma: [2, 3]\ntrials: 20\npaper_trials: 20\n"
    cli(
        "run",
        write("c.yaml", config + "tables: {published: theirs.csv, reduce: tuned}"),
        "--jobs",
        1,
    )
    Path("theirs.csv").unlink()
    [entry] = json.loads(cli("compare", "results", "--format", "json", status=1).stdout)
    assert (entry["published"], entry["verdict"]) == (1000, "differs")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("integrands: [tail]", "mapping"),
        ("integrands: {tail: {truth: 1}}", "python is missing"),
        ("integrands: {ess: 'mine.py:tail'}", "choose a word"),
        ("integrands: {a: 'mine.py:total'}", "must map (n, dim) points"),
        ("integrands: {a: 'mine.py:tale'}", "tail"),
        ("integrands: {a: {python: 'mine.py:tail', truth: [1, 2]}}", "give as many"),
        ("integrands: {a: {python: 'mine.py:tail', truth: much}}", "a number"),
        ("tables: {of: tail}", "mean"),
        ("tables: {versus: mi}", "mis"),
        ("tables: {published: absent.csv}", "absent.csv"),
        ("cost: 3", "as in {gradient"),
        ("cost: {gradient: -1}", "0"),
        ("cost: {gradiant: 1}", "gradient"),
        ("bibliography: absent.bib", "absent.bib"),
    ],
)
def test_bad_input_gets_its_line_and_a_remedy(here, line, remedy):
    write("mine.py", MINE)
    config = write("c.yaml", f"{NORMAL}algorithm: mis\nbudget: 500\npaper_trials: 9\n{line}\n")
    message = cli("run", config, status=2).stderr
    assert re.search(r"c\.yaml(:|, line )5", message) and remedy in message


def test_the_example_paper_runs_on_public_names_alone(here):
    example = ROOT / "examples/pnais"
    code = "".join(path.read_text("utf-8") for path in example.glob("*.py"))
    assert set(re.findall(r"(?:from|import) (aisbench\S*)", code)) == {
        "aisbench",
        "aisbench.toolkit",
    }
    assert not re.search(r"\._\w", code)
    cli("run", example / "pnais.yaml", "--trials", 2, "--only", "label=PNAIS (13)", "--jobs", 1)
    found = entries("results", 1)
    assert all(
        found["PNAIS (13)", f"{t} {what}"]["value"] < 1e-3
        for t in "AB"
        for what in ("mean", "second moment", "Z")
    )
    assert len(json.loads(cli("compare", "results", "--format", "json").stdout)) >= 6


def test_a_summary_of_format_4_opens_whole(here):
    shutil.copytree(ROOT / "tests/data/summary-4", "old")
    then = json.loads(Path("old/tables.json").read_text("utf-8"))
    now = json.loads(cli("table", "old/summary", "--format", "json").stdout)
    for old, new in zip(then, now, strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)
