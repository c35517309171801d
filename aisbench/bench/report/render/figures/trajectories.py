"""Where the proposals go, over the contours of a built-in 2-D target.

Each panel shows trial 0 of one cell. A built-in sampler's is replayed, and a user's is stored.
"""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .....core.settings import spell
from .....core.target import Target
from .....core.text import literal
from .....kernels import Array
from .....runtime.job import Job, data_seeds
from .....runtime.recipes import SamplerRecipe, TargetRecipe
from .....samplers import SAMPLERS
from .....targets.quadrature import mass_grid
from .....toolkit.harness.trials import run_trials
from .....toolkit.steps.estimate import LONGEST_PATH
from ....run.paths import LINE_STEPS, Sketch, has_paths, sketch_of
from ...values.entries import Data
from .panels import COLOURS, Page, floats, legend_below

_MOST_ALGORITHMS, _MOST_STARTS, _MOST_EVALUATIONS = 8, 2, 500_000
_DEPTHS = np.array([10, 6, 3, 1])  # of the contours, under the top of the log density
_FARTHEST = 100  # from the origin, within which the mass of every built-in target lies


def _middle(cells: list[Data]) -> Data:
    """The cell with the middle value of each setting in turn."""
    for name in cells[0]["settings"]:
        values = list(dict.fromkeys(spell(cell["settings"].get(name)) for cell in cells))
        cells = [
            c for c in cells if spell(c["settings"].get(name)) == values[(len(values) - 1) // 2]
        ]
    return cells[0]


def trajectories(summary: Data, page: Page) -> Figure | None:
    groups: dict[tuple[str, str], dict[str, list[Data]]] = {}
    for cell in summary["cells"]:
        if "path" in cell or _can_be_replayed(summary, cell):
            start = cell["target"], spell(cell["settings"].get("init"))
            groups.setdefault(start, {}).setdefault(cell["label"], []).append(cell)
    rows = [_moving(summary, group.values()) for group in list(groups.values())[:_MOST_STARTS]]
    if not (chosen := [cell for row in rows for cell in row]):
        return None
    note = f"Trial 0, for up to {LONGEST_PATH} moves. Lines: {LINE_STEPS} moves of two means."
    title = f"Proposals: {summary['title']}"
    figure, axes = page.panels(title, note, len(chosen), min(max(map(len, rows)), 4), 3)
    for label in dict.fromkeys(cell["target"] for cell in chosen):
        own = [(ax, cell) for ax, cell in zip(axes, chosen, strict=True) if cell["target"] == label]
        firsts = np.hstack([floats(cell["path"]["first"]) for _, cell in own])
        grid, log_pi = _landscape(_recipe(summary, own[0][1]).build(), summary["seed"], firsts)
        for ax, cell in own:
            _draw(ax, cell, grid, log_pi)
    legend_below(figure, axes)
    return figure


def _can_be_replayed(summary: Data, cell: Data) -> bool:
    target = summary["targets"][cell["target"]]
    is_short = 0 < cell.get("evaluations", 0) <= _MOST_EVALUATIONS
    is_ours = cell["built_in"] and "T" in cell["settings"] and not cell.get("free")
    return is_ours and is_short and has_paths(target["built_in"], target["dim"])


def _moving(summary: Data, by_label: Iterable[list[Data]]) -> list[Data]:
    """The tuned cell of each label whose proposals move, with its path; a user's samplers first."""
    studies = {(study["of"], study["x"]): study["panels"] for study in summary.get("studies", ())}
    panels = studies.get((None, "cpu_seconds"), ())
    tuned = {curve["chosen"][-1] for panel in panels for curve in panel["curves"].values()}
    cells = [_middle([c for c in own if c["key"] in tuned] or own) for own in by_label]
    cells = sorted(cells, key=lambda cell: cell["built_in"])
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


def _landscape(target: Target, seed: int, firsts: Array) -> tuple[Array, Array]:
    """A grid over the target's mass, and over the first means that are near it; and its heights."""
    seeds = data_seeds(seed, [0])
    log_density = target.for_trials(seeds, seeds).log_density
    [x], [heights] = mass_grid(log_density, [-_FARTHEST] * 2, [_FARTHEST] * 2, 200)
    mass = x[:, heights > heights.max() - _DEPTHS[1]]
    centre, span = mass.mean(axis=1, keepdims=True), np.ptp(mass, axis=1, keepdims=True)
    held = np.hstack([mass, firsts.clip(centre - 2 * span, centre + 2 * span)])
    low, high = held.min(axis=1), held.max(axis=1)
    margin = 0.12 * (high - low) + 1e-3
    grid = np.array(np.meshgrid(*np.linspace(low - margin, high + margin, 150).T))
    return grid, log_density(grid.reshape(1, 2, -1)).reshape(grid.shape[1:])


def _draw(ax: Axes, cell: Data, grid: Array, log_pi: Array) -> None:
    first, last, lines = (floats(cell["path"][part]) for part in ("first", "last", "lines"))
    ax.contour(
        *grid, log_pi, log_pi.max() - _DEPTHS, colors="0.55", linewidths=0.5, linestyles="solid"
    )
    size = 3 if first.shape[1] > 10 else 5
    ax.plot(
        *first,
        "s",
        color=COLOURS[4],
        markerfacecolor="none",
        markersize=size,
        markeredgewidth=0.6,
        label="first means",
    )
    ax.plot(*last, "o", color=COLOURS[0], markersize=size, markeredgewidth=0, label="last means")
    for line, dashes in zip(lines, ("-", "--"), strict=False):
        ax.plot(*line, dashes, color="black", linewidth=0.6)
    ax.set(xlim=grid[0, 0, [0, -1]], ylim=grid[1, [0, -1], 0])
    ax.locator_params(nbins=4)
    ax.set_title(_title(cell))


def _title(cell: Data) -> str:
    settings = cell["settings"]
    named = (
        ("T_a", "K", "init") if settings.get("init") == "prior" else ("sigma", "T_a", "K", "init")
    )
    shown = " ".join(f"{k}={spell(settings[k])}" for k in named if k in settings)
    floored = ", underflow=floor" if settings.get("underflow") == "floor" else ""
    return f"{literal(cell['label'])}{floored}\n{shown}"
