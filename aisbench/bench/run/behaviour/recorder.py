"""Keeps a model's answers during a trial, or gives them again in its place."""

import numpy as np

from ....core.target import Target
from ....kernels import Array
from ....model.calls import Answer
from ....model.target import ModelTarget
from ....runtime.witness import DENSITY, Call, Witness

_MOST_POINTS, _MOST_NUMBERS = 4096, 2**18  # that a store keeps for a model
_WAITING_NUMBERS = 2**22  # beyond which calls are cut down to such a witness


def joined(one: Witness, other: Witness) -> Witness:
    """As much of the two as a store keeps."""
    both = one.merged(other)
    dim = both.groups[DENSITY].x.shape[1] if DENSITY in both.groups else 1
    return both.first(min(_MOST_POINTS, _MOST_NUMBERS // dim))


class Recorder:
    """While it `is_on`, its `target` gathers a witness, and perhaps a tape of all the values."""

    def __init__(self, model: ModelTarget, is_on: bool, has_tape: bool) -> None:
        self._functions, self.target, self.is_on = model.functions, model.through(self), is_on
        self._tape: list[Array] | None = [np.zeros(0)] if has_tape else None
        self._calls: list[Call] = []
        self._numbers, self._witness = 0, Witness()

    def __call__(self, role: str, points: Array, is_part_of_run: bool = True) -> Answer:
        answer = self._functions[role](points)
        if self.is_on:
            self._calls.append((role, points, answer))
            self._numbers += points.size + answer.values.size
            if self._tape is not None:
                self._tape.append(answer.values)
            if self._numbers > _WAITING_NUMBERS:
                self.witness()
        return answer

    def witness(self) -> Witness:
        self._witness = joined(self._witness, Witness.of(self._calls))
        self._calls, self._numbers = [], 0
        return self._witness

    def tape(self) -> Array | None:
        return None if self._tape is None else np.concatenate(self._tape, axis=None)


def played(model: Target, tape: Array) -> Target:
    """The model with a tape in place of its functions, which may be slow or noisy.

    A sampler that asks for more than it did gets zeros, and so another result.
    """
    assert isinstance(model, ModelTarget)

    def play(role: str, points: Array, is_part_of_run: bool = True) -> Answer:
        nonlocal tape
        values = np.zeros((len(points), *model.functions[role].shape))
        own, tape = tape[: values.size], tape[values.size :]
        values.flat[: len(own)] = own
        return Answer(values)

    return model.through(play)
