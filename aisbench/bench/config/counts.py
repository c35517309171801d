"""How many trials a cell gets: from the command, its algorithm's entry, or the top level."""

from dataclasses import dataclass

from ...core.settings import Count, Setting
from .section import Section

TRIALS = Setting("trials", Count, 100)
PAPER_TRIALS = Setting("paper_trials", Count, None)
REFERENCE_TRIALS = Setting("reference_trials", Count, None)
ENTRY_KEYS = (TRIALS.name, REFERENCE_TRIALS.name)


@dataclass(frozen=True)
class Counts:
    """`asked` is a number, "paper", "reference", or None for what the config says."""

    top: Section
    asked: int | str | None

    def of(self, entry: Section) -> int:
        paper = self.top.read(PAPER_TRIALS)
        usual, reference = (self._own(entry, each) for each in (TRIALS, REFERENCE_TRIALS))
        if self.asked == "paper":
            return paper or self.top.place.fail(
                "--trials paper needs a paper_trials line in the config"
            )
        if self.asked == "reference":
            return int(reference or paper or usual)
        return int(usual if self.asked is None else TRIALS.read(self.asked))

    def _own(self, entry: Section, setting: Setting) -> int:
        shared = self.top.read(setting)
        return entry.read(setting) if setting.name in entry else shared
