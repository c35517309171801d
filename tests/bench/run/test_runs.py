"""Promises about runs, tested by equality of exports through the real command."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from support import (
    ROOT,
    SMALL,
    cli,
    export,
    frame,
    limit_file_size,
    posix_only,
    process,
    start,
    stored,
    wait_for,
    with_permissions,
    without_privileges,
    write,
)

from aisbench.bench.config.experiment import load_config
from aisbench.bench.run import schedule
from aisbench.bench.run.progress import seconds_left

SLOW_MODEL = """
    import time
    def f(x):
        time.sleep(0.02)
        return -0.5 * (x**2).sum(axis=1)
"""
SLOW = """
    target: {python: "model.py:f", dim: 2}
    algorithm: apis
    T: 40
    sigma: [1, 2, 3]
    trials: 40
"""


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    """A config that takes a few seconds on any machine, and the export of an unbroken run."""
    folder = tmp_path_factory.mktemp("slow")
    write(folder / "model.py", SLOW_MODEL)
    config = write(folder / "slow.yaml", SLOW)
    cli("run", config, "--out", folder / "out", "--jobs", 3)
    return config, export(folder / "out")


def test_workers_and_batch_sizes_change_no_bit(here, monkeypatch):
    config = write("c.yaml", SMALL.replace("dm_pmc]", "dm_pmc, amis, mapis]\nK: 20"))
    monkeypatch.setenv("COLUMNS", "100")  # the width of tables.txt
    printed = process("run", config, "--trials", 12, "--jobs", 3).stdout
    monkeypatch.setattr(schedule.Task, "batch_size", lambda _: 1)
    cli("run", config, "--trials", 12, "--jobs", 1, "--out", "one")
    assert export("results/c") == export("one")
    assert frame("one")["mean_0"].nunique() == 12 * 12
    assert printed.strip() == (here / "results/c/tables.txt").read_text("utf-8").strip()


def rows(folder):
    with closing(sqlite3.connect(f"{folder}/trials.sqlite")) as db:
        return set(db.execute("SELECT * FROM trials"))


def test_a_wider_config_computes_only_what_is_new(here):
    cli("run", write("c.yaml", SMALL), "--jobs", 1)
    before, old = rows("results/c"), frame("results/c")
    wider = SMALL.replace("apis, dm_pmc", "{name: dm_pmc, label: X}, apis").replace(
        "[1, 5]", "[5, 2, 1]"
    )
    assert (
        "27 trials to run" in cli("run", write("c.yaml", wider), "--trials", 5, "--dry-run").stdout
    )
    cli("run", "c.yaml", "--trials", 5, "--jobs", 1)
    assert before < rows("results/c")  # records hold their timing, so a recomputed one would differ
    assert len(rows("results/c")) == 45
    assert set(old["mean_0"]) < set(frame("results/c")["mean_0"])

    before = rows("results/c")
    metric = cli("run", write("c.yaml", wider + "tables: {metric: z_relative_error}"))
    assert "Relative error of Z" in metric.stdout
    assert rows("results/c") == before

    cli("run", "c.yaml", "--seed", 2, "--jobs", 1)
    assert set(old["mean_0"]).isdisjoint(frame("results/c")["mean_0"])
    assert before < rows("results/c")


def test_only_runs_the_chosen_cells(here):
    arguments = ["--only", "algorithm=APIS", "--only", "σ=5.0", "--jobs", 1]
    assert "not run" in cli("run", write("c.yaml", SMALL), *arguments).stdout
    assert set(zip(*(frame("results")[k] for k in ("algorithm", "sigma")), strict=True)) == {
        ("apis", 5)
    }


def is_gone(child):
    try:
        return child.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix_only
@pytest.mark.parametrize("how", ["ctrl-c", "sigkill"])
def test_an_interrupted_run_resumes_and_leaves_no_worker(here, slow, how):
    config, unbroken = slow
    run = start("run", config, "--jobs", 2, start_new_session=True, preexec_fn=default_sigint)
    wait_for(lambda: stored("results/slow") >= 5)
    children = psutil.Process(run.pid).children(recursive=True)
    if how == "ctrl-c":
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
    else:
        run.kill()
    errors = run.communicate(timeout=60)[1]
    assert run.returncode == (130 if how == "ctrl-c" else -signal.SIGKILL)
    assert "Traceback" not in errors
    assert len(children) >= 2
    wait_for(lambda: all(map(is_gone, children)), 30)
    assert 5 <= stored("results/slow") < 120
    cli("run", config)
    assert export("results/slow") == unbroken


def default_sigint():
    """A test run that was started in the background has inherited an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_running_folder_can_be_read_but_not_written_twice(here, slow):
    config, unbroken = slow
    run = start("run", config, "--jobs", 1, "--trials", 100_000)
    try:
        wait_for(lambda: stored("results/slow") >= 3)
        assert "another run is writing" in cli("run", config, "--seed", 9, status=2).stderr
        assert "another run" in cli("run", write("first.yaml", SMALL), config, status=2).stderr
        assert not (here / "results/first").exists()
        assert "not run" not in cli("table", "results").stdout
        assert run.poll() is None
    finally:
        run.kill()
        run.communicate()
    assert export("results/slow").splitlines()[:2] == unbroken.splitlines()[:2]


