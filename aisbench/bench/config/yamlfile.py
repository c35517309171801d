"""Reads a YAML file as people save and type it, and refuses what could be misread.

PyYAML does the parsing. The values are built here, because YAML 1.1 reads `2e5` as text, `010` as
eight, `1:30` as ninety and `no` as false, and lets a repeated key win in silence.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ...core.settings import GROUPED, Doubtful, Grouped
from .section import Place, Section

MAX_BYTES = 2**20
MAX_DEPTH = 20
MAX_VALUES = 500_000  # with every alias written out

_BACKSLASHES = "a backslash in double quotes starts an escape; use single quotes, or / in a path"
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TEXT_KEYS = {"label", "title", "versus"}
# No-break spaces become spaces; invisible marks and the end-of-file mark of DOS go.
_PASTED = str.maketrans("\u00a0\u202f\u2009\u3000", "    ", "\ufeff\u200b\u2060\x1a")
_MANGLED_PATH = re.compile(r"[\x00-\x1f\x85\xa0\u2028\u2029].*\.\w{1,8}(:[\w.]+)?\Z")
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_DOUBTFUL = re.compile(r"yes|no|on|off|[-+]?[0-9]+(?:[,:] ?[0-9.]+)+|0[xo][0-9a-f]+")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS |= {".nan": float("nan"), ".inf": float("inf"), "-.inf": float("-inf")}  # type: ignore


def text_of(path: Path, named_at: Place | None = None) -> str:
    """Of a file in UTF-8 or UTF-16, in which other bytes become U+FFFD."""
    place, name = (named_at, f"{path} ") if named_at else (Place(path), "")
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        place.fail(f"{name}cannot be read: {getattr(error, 'strerror', error)}")
    if len(raw) > MAX_BYTES:
        place.fail(f"{name}is over the limit of 1 MB; keep data in a file of the model's own")
    return raw.decode(json.detect_encoding(raw), "replace")


def read_file(path: Path) -> Section:
    place, value = Place(path), read_text(text_of(path), path)
    if value is None:
        place.fail("the file is empty; a config needs a target and an algorithm")
    if not isinstance(value, Section):
        place.fail("the top level must be key: value lines, such as target: toy5")
    return value


def read_text(text: str, path: Path | None = None) -> Any:
    text = text.translate(_PASTED).replace("\r\n", "\n").replace("\r", "\n")
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text)  # tabs may indent a comment or a blank line
    text = re.sub(r"(?m)^```\w* *$", "", text)  # the fence of a block pasted from Markdown
    try:
        return _Builder(yaml.parse(text, _LOADER), path).document()
    except yaml.MarkedYAMLError as error:
        lines = text.split("\n")
        line = min(error.problem_mark.line, len(lines) - 1) if error.problem_mark else 0
        problem = f"not valid YAML: {error.problem}"
        if re.search("escape|hexdecimal|hexadecimal", problem) and "\\" in lines[line]:
            Place(path, line + 1).fail(_BACKSLASHES)
        if "nesting depth" in problem:  # the parser's own limit, met while it looks ahead
            problem = f"nested deeper than the limit of {MAX_DEPTH} levels"
        elif re.match(r" *\t", lines[line]):
            problem = "indented with a tab; use spaces"
        elif error.context_mark and error.context_mark.line != line:
            problem += f", {error.context} from line {error.context_mark.line + 1}"
        Place(path, line + 1).fail(f"{problem} (check the indentation, brackets and 'key: value')")
    except yaml.YAMLError:
        Place(path).fail("it holds control characters; save the config as plain text")


def scalar(text: str) -> Any:
    """The value of an unquoted scalar."""
    word = re.sub("[\u2212\u2013]", "-", text).lower()
    if word in _WORDS:
        return _WORDS[word]
    if _INTEGER.fullmatch(word) and len(word) < 300:
        return int(word)
    if _FLOAT.fullmatch(word):
        return Grouped(word) if GROUPED.fullmatch(word) else float(word)
    return Doubtful(text) if _DOUBTFUL.fullmatch(word) else text


class _Builder:
    def __init__(self, events: Iterator[Any], path: Path | None) -> None:
        self._events, self._path = events, path
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its height
        self._values = self._deepest = 0

    def document(self) -> Any:
        result = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._node(event, 0)
                if result is not None and value is not None:
                    self._place(event).fail("a second document starts here; remove the ---")
                result = value if result is None else result
        return result

    def _place(self, event: Any) -> Place:
        return Place(self._path, event.start_mark.line + 1)

    def _grow(self, values: int, depth: int, place: Place) -> None:
        self._values, self._deepest = self._values + values, max(self._deepest, depth)
        if depth > MAX_DEPTH:
            place.fail(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            place.fail(f"over the limit of {MAX_VALUES:,} values, with its aliases written out")

    def _node(self, event: Any, depth: int, as_text: bool = False) -> Any:
        place = self._place(event)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                place.fail(f"*{event.anchor} names no finished anchor; quote it if it is text")
            value, size, height = self._anchors[str(event.anchor)]
            self._grow(size, depth + height, place)
            return value
        if event.tag is not None:
            tag = event.tag.replace("tag:yaml.org,2002:", "!!")
            place.fail(f"the tag {tag} is not allowed; remove it, or quote the text")
        before, deepest, self._deepest = self._values, self._deepest, 0
        self._grow(1, depth, place)
        if isinstance(event, yaml.ScalarEvent):
            if "\N{REPLACEMENT CHARACTER}" in event.value:
                place.fail("this line is not UTF-8; save the file as UTF-8")
            if event.style == '"' and not as_text and _MANGLED_PATH.search(event.value):
                place.fail(_BACKSLASHES)
            value = event.value if event.style or as_text else scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(place, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        self._deepest = max(self._deepest, deepest)
        return value

    def _sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        tight, previous = set(), None
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._node(event, depth))
            number = event if isinstance(items[-1], int | float) else None
            if number and previous and number.start_mark.line == previous.end_mark.line:
                if number.start_mark.column > previous.end_mark.column + 1:
                    tight.add(False)
                elif isinstance(items[-2], int) and number.value.isdecimal():
                    tight.add(True)
            previous = number
        if len(tight) == 2:
            self._place(event).fail(
                "this list may hold a decimal comma; write decimals with a point, and put a "
                "space after every comma"
            )
        return items

    def _mapping(self, place: Place, depth: int) -> Section:
        section = Section(place)
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key, at = self._node(event, depth, as_text=True), self._place(event)
            if not isinstance(key, str):
                at.fail("a key must be a plain name")
            value = self._node(next(self._events), depth, key.lower() in _TEXT_KEYS)
            if value is None and key.isdecimal():
                at.fail(f"',{key}' looks like a decimal comma; write a decimal point")
            section.add(key.strip(), value, at)
        if "<<" in section:
            for merged in section.listed("<<"):
                shared = Section.of(merged, section.at("<<"), "<<").without(section)
                for key, value in shared.items():
                    section.put(key, value, shared.at(key))
        return section.without(["<<"])
