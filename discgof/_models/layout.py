"""Where each parameter lies in theta, and how theta turns into the users' parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from .._types import Floats, Places


class Block(IntEnum):
    """The parts of theta, in the core's order."""

    CONSTANT = 0
    COLUMNS = 1
    LAGS = 2
    SPARSE = 3  # the columns that the core keeps sparse; users see them among the others
    CUTPOINTS = 4
    DISPERSION = 5
    DISPERSION_SLOPES = 6
    SIDE = 7  # the coefficients of a second equation
    SIGMA = 8
    SMOOTHING = 9  # the smooths' sigmas; theta then ends with their curves' coefficients


@dataclass(frozen=True)
class Layout:
    """The parameters' names, and their places in theta."""

    names: list[str]  # in the users' order
    blocks: list[Block]  # of each of those
    order: Places  # the users' parameter i is at order[i] in theta
    at: dict[Block, slice]

    @classmethod
    def of(cls, named: Mapping[Block, Sequence[str]], sparse: Sequence[int] = ()) -> "Layout":
        """`sparse` lists places among the columns, in the core's order."""
        sizes = {block: len(named.get(block, ())) for block in Block}
        sizes[Block.COLUMNS] -= len(sparse)
        sizes[Block.SPARSE] = len(sparse)
        at, end = {}, 0
        for block, size in sizes.items():
            at[block], end = slice(end, end + size), end + size
        places = {block: list(range(part.start, part.stop)) for block, part in at.items()}
        if sparse:
            dense, moved = iter(places[Block.COLUMNS]), places[Block.SPARSE]
            place_of = dict(zip(sparse, moved, strict=True))
            columns = range(len(named[Block.COLUMNS]))
            places[Block.COLUMNS] = [place_of[i] if i in place_of else next(dense) for i in columns]
        return cls(
            [name for names in named.values() for name in names],
            [block for block, names in named.items() for _ in names],
            np.array([place for block in named for place in places[block]], np.intp),
            at,
        )

    def span(self, first: Block, last: Block) -> slice:
        return slice(self.at[first].start, self.at[last].stop)

    def in_core_order(self, params: Floats) -> Floats:
        values = np.empty(len(params))
        values[self.order] = params
        return values


class Conversion:
    """Values on their way from theta, with their derivatives in theta. Both change in place."""

    def __init__(self, theta: Floats, layout: Layout) -> None:
        self.values, self.jacobian, self.layout = theta.copy(), np.eye(len(theta)), layout

    def mix(self, where: slice, matrix: Floats) -> None:
        self.values[where] = matrix @ self.values[where]
        self.jacobian[where] = matrix @ self.jacobian[where]

    def add(self, target: slice | int, source: slice, weights: Floats) -> None:
        self.values[target] += weights @ self.values[source]
        self.jacobian[target] += weights @ self.jacobian[source]

    def apply(self, place: int, function: Callable[[float], tuple[float, float]]) -> None:
        """Change one value by a function that returns its result and its derivative."""
        self.values[place], slope = function(self.values[place])
        self.jacobian[place] *= slope

    def scale(self, where: slice, factor: float | Floats, gradient: Floats | None = None) -> None:
        """`gradient` is that of the factor, if it depends on theta."""
        self.jacobian[where] *= np.reshape(factor, (-1, 1))
        if gradient is not None:
            self.jacobian[where] += np.outer(self.values[where], gradient)
        self.values[where] *= factor
