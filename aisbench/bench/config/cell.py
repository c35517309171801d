"""One point of the grid: what identifies it, how its trials are seeded, and how it is described."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...core.settings import Settings, resolve_name, spell
from ...runtime.job import Job
from .shares import ALL, Share


@dataclass(frozen=True, eq=False)
class Cell:
    job: Job
    label: str
    target_label: str
    budget: int | None  # if one was given
    evaluations: int | None  # of one trial, if known ahead
    together: int  # how many trials are worth advancing at once
    added: bool  # by a config that extends another
    trials: int
    share: Share = ALL  # of the trials' numbers, in which those trials lie

    @cached_property
    def settings(self) -> Settings:
        return self.job.settings | ({} if self.budget is None else {"budget": self.budget})

    @cached_property
    def attributes(self) -> Settings:
        """What tables and `--only` can select the cell by."""
        of_target = {
            k: v for k, v in self.job.target.complete_settings.items() if not isinstance(v, list)
        }
        own, derived = self.settings, {}
        if "components" in own:
            derived["N"] = own["components"]
        if "T" in own and "T_a" in own:
            derived["epochs"] = -(-own["T"] // own["T_a"])
        names = {
            "algorithm": self.job.sampler.name,
            "label": self.label,
            "target": self.target_label,
        }
        return of_target | derived | own | names

    def has(self, name: str, wanted: list[Any]) -> bool:
        """Whether the attribute is one of the wanted values. A name also stands for its label."""
        value = self.attributes[name]
        if name in ("algorithm", "target"):
            own = self.job.sampler.name if name == "algorithm" else self.job.target.name
            label = self.label if name == "algorithm" else self.target_label
            return any(each == label or resolve_name(each, [own]) for each in wanted)
        return value in wanted or spell(value) in wanted

    def __str__(self) -> str:
        settings = " ".join(f"{name}={spell(value)}" for name, value in self.job.chosen.items())
        return f"{self.label} on {self.target_label} {settings}".strip()
