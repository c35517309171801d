"""Ways to call samplers and the command that many tests share."""

import csv
import io
import os
import subprocess
import sys
import textwrap
import time
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from aisbench import Model
from aisbench.cli import main
from aisbench.kernels.vector.streams import Streams
from aisbench.model.target import ModelTarget
from aisbench.samplers import SAMPLERS
from aisbench.toolkit import Target
from aisbench.toolkit.harness.trials import run_trials
from aisbench.toolkit.steps.counted import Counted
from aisbench.toolkit.steps.estimate import Estimate

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "aisbench"]
# The rivals are slow, and need sizes of their own. `test_rivals.py` has their tests.
# The samplers that are written here, and that estimate Z.
OURS = {name for name, sampler in SAMPLERS.items() if not sampler.package} - {"parallel_mh"}

TIMES = ["seconds", "cpu_seconds"]
SMALL = """\
target: toy5
algorithm: [apis, dm_pmc]
N: 20
T: 40
T_a: [5, 20]
sigma: [1, 5]
init: {uniform: [-4, 4]}
trials: 3
seed: 1
"""


def seeds(count, first=0):
    return [np.random.SeedSequence(i) for i in range(first, first + count)]


def streams(count=1):
    return Streams(seeds(count))


def trials(name, target, count=1, first=0, trace=False, **settings):
    """The results of `count` trials, advanced as one batch if the sampler allows."""
    sampler = SAMPLERS[name]
    complete = sampler.complete(settings, target)
    own = seeds(count, first)
    groups = [own] if sampler.batched else [[seed] for seed in own]
    parts = [run_trials(sampler, target, complete, g, g, trace=trace)[1] for g in groups]
    return {key: np.concatenate([part[key] for part in parts]) for key in timeless(parts[0])}


def normal(x):
    return -0.5 * (x**2).sum(axis=1)


def target_of(*args, **kwargs):
    return ModelTarget(Model(*args, **kwargs))


def as_a_sampler_sees(target, count=None):
    """With a `count` of trials, as a batched one does."""
    rng = streams(count or 1)
    return Target(Counted(target), rng, Estimate(rng, target.readout(), "pooled"), bool(count))


def z_score(values, expected):
    values = np.asarray(values)
    return (values.mean(axis=0) - expected) / (values.std(axis=0, ddof=1) / len(values) ** 0.5)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(textwrap.dedent(text), "utf-8")
    return str(path)


def cli(*args, status=0):
    """Run the command in this process, and check its exit status."""
    result = CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def process(*args, status=0, **options):
    """Run the command as a process of its own, and check its exit status."""
    command = [*COMMAND, *map(str, args)]
    result = subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", timeout=280, **options
    )
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


def start(*args, **options):
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, args)], **pipes, **options)


def export(folder, like=None):
    """Without the times, which never repeat; or with only the columns of an earlier export."""
    rows = list(csv.reader(io.StringIO(cli("export", folder).stdout)))
    wanted = next(csv.reader(io.StringIO(like))) if like else set(rows[0]) - set(TIMES)
    kept = [name in wanted for name in rows[0]]
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        compress(r, kept) for r in rows
    )
    return text.getvalue()


def exports_as(folder, file):
    """Whether all that an earlier release exported to this file is still there."""
    return export(folder, like=(then := Path(file).read_text("utf-8"))) == then


def timeless(results):
    return {key: value for key, value in results.items() if key != "trace_cpu_seconds"}


def frame(folder):
    exact = dict.fromkeys(("mean_0", "mean_1", "log_z", "ess"), float_or_nan)
    return pd.read_csv(io.StringIO(export(folder)), converters=exact)


def float_or_nan(text):
    return float(text or "nan")


def stored(folder):
    """How many trials a folder holds, while a run may be starting or writing."""
    result = CliRunner().invoke(main, ["export", str(folder)])
    return max(result.stdout.count("\n") - 1, 0)


def wait_for(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def without_privileges():
    """Let file permissions bind a root user too, by dropping that capability from the child."""
    if IS_ROOT:
        import ctypes

        drop_from_bounding_set, override_permissions = 24, 1
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions, 0, 0, 0) == 0


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
IS_ROOT = os.name == "posix" and os.geteuid() == 0
with_permissions = pytest.mark.skipif(
    os.name != "posix" or (IS_ROOT and sys.platform != "linux"),
    reason="needs POSIX permissions that bind this user",
)


def limit_file_size(size):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def corrected(old, new):
    """A record of release 1, whose standard error of a spread claimed too much for a few trials."""
    if (
        not old["value"]
        or not 1 < old["trials"] < 10
        or old["se"] is None
        or new["se"] <= old["se"]
    ):
        return old
    of_variance = abs(old["value"]) * (2 / (old["trials"] - 1)) ** 0.5
    least = min(of_variance, of_variance / 2, key=lambda se: abs(se - new["se"]))  # or of its root
    return old | {"se": least} if new["se"] > 1.001 * old["se"] + 1e-12 else old


class Hierarchy:
    """Centred: mu ~ N(0, 3²), log tau ~ N(-1, 1), theta ~ N(mu, tau²) and y ~ N(theta, 1)."""

    def __init__(self, groups):
        self.y, self.dim = np.random.default_rng(0).normal(1, 1.3, groups), groups + 2
        self._s = s = np.linspace(-8, 3, 2201)
        v = 1 + np.exp(2 * s)
        self._precision, total = 1 / 9 + groups / v, self.y.sum() / v
        self._mu = total / self._precision
        log_w = -0.5 * (groups * np.log(2 * np.pi * v) + self.y @ self.y / v - total * self._mu)
        log_w -= 0.5 * (np.log(18 * np.pi * self._precision) + (s + 1) ** 2)
        self.log_z = np.logaddexp.reduce(log_w) + np.log(s[1] - s[0])
        self._w = np.exp(log_w - np.logaddexp.reduce(log_w))
        self.log_tau = self._w @ s

    @np.errstate(all="ignore")
    def log_density(self, x):
        mu, s, theta = x[:, 0], x[:, 1].clip(-200, 200), x[:, 2:]
        squares = ((theta - mu[:, None]) ** 2).sum(1) * np.exp(-2 * s) + (
            (theta - self.y) ** 2
        ).sum(1)
        constant = (len(self.y) + 1) * np.log(2 * np.pi) + np.log(3)
        return -0.5 * (squares + mu**2 / 9 + (x[:, 1] + 1) ** 2) - len(self.y) * s - constant

    @np.errstate(all="ignore")
    def gradient(self, x):
        mu, s, theta = x[:, :1], x[:, 1:2], x[:, 2:]
        pull = (theta - mu) * np.exp(-2 * s)
        of_s = (pull * (theta - mu)).sum(1, keepdims=True) - len(self.y) - (s + 1)
        return np.c_[pull.sum(1, keepdims=True) - mu / 9, of_s, self.y - theta - pull]

    def draws(self, count, rng):
        at = rng.choice(len(self._s), count, p=self._w)
        s = self._s[at] + rng.uniform(-0.0025, 0.0025, count)
        mu, shrunk = rng.normal(self._mu[at], self._precision[at] ** -0.5), 1 / (1 + np.exp(-2 * s))
        centres = mu[:, None] + shrunk[:, None] * (self.y - mu[:, None])
        return np.c_[mu, s, rng.normal(centres, np.sqrt(shrunk)[:, None])]
