"""What stands beside a table's values: the settings that won, and the ratios to one row."""

import re
from collections import Counter
from dataclasses import dataclass

from ....core.settings import spell
from ..values.entries import Data

_CHOSEN = (
    "Setting: the one that other trials chose. Two with 'or' were chosen by the two halves of the "
    "trials, and a count in brackets is of targets."
)


@dataclass(frozen=True)
class Side:
    """Its `texts` are by row and column."""

    heading: str
    texts: dict[tuple[int, int], str]
    note: str

    @property
    def is_one_column(self) -> bool:
        """Whether all entries of a row have the same text."""
        return len({(r, text) for (r, _), text in self.texts.items()}) == len(
            {r for r, _ in self.texts}
        )

    def text_of(self, row: int) -> str:
        return next((text for (r, _), text in self.texts.items() if r == row), "")


def side_tables(summary: Data, table: Data) -> list[Side]:
    sides, entries = [], {(each["row"], each["column"]): each for each in table["entries"]}
    won = {at: _counted(winners(summary, e)) for at, e in entries.items() if "chosen" in e}
    if won:
        note = _CHOSEN if any(won.values()) else "No entry has several settings to choose among."
        sides.append(Side("setting", won, note))
    if "versus" in table:
        name = table["rows"][table["versus"]]
        ratios = {
            at: _ratio(entry, at[0] == table["versus"])
            for at, entry in entries.items()
            if entry["trials"]
        }
        note = (
            f"Ratio: the value over that of {name}, with a 95% interval; only for positive values."
        )
        sides.append(Side(f"ratio to {name}", ratios, note))
    return sides


def winners(summary: Data, entry: Data) -> dict[str, str]:
    """For each target with a choice, what tells the cells that were chosen from the others."""
    grids: dict[str, list[Data]] = {}
    for cell in (summary["cells"][i] for i in entry["cells"]):
        grids.setdefault(cell["target"], []).append(cell)
    return {
        target: text
        for target, cells in grids.items()
        if (text := told_apart(cells, entry.get("chosen", ())))
    }


def told_apart(cells: list[Data], chosen: list[str]) -> str:
    """The settings of the cells with these keys, in which all the cells do not agree."""
    spelled = {
        cell["key"]: {"": cell["label"]} | {f"{k}=": spell(v) for k, v in cell["settings"].items()}
        for cell in cells
    }
    names = dict.fromkeys(name for own in spelled.values() for name in own)
    if "budget=" in names:
        names.pop("T=", None)  # it follows from the others
    varying = [name for name in names if len({own.get(name) for own in spelled.values()}) > 1]
    texts = (
        " ".join(k + own[k] for k in varying if k in own)
        for key, own in spelled.items()
        if key in chosen
    )
    return " or ".join(dict.fromkeys(texts))


def setting_of(summary: Data, entry: Data) -> str:
    """In full, with each target's name if there are several."""
    won = winners(summary, entry)
    return "; ".join(f"{target}: " * (len(won) > 1) + text for target, text in won.items())


def _counted(won: dict[str, str]) -> str:
    counts = Counter(won.values())
    return ", ".join(text + f" ({n})" * (len(counts) > 1) for text, n in counts.most_common())


def _ratio(entry: Data, is_itself: bool) -> str:
    if entry.get("ratio") is None:
        return "n/a"
    ratio, low, high = (_digits(entry[key]) for key in ("ratio", "ratio_low", "ratio_high"))
    return (
        ratio
        if is_itself
        else f"{ratio} ({low} to {high})"
        if low and high
        else f"{ratio} (no interval)"
    )


def _digits(value: float | None) -> str:
    if value is None:
        return ""
    return "inf" if value > 1e308 else re.sub(r"e\+?(-?)0*", r"e\1", f"{float(f'{value:.2g}'):g}")
