"""Parameters that users give."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._containers import read_numbers
from .._core.families.random_effects import LARGEST_SIGMA
from .._models.base import Shape
from .._models.builtin import BuiltIn
from .._models.layout import Block
from .._notes import counted, listing, quoted
from .._types import Floats, Params

# The ".0" of a level that is a whole float, as in "C(v)[T.1.0]". Release 0.1 left it out.
_WHOLE_LEVEL = re.compile(r"(\[(?:T\.)?-?\d+)\.0(?=\])")

_RANDOM_TERMS = (
    ". Without a formula, the random terms come from the columns of groups, such as one named "
    "'a:b', and from the model's slopes=. A Fit's model brings its own terms"
)


@dataclass(frozen=True)
class Known:
    """Parameters as a user gave them: in order, or with names."""

    values: Floats
    names: tuple[str, ...] | None

    @classmethod
    def read(cls, params: Params) -> "Known":
        names = None
        if isinstance(params, Mapping):
            names, params = tuple(map(str, params)), list(params.values())
        elif isinstance(params, pd.Series) and params.index.dtype.kind not in "iu":
            names = tuple(map(str, params.index))
        values = read_numbers([params] if np.isscalar(params) else params, "params")
        if names is not None and len(set(names)) < len(names):
            raise ValueError(f"params repeats a name: {quoted(names)}")
        return cls(np.array(values), names)

    def categories(self, model: BuiltIn, shape: Shape) -> tuple[str, ...] | int:
        """The labels that the names speak of, or else the number that the values suffice for."""
        if self.names and (labels := model._labels_in(self.names, shape)):
            return labels
        # The number of parameters is at most quadratic in that of the categories.
        a, b, c = (len(model._names(replace(shape, labels="abcd"[:k]))) for k in (2, 3, 4))
        more = 0
        while b > a and a + (more + 1) * (b - a + more * (c - 2 * b + a) / 2) <= len(self.values):
            more += 1
        return 2 + more

    def fits(self, names: Sequence[str]) -> bool:
        given = self._spelled_as(names).names or names
        return len(names) == len(self.values) and set(given) == set(names)

    def _spelled_as(self, names: Sequence[str]) -> "Known":
        """With the model's own spelling of the levels that are whole floats."""
        if self.names is None:
            return self
        spelling = {_WHOLE_LEVEL.sub(r"\1", name): name for name in names}
        spelling |= {name: name for name in names}
        return replace(self, names=tuple(spelling.get(name, name) for name in self.names))

    def arrange(self, model: BuiltIn, shape: Shape, side: Floats) -> Floats:
        """The values in the model's order, if they are all there and allowed."""
        names = model._names(shape)
        known = self._spelled_as(names)
        if not known.fits(names):
            hint = _RANDOM_TERMS if model._effects.is_random else ""
            raise ValueError(known._mismatch(names, bool(shape.labels)) + hint)
        values = self.values
        if known.names:
            place = {name: i for i, name in enumerate(known.names)}
            values = values[[place[name] for name in names]]
        if not np.isfinite(values).all():
            bad = [
                name for name, value in zip(names, values, strict=True) if not np.isfinite(value)
            ]
            raise ValueError(f"params must be finite, but {quoted(bad)} is not")
        blocks = in_blocks(model, shape, values)
        # Several random effects are checked as their covariance is factored.
        for sigma in blocks[Block.SIGMA] if len(blocks[Block.SIGMA]) == 1 else ():
            if sigma < 0 or (sigma > LARGEST_SIGMA and not len(side)):
                raise ValueError(
                    f"sigma in params must be between 0 and {LARGEST_SIGMA:g}, not {sigma}"
                )
        model._check_params(blocks, side)
        return values

    def _mismatch(self, names: Sequence[str], ordered: bool) -> str:
        needs = f"the model has {counted(len(names), 'parameter')}: {listing(names, limit=20)}"
        if self.names is None:
            hint = ". If y lacks a category, pass it as an ordered Categorical that declares it"
            given = counted(len(self.values), "value")
            return f"params has {given}, but {needs}{hint if ordered else ''}"
        missing = [name for name in names if name not in self.names]
        unknown = [name for name in self.names if name not in names]
        faults = [f"lacks {quoted(missing)}"] if missing else []
        faults += [f"has the unknown {quoted(unknown)}"] if unknown else []
        return f"params {' and '.join(faults)}; {needs}"


def in_blocks(model: BuiltIn, shape: Shape, params: Floats) -> dict[Block, Floats]:
    blocks, end = dict.fromkeys(Block, params[:0]), 0
    for block, names in model._blocks(shape).items():
        blocks[block], end = params[end : end + len(names)], end + len(names)
    return blocks