def test_a_time_limit_leaves_a_whole_table(here, slow):
    result = cli("run", slow[0], "--time", "0s")
    assert "117 trials left" in result.stderr
    assert "not run" not in result.stdout
    assert frame("results")["trial"].tolist() == [0, 0, 0]


def test_an_entry_may_have_its_own_number_of_trials(here):
    entries = "[{name: mis, trials: 5, reference_trials: 7}, pis]"
    config = write(
        "c.yaml", f"{{target: toy5, T: 2, trials: 2, paper_trials: 9, algorithm: {entries}}}"
    )
    cli("run", config, "--jobs", 1)
    assert frame("results").groupby("algorithm").size().to_dict() == {"mis": 5, "pis": 2}
    for asked, left in ("reference", 2 + 7), ("paper", 4 + 7), (6, 1 + 4):
        assert f" {left} trials to run" in cli("run", config, "--trials", asked, "--dry-run").stdout


def test_a_time_limit_is_shared_by_cost():
    cell = load_config({"target": "toy5", "algorithm": "mis", "T": 2}).cells[0]
    tasks = [schedule.Task(cell, [], n, n, s) for n, s in ((10**6, 1e-3), (10**6, 0.1), (30, 1e-3))]
    done = {task: [] for task in tasks}
    for batch in schedule.batches(tasks, by_cost=True):
        done[batch.task] += batch.trials
        if sum(len(own) * task.seconds for task, own in done.items()) > 100:
            break
    cheap, dear, _ = (len(own) * task.seconds for task, own in done.items())
    assert 1 / 1.6 < cheap / dear < 1.6 and done[tasks[2]] == list(range(30))
    assert all(own == list(range(len(own))) for own in done.values())


def test_the_time_left_is_not_estimated_from_first_trials():
    config = {"target": "toy5", "algorithm": "pmc", "N": [100, 50_000], "T": 2}
    batched, alone = (schedule.Task(cell, [], 11, 10) for cell in load_config(config).cells)
    alone.seconds, alone.is_timed_on_first = 3.0, True
    assert seconds_left([alone], 2) == 15
    assert seconds_left([alone, batched], 2) is None
    batched.seconds, batched.is_timed_on_first = 2.0, True
    assert seconds_left([alone, batched], 2) is None
    batched.is_timed_on_first = False
    assert seconds_left([alone, batched], 2) == 25


def test_rounds_cover_every_trial_once():
    for trials in (1, 2, 8, 9, 200, 2000):
        assert [i for part in schedule.rounds(trials) for i in part] == list(range(trials))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ("raise KeyError('boom')", "KeyError: 'boom' (model.py, line 6)"),
        ("os._exit(3)", "its worker died"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("return x[:, 0] * float('nan')", "the log density is nan at x = ["),
    ],
)
def test_a_failing_cell_is_reported_and_the_others_are_kept(here, action, message):
    model = f"""
        import os
        def f(x):
            print("chatter")
            if abs(x).max() > 500:
                {action}
            return -0.5 * (x**2).sum(axis=1)
    """
    write("model.py", model)
    result = process("run", write("c.yaml", SLOW.replace("2, 3]", "1000, 3]")), status=1)
    assert "sigma=1000" in result.stderr
    assert message in result.stderr
    assert "chatter" not in result.stdout
    assert frame("results").groupby("sigma").size().to_dict() == {1: 40, 3: 40}
    assert "40 trials to run" in cli("run", "c.yaml", "--dry-run").stdout


def test_a_target_that_always_kills_its_process_spares_the_driver(here):
    write("model.py", "import os\ndef f(x): os._exit(1)")
    result = process("run", write("c.yaml", SLOW.replace("[1, 2, 3]", "1")), status=1)
    assert "its worker died" in result.stderr


