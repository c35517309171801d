"""What `aisbench list` prints."""

import inspect

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Column, Table
from rich.text import Text

from ....core.settings import Setting, settings_of, spell
from ....runtime.recipes import plugins
from ....samplers import SAMPLERS
from ....targets import TARGETS
from ....targets.meanings import MEANINGS as TARGET_MEANINGS
from ....toolkit.steps.meanings import MEANINGS
from ...config.experiment import bundled
from ...config.yamlfile import read_file
from .text import Screen

_INDENT = 31  # which holds the longest name
Section = dict[str, list[str]]  # the lines that describe each name


def _default(setting: Setting) -> str:
    return "none" if setting.required or setting.default is None else spell(setting.default)


def _some(names: list[str], everyone: list[str]) -> str:
    others = [name for name in everyone if name not in names]
    if len(others) < len(names):
        return f"all but {', '.join(others)}" if others else "all"
    return ", ".join(names)


def _by_share(pairs: dict[str, str]) -> str:
    """The commonest text, and then the others with whom they hold for."""
    owners: dict[str, list[str]] = {}
    for name, text in pairs.items():
        owners.setdefault(text, []).append(name)
    usual, *rest = sorted(owners, key=lambda text: -len(owners[text]))
    return "; ".join([usual, *(f"for {', '.join(owners[text])}: {text}" for text in rest)])


def _settings(owners: dict[str, dict[str, Setting]], meanings: dict[str, str]) -> Section:
    section = {}
    for name, meaning in meanings.items():
        own = {owner: known[name] for owner, known in owners.items() if name in known}
        section[name] = [
            meaning,
            f"values: {_by_share({owner: each.expected for owner, each in own.items()})}",
            f"default: {_by_share({owner: _default(each) for owner, each in own.items()})}",
            f"taken by {_some(list(own), list(owners))}",
        ]
    return section


def _plugins(kind: str) -> Section:
    return {name: [f"from {point.value}"] for name, point in plugins(kind).items()}


def catalogue(screen: Screen) -> str:
    targets = {k: [(inspect.getdoc(t) or "").partition("\n")[0]] for k, t in TARGETS.items()}
    sections = {
        "Bundled configs (`aisbench list NAME > mine.yaml` copies one out)": {
            name: [read_file(path)["title"]] for name, path in bundled().items()
        },
        "Targets": targets | _plugins("targets"),
        "Settings of targets": _settings(
            {name: settings_of(target) for name, target in TARGETS.items()}, TARGET_MEANINGS
        ),
        "Algorithms": {k: [each.summary] for k, each in SAMPLERS.items()} | _plugins("samplers"),
        "Settings of algorithms": _settings(
            {k: s.accepted() for k, s in SAMPLERS.items()}, MEANINGS
        ),
    }
    parts: list[RenderableType] = []
    for title, section in sections.items():
        table = Table.grid(Column(width=_INDENT, overflow="fold"), Column(overflow="fold"))
        for name, texts in section.items():
            table.add_row(Padding(Text(name), (0, 1, 0, 2)), Text("\n".join(texts)))
        parts += [Text(), Text(title, "bold"), table]
    return screen.shown(parts[1:]) + "\n"
