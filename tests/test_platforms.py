"""What other systems do differently, imitated here."""

import errno
import json
import os
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from support import ROOT, SMALL, cli, frame, posix_only, write

from aisbench.runtime import environment
from aisbench.runtime.pools.local import LocalPool

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def in_excel(monkeypatch):
    """Windows lets no one replace a file that Excel has open."""
    replace = Path.replace

    def unless_csv(path, target):
        if Path(target).suffix == ".csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", unless_csv)


def test_a_table_that_is_open_elsewhere_costs_a_warning(here, in_excel):
    write("results/c/tables.csv", "open")
    result = cli("run", write("c.yaml", SMALL), "--jobs", 1)
    assert "Warning: cannot replace" in result.stderr and "tables.csv" in result.stderr
    assert result.stdout.split() == Path("results/c/tables.txt").read_text("utf-8").split()
    assert len(list(here.glob("results/c/tables.*"))) == 5
    assert "close it there" in cli("table", "--out", "t.csv", status=1).stderr
    assert not list(here.rglob("*.partial"))


@pytest.mark.parametrize(
    ("command", "status", "file", "style"),
    [
        ("table", 0, "t.tex", "latex"),
        ("table", 0, "t.MD", "markdown"),
        ("table", 0, "t", "text"),
        ("compare", 1, "t.csv", "csv"),
    ],
)
def test_out_writes_what_would_be_printed(monkeypatch, command, status, file, style):
    monkeypatch.setenv("COLUMNS", "100")
    assert not cli(command, "gramis", "--out", file, status=status).stdout
    printed = cli(command, "gramis", "--format", style, status=status).stdout
    assert Path(file).read_bytes() == printed.encode()
    cli(command, "gramis", "--out", file, "--format", "json", status=status)
    assert json.loads(Path(file).read_bytes())


def test_out_loses_nothing(here):
    cli("run", write("c.yaml", SMALL.replace("[apis, dm_pmc]", "{name: apis, label: β}")))
    cli("export", "--out", "trials.csv")
    for path, out in ("nowhere", "trials.csv"), ("results", "results/c/trials.sqlite"):
        cli("export", path, "--out", out, status=2)
    assert "does it exist" in cli("export", "--out", "no/trials.csv", status=2).stderr
    assert Path("trials.csv").read_bytes() == cli("export", "results").stdout.encode()
    assert sorted(path.name for path in here.iterdir()) == ["c.yaml", "results", "trials.csv"]


@posix_only
def test_out_may_be_a_pipe():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    cli("table", "gramis", "--out", "pipe")
    assert os.read(reader, 6) == b"GRAMIS" and Path("pipe").is_fifo()
    os.close(reader)


def test_a_store_may_start_as_macos_starts_one_on_fat():
    write("results/c/trials.sqlite", "x")
    assert "not an aisbench store" in cli("run", write("c.yaml", SMALL), status=2).stderr
    write("results/c/trials.sqlite", "S")
    cli("run", "c.yaml", "--jobs", 1)
    assert len(frame("results")) == 18


def test_workers_keep_apples_accelerate_to_one_thread(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    with closing(LocalPool(1)) as pool:
        assert pool.submit(os.getenv, "VECLIB_MAXIMUM_THREADS").result() == "1"


WINDOWLESS = """
    import os, sys
    sys.stdout = sys.stderr = None
    def no_such_stream(*_):
        raise OSError(9, "Bad file descriptor")
    os.dup2 = no_such_stream
"""
SCRIPT = """
    import aisbench
    def f(x):
        print("a model may print")
        return -x[:, 0] ** 2
    aisbench.sample(f, 1, algorithm="pis", T=2, jobs=1, progress=True)
    aisbench.run({"target": {"python": f, "dim": 1}, "algorithm": "pis", "T": 2}, trials=2, jobs=1)
"""


def test_pythonw_has_no_stderr(here):
    write("site/sitecustomize.py", WINDOWLESS)
    env = os.environ | {"PYTHONPATH": str(here / "site")}
    subprocess.run([sys.executable, write("script.py", SCRIPT)], env=env, check=True, timeout=200)
    assert len(frame("results")) == 2


def test_an_arm_cpu_has_a_name(monkeypatch):
    monkeypatch.setattr(Path, "read_text", lambda _: "processor\t: 0\nCPU part\t: 0xd0c\n")
    monkeypatch.setattr(environment.platform, "processor", lambda: "")
    monkeypatch.setattr(environment.platform, "machine", lambda: "aarch64")
    monkeypatch.setattr(environment, "get_host_cpu_name", lambda: "neoverse-n1")
    assert environment._cpu_name() == "aarch64 (neoverse-n1)"


@pytest.mark.parametrize(
    ("system", "machine", "is_capped"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_only_an_intel_mac_is_held_to_an_older_numba(system, machine, is_capped):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    there = {"sys_platform": system, "platform_machine": machine}
    needs = [need for need in map(Requirement, project["dependencies"]) if need.name == "numba"]
    limits = [need.specifier for need in needs if not need.marker or need.marker.evaluate(there)]
    assert all("0.62.1" in each for each in limits)
    assert all("0.63" in each for each in limits) != is_capped
