"""Whether the workers of one run have the same model, and each has noise of its own."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError, TargetError
from ..kernels import Array
from ..model.precision import gaps, harmless
from ..usercode.folder import ONE_AT_A_TIME
from ..usercode.generators import reseed
from .loading import Loaded

POINTS = 2  # few, since a model signs after every batch of trials
_OF_NOISE = 32  # signatures that tell one stream of noise from another, or noise from a change


@dataclass(frozen=True)
class Signature:
    """A model's outline, and its values at a few points with its generators at a fixed seed.

    If those vary even so, `noise` is a digest of the first that it gave after this `loading`.
    """

    numbers: Array = field(default_factory=lambda: np.zeros(0))  # none if it has not signed
    noise: str | None = None
    loading: str = ""

    def matches(self, numbers: Array) -> bool:
        return _are_near(self.numbers, numbers)


UNSIGNED = Signature()


def _are_near(one: Array, other: Array) -> bool:
    slack = harmless(one, True, one)
    return one.shape == other.shape and bool((gaps(one, other) <= slack).all())


def sign(model: Loaded, points: Array, expected: Signature) -> Signature:
    """At the first of these points. Refuses a model that is not as `expected`."""
    points = points[:POINTS]
    with ONE_AT_A_TIME:
        try:
            if model.is_new:
                model.is_new, model.noise = False, _unseeded_noise(model, points)
            values, outline = _seeded_values(model, points), model.value.outline()
            found = Signature(np.r_[values, outline], model.noise, model.name)
            is_comparable = expected.loading and not (expected.noise or found.noise)
            if is_comparable and not expected.matches(found.numbers):
                _refuse_unless_noisy(model, points, values)
        finally:
            reseed(model.generators, None)
    return found


def _values(model: Loaded, points: Array) -> Array:
    """Any fault of the function is left to the trials."""
    try:
        function = replace(model.value.functions["log_density"], rejects=True)
        return function(points).values if len(points) else np.zeros(0)
    except TargetError:
        return np.zeros(0)


def _seeded_values(model: Loaded, points: Array) -> Array:
    reseed(model.generators, np.random.SeedSequence(0))
    return _values(model, points)


def _unseeded_noise(model: Loaded, points: Array) -> str | None:
    _values(model, points[:1])  # its first call may simulate its data, from its own seed
    if _are_near(_seeded_values(model, points), _seeded_values(model, points)):
        return None
    stream = np.concatenate([_seeded_values(model, points) for _ in range(_OF_NOISE)])
    return hashlib.sha256(stream.tobytes()).hexdigest()[:16]


def _refuse_unless_noisy(model: Loaded, points: Array, values: Array) -> None:
    """Noise that seldom shows, as in an accept-or-reject likelihood, may not have shown before."""
    if all(_are_near(values, _seeded_values(model, points)) for _ in range(_OF_NOISE)):
        raise InputError(
            "the model has changed during the run, or differs between workers; give each the same "
            "data, seed any that it simulates, and run the command again"
        )


@dataclass
class NoiseStreams:
    """The noise that each loading of a model began with."""

    loadings: dict[str, str] = field(default_factory=dict)

    def admit(self, name: str, signature: Signature) -> None:
        noise, loading = signature.noise, signature.loading
        if noise and self.loadings.setdefault(noise, loading) != loading:
            raise InputError(
                f"{name} draws the same noise in each worker, from a generator that aisbench "
                "cannot seed; seed it in each call, with np.random.randint(2**31)"
            )
