"""Stored results stay readable, and numbers change only with their sampler's or target's version.

After raising a version, `python tests/test_stability.py` pins the new values. It only adds.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import OURS, cli, corrected, exports_as, seeds, streams

from aisbench.bench.config.experiment import load_config
from aisbench.bench.run.worker import run_batch
from aisbench.bench.store import Store
from aisbench.samplers import SAMPLERS
from aisbench.targets import TARGETS

DATA = Path(__file__).parent / "data"
SIZES = {"N": 12, "K": 40, "T": 4, "T_a": 2, "components": 2, "points": 16}


def short(name, **extra):
    return {"name": name, **{k: v for k, v in SIZES.items() if SAMPLERS[name].setting(k)}, **extra}


TRIALS = {name: ("toy5", short(name)) for name in OURS}
TRIALS |= {
    name: (name, short("npmc", T=1, K=12, transform={"clip": 6}))
    for name in TARGETS.keys() - {"toy5", "gaussian_mixture", "reaction_network"}
}
TRIALS |= {
    "auto": ("toy5", {"name": "auto", "budget": 4000}),
    "tempered_smc": ("toy5", short("tempered_smc", budget=240)),
    "annealed_is": ("toy5", short("annealed_is", budget=240)),
    "apis elsewhere": ("banana", short("apis")),
    "parallel_mh": ("toy5", short("parallel_mh")),
    "cloud": ("toy5", short("gr_pmc", estimator="cloud", resampling="residual", df=4)),
    "floor": ("toy5", short("lr_pmc", underflow="floor", sigma=300)),
    "stay": ("toy5", short("apis", underflow="stay", sigma=50)),
    "fixed": ("toy5", short("mixture_pmc", covariance="fixed", sigma=5)),
    "last_half": ("toy5", short("apis", estimator="last_half")),
    "widths": ("toy5", short("smc", anneal={"widths": [2, 1]})),
    "tempered": ("toy5", short("cais", flatten="temper")),
    "hessian": ("toy5", short("gapis", covariance="hessian")),
}
OWN_SETTINGS = {
    "gaussian_mixture": {"weights": [1, 2], "means": [[0, 1], [2, 0]], "covariances": [1, 3]},
    "reaction_network": {"reactants": [[1]], "products": [[0]], "rates": [0.1], "initial": [50]},
}


def job_of(name):
    target, algorithm = TRIALS[name]
    [cell] = load_config({"target": target, "algorithm": algorithm}).cells
    return cell.job


def trial_pin(name):
    """The file of its sampler's version, and a name that tells its target's."""
    job = job_of(name)
    suffix = "" if job.target.version == 1 else f" on {job.target.name} {job.target.version}"
    return DATA / f"numerics-{job.sampler.version}.json", name + suffix


def trial_values(name):
    [record] = run_batch(job_of(name), [3], False).records
    return [
        *record["mean"][:2].tolist(),
        *(float(record[k]) for k in ("log_z", "ess", "evaluations")),
    ]


def target_pin(name):
    return DATA / f"targets-{TARGETS[name].version}.json", name


def target_values(name):
    """All that a sampler can ask of the target, at two points."""
    target = TARGETS[name](**OWN_SETTINGS.get(name, {})).for_trials(seeds(1), seeds(1, first=1))
    x = streams().uniform(target.dim, 2)
    x = x - 3 if name in ("lotka_volterra", "reaction_network") else x
    parts = [target.log_density(x)]
    parts += [target.gradient(x)[0, 0]] if target.has_gradient else []
    parts += [target.hessian(x)[0, :, 0, 0]] if target.has_hessian else []
    parts += [each.draw(streams(), 2)[0, 0] for each in (target.prior, target.exact) if each]
    return np.concatenate([part.ravel() for part in parts]).tolist()


def pinned(file, key):
    pins = json.loads(file.read_text()) if file.exists() else {}
    assert key in pins, "a new version needs its pins: python tests/test_stability.py"
    return pins[key]


@pytest.mark.parametrize("name", sorted(TRIALS))
def test_a_short_trial_has_the_values_of_its_samplers_version(name):
    """The tolerance is that of the single-precision denominator, which varies with the CPU."""
    expected = pytest.approx(pinned(*trial_pin(name)), rel=2e-4, abs=2e-4, nan_ok=True)
    assert trial_values(name) == expected, "raise the version of the sampler, or of the target"


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_has_the_values_of_its_own_version(name):
    assert "version" in vars(TARGETS[name])
    expected = pytest.approx(pinned(*target_pin(name)), rel=1e-9)
    assert target_values(name) == expected, "raise the target's version"


def test_a_store_of_format_1_opens_whole(here):
    shutil.copytree(DATA / "format-1", "old")
    assert exports_as("old", "old/export.csv")
    expected = json.loads((here / "old/tables.json").read_text("utf-8"))
    for entry, old in zip(
        json.loads(cli("table", "old", "--format", "json").stdout), expected, strict=True
    ):
        assert {key: entry[key] for key in old} == pytest.approx(
            corrected(old, entry) | {"experiment": "old"}
        )
    with Store.reading(here / "old") as store:
        [run] = store.runs().values()
    assert {"started", "aisbench", "numerics", "numpy", "numba", "platform", "cpu"} <= run.keys()
    cli("report", "old")


def pin(file, key, values):
    pins = json.loads(file.read_text()) if file.exists() else {}
    if key not in pins:
        lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (pins | {key: values}).items())
        file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    for each in sorted(TRIALS):
        pin(*trial_pin(each), trial_values(each))
    for each in TARGETS:
        pin(*target_pin(each), target_values(each))
