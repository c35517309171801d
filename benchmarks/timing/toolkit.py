"""The CPU time of a user's sampler in the toolkit, beside the same algorithm built in."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from aisbench.bench.config.experiment import load_config

from ..common import show, show_machine
from .cell_timer import measure
from .clock import in_turn

CLASSICS = Path(__file__).parents[2] / "examples/own_sampler/classics.py"
CELLS = {"lr_pmc": {"N": 100, "K": 5, "T": 400}, "apis": {"N": 100, "T": 2000, "T_a": 20}}


def cpu_seconds(algorithm: Any, settings: dict[str, Any]) -> float:
    [cell] = load_config({"target": "toy5", "algorithm": algorithm, "sigma": 5, **settings}).cells
    return float(measure(cell, cell.together)["seconds"])


def main() -> None:
    show_machine()
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        batched, code = Path(folder, "batched.py"), CLASSICS.read_text("utf-8")
        batched.write_text(code.replace("@sampler", "@sampler(batched=True)"), "utf-8")
        for name, settings in CELLS.items():
            kinds = {
                "built in": name,
                "batched": {"python": f"{batched}:{name}"},
                "one at a time": {"python": f"{CLASSICS}:{name}"},
            }
            times = in_turn({k: partial(cpu_seconds, v, settings) for k, v in kinds.items()}, 9)
            rows.append([name, *(each / times["built in"] for each in times.values())])
    show("CPU time of a trial, over the built-in sampler's", ["", *kinds], rows)


if __name__ == "__main__":
    main()
