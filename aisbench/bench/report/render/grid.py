"""A table that is ready to print, and the digits of its numbers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

_BRACKETS = "In brackets: the standard error in the last digits."


@dataclass(frozen=True)
class Number:
    value: float | None
    se: float | None
    standing: str = ""  # best or tied
    marks: str = ""
    remark: str = ""


Item: TypeAlias = str | Number


@dataclass(frozen=True)
class Grid:
    """The first `labels` columns are text, and stand in every block of a table that is split."""

    title: str
    header: list[str]
    rows: list[list[Item]]
    notes: list[str]
    labels: int = 1
    name: str = ""  # for cross-references
    groups: list[int] = field(default_factory=list)  # rows that start a new family
    hint: str = ""  # advice to whoever ran it, which is not for a paper
    explains: bool = True  # whether a note says how to read its numbers

    @property
    def numbers(self) -> list[Number]:
        return [item for row in self.rows for item in row if isinstance(item, Number)]

    def footer(self, best: str, tied: str, error: str = _BRACKETS) -> list[str]:
        """The notes, with how to read the numbers in a format's own words."""
        standings = {number.standing for number in self.numbers}
        parts = [error] if self.numbers and self.explains else []
        if "best" in standings:
            near = f"; {tied} within two standard errors of it" if "tied" in standings else ""
            parts.append(f"{best} the best{near}.")
        return [note for note in (" ".join([*self.notes[:1], *parts]), *self.notes[1:]) if note]


def _bare(value: float | None, se: float | None) -> str | None:
    """The text of a value that has no standard error to show."""
    if value is None:
        return "n/a"
    if abs(value) > 1e308:
        return f"{math.copysign(math.inf, value)}"
    if not se or not 1e-12 * abs(value) < se < 1e308:  # below that, it is rounding error
        return f"{value:.0f}" if 9999.5 <= abs(value) < 1e9 else f"{value:.4g}"
    return None


def with_error(value: float | None, se: float | None) -> str:
    """The value to the second digit of its standard error, and from two to seven of its own."""
    if (text := _bare(value, se)) or value is None or se is None:
        return str(text)
    size = math.floor(math.log10(abs(value) or se))
    last = min(math.floor(math.log10(se)) - 1, size - 1)  # the power of ten of the last digit
    if last < size - 6:
        return f"{value:.7g} ± {se:.1e}"
    if -4 <= size < 6 and se < 1e6:
        return f"{value:.{max(-last, 0)}f} ± {se:.{max(-last, 0)}f}"
    return f"{value:.{size - last}e} ± {se:.1e}"


def concise(value: float | None, se: float | None) -> str:
    """As in 69.7(7): the standard error in units of the last digit, with two digits under 20."""
    if (text := _bare(value, se)) or value is None or se is None:
        return str(text)
    size = math.floor(math.log10(max(abs(value), se)))
    last = math.floor(math.log10(se / 1.95))
    if value:  # which then has two digits or more
        last = min(last, size - 1)
    error = round(se / 10.0**last) if last > -300 else 0
    if -4 <= size < 5 and last <= 0:
        return f"{value:.{-last}f}({error})"
    return f"{value / 10.0**size:.{size - last}f}({error})e{size}"


def blocks(widths: list[float], room: float) -> list[range]:
    """As few runs of these columns as fit the room, and as even as that allows."""

    def greedy(limit: float) -> Iterator[range]:
        start, used = 0, 0.0
        for i, width in enumerate(widths):
            if used + width > limit and i > start:
                yield range(start, i)
                start, used = i, 0.0
            used += width
        yield range(start, len(widths))

    count = len(list(greedy(room)))
    tighter = (list(greedy(room * share / 20)) for share in range(10, 21))
    return next(each for each in tighter if len(each) == count)


def spelled(
    grid: Grid, text: Callable[[str], str], number: Callable[[Number], str]
) -> list[list[str]]:
    return [[text(x) if isinstance(x, str) else number(x) for x in row] for row in grid.rows]
