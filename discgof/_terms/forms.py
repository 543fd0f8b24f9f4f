"""The forms that a numeric covariate may take in a model."""

from enum import Enum

import numpy as np

from .._types import Floats

_KNOT_DIGITS = 3  # significant ones, of the smallest gap between two knots


class Form(Enum):
    """A function of one covariate. Its value is its code, with {} for the covariate."""

    LINEAR = "{}"
    SQUARE = "{} ** 2"
    CUBE = "{} ** 3"
    LOG = "np.log({})"
    LOG1P = "np.log1p({})"
    ZERO = "{} == 0"
    SPLINE = "cr({})"  # natural and cubic

    def code(self, covariate: str) -> str:
        return str(self.value).format(covariate)

    def label(self, covariate: str) -> str:
        """For a column of a table."""
        names = {Form.SQUARE: "{}^2", Form.CUBE: "{}^3", Form.ZERO: "{} is 0"}
        plain = "{}" if self is Form.LINEAR else f"{self.name.lower()}({{}})"
        return names.get(self, plain).format(covariate)

    def allows(self, x: Floats) -> bool:
        if self is Form.LOG:
            return bool(x.min() > 0)
        return self is not Form.LOG1P or bool(x.min() >= 0)

    def of(self, x: Floats, knots: tuple[float, ...] = ()) -> Floats:
        """One row for each column. Those of a spline are what it adds to the straight line."""
        with np.errstate(all="ignore"):
            match self:
                case Form.LINEAR:
                    return x[None]
                case Form.SQUARE:
                    return x[None] ** 2
                case Form.CUBE:
                    return x[None] ** 3
                case Form.LOG:
                    return np.log(x)[None]
                case Form.LOG1P:
                    return np.log1p(x)[None]
                case Form.ZERO:
                    return np.where(np.isnan(x), np.nan, x == 0)[None]
                case Form.SPLINE:
                    return _bends(x, np.array(knots))


def knots_of(x: Floats, count: int) -> tuple[float, ...]:
    """Evenly spaced quantiles of the distinct values, as in ``cr``, but rounded for print.

    There are none if the values are too few.
    """
    distinct = np.unique(x)
    if len(distinct) < count:
        return ()
    knots = np.quantile(distinct, np.linspace(0, 1, count))
    decimals = _KNOT_DIGITS - 1 - int(np.floor(np.log10(np.diff(knots).min())))
    return tuple(round(float(knot), decimals) for knot in knots)


def _bends(x: Floats, knots: Floats) -> Floats:
    """Truncated cubes, combined so that each is straight beyond the outer knots."""
    cubes = np.maximum(x - knots[:, None], 0) ** 3
    bends = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    return np.asarray(bends[:-1] - bends[-1])


def is_skewed(x: Floats) -> bool:
    """Whether a log, or log(1 + x), suits it. Over a narrow range that is just a square."""
    return bool(0 < x.min() < x.max() / 3 or 0 == x.min() < x.max() - 2)
