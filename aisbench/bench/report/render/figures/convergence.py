"""Figures of the cells that were run with `trace: true`."""

import numpy as np
from matplotlib.figure import Figure

from .....core.text import literal
from ...values.entries import Data
from .panels import COLOURS, cell_names, floats, panels, set_scale

_MOST_COORDINATES = 4


def _traced(summary: Data) -> list[Data]:
    cells = [cell for cell in summary["cells"] if len(cell.get("curves", {}).get("ness", [])) > 1]
    return cells[: len(COLOURS)]


def _last_errors(summary: Data, cell: Data) -> np.ndarray:
    """Squared error plus variance at the end of each of the cell's first trials."""
    last, truth = cell["curves"]["last"], floats(summary["targets"][cell["target"]]["mean"])
    return ((floats(last["mean"]) - truth) ** 2 + floats(last["std"]) ** 2).mean(axis=1)


def _uses_spread(summary: Data) -> bool:
    return any(e["metric"] == "spread_mse" for table in summary["tables"] for e in table["entries"])


def convergence(summary: Data) -> Figure | None:
    cells = _traced(summary)
    if not cells:
        return None
    error = (
        ("spread_mse", "squared error plus variance") if _uses_spread(summary) else ("mse", "MSE")
    )
    wanted = [
        ("ness", "NESS (dashed: before the transform)"),
        error,
        ("kl", "median KL divergence"),
    ]
    shown = [
        (key, title)
        for key, title in wanted
        if any(np.isfinite(floats(cell["curves"].get(key))).any() for cell in cells)
    ]
    last_key, last_title = shown[-1]
    scattered = last_key in ("kl", "spread_mse")
    count = len(shown) + scattered
    figure, axes = panels(f"Convergence: {summary['title']}", "", count, 2 if count == 4 else 3)
    for colour, name, cell in zip(COLOURS, cell_names(cells), cells, strict=False):
        curves = cell["curves"]
        for ax, (key, _) in zip(axes, shown, strict=False):
            if key in curves:
                ax.plot(curves["iteration"], floats(curves[key]), color=colour, label=name)
        if curves["ness_plain"] != curves["ness"]:
            axes[0].plot(curves["iteration"], floats(curves["ness_plain"]), "--", color=colour)
        if scattered:
            ends = floats(curves["last_kl"]) if last_key == "kl" else _last_errors(summary, cell)
            axes[-1].plot(curves["last"]["ness"], ends, ".", color=colour, alpha=0.6)
    titles = [title for _, title in shown] + [
        f"{last_title.removeprefix('median ')}, trial by trial"
    ]
    for ax, title in zip(axes, titles, strict=False):
        values = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines])
        ax.set(title=title, xlabel="iteration")
        set_scale(ax, "y", [] if ax is axes[0] else values[values > 0])
    for ax in axes[: len(shown)]:
        ax.locator_params(axis="x", integer=True)
    axes[0].legend()
    if scattered:
        axes[-1].set_xlabel("final NESS")
    return figure


def marginals(summary: Data) -> Figure | None:
    """Gaussians with the last moments of a typical trial: the one with the median error."""
    cells = [cell for cell in _traced(summary) if "spread_mse" in cell["curves"]]
    if not cells or not _uses_spread(summary):
        return None
    dim = min(_MOST_COORDINATES, *(summary["targets"][cell["target"]]["dim"] for cell in cells))
    note = "A Gaussian with the moments of the trial of median error. Dotted: the truth."
    figure, axes = panels(f"Marginal posteriors: {summary['title']}", note, dim)
    for colour, name, cell in zip(COLOURS, cell_names(cells), cells, strict=False):
        errors = _last_errors(summary, cell)
        typical = np.argsort(errors)[(len(errors) - 1) // 2]
        mean, std = (floats(cell["curves"]["last"][key][typical]) for key in ("mean", "std"))
        z = np.linspace(-4, 4, 200)
        for d, ax in enumerate(axes):
            if std[d] > 0:
                density = np.exp(-z * z / 2) / (std[d] * np.sqrt(2 * np.pi))
                ax.plot(mean[d] + std[d] * z, density, color=colour, label=name)
            ax.axvline(summary["targets"][cell["target"]]["mean"][d], color="black", linestyle=":")
            names = summary["targets"][cell["target"]].get("names")
            ax.set_xlabel(literal(names[d]) if names else f"coordinate {d}")
    if axes[0].get_legend_handles_labels()[0]:
        axes[0].legend()
    return figure
