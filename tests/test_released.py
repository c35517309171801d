"""What was released keeps working: programs, configs, stores and summaries.

`data/release-1` was written for commit c09a9ef, and its results by it; `data/release-2` likewise
for be8177d. Never regenerate them.
"""

import json
import shutil
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, TIMES, cli, corrected, exports_as, frame

import aisbench
from aisbench.bench.config.experiment import load_config
from aisbench.bench.store import Store
from aisbench.runtime import migrations
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS

# Those of CHANGELOG.md that the programs need.
UPGRADE_STEPS = {
    "{uniform: [2, 10]}": "{uniform: {loc: 2, scale: 10}}",
    "algorithm=model.with_names_of_its_own, checkpoint=7, **own": (
        "algorithm=functools.partial(model.with_names_of_its_own, checkpoint=7, **own)"
    ),
    "aisbench.load(path=folder)": f"aisbench.load(path=folder).drop(columns={TIMES})",
    "aisbench.load(far)": f"aisbench.load(far).drop(columns={TIMES})",
    "import warnings\n": "import functools\nimport warnings\n",
}
both_releases = pytest.mark.parametrize("number", [1, 2])
second_release = pytest.mark.parametrize("number", [2])


@pytest.fixture
def number():
    return 1


@pytest.fixture
def release(here, number):
    shutil.copytree(ROOT / f"tests/data/release-{number}", here, dirs_exist_ok=True)
    return here


def is_revised(job):
    """Whether its numbers have changed since those releases."""
    name = job.sampler.name
    if name in ("mis", "pis", "apis", "mapis", "dm_pmc", "gr_pmc", "lr_pmc"):
        return job.target.build().is_cheap
    return name in ("auto", "amis", "pmc", "mixture_pmc")


def stored_json(name):
    return json.loads(Path("stored", f"{name}.json").read_text("utf-8"))


@both_releases
def test_a_program_for_that_release_works(release, number):
    shutil.rmtree("stored")
    program = Path("program.py").read_text("utf-8")
    for old, new in UPGRADE_STEPS.items():
        program = program.replace(old, new)
    Path("program.py").write_text(program, "utf-8")
    result = subprocess.run([sys.executable, "program.py"], capture_output=True, text=True)
    assert result.stdout == f"all of release {number} works\n", result.stderr


@both_releases
@pytest.mark.parametrize("folder", ["stored/store", "stored/summary"])
def test_its_results_open_whole(release, number, folder):
    for command, status in (("table", 0), ("compare", 1)):
        now = json.loads(cli(command, folder, "--format", "json", status=status).stdout)
        then = stored_json(command)
        assert len(now) == len(then)
        for new, old in zip(now, then, strict=True):
            for key, value in (corrected(old, new) if number == 1 else old).items():
                exact = not isinstance(value, float | list)
                assert new[key] == (value if exact else pytest.approx(value, rel=1e-5)), key


@second_release
@pytest.mark.parametrize(("name", "file"), [("samplers", "export"), ("own", "export-own")])
def test_its_trials_export_as_they_did(release, name, file):
    assert exports_as(f"stored/store/{name}", f"stored/{file}.csv")


@second_release
@pytest.mark.parametrize("name", ["own", "samplers", "sets", "tables"])
def test_its_cells_are_found_while_their_numbers_stand(release, name):
    jobs = [cell.job for cell in load_config(f"{name}.yaml").cells]
    with Store.reading(Path(f"stored/store/{name}")) as store:
        assert [len(store.stored(job.key)) == 0 for job in jobs] == list(map(is_revised, jobs))


@pytest.mark.parametrize(
    ("name", "version", "target", "given", "stands"),
    [
        ("apis", 2, "toy5", {}, True),
        ("apis", 1, "banana", {"dim": 63}, True),
        ("apis", 1, "banana", {"dim": 64}, False),
        ("amis", 3, "gaussian_mixture", {"means": [[0] * 2]}, True),
        ("amis", 3, "gaussian_mixture", {"means": [[0] * 70]}, False),
        ("lr_pmc", 1, "banana", {}, True),
        ("lr_pmc", 1, "toy5", {}, False),
        ("cais", 1, "banana", {"dim": 100}, True),
    ],
)
def test_a_cell_of_the_last_release_stands_unless_its_bits_moved(
    name, version, target, given, stands
):
    old = {"algorithm": name, "settings": {}, "target": target, "target_settings": given}
    [now, _] = migrations.identity(old | {"numerics": version})["versions"]
    assert (now == SAMPLERS[name].version) == stands


