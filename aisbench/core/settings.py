"""Settings are the annotated keyword-only parameters of a sampler or a target.

An annotation both validates a value and says, through `Expected`, what a valid one looks like.
Pydantic is imported only to validate, which spares a worker its time and memory.
"""

import difflib
import inspect
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin, get_type_hints

import numpy as np
from annotated_types import Ge, GroupedMetadata, Interval, Le

from ..errors import InputError

Settings: TypeAlias = dict[str, Any]
GROUPED = re.compile(r"[1-9][0-9]{0,2}\.000")
REQUIRED: Any = inspect.Parameter.empty
_UNITS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


@dataclass(frozen=True)
class Expected:
    """The valid values of a setting, in words that follow "expected"."""

    text: str


@dataclass(frozen=True)
class Through(GroupedMetadata):
    """A function that converts a value or refuses it, after its other checks or else `first`."""

    function: Callable[[Any], Any]
    first: bool = False

    def __iter__(self) -> Iterator[object]:
        from pydantic import AfterValidator, BeforeValidator

        yield (BeforeValidator if self.first else AfterValidator)(self.function)


class Grouped(float):
    """A number written like 2.000, which is two or two thousand depending on the country."""


class Doubtful(str):
    """Unquoted text such as `no`, `0,5` or `1:30`, which its writer may not have meant as text."""


