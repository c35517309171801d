"""A result as it prints."""

import math
from typing import Any

from tabulate import tabulate

from ...core.text import one_line

_MOST_MODES = 8
_FLOAT_DIGITS = 15
_LONGEST_PLAIN = 9  # digits before or after the point, beyond which a number gets an exponent
_ROUNDING = 1e-9  # a standard error under this share of the deviation is rounding error
_WITHOUT_ERROR = 1e-4  # the last digit of a log Z that has no standard error


def _to_unit(value: float, unit: float) -> str:
    """With its digits down to the first of `unit`, as far as a float has them."""
    if not (0 < unit < math.inf and math.isfinite(value)):
        return f"{value:.{_FLOAT_DIGITS}g}"
    last, first = (math.floor(math.log10(each)) for each in (unit, max(abs(value), unit)))
    last = max(last, first - _FLOAT_DIGITS)
    if first < _LONGEST_PLAIN and (last > -_LONGEST_PLAIN or first >= 0):
        return f"{value:.{max(-last, 0)}f}"
    return f"{value:.{first - last}e}"


def _row(values: Any) -> list[str]:
    """The mean to the digit of its standard error, and the rest to at most the fourth of `sd`."""
    se, sd = values["se"], values["sd"]
    coarse = max(sd / 1000, se)
    texts = {name: _to_unit(value, coarse) for name, value in values.items()}
    texts["mean"] = _to_unit(values["mean"], se if se > _ROUNDING * sd else coarse)
    texts["se"] = _to_unit(se, 1) if 10 <= se < 10**_LONGEST_PLAIN else f"{se:.2g}"
    return list(texts.values())


def _log_z(value: float, se: float | None) -> str:
    if math.isnan(value):
        return "is not estimated"
    if se is None or not 0 < se < math.inf:
        return _to_unit(value, _WITHOUT_ERROR)
    return f"{_to_unit(value, se / 10)} ± {_to_unit(se, se / 10)}"


def as_text(result: Any) -> str:
    summary = result.summary()
    rows = [[one_line(name), *_row(values)] for name, values in summary.iterrows()]
    align = ["left", *["right"] * summary.shape[1]]
    lines = [tabulate(rows, ["", *summary.columns], disable_numparse=True, colalign=align), ""]
    cost = f"{result.evaluations:,} evaluations"
    cost += f" and {result.gradient_evaluations:,} gradients" if result.gradient_evaluations else ""
    cost += f", {result.rejected:,} rejected" if result.rejected else ""
    tail = f" and Pareto k {result.pareto_k:.2f}" if math.isfinite(result.pareto_k) else ""
    lines += [
        f"log Z {_log_z(result.log_z, result.log_z_se)}",
        f"ESS {result.ess:,.0f}{tail} from {cost}",
    ]
    if result.modes:
        parts = [f"{100 * m.mass:.3g}% ({m.starts} starts)" for m in result.modes[:_MOST_MODES]]
        more = ", …" * (len(result.modes) > _MOST_MODES)
        lines.append(f"Modes, by their share of the mass: {', '.join(parts)}{more}")
    return "\n".join([*lines, *(f"Warning: {text}" for text in result.warnings)])
