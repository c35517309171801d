"""Where the proposals go, over the contours of a built-in 2-D target.

Each panel shows trial 0 of one cell. A built-in sampler's is replayed, and a user's is stored.
"""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .....core.settings import spell
from .....core.text import literal
from .....kernels.vector.streams import Streams
from .....runtime.job import Job, data_seeds
from .....runtime.recipes import SamplerRecipe, TargetRecipe
from .....samplers import SAMPLERS
from .....toolkit.harness.trials import run_trials
from .....toolkit.steps.estimate import LONGEST_PATH
from ....run.paths import LINE_STEPS, Sketch, has_paths, sketch_of
from ...values.entries import Data
from .panels import COLOURS, floats, panels

_MOST_ALGORITHMS, _MOST_STARTS, _MOST_EVALUATIONS = 5, 2, 500_000


def _middle(cells: list[Data]) -> Data:
    """The cell with the middle value of each setting in turn."""
    for name in cells[0]["settings"]:
        values = list(dict.fromkeys(spell(cell["settings"].get(name)) for cell in cells))
        cells = [
            c for c in cells if spell(c["settings"].get(name)) == values[(len(values) - 1) // 2]
        ]
    return cells[0]


def trajectories(summary: Data) -> Figure | None:
    groups: dict[tuple[str, str], dict[str, list[Data]]] = {}
    for cell in summary["cells"]:
        if "path" in cell or _can_be_replayed(summary, cell):
            start = cell["target"], spell(cell["settings"].get("init"))
            groups.setdefault(start, {}).setdefault(cell["label"], []).append(cell)
    rows = [_moving(summary, group.values()) for group in list(groups.values())[:_MOST_STARTS]]
    if not (chosen := [cell for row in rows for cell in row]):
        return None
    note = (
        f"Squares: first means. Circles: after up to {LONGEST_PATH} moves. "
        f"Lines: two means' first {LINE_STEPS}."
    )
    figure, axes = panels(f"Proposals: {summary['title']}", note, len(chosen), max(map(len, rows)))
    for ax, cell in zip(axes, chosen, strict=True):
        _draw(ax, summary, cell)
    return figure


def _can_be_replayed(summary: Data, cell: Data) -> bool:
    target = summary["targets"][cell["target"]]
    is_short = 0 < cell.get("evaluations", 0) <= _MOST_EVALUATIONS
    is_ours = cell["built_in"] and "T" in cell["settings"]
    return is_ours and is_short and has_paths(target["built_in"], target["dim"])


def _moving(summary: Data, by_label: Iterable[list[Data]]) -> list[Data]:
    """A cell of each label whose proposals move, with its path; a user's samplers first."""
    cells = sorted(map(_middle, by_label), key=lambda cell: cell["built_in"])
    drawn = (cell | {"path": cell.get("path") or _replayed(summary, cell)} for cell in cells)
    return list(islice((cell for cell in drawn if cell["path"]), _MOST_ALGORITHMS))


def _recipe(summary: Data, cell: Data) -> TargetRecipe:
    about = summary["targets"][cell["target"]]
    return TargetRecipe(about["name"], about["settings"])


def _replayed(summary: Data, cell: Data) -> Sketch | None:
    recipe, sampler = _recipe(summary, cell), SAMPLERS[cell["algorithm"]]
    settings = sampler.with_defaults(cell["settings"])
    job = Job.of(recipe, SamplerRecipe(cell["algorithm"]), sampler, settings, summary["seed"])
    settings |= {"T": min(settings["T"], LONGEST_PATH * settings.get("T_a", 1))}
    return sketch_of(
        run_trials(sampler, recipe.build(), settings, *job.seeds([0]), path=True)[0].path
    )


def _draw(ax: Axes, summary: Data, cell: Data) -> None:
    target, own = _recipe(summary, cell).build(), data_seeds(summary["seed"], [0])
    first, last, lines = (floats(cell["path"][part]) for part in ("first", "last", "lines"))
    held = np.hstack([first, last, lines[0]])
    if target.exact is not None:
        mass = target.exact.draw(Streams(own), 500)[0]
        centre, span = mass.mean(axis=1, keepdims=True), np.ptp(mass, axis=1, keepdims=True)
        held = np.hstack([mass, held.clip(centre - span, centre + span)])  # strays would hide it
    low, high = held.min(axis=1), held.max(axis=1)
    margin = 0.15 * (high - low) + 1e-3
    grid = np.array(np.meshgrid(*np.linspace(low - margin, high + margin, 100).T))
    log_pi = target.for_trials(own, own).log_density(grid.reshape(1, 2, -1)).reshape(100, 100)
    if np.isfinite(log_pi.max()):
        levels = log_pi.max() - np.array([10, 6, 3, 1])
        ax.contour(*grid, log_pi, levels, colors="0.35", linewidths=0.6, linestyles="solid")
    ax.plot(*first, "s", color=COLOURS[4], markersize=2.5, alpha=0.7)
    ax.plot(*last, "o", color=COLOURS[0], markersize=3, alpha=0.7)
    for line, colour in zip(lines, COLOURS[1:], strict=False):
        ax.plot(*line, color=colour, linewidth=0.7)
    ax.set(xlim=grid[0, 0, [0, -1]], ylim=grid[1, [0, -1], 0])
    ax.locator_params(nbins=4)
    ax.set_title(_title(cell), fontsize=8.5)


def _title(cell: Data) -> str:
    settings = cell["settings"]
    named = (
        ("T_a", "K", "init") if settings.get("init") == "prior" else ("sigma", "T_a", "K", "init")
    )
    shown = " ".join(f"{k}={spell(settings[k])}" for k in named if k in settings)
    floored = ", underflow=floor" if settings.get("underflow") == "floor" else ""
    return f"{literal(cell['label'])}{floored}\n{shown}"
