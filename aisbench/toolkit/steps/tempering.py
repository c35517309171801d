"""The path start^(1 - power) target^power, on which the power rises from 0 to 1."""

from dataclasses import dataclass

import numpy as np

from ...kernels import Array

MOST_STAGES_AHEAD = 40  # that the evaluations are spread over
FASTEST_RISE = 2.0  # the factor on the power that later stages are expected to reach at most


@dataclass
class Points:
    """`(D, M)` points, with the log densities of the start and of the target."""

    x: Array
    log_start: Array
    log_pi: Array

    @property
    def log_ratio(self) -> Array:
        """The log likelihood, if the start is the prior."""
        return self.log_pi - self.log_start

    def level(self, power: float) -> Array:
        """The log of start^(1 - power) target^power, which is -inf outside the target's support."""
        return (1 - power) * self.log_start + max(power, 1e-300) * self.log_pi

    def take(self, index: Array | slice) -> "Points":
        return Points(self.x[:, index], self.log_start[index], self.log_pi[index])

    def accepting(self, offered: "Points", accepted: Array) -> "Points":
        pairs = zip(vars(offered).values(), vars(self).values(), strict=True)
        return Points(*(np.where(accepted, new, old) for new, old in pairs))

    @classmethod
    def joined(cls, parts: list["Points"]) -> "Points":
        columns = zip(*((p.x, p.log_start, p.log_pi) for p in parts), strict=True)
        return cls(*(np.concatenate(each, axis=-1) for each in columns))


def stages_ahead(before: float, power: float) -> float:
    """Until the power is 1, if it goes on rising by the same factor."""
    if power == 1:
        return 0
    factor = min(power / max(before, 1e-300), FASTEST_RISE) + 1e-9
    return min(np.log(1 / power) / np.log(factor) + 1, MOST_STAGES_AHEAD)
