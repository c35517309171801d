"""One HTML page that needs no other file, no network and no script."""

import base64
from pathlib import Path

import jinja2

from ....core.settings import spell
from ....runtime.files import write_whole
from ....version import __version__
from ..judge.counts import APART, KINDS, counts_of, heading, tally
from ..judge.published import about
from ..judge.verdicts import VERDICTS, compare_table
from ..results import find_experiments, is_bundled
from ..values.entries import Data
from ..values.standings import cells_behind
from .comparisons import ORDER_COLUMNS, order_of, span
from .figures import pictures
from .figures.panels import Page
from .grid import Number, blocks, concise, with_error
from .tables import table_grids

_MARKS = dict(zip(VERDICTS, "✓≈‡✗?·", strict=True))
_MEANINGS = {
    "agrees": "within the Monte Carlo error of both sides and the printed rounding",
    "plausible": "the paper's data were not published, and a fresh data set could give its value",
    "explained": "differs for a demonstrated reason",
    "differs": "a rerun of ours would rarely give the printed value",
    "unresolved": "too few trials to tell",
    "indicative": "the paper's data were not published, and we ran on one data set",
}
_MOST_VALUES = 8  # of one setting in a list of settings
_ROOM, _GAP = (
    178,
    2,
)  # characters that fit a window of 1280 pixels in a wide font, and between cells


def write_report(path: Path) -> Path:
    found = find_experiments(path)
    experiments = [
        _experiment(each.summary(intervals=True, curves=True), f"e{number}")
        for number, each in enumerate(found, 1)
    ]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    papers: dict[str, list[Data]] = {}
    for table in (t for e in experiments for t in e["tables"] if t["comparisons"]):
        papers.setdefault(about(table["published"])["paper"], []).append(table)
    comparisons = [
        c for tables in papers.values() for table in tables for c in table["comparisons"]
    ]
    given = {each["verdict"] for each in comparisons}
    kinds = sorted(counts_of(comparisons, comparisons), key=KINDS.index)
    page = environment.get_template("report.html.j2").render(
        experiments=experiments,
        papers=papers,
        tally=tally(comparisons) if comparisons else "",
        verdicts={name: (_MARKS[name], _MEANINGS[name]) for name in VERDICTS if name in given},
        kinds=kinds,
        counts_of=lambda table: counts_of(table["comparisons"], comparisons),
        apart={heading(kind): APART[kind] for kind in kinds if kind in APART},
        heading=heading,
        order_columns=ORDER_COLUMNS,
        version=__version__,
    )
    folder = Path() if is_bundled(path) else path if path.is_dir() else path.parent
    write_whole(folder / "report.html", page)
    return folder / "report.html"


def _experiment(summary: Data, anchor: str) -> Data:
    tables = [_table(summary, t, f"{anchor}-{n}") for n, t in enumerate(summary["tables"], 1)]
    others: list[tuple[str, str]] = []
    for picture in pictures(summary, ("webp",), Page()):
        own = others if picture.table is None else tables[picture.table]["figures"]
        own.append((picture.title, base64.b64encode(picture.files["webp"]).decode()))
    labels: dict[str, list[Data]] = {}
    for cell in summary["cells"]:
        labels.setdefault(cell["label"], []).append(cell)
    settings = {label: _settings(cells) for label, cells in labels.items()}
    return summary | {"anchor": anchor, "tables": tables, "figures": others, "grid": settings}


def _table(summary: Data, table: Data, anchor: str) -> Data:
    comparisons = compare_table(summary, table) if table["published"] else []
    judged = {(each["row"], each["column"]): each for each in comparisons}
    grid, *sides = table_grids(summary, table)
    body: list[list[Data | str]] = [[x if isinstance(x, str) else "" for x in r] for r in grid.rows]
    for entry in table["entries"]:
        r, c = entry["row"], entry["column"]
        if isinstance(number := grid.rows[r][c + 1], Number):
            comparison = judged.get((table["rows"][r], table["columns"][c]))
            body[r][c + 1] = {
                "text": concise(number.value, number.se) + number.marks + number.remark,
                "full": with_error(number.value, number.se),
                "standing": number.standing,
                "trials": entry["trials"],
                "judged": comparison and comparison | {"span": span(comparison)},
                "settings": _settings(cells_behind(summary, entry)),
            }
    reasons = dict.fromkeys(
        f"{_MARKS['explained']} {c['reason']}" for c in comparisons if c["reason"]
    )
    return table | {
        "anchor": anchor,
        "title": table["title"] or summary["title"],
        "short": comparisons and about(table["published"])["name"],
        "experiment": summary["name"],
        "header": grid.header,
        "body": body,
        "blocks": _blocks(grid.header, body),
        "notes": [*grid.footer("Bold:", "underlined:"), *reasons],
        "comparisons": comparisons,
        "order": order_of(comparisons) if comparisons else (),
        "figures": [],
        "sides": sides,
    }


def _blocks(header: list[str], body: list[list[Data | str]]) -> list[list[int]]:
    """The columns after the labels, in as many tables as keep them all in sight on a laptop."""

    def length(item: Data | str) -> int:
        return len(item) if isinstance(item, str) else len(item["text"]) + 2 * bool(item["judged"])

    widths: list[float] = [
        _GAP + max([0, *map(len, name.split()), *(length(row[c]) for row in body)])
        for c, name in enumerate(header)
    ]
    return [[c + 1 for c in block] for block in blocks(widths[1:], _ROOM - widths[0])]


def _settings(cells: list[Data]) -> str:
    """The values that each setting takes among these cells."""
    values: dict[str, dict[str, None]] = {}
    for cell in cells:
        for name, value in (
            {k: cell[k] for k in ("algorithm", "target")} | cell["settings"]
        ).items():
            values.setdefault(name, {})[spell(value)] = None
    return "; ".join(
        f"{name} {', '.join(list(seen)[:_MOST_VALUES])}{' …' * (len(seen) > _MOST_VALUES)}"
        for name, seen in values.items()
    )
