"""What a store keeps of how a model and a sampler behave. runtime/formats.md has the format."""

import io
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....kernels import Array
from ....runtime.job import Job
from ....runtime.recipes import TargetRecipe
from ....runtime.signature import NoiseStreams
from ....runtime.witness import Points, Witness

_MOST_STATES = 16  # a model that reaches the time of day has a new one in each run


def model_subject(recipe: TargetRecipe, edition: int) -> str:
    return f"model {recipe.key} {edition}"


def sampler_subject(job: Job) -> str:
    """A sampler is vouched for on one target at a time, since what it reads may depend on that."""
    model = model_subject(job.target, job.editions.model)
    return f"sampler {job.sampler.key} {job.editions.sampler} on {model}"


@dataclass
class ModelRecord:
    """`states` are those of the values that the model reached, while it behaved so."""

    signature: Array
    states: list[dict[str, str]] = field(default_factory=list)
    streams: NoiseStreams = field(default_factory=NoiseStreams)
    witness: Witness = field(default_factory=Witness)

    def as_bytes(self) -> bytes:
        groups = self.witness.groups
        about = {
            "states": self.states[-_MOST_STATES:],
            "noise": self.streams.loadings,
            "groups": list(groups),
            "single": self.witness.is_single,
        }
        arrays = {f"{name} {k}": v for name, own in groups.items() for k, v in vars(own).items()}
        return _packed(about, arrays | {"signature": self.signature})

    @classmethod
    def of(cls, raw: bytes) -> "ModelRecord":
        about, arrays = _unpacked(raw)
        groups = {
            name: Points(*(arrays[f"{name} {part}"] for part in ("x", "values", "ranks")))
            for name in about["groups"]
        }
        witness = Witness(groups, about["single"])
        return cls(arrays["signature"], about["states"], NoiseStreams(about["noise"]), witness)


@dataclass(frozen=True)
class SamplerRecord:
    """The `tape` of a user's model in one `trial` of the cell with this `key`, if there is one."""

    key: str = ""
    trial: int = 0
    tape: Array | None = None

    def as_bytes(self) -> bytes:
        arrays = {} if self.tape is None else {"tape": self.tape}
        return _packed({"key": self.key, "trial": self.trial}, arrays)

    @classmethod
    def of(cls, raw: bytes) -> "SamplerRecord":
        about, arrays = _unpacked(raw)
        return cls(about["key"], about["trial"], arrays.get("tape"))


def _packed(about: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    np.savez(buffer := io.BytesIO(), about=json.dumps(about), **arrays)
    return buffer.getvalue()


def _unpacked(raw: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    arrays = dict(np.load(io.BytesIO(raw), allow_pickle=False))
    return json.loads(str(arrays.pop("about"))), arrays
