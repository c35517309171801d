"""How many printed values got each verdict. Weak agreements and repeated values stand apart."""

from collections import Counter

from ..values.entries import Data
from .verdicts import VERDICTS

KINDS = (VERDICTS[0], "weak", *VERDICTS[1:], "repeated")
APART = {
    "weak": "it agrees, but a rerun could span over a factor of 10, so that says little",
    "repeated": "it is copied from another of these tables, and is counted there",
}
_SINGULAR_AND_PLURAL = {
    "agrees": ("agrees", "agree"),
    "weak": ("agrees weakly", "agree weakly"),
    "differs": ("differs", "differ"),
}
_HEADINGS = {"agrees": "agree", "weak": "weakly", "differs": "differ"}


def counts_of(own: list[Data], everything: list[Data]) -> Counter[str]:
    """By kind. A value is repeated only if the table that it is from is among `everything`."""
    tables = {each["table"] for each in everything}

    def kind(comparison: Data) -> str:
        if comparison["repeats"] in tables:
            return "repeated"
        return "weak" if comparison["weak"] else str(comparison["verdict"])

    return Counter(map(kind, own))


def tally(comparisons: list[Data]) -> str:
    """As in "12 printed values: 10 agree, 1 is explained, 1 differs"."""
    counts = counts_of(comparisons, comparisons)
    repeated, total = counts.pop("repeated", 0), counts.total()
    parts = ", ".join(_counted(name, counts[name]) for name in KINDS if counts[name])
    again = f"; {repeated} more {'is a copy' if repeated == 1 else 'are copies'}" * bool(repeated)
    return f"{total} printed {'value' if total == 1 else 'values'}: {parts}{again}"


def _counted(kind: str, count: int) -> str:
    singular, plural = _SINGULAR_AND_PLURAL.get(kind, (f"is {kind}", f"are {kind}"))
    return f"{count} {singular if count == 1 else plural}"


def heading(kind: str) -> str:
    """Over a column of counts."""
    return _HEADINGS.get(kind, kind)
