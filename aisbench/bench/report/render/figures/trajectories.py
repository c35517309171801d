"""Where the proposals go, over the contours of a built-in 2-D target.

Paths are not stored. Each panel replays trial 0 of one cell, and so runs no user's code.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .....core.settings import spell
from .....core.text import literal
from .....kernels.vector.streams import Streams
from .....runtime.job import Job
from .....runtime.recipes import SamplerRecipe, TargetRecipe
from .....samplers import SAMPLERS
from ...values.entries import Data
from .panels import COLOURS, panels

_MOST_ALGORITHMS, _MOST_STARTS, _MOST_EVALUATIONS = 5, 2, 500_000
_SHOWN_STEPS, _REPLAYED_STEPS = 40, 100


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
        target = summary["targets"][cell["target"]]
        replayable = cell["built_in"] and target["built_in"] and target["dim"] == 2
        moves = replayable and SAMPLERS[cell["algorithm"]].has_path and cell["settings"]["T"] > 1
        if moves and 0 < cell.get("evaluations", 0) <= _MOST_EVALUATIONS:
            start = cell["target"], spell(cell["settings"]["init"])
            groups.setdefault(start, {}).setdefault(cell["label"], []).append(cell)
    rows = [list(group.values())[:_MOST_ALGORITHMS] for group in groups.values()][:_MOST_STARTS]
    if not rows:
        return None
    chosen = [_middle(cells) for row in rows for cells in row]
    note = (
        f"Squares: first means. Circles: after up to {_REPLAYED_STEPS} moves. "
        f"Lines: two means' first {_SHOWN_STEPS}."
    )
    figure, axes = panels(f"Proposals: {summary['title']}", note, len(chosen), len(rows[0]))
    for ax, cell in zip(axes, chosen, strict=True):
        _replay(ax, summary, cell)
    return figure


def _replay(ax: Axes, summary: Data, cell: Data) -> None:
    about, sampler = summary["targets"][cell["target"]], SAMPLERS[cell["algorithm"]]
    recipe = TargetRecipe(about["name"], about["settings"])
    target = recipe.build()
    settings = {k: cell["settings"].get(k, each.default) for k, each in sampler.settings.items()}
    job = Job.of(recipe, SamplerRecipe(cell["algorithm"]), sampler, settings, summary["seed"])
    own, data = job.seeds([0])
    settings |= {"T": min(settings["T"], _REPLAYED_STEPS * settings.get("T_a", 1))}
    path = sampler.path(target, settings, own, data)
    held = np.hstack([path[0], path[-1], path[:_SHOWN_STEPS, :, 0].T])
    if target.exact is not None:
        mass = target.exact.draw(Streams(own), 500)[0]
        centre, span = mass.mean(axis=1, keepdims=True), np.ptp(mass, axis=1, keepdims=True)
        held = np.hstack([mass, held.clip(centre - span, centre + span)])  # strays would hide it
    low, high = held.min(axis=1), held.max(axis=1)
    margin = 0.15 * (high - low) + 1e-3
    grid = np.array(np.meshgrid(*np.linspace(low - margin, high + margin, 100).T))
    log_pi = target.for_trials(data, own).log_density(grid.reshape(1, 2, -1)).reshape(100, 100)
    if np.isfinite(log_pi.max()):
        levels = log_pi.max() - np.array([10, 6, 3, 1])
        ax.contour(*grid, log_pi, levels, colors="0.35", linewidths=0.6, linestyles="solid")
    ax.plot(*path[0], "s", color=COLOURS[4], markersize=2.5, alpha=0.7)
    ax.plot(*path[-1], "o", color=COLOURS[0], markersize=3, alpha=0.7)
    for n, colour in zip(range(path.shape[2]), COLOURS[1:3], strict=False):
        ax.plot(*path[:_SHOWN_STEPS, :, n].T, color=colour, linewidth=0.7)
    ax.set(xlim=grid[0, 0, [0, -1]], ylim=grid[1, [0, -1], 0])
    ax.locator_params(nbins=4)
    ax.set_title(_title(cell), fontsize=8.5)


def _title(cell: Data) -> str:
    settings = cell["settings"]
    named = ("T_a", "K", "init") if settings["init"] == "prior" else ("sigma", "T_a", "K", "init")
    shown = " ".join(f"{k}={spell(settings[k])}" for k in named if k in settings)
    floored = ", underflow=floor" if settings.get("underflow") == "floor" else ""
    return f"{literal(cell['label'])}{floored}\n{shown}"