@posix_only
def test_a_full_disk_is_a_clear_error_and_loses_nothing(here):
    cli("run", write("c.yaml", SMALL), "--jobs", 1)
    before, size = rows("results/c"), (here / "results/c/trials.sqlite").stat().st_size

    def limit_files():
        limit_file_size(size + 8192)

    result = process("run", "c.yaml", "--trials", 200, status=1, preexec_fn=limit_files)
    assert "free some space" in result.stderr
    assert before <= rows("results/c")
    cli("run", "c.yaml", "--trials", 200)
    cli("run", "c.yaml", "--trials", 200, "--out", "unbroken")
    assert export("results/c") == export("unbroken")


@with_permissions
def test_a_read_only_folder_can_be_read_and_refuses_a_run(here):
    cli("run", write("c.yaml", SMALL), "--jobs", 1)
    before = cli("export", "results/c").stdout
    for path in [*(here / "results/c").iterdir(), here / "results/c"]:
        path.chmod(0o555)
    refused = process("run", "c.yaml", "--trials", 5, status=2, preexec_fn=without_privileges)
    assert "permissions" in refused.stderr
    assert process("export", "results/c", preexec_fn=without_privileges).stdout == before


@with_permissions
def test_a_read_only_installation_and_home_run_without_the_cache(here):
    shutil.copytree(
        ROOT / "aisbench", "site/aisbench", ignore=shutil.ignore_patterns("__pycache__")
    )
    (here / "site/home").mkdir()
    for path in (here / "site").rglob("*"):
        path.chmod(0o555)
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env |= {"PYTHONPATH": str(here / "site"), "HOME": str(here / "site/home")}
    write(
        "where.py",
        "import aisbench\nassert 'site' in aisbench.__file__\nf = lambda x: -x[:, 0] ** 2",
    )
    write("c.yaml", "{target: {python: 'where.py:f', dim: 1}, algorithm: mis, T: 5, trials: 2}")
    process("run", "c.yaml", "--jobs", 1, env=env, preexec_fn=without_privileges)
    assert len(frame("results")) == 2
    assert not list((here / "site").rglob("*.nbi"))


def newer_store(path):
    cli("run", "c.yaml", "--jobs", 1, "--trials", 1)
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")


def other_database(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE mine (a)")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (newer_store, "from a newer aisbench"),
        (other_database, "not an aisbench store"),
        (lambda path: path.write_text("my notes\n" * 50), "not an aisbench store"),
    ],
)
def test_a_store_that_is_not_ours_is_refused_untouched(here, make, message):
    write("c.yaml", SMALL)
    folder = here / "results/c"
    folder.mkdir(parents=True)
    make(folder / "trials.sqlite")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    both = ["run", write("first.yaml", SMALL), "c.yaml"]
    for command in (["run", "c.yaml"], both, ["table", "results"], ["export", folder]):
        assert message in cli(*command, status=2).stderr
    assert not (here / "results/first").exists()
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def modules_after(statement):
    """Those that a fresh process has loaded by then."""
    code = f"import sys; {statement}; print(*sys.modules)"
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_help_imports_nothing_heavy():
    modules = modules_after("import aisbench.cli")
    assert {"numpy", "numba", "pandas", "pydantic"}.isdisjoint(modules)
    assert "compare" in process("--help").stdout


def test_a_worker_does_not_load_pydantic():
    loaded = modules_after("import aisbench.runtime.pools.local, aisbench.bench.run.worker")
    assert "aisbench.core.settings" in loaded and "pydantic" not in loaded


def test_a_built_in_trial_loads_none_of_scipys_larger_parts():
    loaded = modules_after("import aisbench; aisbench.sample('toy5', algorithm='pmc')")
    assert "aisbench.samplers.papers.pmc" in loaded
    assert {"scipy.stats", "scipy.special", "scipy.interpolate"}.isdisjoint(loaded)


@posix_only
@pytest.mark.parametrize(
    ("when", "awaited"), [("True", "check of model.py:f"), ("len(x) > 9", "sigma=1")]
)
def test_a_run_that_is_out_of_time_says_what_it_waits_for(here, when, awaited):
    write("model.py", f"import time\ndef f(x): time.sleep(600 * ({when})); return -x[:, 0] ** 2")
    with start("run", write("c.yaml", SLOW), "--time", "1s", "--jobs", 1) as run:
        try:
            while awaited not in (line := run.stderr.readline()):
                assert "waiting for" in line  # a worker may be slow to start
        finally:
            run.kill()
    assert "out of time, but waiting for" in line


def test_a_config_stands_only_for_its_own_results(here):
    cli("run", write("c.yaml", SMALL), "--jobs", 1)
    assert "apis" in cli("table", "c.yaml").stdout
    assert "another config" in cli("table", write("other/c.yaml", SMALL), status=2).stderr
