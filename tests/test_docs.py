"""The manual's examples run, its links lead somewhere, and its counts are current."""

import ast
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from support import ROOT, cli, frame, write

from aisbench.bench.config.experiment import load_config
from aisbench.bench.report.judge.counts import counts_of
from aisbench.bench.report.render.comparisons import by_table

PAGES = [ROOT / name for name in ("README.md", "CHANGELOG.md", "benchmarks/README.md")]
PAGES += sorted((ROOT / "docs").glob("*.md"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def test_every_config_in_the_manual_is_valid(here):
    write("model.py", "def log_density(x): return -(x**2).sum(axis=1)")
    write("mine.py", blocks(ROOT / "docs/extending.md", "python")[0])
    write("classics.py", blocks(ROOT / "docs/toolkit.md", "python")[0])
    write("clipped.py", blocks(ROOT / "docs/paper.md", "python")[0])
    shutil.copy(ROOT / "examples/own_sampler/elite.py", here)
    configs = [c for page in PAGES for c in blocks(page, "yaml") if "distributed:" not in c]
    assert len(configs) >= 8
    assert all(load_config(write("c.yaml", text)).cells for text in configs)


def test_the_readmes_commands_run(here):
    """With one trial of a few cells, and without those that install and test."""
    shutil.copytree(ROOT / "configs", "configs")
    write("mine.py", blocks(ROOT / "docs/extending.md", "python")[0])
    for name, text in zip(("mine", "row"), blocks(ROOT / "README.md", "yaml"), strict=True):
        write(f"{name}.yaml", text)
    lines = "".join(blocks(ROOT / "README.md", "sh")).splitlines() + ["aisbench run mine.yaml"]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("aisbench")]
    for _, name, *arguments in commands:
        fewer = ["--trials", 1, "--only", "sigma=5", "--jobs", 1] * (name == "run")
        cli(name, *arguments, *fewer)
    assert len(commands) == 6 and "Mine" in (here / "table.tex").read_text("utf-8")
    assert set(frame("results/mine")["algorithm"]) == {"apis", "lr_pmc"}


def test_the_readmes_row_runs_in_every_column(here):
    write("mine.py", blocks(ROOT / "docs/extending.md", "python")[0])
    write("row.yaml", blocks(ROOT / "README.md", "yaml")[1])
    cli("run", "row.yaml", "--trials", 1, "--jobs", 1)
    assert [len(frame("results")), *set(frame("results")["label"])] == [10, "Mine"]


def test_the_paper_goes_from_an_empty_folder_to_its_bundle(here):
    page = ROOT / "docs/paper.md"
    write("clipped.py", blocks(page, "python")[0])
    write("paper.yaml", blocks(page, "yaml")[0].replace("trials: 100", "trials: 3"))
    for line in "".join(blocks(page, "sh")).splitlines():
        if "pnais" not in line:
            cli(*shlex.split(line, comments=True)[1:], *["--jobs", 1] * (" run " in line))
    assert all((here / name).stat().st_size for name in ("table.tex", "paper.bib", "paper.zip"))


def test_the_toolkits_first_sampler_is_the_example():
    example = (ROOT / "examples/own_sampler/classics.py").read_text("utf-8")
    assert blocks(ROOT / "docs/toolkit.md", "python")[0] in example


def rows_of(text):
    """Of its first table, the cells by the row's label, without their marks."""
    lines = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()[2:]
    rows = [[cell.strip(" *!") for cell in line.strip("|").split("|")] for line in lines]
    return {label: cells for label, *cells in rows}


def test_the_readmes_league_is_the_top_of_the_reference_table():
    shown = rows_of((ROOT / "README.md").read_text("utf-8").partition("## The league")[2])
    reference = rows_of((ROOT / "results/reference/hard/tables.md").read_text("utf-8"))
    assert list(shown) == list(reference)[:7]
    for label, cells in shown.items():
        right, log_z, means, _, covered, seconds, *_ = reference[label]
        assert cells == [right, log_z, means, covered, seconds]


def test_the_python_examples_run(here):
    pages = "README.md", "docs/models.md", "docs/priors.md", "docs/extending.md", "docs/evidence.md"
    script = write("all.py", "\n".join(b for page in pages for b in blocks(ROOT / page, "python")))
    subprocess.run([sys.executable, "-W", "error::UserWarning", script], check=True)
    assert (here / "results/mine/tables.md").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / file if file else page
        assert linked.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_verdict_counts_are_those_of_the_reference_results():
    output = cli("compare", ROOT / "results/reference", "--format", "json", status=1).stdout
    found = json.loads(output)
    kinds = ["agrees", "weak", "plausible", "explained", "differs", "repeated"]
    counts = [counts_of(own, found) for own in [*by_table(found), found]]
    assert set(counts[-1]) <= set(kinds)
    page = (ROOT / "docs/reproduction.md").read_text("utf-8")
    stated = [
        list(map(int, row.split("|")[1:])) for row in re.findall(r"((?:\| \d+ ){7})\|\n", page)
    ]
    assert stated == [[own.total(), *(own[kind] for kind in kinds)] for own in counts]


def test_every_benchmark_can_be_imported():
    """They use private names, and nothing else in the tests runs most of them."""
    files = [
        each
        for each in (ROOT / "benchmarks").rglob("*.py")
        if "aisbench" in each.read_text("utf-8")
    ]
    imports = [node for each in files for node in ast.walk(ast.parse(each.read_bytes()))]
    ours = [
        n
        for n in imports
        if isinstance(n, ast.ImportFrom) and (n.module or "").startswith("aisbench")
    ]
    assert len(ours) > 50
    for node in ours:
        exec(ast.unparse(node), {})
