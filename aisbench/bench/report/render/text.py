"""A grid as text that fits the terminal: long labels fold, and the columns go in blocks."""

import os
import shutil
import sys
from dataclasses import dataclass
from itertools import zip_longest

import click
from rich.cells import cell_len, chop_cells

from ....core.text import one_line
from .grid import Grid, Number, blocks, concise, spelled

_SIGNS = {"best": "*", "tied": "+", "": ""}
_COLOURS: dict[str, dict[str, object]] = {
    "best": {"fg": "green", "bold": True},
    "tied": {"fg": "green"},
}


@dataclass(frozen=True)
class Screen:
    """By default, what suits a file."""

    width: int = 100
    colour: bool = False

    @classmethod
    def of_stdout(cls) -> "Screen":
        width = max(shutil.get_terminal_size((cls.width, 24)).columns, 40)
        plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
        return cls(width, sys.stdout.isatty() and not plain)

    def styled(self, text: str, **style: object) -> str:
        return click.style(text, **style) if self.colour and style else text  # type: ignore[arg-type]


def folded(text: str, width: int) -> list[str]:
    """Lines of at most this many terminal cells, broken at spaces where there are any."""
    if cell_len(text) <= width:
        return [text]
    lines: list[str] = []
    for piece in (part for word in text.split() for part in chop_cells(word, width)):
        if lines and cell_len(lines[-1]) + 1 + cell_len(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines or [""]


def _marks(number: Number) -> str:
    return _SIGNS[number.standing] + number.marks


def _number(number: Number) -> str:
    return concise(number.value, number.se) + _marks(number) + number.remark


def as_text(grid: Grid, screen: Screen = Screen()) -> str:  # noqa: B008 - it is frozen
    body, header = spelled(grid, one_line, _number), list(map(one_line, grid.header))
    for c in range(grid.labels, len(header)):  # marks hang to the right of the digits
        marks = [len(_marks(x)) if isinstance(x := row[c], Number) else 0 for row in grid.rows]
        most = max(marks, default=0)
        for row, own in zip(body, marks, strict=True):
            row[c] += " " * (most - own)
    widths, gap = _widths(grid, header, body, screen.width)
    room = screen.width - sum(widths[: grid.labels]) - gap * (grid.labels - 1)
    lines = [screen.styled(line, bold=True) for line in folded(one_line(grid.title), screen.width)]
    for block in blocks([width + gap for width in widths[grid.labels :]], room):
        shown = [*range(grid.labels), *(grid.labels + c for c in block)]

        def line(texts: list[str], items: list[object], shown: list[int] = shown) -> list[str]:
            cells = [_cell(texts[c], items[c], widths[c], c < grid.labels, screen) for c in shown]
            blanks = [" " * widths[c] for c in shown]
            return [
                (" " * gap).join(p or b for p, b in zip(parts, blanks, strict=True)).rstrip()
                for parts in zip_longest(*cells)
            ]

        lines += ["", *line(header, list(header)), (" " * gap).join("-" * widths[c] for c in shown)]
        for texts, items in zip(body, grid.rows, strict=True):
            lines += line(texts, list(items))
    for note in filter(None, [*grid.footer("* is", "+ is"), grid.hint]):
        lines += folded(one_line(note), screen.width)
    return "\n".join(lines)


def _widths(
    grid: Grid, header: list[str], body: list[list[str]], total: int
) -> tuple[list[int], int]:
    """Each column's width, and the gap. Headers and labels fold before the table is split."""
    cells = [max((cell_len(row[c]) for row in body), default=0) for c in range(len(header))]
    words = [max(map(cell_len, text.split()), default=1) for text in header]
    roomy = [max(own, cell_len(text), 1) for own, text in zip(cells, header, strict=True)]
    tight = [max(pair) for pair in zip(cells, words, strict=True)]
    for widths, gap in (roomy, 2), (tight, 2), (tight, 1):
        if sum(widths) + gap * (len(widths) - 1) <= total:
            return widths, gap
    labels, rest = tight[: grid.labels], [min(w, total // 2 - 2) for w in tight[grid.labels :]]
    left = total - sum(rest) - 2 * (len(tight) - 1)
    room = left if left >= 0.6 * min(sum(labels), total // 2) else total // 2 - 2 * grid.labels
    while sum(labels) > max(room, grid.labels):
        labels[labels.index(max(labels))] -= 1
    return labels + rest, 2


def _cell(text: str, item: object, width: int, is_label: bool, screen: Screen) -> list[str]:
    style = _COLOURS.get(item.standing, {}) if isinstance(item, Number) else {}
    lines = []
    for part in folded(text, max(width, 2)):
        shown, fill = screen.styled(part, **style), " " * (width - cell_len(part))
        lines.append(shown + fill if is_label else fill + shown)
    return lines
