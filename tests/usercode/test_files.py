"""Which files count as a model's: not litter, and not line endings."""

import shutil
from pathlib import Path

import pytest
from support import ROOT, cli, frame, write

from aisbench.usercode import files

pytestmark = pytest.mark.usefixtures("here")
CONFIG = "{target: {python: 'model.py:f', dim: 1, data: data}, algorithm: pis, T: 20, trials: 2}"
MODEL = """
    import numpy as np
    import helper
    def f(x):
        return helper.bell(x - np.loadtxt("data/y.csv").mean())
"""
LITTER = [".DS_Store", "._y.csv", "Thumbs.db", "~$y.xlsx", ".ipynb_checkpoints/y-checkpoint.csv"]


@pytest.fixture
def model():
    write("model.py", MODEL)
    write("helper/__init__.py", "def bell(x):\n    return -x[:, 0] ** 2\n")
    write("data/y.csv", "1\n2\n")
    write("c.yaml", CONFIG)
    check_out(b"\n")


def end_lines(path, ending):
    raw = Path(path).read_bytes()
    Path(path).write_bytes(raw.replace(b"\r\n", b"\n").replace(b"\n", ending))


def check_out(ending):
    for path in "model.py", "helper/__init__.py", "data/y.csv":
        end_lines(path, ending)


def left_to_run(*arguments):
    return int(cli("run", *arguments, "--dry-run").stdout.split(" trials to run")[0].split()[-1])


def test_litter_and_line_endings_cost_no_trial(model):
    cli("run", "c.yaml", "--jobs", 1)
    for name in LITTER:
        write(f"data/{name}", "anything")
    Path("helper/._helper.py").write_bytes(b"\0\5\26\7 Mac OS X")
    check_out(b"\r\n")
    assert left_to_run("c.yaml") == 0
    assert not cli("run", "c.yaml", "--trials", 3, "--jobs", 1).stderr
    write("data/.hidden.csv", "3")
    assert left_to_run("c.yaml") == 2


def test_the_bytes_of_a_binary_file_all_count():
    assert files.digest(b"\0\r\n") != files.digest(b"\0\n")


def test_a_released_store_is_reused_after_a_checkout_with_crlf(here):
    shutil.copytree(ROOT / "tests/data/release-2", here, dirs_exist_ok=True)
    end_lines("model.py", b"\r\n")
    smooth = "--only", "algorithm=gramis", "--only", "target=written out"  # so on any CPU
    assert left_to_run("own.yaml", "--out", "stored/store/own", *smooth) == 0


def test_what_lies_beside_a_model_is_imported_as_by_plain_python(model):
    write("scipy/plot_results.py", "print 'Python 2'")
    write("helper/unused.py", "print 'Python 2'")
    write("time.py", "raise SystemExit")
    write("bare/inner.py", "SHIFT = 2")
    imports = "import time\nfrom scipy import stats\nfrom bare.inner import SHIFT\nimport helper\n"
    write("model.py", imports + "def f(x): return stats.norm.logpdf(x[:, 0], SHIFT)")
    cli("run", "c.yaml", "--jobs", 1)
    assert frame("results")["mean_0"].to_numpy() == pytest.approx([2, 2], abs=0.2)
    write("model.py", "import helper.unused")
    assert "SyntaxError" in cli("run", "c.yaml", status=2).stderr
