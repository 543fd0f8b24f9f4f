"""Type aliases."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Key: TypeAlias = NDArray[np.uint64]

# Whatever the input layer reads: arrays, lists, and pandas or polars objects.
Data: TypeAlias = Any
Lags: TypeAlias = int | Sequence[int]
Params: TypeAlias = Mapping[str, float] | ArrayLike
Rng: TypeAlias = (
    int | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator
) | None
Workers: TypeAlias = int | Executor | None
