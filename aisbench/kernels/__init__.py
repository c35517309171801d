"""The compiled loops: the `vector` machinery, the loops of `samplers`, and those of `targets`.

Arrays have the trial on the leading axis and the sample on the last: points are `(B, D, M)`, their
log weights `(B, M)`. No kernel mixes trials, so a trial's bits do not depend on its batch.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