@second_release
def test_its_saved_result_opens_whole(release):
    result, then = aisbench.Result.load("stored/result.npz"), stored_json("result")
    assert result.summary().to_numpy() == pytest.approx(np.array(then.pop("summary")))
    modes = [[mode.location.tolist(), mode.mass, mode.starts] for mode in result.modes]
    assert (modes, len(result.samples)) == (then.pop("modes"), then.pop("samples"))
    assert result.pareto_k == pytest.approx(then.pop("pareto_k"))
    assert {name: getattr(result, name) for name in then} == then


@second_release
def test_its_checkpoint_goes_on(release, monkeypatch):
    then, count = stored_json("checkpoints")["apis"], release / "count"
    count.touch()
    monkeypatch.setenv("COUNT", str(count))
    result = aisbench.sample(**then["call"], checkpoint="stored/apis.checkpoint")
    assert [*result.mean, result.log_z] == pytest.approx([*then["mean"], then["log_z"]], rel=1e-9)
    assert count.stat().st_size < 0.1 * then["evaluations"]


@second_release
def test_its_checkpoint_of_a_revised_sampler_is_kept_whole(release):
    then, path = stored_json("checkpoints")["auto"], release / "stored/auto.checkpoint"
    before = path.read_bytes()
    with pytest.warns(aisbench.UnreliableWeightsWarning, match="starts anew"):
        result = aisbench.sample(**then["call"], checkpoint=path)
    assert [*result.mean, result.log_z] == pytest.approx([*then["mean"], then["log_z"]], abs=0.01)
    assert path.with_name("auto.checkpoint.version-2").read_bytes() == before


def stored_rows(folder):
    with closing(sqlite3.connect(f"{folder}/trials.sqlite")) as db:
        return set(db.execute("SELECT cell, trial, run, record FROM trials"))


def test_its_trials_are_reused_where_the_numbers_have_not_changed(release):
    folder = "stored/store/samplers"
    cells = load_config("samplers.yaml").cells
    revised = {c.label for c in cells if is_revised(c.job)}
    cli("run", "samplers.yaml", "--out", folder, "--dry-run")
    assert exports_as(folder, "stored/export.csv")
    before, old = stored_rows(folder), frame(folder)

    result = cli("run", "samplers.yaml", "--out", folder, "--jobs", 1)
    new, kept = frame(folder), ~old["label"].isin(revised)
    assert before <= stored_rows(folder)
    assert len(stored_rows(folder) - before) == (~kept).sum()
    assert Counter(new["algorithm"]) == Counter(old["algorithm"])
    then = old.columns[: old.columns.get_loc("variance_0")]
    assert new.loc[kept, then].equals(old.loc[kept, then])
    assert ("another numerics version" in result.stderr) == bool(revised)


def test_the_trials_of_a_users_model_are_reused(release):
    """The model with a prior now starts from it, unless the config names the start that it had."""
    run = ("run", "own.yaml", "--out", "stored/store/own", "--dry-run")
    assert "2 cells, 2 trials to run" in cli(*run).stdout
    with (release / "own.yaml").open("a") as config:
        config.write("init: {uniform: [-4, 4]}\n")
    assert "2 cells, 0 trials to run" in cli(*run).stdout


def keys(*names):
    config = {"target": ["toy5", "bimodal"], "algorithm": list(names), "T": 2}
    return {(c.label, c.target_label): c.job.key for c in load_config(config).cells}


def test_a_version_concerns_its_own_sampler_or_target_alone(monkeypatch):
    before = keys("apis", "pmc")
    monkeypatch.setitem(SAMPLERS, "pmc", replace(SAMPLERS["pmc"], version=99))
    between = keys("apis", "pmc")
    assert {cell for cell in before if before[cell] != between[cell]} == {
        ("pmc", "toy5"),
        ("pmc", "bimodal"),
    }
    monkeypatch.setattr(TARGETS["bimodal"], "version", 99)
    assert {cell for cell, key in keys("apis", "pmc").items() if key != between[cell]} == {
        ("apis", "bimodal"),
        ("pmc", "bimodal"),
    }


def test_a_worker_with_other_numerics_stores_nothing(here, monkeypatch):
    monkeypatch.setitem(SAMPLERS, "pis", replace(SAMPLERS["pis"], version=99))
    (here / "c.yaml").write_text("{target: toy5, algorithm: pis, T: 2, trials: 1}")
    assert "not aisbench" in cli("run", "c.yaml", "--jobs", 1, status=1).stderr
    assert frame("results").empty
