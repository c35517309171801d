"""The works that an experiment should cite, as BibTeX and as PAPERS.md lists them."""

import re
from functools import cache
from pathlib import Path

import yaml

from ..values.entries import Data
from .latex_text import escaped

_VENUES = {"journal": "article", "booktitle": "inproceedings", "howpublished": "misc"}


@cache
def references() -> dict[str, Data]:
    return dict(yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text("utf-8")))


def bibliography(summaries: list[Data]) -> str:
    """Ours that they use, and then those of their configs' own `bibliography`."""
    used = set()
    for summary in summaries:
        used |= {cell["algorithm"] for cell in summary["cells"] if cell["built_in"]}
        used |= {target["name"] for target in summary["targets"].values() if target["built_in"]}
        used |= {table["published"] for table in summary["tables"]}
    ours = (_bibtex(key, work) for key, work in references().items() if used & set(work["for"]))
    theirs = (summary["bibliography"].strip() for summary in summaries if "bibliography" in summary)
    return "\n\n".join([*ours, *dict.fromkeys(theirs)]) + "\n"


def _bibtex(key: str, work: Data) -> str:
    """Braces keep a title's capitals, and an accent with its letter."""
    fields = {name: escaped(str(value)) for name, value in work.items() if name != "for"}
    authors = (re.sub(r"\\\W{\w}", r"{\g<0>}", escaped(name)) for name in work["author"])
    fields |= {"author": " and ".join(authors), "title": f"{{{fields['title']}}}"}
    lines = (f"  {name} = {{{value}}},\n" for name, value in fields.items())
    kind = next(kind for venue, kind in _VENUES.items() if venue in work)
    return f"@{kind}{{{key},\n{''.join(lines)}}}"


def as_markdown(work: Data) -> str:
    *others, last = work["author"]
    authors = f"{', '.join(others)} and {last}" if others else last
    venue = next(work[venue] for venue in _VENUES if venue in work)
    place = f" {work.get('volume', '')}".rstrip() + (
        f", {work['pages']}" if "pages" in work else ""
    )
    return f"- {authors} ({work['year']}). {work['title']}. *{venue}*{place}."
