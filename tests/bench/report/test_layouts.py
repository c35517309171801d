"""Tables as people see them: in a terminal, on a page, in a browser."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from rich.cells import cell_len
from support import COMMAND, IS_ROOT, ROOT, cli, posix_only, write

from aisbench.bench.report.render.figures.panels import Page
from aisbench.bench.report.render.figures.solved import solved_figure
from aisbench.bench.report.render.figures.values import table_figure
from aisbench.bench.report.render.grid import Grid, Number, concise
from aisbench.bench.report.render.latex import as_latex
from aisbench.bench.report.render.latex_text import unknown_characters, with_mathematics
from aisbench.bench.report.render.text import Screen, as_text
from aisbench.bench.report.values.standings import leaders, standings


@pytest.mark.parametrize(
    ("value", "se", "text"),
    [
        (69.70, 0.66, "69.7(7)"),
        (0.00558, 0.00018, "0.00558(18)"),
        (3.1e-7, 2e-8, "3.1(2)e-7"),
        (-119.2, 2.1, "-119(2)"),
        (12345.0, 678.0, "1.23(7)e4"),
        (0.081, 0.074, "0.081(74)"),
        (0.0, 0.5, "0.0(5)"),
        (0.5, None, "0.5"),
    ],
)
def test_concise_digits(value, se, text):
    assert concise(value, se) == text


@pytest.mark.parametrize("width", [80, 97, 200])
def test_every_command_fits_the_terminal_and_loses_no_value(width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    tables = cli("table", "reference").stdout
    others = cli("compare", "reference", "--all", status=1).stdout + cli("list").stdout
    assert max(map(cell_len, (tables + others).splitlines())) <= width
    entries = json.loads(cli("table", "reference", "--format", "json").stdout)
    words = {word.rstrip("*+!†") for word in tables.split()}
    assert {concise(e["value"], e["se"]) for e in entries} <= words
    assert "\x1b" not in tables


def test_long_and_wide_labels_fold():
    rows = [["漢字" * 40, Number(1.5, 0.2, "best")], ["word " * 30, Number(2.5, 0.2)]]
    text = as_text(Grid("title " * 30, ["", "head" * 30], rows, []), Screen(80))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert (text.count("漢"), text.count("word"), text.count("1.5(2)*")) == (40, 30, 1)


def on_a_terminal(**environment):
    ours, theirs = os.openpty()
    env = {k: v for k, v in os.environ.items() if k != "NO_COLOR"} | {"TERM": "xterm"}
    with subprocess.Popen([*COMMAND, "table", "gramis"], stdout=theirs, env=env | environment):
        os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:  # noqa: PTH123
        return terminal.read(65536)


@posix_only
def test_colour_only_on_a_terminal_and_not_under_no_color():
    assert b"\x1b[1;32m" in on_a_terminal()
    assert b"\x1b" not in on_a_terminal(NO_COLOR="1")


def test_the_best_comes_with_those_that_cannot_be_told_from_it():
    entries = [{"value": v, "se": se} for v, se in ((1.3, 0.1), (1.0, 0.1), (1.2, 0.1), (9, 5))]
    entries.append({"value": 3, "se": 2})
    assert [each["value"] for each in leaders(entries)] == [1.0, 1.2, 3]
    assert leaders(entries, higher_is_better=True)[0]["value"] == 9


def test_a_borrowed_value_equals_one_with_more_digits():
    cells = [{"label": label, "target": "toy5"} for label in "abc"]
    entries = [
        {"row": i, "column": 0, "cells": [i], "metric": "mse", "value": value, "se": 0.1}
        for i, value in enumerate([1 / 3, 0.3333333, 0.334])
    ]
    table = {"entries": entries, "columns": [""], "measures": []}
    assert standings({"cells": cells}, table) == {(0, 0): "best", (1, 0): "best", (2, 0): "tied"}


def test_the_marks_and_costs_of_bundled_tables():
    table = cli("table", "toy5", "--table", "III", "--format", "markdown").stdout
    rows = [line.split("|")[1:-1] for line in table.splitlines() if line.startswith("|")]
    assert all(sum("**" in row[c] for row in rows) == 1 for c in range(1, 11))
    assert [rows[i][11].strip() for i in (0, 2, -1)] == ["evaluations", "2e5", "4e6"]
    by_row = cli("table", "gramis", "--format", "markdown").stdout.splitlines()
    assert [line.count("**") for line in by_row if line.startswith("| dim")] == [2] * 6
    assert "**" not in cli("table", "npmc-kinetic", "--format", "markdown").stdout


def test_settings_become_mathematics_and_other_text_does_not():
    assert with_mathematics("APIS T_a=20, sigma=0.5") == r"APIS $T_a{=}20$, $\sigma{=}0.5$"
    assert with_mathematics("my_T_a sigmas N K=big") == r"my\_T\_a sigmas N K=big"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("package", ["", r"\usepackage{booktabs}"])
def test_latex_compiles_whatever_the_characters_and_is_not_shrunk(here, package):
    codes = [*range(32, 0x250), *range(0x370, 0x400), *range(0x2010, 0x2300), 0x4E2D, 0x1F600]
    labels = ["".join(map(chr, codes[i : i + 12])) for i in range(0, len(codes), 12)]
    odd = as_latex(
        Grid("≈ ∞ ϵ 中 θ̂", ["", "ą"], [[text, Number(-1e-9, 1e-10)] for text in labels], [])
    )
    papers = cli("table", "toy5", "--format", "latex").stdout
    assert all(
        text in papers for text in (r"\toprule", r"\textbf", r"\label{tab:toy5-apis-table-3}")
    )
    measured = papers.replace(r"\linewidth\linewidth\else", r"1.08\linewidth\undefined\else")
    preamble = rf"\documentclass{{article}}\usepackage{{graphicx}}{package}\begin{{document}}"
    write("t.tex", preamble + measured + odd + r"\end{document}")
    result = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], capture_output=True, input=b"")
    assert result.returncode == 0, result.stdout[-2000:]
    assert b"too large" not in result.stdout


def test_characters_that_latex_lacks_are_named(here):
    assert unknown_characters("≈ ∞ ϵ é ² 中 ą") == ["中", "ą"]
    config = "{target: toy5, algorithm: {name: mis, label: 中}, T: 2, trials: 2}"
    cli("run", write("c.yaml", config), "--jobs", 1)
    assert "pdfLaTeX has no 中" in cli("table", "--format", "latex").stderr


def titles(*arguments):
    return re.findall("### (.*)", cli("table", *arguments, "--format", "markdown").stdout)


def test_own_experiments_come_first_and_one_table_can_be_picked(here):
    shutil.copytree(ROOT / "results/reference", "results/reference")
    cli("run", write("zebra.yaml", "{target: toy5, algorithm: mis, T: 2, trials: 2}"), "--jobs", 1)
    found = [title.partition(",")[0].partition(" (")[0] for title in titles()]
    assert found[:7] == [
        "toy5",
        "APIS Table III",
        "APIS Table IV",
        "APIS Table V",
        "The 10-D rows of APIS Table V by the first coordinate alone",
        "APIS Table VI",
        "APIS Table VII",
    ]
    for wanted in ("IV", "4", "apis-table-4", "table iv"):
        assert [title[:14] for title in titles("--table", wanted)] == ["APIS Table IV,"]
    [values, settings] = titles("suite", "--table", "2")
    assert settings == f"{values}: setting"
    assert "unknown table" in cli("table", "--table", "XX", status=2).stderr


def test_compare_opens_with_the_answer_and_lists_what_is_asked_for():
    def output(*arguments):
        return cli("compare", "toy5", *arguments, status=1).stdout

    def sections(*arguments):
        return set(re.findall(r"\(toy5\): (\w+)", output(*arguments)))

    assert [line.split("  ")[0] for line in output().splitlines()[4:6]] == ["APIS III", "APIS IV"]
    tally = r"356 printed values: \d+ agree, \d+ agree weakly, \d+ are explained, \d+ differ\n"
    assert re.match(tally, output())
    assert re.search(r"same winner +ties\n.*\nAPIS III .* \d+ of 10", output())
    assert "differs" in sections() and "agrees" not in sections()
    assert {"agrees", "differs", "the"} <= sections("--all")
    assert sections("--verdict", "explained") == {"explained"}
    assert len(json.loads(output("--format", "json"))) == 356
    assert "did you mean differs" in cli("compare", "toy5", "--verdict", "differ", status=2).stderr


@pytest.fixture
def browser():
    if not shutil.which("chromedriver"):
        pytest.skip("needs Chromium and its driver")
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags = [*quiet.split(), "disable-component-update", "disable-sync"]
    for flag in flags + ["no-sandbox"] * IS_ROOT:
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as opened:
        yield opened


def show_report(browser, width, *names):
    for name in names:
        shutil.copytree(ROOT / "results/reference" / name, f"results/{name}")
    screen = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": width < 500}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.get(Path(cli("report", "results").stdout.strip()).resolve().as_uri())


def test_the_report_on_a_phone(here, browser):
    show_report(browser, 375, "gramis")
    assert browser.execute_script("return document.documentElement.scrollWidth") == 375
    assert "Elvira et al. (2023)" in browser.find_element("class name", "overview").text
    browser.find_element("link text", "GRAMIS 5").click()
    details = browser.find_element("css selector", "td p")
    assert not details.is_displayed()
    browser.find_element("css selector", "td summary").click()
    assert all(text in details.text for text in ("Printed: 0.2515", "A rerun gives", "K 20"))
    drawn = browser.execute_script("return [...document.images].map(i => i.naturalWidth > 0)")
    assert drawn == [True, True]


def test_the_report_hides_no_column_on_a_laptop(here, browser, monkeypatch):
    monkeypatch.setattr("aisbench.bench.report.render.report.pictures", lambda *_: [])
    show_report(browser, 1280, "toy5", "pmc-dimensions", "hard", "suite")
    hidden = (
        "return [...document.querySelectorAll('.wide')].map(d => d.scrollWidth - d.clientWidth)"
    )
    assert set(browser.execute_script(hidden)) == {0}
    assert "σ=U(1,10)" in browser.find_element("class name", "numbers").text


def test_the_share_of_right_runs_is_drawn_against_the_budget():
    shares = {(0, 0): 40, (0, 1): 10, (1, 0): 90, (1, 1): 0, (2, 1): 5}
    entries = [
        {"row": r, "column": c, "metric": "right", "value": value, "se": 3}
        for (r, c), value in shares.items()
    ]
    rows = ["slow", "$fast$", "cheap"]
    table = {"title": "Solved", "rows": rows, "entries": entries, "published": None}
    [ax] = solved_figure({}, table | {"columns": ["budget=10000", "budget=100"]}, Page()).axes
    assert [text.get_text() for text in ax.figure.legends[0].texts] == [
        r"\$fast\$",
        "slow",
        "cheap",
    ]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[100, 0], [1e4, 90]]), 0.02)
    assert solved_figure({}, table | {"columns": ["N=10000", "N=100"]}, Page()) is None


def test_a_row_that_skips_a_budget_is_one_line():
    entries = [
        {"row": 0, "column": c, "value": 10.0 * c, "se": 1.0, "metric": "right"} for c in (0, 2)
    ]
    table = {"title": "Solved", "rows": ["dear"], "entries": entries, "published": None}
    [ax] = solved_figure({}, table | {"columns": ["budget=1", "budget=2", "budget=3"]}, Page()).axes
    assert ax.lines[0].get_ydata().tolist() == [0, 20]


def test_a_diverging_row_does_not_flatten_the_figure():
    rows = [f"r{n}" for n in range(11)]
    entries = [
        {"row": r, "column": c, "value": 1e9 if r == 10 else 1.0 + r, "se": 0.1}
        for r in range(11)
        for c in range(3)
    ]
    table = {"title": "t", "published": None, "rows": rows, "entries": entries, "measures": []}
    axes = table_figure({}, table | {"columns": ["N=1", "N=2", "N=3"]}, Page()).axes
    assert axes[0].get_ylim()[1] < 20
    assert axes[-1].get_legend_handles_labels()[1][-1] == "r10 (off scale, from 1e+09)"
