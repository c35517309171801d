"""Figures of the cells that were run with `trace: true`."""

import numpy as np
from matplotlib.figure import Figure

from .....core.text import literal
from ...values.entries import Data
from .panels import Page, cell_names, floats, legend_below, set_scale, style_of

_MOST_COORDINATES, _MOST_LINES = 4, 8


def traced(summary: Data) -> list[list[Data]]:
    """The cells with traces, in groups of as many as one figure can tell apart."""
    cells = [
        cell
        for cell in summary["cells"]
        if len(set(cell.get("curves", {}).get("iteration", []))) > 1
    ]
    count = -(-len(cells) // _MOST_LINES)
    return [cells[i * len(cells) // count : (i + 1) * len(cells) // count] for i in range(count)]


def _last_errors(summary: Data, cell: Data) -> np.ndarray:
    """Squared error plus variance at the end of each of the cell's first trials."""
    last, truth = cell["curves"]["last"], floats(summary["targets"][cell["target"]]["mean"])
    return ((floats(last["mean"]) - truth) ** 2 + floats(last["std"]) ** 2).mean(axis=1)


def _uses_spread(summary: Data) -> bool:
    return any(e["metric"] == "spread_mse" for table in summary["tables"] for e in table["entries"])


def convergence(summary: Data, cells: list[Data], page: Page) -> Figure:
    error = (
        ("spread_mse", "squared error plus variance") if _uses_spread(summary) else ("mse", "MSE")
    )
    wanted = [
        ("ness", "ESS per sample"),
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
    is_transformed = any(c["curves"]["ness_plain"] != c["curves"]["ness"] for c in cells)
    note = "Each cell's average over its trials."
    note += " Thin lines: before the weights are transformed." * is_transformed
    figure, axes = page.panels(
        f"Convergence: {summary['title']}", note, count, 2 if count == 4 else 3
    )
    for number, (name, cell) in enumerate(
        zip(cell_names(cells, summary["cells"]), cells, strict=True)
    ):
        curves = cell["curves"]
        gap = max(len(x := curves["evaluations"]) // 4, 1)
        line = style_of(number, markevery=(number % gap, gap))
        for ax, (key, _) in zip(axes, shown, strict=False):
            if key in curves:
                ax.plot(x, floats(curves[key]), label=name, **line)
        if curves["ness_plain"] != curves["ness"]:
            axes[0].plot(
                x, floats(curves["ness_plain"]), linewidth=0.5, markerfacecolor="none", **line
            )
        if scattered:
            ends = floats(curves["last_kl"]) if last_key == "kl" else _last_errors(summary, cell)
            dots = style_of(number, linestyle="", alpha=0.6, markersize=2.5)
            axes[-1].plot(curves["last"]["ness"], ends, **dots)
    titles = [title for _, title in shown] + [
        f"{last_title.removeprefix('median ')}, trial by trial"
    ]
    for ax, title in zip(axes, titles, strict=False):
        values = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines])
        ax.set(title=title, xlabel="evaluations")
        set_scale(ax, "y", [] if ax is axes[0] else values[values > 0])
        ax.locator_params(axis="x", nbins=4)
    legend_below(figure, axes)
    if scattered:
        axes[-1].set_xlabel("final ESS per sample")
    return figure


def marginals(summary: Data, group: list[Data], page: Page) -> Figure | None:
    """Gaussians with the last moments of a typical trial: the one with the median error."""
    cells = [cell for cell in group if "spread_mse" in cell["curves"]]
    if not cells or not _uses_spread(summary):
        return None
    dim = min(_MOST_COORDINATES, *(summary["targets"][cell["target"]]["dim"] for cell in cells))
    note = "A Gaussian with the moments of the trial of median error. Dotted: the truth."
    figure, axes = page.panels(f"Marginal posteriors: {summary['title']}", note, dim)
    for number, (name, cell) in enumerate(
        zip(cell_names(cells, summary["cells"]), cells, strict=True)
    ):
        errors = _last_errors(summary, cell)
        typical = np.argsort(errors)[(len(errors) - 1) // 2]
        mean, std = (floats(cell["curves"]["last"][key][typical]) for key in ("mean", "std"))
        z = np.linspace(-4, 4, 200)
        for d, ax in enumerate(axes):
            if std[d] > 0:
                density = np.exp(-z * z / 2) / (std[d] * np.sqrt(2 * np.pi))
                ax.plot(mean[d] + std[d] * z, density, label=name, markevery=25, **style_of(number))
            ax.axvline(summary["targets"][cell["target"]]["mean"][d], color="black", linestyle=":")
            names = summary["targets"][cell["target"]].get("names")
            ax.set_xlabel(literal(names[d]) if names else f"coordinate {d}")
    legend_below(figure, axes)
    return figure
