"""A damaged store gives its trials as they were, or a refusal that says what can be saved."""

import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, cli, export, frame, write

import aisbench
from aisbench.bench.store import Store, salvage

pytestmark = pytest.mark.usefixtures("here")
CONFIG = "{target: toy5, algorithm: [pis, mis], T: 2, sigma: [5, 9], trials: 40}"
STORE = Path("copy/trials.sqlite")
OLD = ["format-1", "format-2/store", "format-3"]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    cli("run", write(folder / "c.yaml", CONFIG), "--out", folder, "--jobs", 1)
    return folder


def contents(folder):
    """All that any command reads."""
    with Store.reading(Path(folder)) as store:
        plan = store.plan()
        records = [store.records(cell["key"]) for cell in plan["cells"]]
        trials = [b"" if each is None else each.tobytes() for each in records]
        return plan, store.runs(), store.identities(), trials


def trials_in(path):
    query = "SELECT key, trial, record FROM trials JOIN cells ON cell = id"
    with closing(sqlite3.connect(path)) as db:
        return set(db.execute(query))


def refusal_of(raw, whole):
    """None if these bytes give the whole."""
    shutil.rmtree("copy", ignore_errors=True)
    STORE.parent.mkdir()
    STORE.write_bytes(raw)
    try:
        assert contents("copy") == whole
    except aisbench.InputError as error:
        assert STORE.read_bytes() == raw
        assert re.search("can be saved|restore a copy", str(error)) and "\n" not in str(error)
        return str(error)
    return None


def check_salvage(refusal, original):
    """It saves as many as the refusal says, and none that was not there. Returns their share."""
    if not (promised := re.search(r"([\d,]+) trials can be saved", refusal)):
        return 0
    count, _ = salvage(STORE.parent)
    with Store.reading(STORE.parent):
        saved = trials_in(STORE)
    assert saved <= original and len(saved) == count == int(promised[1].replace(",", ""))
    return count / len(original)


@pytest.mark.parametrize("name", [None, *OLD])
def test_every_cut_is_refused(sound, name):
    path = (sound if name is None else ROOT / "tests/data" / name) / "trials.sqlite"
    raw, whole, original = path.read_bytes(), contents(path.parent), trials_in(path)
    anywhere = np.random.default_rng(1).integers(2, len(raw), 25)
    shares = []
    for size in [*anywhere, *range(4096, len(raw), 8192), len(raw) - 1, len(raw) - 30]:
        refusal = refusal_of(raw[:size], whole)
        assert refusal, size
        shares.append(check_salvage(refusal, original))
    assert name or max(shares) > 0.8


def test_no_flipped_bit_changes_what_is_read(sound):
    path, rng = sound / "trials.sqlite", np.random.default_rng(2)
    raw, whole, original = path.read_bytes(), contents(sound), trials_in(path)
    page_heads = [start + i for start in range(4096, len(raw), 4096) for i in range(0, 14, 2)]
    places = [*range(108), *page_heads, *rng.integers(len(raw), size=400)]
    shares = []
    for place in places:
        flipped = bytearray(raw)
        flipped[place] ^= 1 << rng.integers(8)
        if refusal := refusal_of(bytes(flipped), whole):
            shares.append(check_salvage(refusal, original))
    assert len(shares) > 200 and np.median(shares) > 0.99


def test_a_format_that_loses_its_bit_is_not_taken_for_one_without_checksums(sound):
    raw = bytearray((sound / "trials.sqlite").read_bytes())
    for version in 0, 3:
        raw[63] = version
        assert "160 trials can be saved" in refusal_of(bytes(raw), None)


def test_a_salvaged_store_goes_on_to_the_unbroken_export(sound):
    shutil.copytree(sound, "copy")
    STORE.write_bytes(damaged := STORE.read_bytes()[:-25])
    run = "run", "copy/c.yaml", "--out", "copy", "--jobs", 1
    for command in run, ("table", "copy"), ("export", "copy"), ("report", "copy"):
        [line] = cli(*command, status=2).stderr.splitlines()
        assert "cut short" in line and "`aisbench salvage copy`" in line
    assert "Saved" in cli("salvage", "copy").stdout and 100 < len(frame("copy")) < 160
    assert Path("copy/trials.sqlite.damaged-1").read_bytes() == damaged
    assert "is not damaged" in cli("salvage", "copy", status=2).stderr
    cli(*run)
    assert export("copy") == export(sound)


def test_trials_outlive_a_damaged_plan(sound):
    shutil.copytree(sound, "copy")
    STORE.write_bytes(STORE.read_bytes().replace(b'"title": "c"', b'"title": "b"'))
    assert "Saved 160" in cli("salvage", STORE).stdout
    assert "run its config again" in cli("table", "copy", status=2).stderr
    assert " 0 trials to run" in cli("run", "copy/c.yaml", "--out", "copy", "--dry-run").stdout


@pytest.mark.parametrize("name", OLD)
def test_an_old_store_keeps_its_trials_and_gains_checksums_with_its_next_run(name):
    shutil.copytree(ROOT / "tests/data" / name, "copy")
    before = trials_in(STORE)
    cli("run", write("c.yaml", CONFIG), "--out", "copy", "--trials", 1, "--jobs", 1)
    assert before < trials_in(STORE)
    raw, record = bytearray(STORE.read_bytes()), min(before)[2]
    raw[raw.index(record[:60]) + 40] ^= 1
    assert "not as it was written" in refusal_of(bytes(raw), None)


def test_an_old_store_with_a_zeroed_trial_is_refused():
    shutil.copytree(ROOT / "tests/data/format-1", "copy")
    with closing(sqlite3.connect(STORE)) as db, db:
        db.execute("UPDATE trials SET record = zeroblob(length(record)) WHERE trial = 1")
    assert "trials can be saved" in refusal_of(STORE.read_bytes(), None)
