"""Type aliases."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Key: TypeAlias = NDArray[np.uint64]
Places: TypeAlias = NDArray[np.intp]
Bins: TypeAlias = NDArray[np.int32]


@dataclass(frozen=True)
class IncompletePairs:
    """The m pairs at one lag, where only some of the e rows that could have a successor have one.

    Which do may depend on y. `surplus` is 1 for the earlier row of a pair, less m / e for each of
    the e rows, so a sum weighted by it is what that selection adds to a sum over the pairs.
    """

    rows: Bins  # the later rows, and then the earlier
    surplus: Floats


# The pairs of rows at one lag: that lag in an unbroken series, or the later and the earlier rows.
Pairs: TypeAlias = int | Bins | IncompletePairs
# One row for each covariate: a float64 array, or a SciPy CSR array if there are many dummies.
Matrix: TypeAlias = Any

# Whatever the input layer reads: arrays, lists, and pandas or polars objects.
Data: TypeAlias = Any
Lags: TypeAlias = int | Sequence[int]
Params: TypeAlias = Mapping[str, float] | ArrayLike
Rng: TypeAlias = (
    int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator
) | None
Workers: TypeAlias = int | Executor | None
