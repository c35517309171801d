"""The settings that samplers share: their types, and the defaults that are no plain number."""

from typing import Annotated, Any, Literal, NotRequired

from annotated_types import Interval, Le, Len, MinLen
from typing_extensions import TypedDict

from ...core.settings import Count, Expected, NonNegative, Positive, Real, Setting, Through


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("the bounds are the wrong way round")
    return pair


class _SigmaRange(TypedDict):
    uniform: Annotated[tuple[Positive, Positive], Through(_ordered)]


_Interval = Annotated[tuple[Real, Real], Through(_ordered)]


class _Uniform(TypedDict):
    uniform: _Interval | list[_Interval]


class _Normal(TypedDict):
    normal: tuple[Real, NonNegative] | list[tuple[Real, NonNegative]]


class _Points(TypedDict):
    points: Annotated[list[list[Real]], MinLen(1)]


class _Partial(TypedDict):
    groups: Count


_Power = Annotated[Positive, Le(1)]


class _Clip(TypedDict):
    clip: Count | Literal["sqrt"]
    below_ess: NotRequired[Positive]


class _Temper(TypedDict):
    temper: _Power | Literal["sigmoid"]
    below_ess: NotRequired[Positive]


class _Powers(TypedDict):
    powers: Annotated[list[_Power], MinLen(1)]


class _Widths(TypedDict):
    widths: Annotated[list[Positive], MinLen(1)]


class _Variances(TypedDict):
    variances: Annotated[list[Positive], Len(1, 50)]


Sigma = Annotated[
    Positive | _SigmaRange, Expected("a positive number, or {uniform: [a, b]} with 0 < a <= b")
]
Step = Sigma
Share = Annotated[_Power, Expected("a number above 0 and at most 1")]
Init = Annotated[
    _Uniform | _Normal | _Points | Literal["prior"],
    Expected(
        "{uniform: [a, b]} or {normal: [mean, std]}, with one pair or one for each coordinate, "
        "{points: [[...], ...]} or prior"
    ),
]
Box = Annotated[_Uniform, Expected("{uniform: [a, b]}")]
Df = Annotated[
    Annotated[Real, Interval(ge=0.5, le=1e6)] | Literal["none"],
    Expected("none for Gaussian proposals, or Student-t degrees of freedom from 0.5 to 1e6"),
]
Estimator = Annotated[
    Literal["pooled", "cloud", "last", "last_half"], Expected("pooled, cloud, last or last_half")
]
Underflow = Annotated[Literal["exact", "stay", "floor"], Expected("exact, stay or floor")]
Weighting = Annotated[
    Literal["standard", "dm"] | _Partial, Expected("standard, dm, or {groups: G} for partial DM")
]
Resampling = Annotated[
    Literal["multinomial", "residual", "stratified", "systematic"],
    Expected("multinomial, residual, stratified or systematic"),
]
Scope = Annotated[Literal["global", "local"], Expected("global or local")]
Transform = Annotated[
    Literal["none"] | _Clip | _Temper,
    Expected("none, {clip: count or sqrt} or {temper: power or sigmoid}; either may add below_ess"),
]
Anneal = Annotated[
    _Powers | _Widths,
    Expected(
        "{powers: [...]}, each above 0 and at most 1, or {widths: [...]} for a Gaussian mixture"
    ),
]
Scales = Annotated[_Variances, Expected("{variances: [...]} with 1 to 50 positive numbers")]

BUDGET = 100_000
SIGMA: Any = {"uniform": [1, 10]}
INIT: Any = {"uniform": [-4, 4]}

# What these names mean for every sampler that is written in the toolkit, and their defaults.
USUAL = {
    name: Setting(name, *rest)
    for name, *rest in (
        ("N", Count, 100),
        ("K", Count, 5),
        ("T", Count),
        ("T_a", Count, 20),
        ("budget", Count, BUDGET),
        ("components", Count, 10),
        ("sigma", Sigma, SIGMA),
        ("init", Init, INIT),
        ("df", Df, "none"),
        ("weighting", Weighting, "dm"),
        ("transform", Transform, "none"),
        ("scope", Scope, "global"),
        ("resampling", Resampling, "multinomial"),
    )
}
