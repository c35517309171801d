"""A mapping of a config that remembers where each key was written, for error messages."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from ...core.settings import Setting, resolve_name, show, unknown_name
from ...errors import InputError


class PlacedError(InputError):
    """An input error whose message already says where the fault is."""


@dataclass(frozen=True)
class Place:
    file: Path | None = None  # None for a config given as a Python mapping
    line: int | None = None
    name: str = "config"  # what to call it if it is no file

    @property
    def folder(self) -> Path:
        """What the paths written here are relative to."""
        return self.file.parent if self.file else Path()

    def fail(self, message: str) -> NoReturn:
        line = f", line {self.line}" if self.line else ""
        raise PlacedError(f"{self.file or self.name}{line}: {message}") from None

    @contextmanager
    def blamed(self, prefix: str = "") -> Iterator[None]:
        """Give this place to an input error that has none."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            self.fail(f"{prefix}{error}")


class Section(dict[str, Any]):
    def __init__(self, place: Place) -> None:
        super().__init__()
        self.place = place
        self.places: dict[str, Place] = {}

    @classmethod
    def of(cls, value: Any, place: Place, what: str) -> "Section":
        if isinstance(value, Section):
            return value
        if not isinstance(value, Mapping):
            place.fail(f"{what}: expected a mapping of key: value pairs, not {show(value)}")
        section = cls(place)
        for key, item in value.items():
            section.put(str(key), item, place)
        return section

    def at(self, key: str) -> Place:
        return self.places.get(key, self.place)

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key], self.places[key] = value, place

    def add(self, key: str, value: Any, place: Place) -> None:
        """Like `put`, but a key may be given only once."""
        if key in self:
            lines = f", on lines {self.at(key).line} and {place.line}" if place.line else ""
            place.fail(f"{key} is given twice{lines}; keep one")
        self.put(key, value, place)

    def respelled(self, known: Iterable[str]) -> "Section":
        """A copy in which each key that spells a known name is that name."""
        names, section = list(known), Section(self.place)
        for key, value in self.items():
            section.add(resolve_name(key, names) or key, value, self.at(key))
        return section

    def only(self, known: Iterable[str], kind: str) -> "Section":
        """As `respelled`, refusing every other key."""
        names = list(known)
        section = self.respelled(names)
        for key in section:
            if key not in names:
                section.at(key).fail(unknown_name(kind, key, names))
        return section

    def without(self, keys: Iterable[str]) -> "Section":
        section, left_out = Section(self.place), set(keys)
        for key, value in self.items():
            if key not in left_out:
                section.put(key, value, self.at(key))
        return section

    def changed(self, key: str, value: Any) -> "Section":
        section = self.without([])
        section[key] = value
        return section

    def read(self, setting: Setting) -> Any:
        """The setting's valid value, or its default."""
        if setting.name not in self:
            if setting.required:
                self.place.fail(f"{setting.name} is missing; expected {setting.expected}")
            return setting.default
        with self.at(setting.name).blamed():
            return setting.read(self[setting.name])

    def listed(self, key: str) -> list[Any]:
        """The items of a list, or the one value that stands in its place."""
        value = self[key]
        items = list(value) if is_list(value) else [value]
        if not items:
            self.at(key).fail(f"{key}: the list is empty; give at least one value")
        return items


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
