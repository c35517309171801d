"""Each sampler's error at its tuned setting, against evaluations, CPU time, sigma or dimension."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .....core.text import literal
from ...values.entries import Data
from ..sides import told_apart
from .panels import Page, floats, legend_below, set_scale, shortened, style_of

_AXES = {
    "evaluations": "evaluations",
    "cpu_seconds": "CPU seconds",
    "sigma": "sigma",
    "dim": "dimension",
}
_VALUES = {"mse": "MSE of {}", "variance": "variance of {}", "ness": "ESS per sample"}
_MOST_POINTS = 12  # that get a mark and a bar each; more get a band
_MOST_PANELS, _LONGEST = 12, 50


def study_figure(summary: Data, study: Data, page: Page) -> Figure:
    panels = study["panels"][:_MOST_PANELS]
    value = _VALUES[study["y"]].format(study["of"] or "the mean")
    note = "Each at its tuned setting, on trials that did not choose it, ± 2 standard errors."
    note += f" Targets: {', '.join(panel['title'] for panel in panels)}." * bool(page.width)
    note += f" Only the first {_MOST_PANELS} targets." * (len(study["panels"]) > _MOST_PANELS)
    title = f"{value[0].upper()}{value[1:]} against {_AXES[study['x']]}: {summary['title']}"
    figure, axes = page.panels(title, note, len(panels), 2 if len(panels) == 4 else 3)
    labels = list(
        dict.fromkeys(
            [cell["label"] for cell in summary["cells"]] + [k for p in panels for k in p["curves"]]
        )
    )
    for ax, panel in zip(axes, panels, strict=True):
        for label, curve in panel["curves"].items():
            setting = _setting(summary, curve) if len(panels) == 1 else ""
            _draw(ax, curve, shortened(label + setting, _LONGEST), style_of(labels.index(label)))
        x, y = (
            np.concatenate([floats(c[name]) for c in panel["curves"].values()]) for name in "xy"
        )
        set_scale(ax, "x", x, span=4)
        set_scale(ax, "y", y[y > 0], span=4)
        if study["x"] in ("sigma", "dim") and len(ticks := np.unique(x)) <= _MOST_POINTS:
            ax.set_xticks(ticks)
        ax.set(xlabel=_AXES[study["x"]], ylabel=literal(value))
        ax.set_title(literal(panel["title"]) if len(panels) > 1 or not page.width else "")
    legend_below(figure, axes)
    return figure


def _setting(summary: Data, curve: Data) -> str:
    """If that is the same all along the curve: one was chosen, or it follows the same trials."""
    chosen = curve["chosen"]
    first = next(cell for cell in summary["cells"] if cell["key"] in chosen)
    rivals = [c for c in summary["cells"] if all(c[k] == first[k] for k in ("label", "target"))]
    is_same = len(set(chosen)) == 1 or len(chosen) < len(curve["x"])
    text = told_apart(rivals, chosen) if is_same else ""
    return text and f", {text}"


def _draw(ax: Axes, curve: Data, label: str, style: Data) -> None:
    """A bar that would pass zero stops at a tenth of the value, to suit a log scale."""
    x, y, se = (floats(curve[name]) for name in ("x", "y", "se"))
    low, high = np.maximum(y - 2 * se, y / 10), y + 2 * se
    if len(x) > _MOST_POINTS:
        ax.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
    else:
        ax.vlines(x, low, high, color=style["color"], linewidth=0.6)
    ax.plot(
        x, y, label=literal(label), markevery=1 + len(x) // 8 * (len(x) > _MOST_POINTS), **style
    )
