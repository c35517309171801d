"""The versions and the machine that a process runs trials with."""

import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from llvmlite.binding import get_host_cpu_name

from ..model.target import ModelTarget
from ..samplers import SAMPLERS
from ..targets import TARGETS
from ..toolkit.harness import function
from ..version import __version__
from .job import Job

RIVAL_PACKAGES = {"nautilus": "nautilus-sampler", "dynesty": "dynesty", "emcee": "emcee"}


def numerics() -> int:
    """One number that grows whenever any sampler's or target's version does."""
    versions = [each.version for each in SAMPLERS.values()] + [function.VERSION]
    versions += [each.version for each in TARGETS.values()] + [ModelTarget.version]
    return 1 + sum(versions) - len(versions)


def environment() -> dict[str, Any]:
    """What a trial's bits depend on, besides its cell."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba", "llvmlite")}
    for name in (*RIVAL_PACKAGES.values(), "scikit-learn"):  # the last is behind nautilus
        with suppress(PackageNotFoundError):
            packages[name] = version(name)
    return {
        "aisbench": __version__,
        "numerics": numerics(),
        "python": platform.python_version(),
        **packages,
        "platform": f"{platform.system()} {platform.machine()}",
        "cpu": _cpu_name(),
    }


def _cpu_name() -> str:
    """Linux names no ARM CPU, and Python says just "arm" on a Mac. LLVM knows both."""
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line for line in lines if line.startswith("model name")).partition(": ")[2]
    return f"{platform.processor() or platform.machine()} ({get_host_cpu_name()})"


def release(job: Job) -> str:
    """The code that this process would run the job with."""
    versions = f"{job.sampler.version}.{job.target.version}"
    return f"aisbench {__version__} (numerics {versions})"
