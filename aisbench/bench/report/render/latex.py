"""A grid as LaTeX floats that need only the package graphicx, and use booktabs if it is there."""

import re
from collections.abc import Iterator

from .grid import Grid, Number, blocks, concise, spelled
from .latex_text import escaped, with_mathematics

_LINES = 46  # of a float, which cannot break across pages
_PAGE, _LETTER, _GAP = (
    345,
    4.35,
    6,
)  # points: the article class's line, a digit, and between columns
_LONGEST_LABEL = 34
_RULES = (
    r"\providecommand{\toprule}{\noalign{\hrule height .08em\vskip .65ex}}",
    r"\providecommand{\midrule}{\noalign{\vskip .4ex\hrule height .05em\vskip .65ex}}",
    r"\providecommand{\bottomrule}{\noalign{\vskip .4ex\hrule height .08em}}",
)
_STANDINGS = {"best": r"\textbf{%s}", "tied": r"\textit{%s}", "": "%s"}


def _number(number: Number) -> str:
    text = concise(number.value, number.se).replace("inf", r"$\infty$")
    text = re.sub(r"e\+?(-?)0*(\d+)$", r"$\\cdot$10\\textsuperscript{\1\2}", text)
    marks = rf"\rlap{{\textsuperscript{{{escaped(number.marks)}}}}}" if number.marks else ""
    return _STANDINGS[number.standing] % text.replace("-", "$-$") + marks + escaped(number.remark)


def _length(text: str) -> float:
    """In digits, roughly."""
    text = re.sub(r"\bsigma\b", "s", text)
    return (
        len(text) - 0.3 * len(re.findall(r"[.,()_ il-]", text)) + 0.4 * sum(map(str.isupper, text))
    )


def _heading(text: str) -> str:
    words = text.split(" ")
    if _length(text) < 12 or len(words) == 1:
        return with_mathematics(text)
    halves = " ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])
    return r"\shortstack[r]{" + r"\\".join(rf"\strut {with_mathematics(h)}" for h in halves) + "}"


def _tabulars(grid: Grid) -> Iterator[list[str]]:
    """The lines of each block of columns, with at most a page of rows."""
    body = spelled(grid, with_mathematics, _number)
    plain = spelled(grid, str, lambda n: concise(n.value, n.se).replace("e", "x10") + n.remark)
    lengths = [
        max([*(_length(row[c]) for row in plain), *map(_length, text.split()), 1])
        for c, text in enumerate(grid.header)
    ]
    labels = [min(length, _LONGEST_LABEL) for length in lengths[: grid.labels]]
    kinds = ["l" if n < _LONGEST_LABEL else f"p{{{n * _LETTER:.0f}pt}}" for n in labels]
    room = _PAGE - sum(_LETTER * length + _GAP for length in labels)
    for block in blocks([_LETTER * length + _GAP for length in lengths[grid.labels :]], room):
        shown = [*range(grid.labels), *(grid.labels + c for c in block)]
        for start in range(0, max(len(body), 1), _LINES - 6):
            lines = [rf"\begin{{tabular}}{{{''.join(kinds)}{'r' * len(block)}}}", r"\toprule"]
            lines += [" & ".join(_heading(grid.header[c]) for c in shown) + r" \\", r"\midrule"]
            for r, row in enumerate(body[start : start + _LINES - 6], start):
                space = r"[.6ex]" if r + 1 in grid.groups else ""
                lines.append(" & ".join(row[c] for c in shown) + rf" \\{space}")
            yield [*lines, r"\bottomrule", r"\end{tabular}}"]


def as_latex(grid: Grid) -> str:
    floats: list[list[str]] = []
    for lines in _tabulars(grid):
        fitted = [r"\par\medskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        if not floats or len(floats[-1]) + len(lines) > _LINES + 8:
            floats.append([])
        floats[-1] += fitted + lines
    title = with_mathematics(grid.title)
    notes = with_mathematics(" ".join(grid.footer("Bold:", "italic:")))
    label = rf"\label{{tab:{grid.name}}}" if grid.name else ""
    parts = []
    for number, lines in enumerate(floats):
        caption = rf"\caption{{{title}. {notes}}}{label}"
        if number:
            caption = rf"\addtocounter{{table}}{{-1}}\caption{{{title}, continued.}}"
        head = [r"\begin{table}[htbp]\centering % needs \usepackage{graphicx}", *_RULES, caption]
        sizes = r"\footnotesize\setlength{\tabcolsep}{3pt}"
        parts.append("\n".join([*head, sizes, *lines, r"\end{table}"]))
    return "\n\\clearpage\n".join(parts)
