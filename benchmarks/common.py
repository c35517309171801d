"""What the benchmarks share: their tables, and how they start the command and a cluster."""

import sys
from typing import Any

from tabulate import tabulate

from aisbench.bench.config.experiment import bundled
from aisbench.runtime.environment import environment

AISBENCH = [sys.executable, "-m", "aisbench"]
LOCAL_CLUSTER = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


def quick_configs() -> list[str]:
    """The bundled ones but `hard`, in which one trial of every cell takes hours."""
    return [name for name in bundled() if name != "hard"]


def show(title: str, header: list[str], rows: list[list[Any]], digits: Any = ".3g") -> None:
    """`digits` is the format of all numbers, or a list with that of each column."""
    print(f"\n{title}\n\n{tabulate(rows, header, 'github', floatfmt=digits)}", flush=True)


def show_machine() -> None:
    print(", ".join(f"{name} {value}" for name, value in environment().items()))
