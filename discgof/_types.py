"""Type aliases."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Key: TypeAlias = NDArray[np.uint64]
Places: TypeAlias = NDArray[np.intp]
Bins: TypeAlias = NDArray[np.int32]
# The pairs of rows at one lag: that lag in an unbroken series, or the later and the earlier rows.
Pairs: TypeAlias = int | Bins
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
