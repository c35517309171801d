"""The manual's examples run, its links lead somewhere, and its counts are current."""

import ast
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, cli, frame, write

from aisbench.bench.report.judge.counts import counts_of
from aisbench.bench.report.render.comparisons import by_table

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = "aisbench", "benchmarks", "examples", "results/reference"
NOTES = [page for each in FOLDERS for page in sorted((ROOT / each).rglob("*.md"))]
PAGES = [*MANUAL, ROOT / "CHANGELOG.md", *(p for p in NOTES if p.stem in ("README", "formats"))]
SAVED = re.compile(r"Save\s(?:this|it)\s[^`]*`(\S+\.(?:py|yaml))`|config, `(\S+\.yaml)`")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def save_files(page):
    """Each block that the page tells its reader to save."""
    text = page.read_text("utf-8")
    for told in SAVED.finditer(text):
        write(told[1] or told[2], re.search(r"```\w+\n(.*?)```", text[told.end() :], re.DOTALL)[1])


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("aisbench")]


def test_every_config_in_the_manual_runs(here):
    save_files(ROOT / "docs/writing.md")
    write("model.py", "def log_density(x): return -(x**2).sum(axis=1)")
    shutil.copy(ROOT / "examples/own_sampler/elite.py", here)
    configs = [c for page in MANUAL[1:] for c in blocks(page, "yaml") if "distributed:" not in c]
    assert len(configs) >= 8
    for text in configs:
        only = (
            ["--only", "algorithm=" + re.search(r"label: (\w+)", text)[1]]
            if "extends" in text
            else []
        )
        cli("run", write("c.yaml", text), "--smoke", "--jobs", 1, *only)


@pytest.mark.parametrize(
    ("page", "made"),
    [
        ("README.md", ["table.tex"]),
        ("docs/writing.md", ["row.tex", "table.tex", "paper.bib", "paper.zip"]),
        ("docs/reproduction.md", ["results/partial-dm/tables.md"]),
    ],
)
def test_a_pages_commands_run(here, page, made):
    """With a few trials, and of the bundled tables only one column."""
    save_files(ROOT / page)
    for name, *arguments in commands(ROOT / page):
        if name == "run":
            is_large = arguments[0] in ("toy5", "row.yaml")
            arguments += ["--jobs", 1, "--trials", *([1, "--only", "sigma=5"] if is_large else [3])]
        cli(name, *arguments, status=int(name == "compare" and arguments == ["toy5"]))
    assert all((here / name).stat().st_size for name in made)


@pytest.mark.skipif(not shutil.which("openssl") or os.name != "posix", reason="needs a shell")
def test_the_clusters_commands_run(here):
    save_files(page := ROOT / "docs/store.md")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    script = blocks(page, "sh")[0].replace("8786", str(port))
    script = script.replace("run toy5", "run toy5 --trials 1 --only sigma=5 --only algorithm=pis")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    script = f"trap 'kill $(jobs -p)' EXIT\n{script}"
    subprocess.run(["bash", "-c", script], env=os.environ | {"PATH": path}, check=True, timeout=200)
    assert set(frame("results/toy5")["algorithm"]) == {"pis"}


def test_the_toolkits_first_sampler_is_the_example():
    example = (ROOT / "examples/own_sampler/classics.py").read_text("utf-8")
    assert blocks(ROOT / "docs/writing.md", "python")[0] in example


def rows_of(text):
    """Of its first table, the cells by the row's label, without their marks."""
    lines = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()[2:]
    rows = [[cell.strip(" *!") for cell in line.strip("|").split("|")] for line in lines]
    return {label: cells for label, *cells in rows}


def test_the_manuals_league_is_the_top_of_the_reference_table():
    shown = rows_of(
        (ROOT / "docs/reproduction.md").read_text("utf-8").partition("## The league")[2]
    )
    reference = rows_of((ROOT / "results/reference/hard/tables.md").read_text("utf-8"))
    assert list(shown) == list(reference)[:7]
    for label, cells in shown.items():
        right, log_z, means, _, covered, seconds, *_ = reference[label]
        assert cells == [right, log_z, means, covered, seconds]


def test_the_python_examples_run(here):
    """Those of the tutorial have a test of their own."""
    pages = [page for page in MANUAL if page.stem != "tutorial"]
    script = write("all.py", "\n".join(each for page in pages for each in blocks(page, "python")))
    subprocess.run([sys.executable, "-W", "error::UserWarning", script], check=True)
    assert (here / "results/from-python/tables.md").exists()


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
    page = (ROOT / "results/reference/README.md").read_text("utf-8")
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
