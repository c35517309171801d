"""Whether the samplers come in the order that a paper prints, and the same one wins."""

import numpy as np

from ....kernels import Array
from ..values.entries import Data
from ..values.standings import leaders

_LEAST_RIVALS = 3


def contest_of(about: Data) -> str:
    """The field that names a contest: `column`, or `row` where the columns are the samplers."""
    return "row" if about.get("samplers") == "columns" else "column"


def add_orders(comparisons: list[Data], about: Data) -> None:
    """Give each comparison of one table the `rank_correlation` and `winner` of its contest."""
    contests: dict[str, list[Data]] = {}
    for each in comparisons:
        each.update(rank_correlation=None, winner=None)
        if about.get("samplers") != "none" and each["value"] is not None:
            contests.setdefault(each[contest_of(about)], []).append(each)
    for name, rivals in contests.items():
        if len(rivals) >= _LEAST_RIVALS:
            order = {"rank_correlation": _spearman(rivals), "winner": _winner(rivals, name, about)}
            for each in rivals:
                each.update(order)


def _ranks(values: list[float]) -> Array:
    """Equal values share the average of their places."""
    column = np.array(values)[:, None]
    return (column > column.T).sum(axis=1) + (column == column.T).sum(axis=1) / 2


def _spearman(rivals: list[Data]) -> float | None:
    ours, theirs = (_ranks([each[key] for each in rivals]) for key in ("value", "published"))
    return round(float(np.corrcoef(ours, theirs)[0, 1]), 4) if ours.std() * theirs.std() else None


def _winner(rivals: list[Data], name: str, about: Data) -> str | None:
    """`same`, `other`, or `tied` if our trials cannot tell the printed winner from ours."""
    if name in about.get("no_winner", ()):
        return None
    higher = name in about.get("higher_is_better", ())
    best = (max if higher else min)(each["published"] for each in rivals)
    ours = [each["published"] == best for each in leaders(rivals, higher)]
    return "same" if ours[0] else "tied" if any(ours) else "other"
