"""What a job is: replicates that can be made in any chunks, in any order."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from .._core.kernels import Stop
from .._types import Floats

# Arrays whose rows follow the replicates. The chunks of a run are joined end to end.
Chunk: TypeAlias = tuple[Floats, ...]
# A function of (first, count), for one thread.
Worker: TypeAlias = Callable[[int, int], Chunk]


class Job(Protocol):
    """Work that is cut into replicates. It must pickle, for an Executor."""

    @property
    def memory(self) -> float:
        """The doubles that each worker needs."""

    @property
    def work(self) -> float | None:
        """Roughly the operations in one replicate; None if it holds the GIL."""

    def worker(self, stop: Stop) -> Worker:
        """With buffers of its own. It may be made in one thread and used in another."""


def join(chunks: list[Chunk]) -> Chunk:
    if len(chunks) == 1:
        return chunks[0]
    return tuple(np.concatenate(parts) for parts in zip(*chunks, strict=True))