def _number(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError("a truth value is no number")
    return float(value) if isinstance(value, str) and not value.isdecimal() else value


def _whole(value: Any) -> Any:
    if isinstance(value, Grouped) or isinstance(value, str) and GROUPED.fullmatch(value):
        raise ValueError("a point may group thousands")
    return _number(value)


Real = Annotated[
    float,
    Interval(ge=-1e100, le=1e100),
    Through(_number, first=True),
    Expected("a number"),
]
Positive = Annotated[Real, Ge(1e-100), Expected("a positive number")]
NonNegative = Annotated[Real, Ge(0), Expected("a number, 0 or more")]
Natural = Annotated[
    int,
    Interval(ge=0, lt=2**63),
    Through(_whole, first=True),
    Expected("a whole number, 0 or more"),
]
Count = Annotated[Natural, Interval(ge=1, le=10**15), Expected("a whole number, 1 or more")]
Dimension = Annotated[Count, Le(10_000), Expected("a whole number from 1 to 10000")]
Text = Annotated[str, Expected("some text")]
Flag = Annotated[bool, Expected("true or false")]


@dataclass(frozen=True)
class Setting:
    name: str
    annotation: Any
    default: Any = REQUIRED

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @cached_property
    def expected(self) -> str:
        return _in_words(self.annotation)

    def read(self, value: Any) -> Any:
        """The value in its one canonical spelling."""
        try:
            if self.annotation is Any:
                _check_plain(value)
            return canonical(_adapter(self.annotation).validate_python((value,))[0])
        except (ValueError, OverflowError):
            raise InputError(
                f"{self.name}: {show(value)} is not valid; expected {self.expected}{_hint(value)}"
            ) from None


_PLAIN_WORDS = {
    Any: "a number, true, false, quoted text, or a list or mapping",
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "some text",
}


def _in_words(annotation: Any) -> str:
    kind, parts = get_origin(annotation), get_args(annotation)
    if notes := [each.text for each in parts if isinstance(each, Expected)]:
        return notes[-1]
    if kind is Literal:
        return " or ".join(map(str, parts))
    if kind in (Union, UnionType):
        return ", or ".join(map(_in_words, parts))
    return _PLAIN_WORDS.get(annotation) or inspect.formatannotation(annotation)


def _check_plain(value: Any) -> None:
    """With no type to go by, refuse what could be misread or could not be stored."""
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            _check_plain(item)
    elif isinstance(value, Doubtful | Grouped):
        raise ValueError("ambiguous")
    elif not isinstance(canonical(value), str | int | float | list | None):
        raise ValueError("not plain data")


@cache
def _adapter(annotation: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    # Pydantic takes no config for a bare TypedDict, so the value is checked inside a tuple.
    return TypeAdapter(tuple[annotation], config=ConfigDict(extra="forbid"))


def _hint(value: Any) -> str:
    if isinstance(value, Grouped):
        return f" (write {value:g} or {value * 1000:.0f}, without the point)"
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d+(,\d+)+", value):
        return " (write a decimal point, not a decimal comma, and no comma between thousands)"
    if isinstance(value, str) and re.search(r"\d[,;] ", value):
        return " (a list needs brackets and commas, as in [1, 2])"
    return ""


def settings_of(function: Callable[..., Any]) -> dict[str, Setting]:
    """The settings of a function, or of a class's constructor."""
    source = function.__init__ if inspect.isclass(function) else function
    hints = get_type_hints(source, include_extras=True)
    return {
        name: Setting(name, hints[name], parameter.default)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def changed(settings: Settings, known: Mapping[str, Setting]) -> Settings:
    """The settings that are not at their default."""
    return {name: value for name, value in settings.items() if value != known[name].default}


def canonical(value: Any) -> Any:
    """Plain data, in which 5.0 is 5, so that spelling changes neither a cell nor its seed."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return int(value) if math.isfinite(value) and value == int(value) else float(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Mapping):
        return {str(key): canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [canonical(item) for item in value]
    return value


def show(value: Any, limit: int | None = 60) -> str:
    """A value as a config would spell it, shortened for a message."""
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{key}: {show(item, limit)}" for key, item in value.items()) + "}"
    elif isinstance(value, list | tuple):
        text = "[" + ", ".join(show(item, limit) for item in value) + "]"
    elif isinstance(value, Grouped):
        text = f"{value:.3f}"
    else:
        text = "nothing" if value is None else " ".join(str(value).split())
    return text if limit is None or len(text) <= limit else text[: limit - 3] + "..."


def spell(value: Any) -> str:
    """A setting's value as tables and exports print it."""
    if isinstance(value, Mapping) and len(value) == 1:
        [(kind, pair)] = value.items()
        if kind in ("uniform", "normal") and isinstance(pair, list) and len(pair) == 2:
            return f"U({pair[0]},{pair[1]})" if kind == "uniform" else f"N({pair[0]},{pair[1]}^2)"
    return value if isinstance(value, str) else show(value, limit=None)


def seconds_in(duration: float | str, name: str = "time") -> float:
    """A number of seconds, or text like 90s, 10m or 1h30m."""
    text, part = str(duration).replace(" ", "").lower(), r"(\d+\.?\d*)(min|[smhd])"
    text += "s" if text.replace(".", "").isdecimal() else ""
    if not re.fullmatch(f"(?:{part})+", text):
        raise InputError(f"{name}: {show(duration)} is not valid; expected 90s, 10m, 2h or 1h30m")
    return sum(float(number) * _UNITS[unit] for number, unit in re.findall(part, text))


def resolve_name(name: Any, known: Iterable[str]) -> str | None:
    """The known name that `name` spells, whatever its case, hyphens and underscores."""
    names = list(known)
    if name in names:
        return str(name)
    return next((each for each in names if _fold(each) == _fold(name)), None)


def unknown_name(kind: str, name: Any, known: Iterable[str]) -> str:
    """A message that refuses `name` and suggests the nearest known one."""
    folded = {_fold(each): each for each in known}
    if isinstance(name, str) and ":" in name:
        advice = "put a space after the colon"
    elif near := difflib.get_close_matches(_fold(name), folded, n=1):
        advice = f"did you mean {folded[near[0]]}?"
    else:
        advice = "choose from " + ", ".join(folded.values()) if folded else "there are none"
    return f"unknown {kind} {show(name)!r}; {advice}"


def _fold(name: Any) -> str:
    return re.sub(r"[-_ ]", "", str(name).casefold().replace("σ", "sigma"))
