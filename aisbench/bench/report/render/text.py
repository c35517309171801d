"""A grid as text that fits the terminal: long labels fold, and the columns go in blocks."""

import io
import os
import shutil
import sys
from dataclasses import dataclass

from rich.cells import cell_len
from rich.console import Console, JustifyMethod, RenderableType
from rich.table import Table
from rich.text import Text

from ....core.text import one_line
from .grid import Grid, Item, Number, blocks, concise

_SIGNS = {"best": "*", "tied": "+", "": ""}
_STYLES = {"best": "bold green", "tied": "green", "": ""}
_GAP = 2
_BLANK = "\N{BRAILLE PATTERN BLANK}"  # Rich would strip a space from the end of a cell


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

    def shown(self, parts: list[RenderableType]) -> str:
        console = Console(
            file=io.StringIO(),
            width=self.width,
            height=25,
            force_jupyter=False,
            color_system="standard" if self.colour else None,
            legacy_windows=False,
        )
        with console.capture() as capture:
            console.print(*parts, sep="\n")
        return "\n".join(line.rstrip() for line in capture.get().replace(_BLANK, " ").splitlines())


def as_text(grid: Grid, screen: Screen = Screen()) -> str:  # noqa: B008 - it is frozen
    header = list(map(one_line, grid.header))
    columns = [_column([row[c] for row in grid.rows]) for c in range(len(header))]
    widths = _widths(header, columns, grid.labels, screen.width)
    room = screen.width + _GAP - sum(width + _GAP for width in widths[: grid.labels])
    parts: list[RenderableType] = [Text(one_line(grid.title), "bold")]
    for block in blocks([width + _GAP for width in widths[grid.labels :]], room):
        # The gaps are columns, since versions of Rich differ in how they count padding.
        table = Table(box=None, padding=0, header_style="")
        shown = [*range(grid.labels), *(grid.labels + c for c in block)]
        for c in shown:
            if table.columns:
                table.add_column(width=_GAP)
            side: JustifyMethod = "left" if c < grid.labels else "right"
            table.add_column(Text(header[c]), width=widths[c], overflow="fold", justify=side)
        for row in zip(*([Text("-" * widths[c]), *columns[c]] for c in shown), strict=True):
            table.add_row(*[each for cell in row for each in (None, cell)][1:])
        parts += [Text(), table]
    notes = filter(None, [*grid.footer("* is", "+ is"), grid.hint])
    return screen.shown([*parts, *(Text(one_line(note)) for note in notes)])


def _column(items: list[Item]) -> list[Text]:
    """Marks hang to the right of the digits."""
    marks = [_SIGNS[x.standing] + x.marks if isinstance(x, Number) else "" for x in items]
    most = max(map(len, marks), default=0)
    return [
        Text.assemble(
            (concise(x.value, x.se) + own + x.remark, _STYLES[x.standing]),
            _BLANK * (most - len(own)),
        )
        if isinstance(x, Number)
        else Text(one_line(x) + _BLANK * most)
        for x, own in zip(items, marks, strict=True)
    ]


def _widths(header: list[str], columns: list[list[Text]], labels: int, total: int) -> list[int]:
    """Headers fold, and then labels, before the table is split."""
    cells = [max((text.cell_len for text in column), default=1) for column in columns]
    for split in str.splitlines, str.split:
        widths = [
            max([own, 1, *map(cell_len, split(text))])
            for own, text in zip(cells, header, strict=True)
        ]
        if sum(widths) + _GAP * (len(widths) - 1) <= total:
            return widths
    rest = [min(width, total // 2 - _GAP) for width in widths[labels:]]
    left = total - sum(rest) - _GAP * (len(widths) - 1)
    room = (
        left if left >= 0.6 * min(sum(widths[:labels]), total // 2) else total // 2 - _GAP * labels
    )
    while sum(own := widths[:labels]) > max(room, 2 * labels):
        widths[own.index(max(own))] -= 1
    return widths[:labels] + rest
