"""What a model with a compiled core must supply besides, for its fit and its replicates."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from .._core.families.family import Family
from .._core.families.random_effects import RandomEffects
from .._core.predictors.linear import Predictor
from .._core.predictors.recursion import Recursion
from .._core.shortcut import Shortcut
from .._options import lag_set
from .._types import Floats, Mask
from .base import Boundary, Model, Scaling, Shape
from .covariance import parameter_names
from .layout import Block, Conversion
from .supply import Supply

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood

_LAG_PREFIXES = {"past_obs": "y", "past_mean": "mean", "ar": "ar", "ma": "ma"}


class BuiltIn(Model):
    """A model with a compiled core: a family and a predictor."""

    @property
    def _lags(self) -> Mapping[str, tuple[int, ...]]:
        return _lags_of(self)

    @property
    def _supplies(self) -> Supply:
        return Supply.INDEX | Supply.SCORES | Supply.CHANCE_OF_ZERO | Supply.CDF

    @property
    def _is_compiled(self) -> bool:
        return True

    @property
    def _failure_in_replicates(self) -> str:
        """What it means that many replicates fail, and what to do."""
        if self._longest_lag:
            return (
                "series drawn from the fitted model explode or cannot be refitted. Try a more "
                "stable model, such as one with fewer lags"
            )
        return (
            "samples drawn from the fitted model cannot be refitted. Try a simpler model, such "
            "as one with fewer covariates"
        )

    @property
    def _has_constant(self) -> bool:
        """Whether its design starts with one."""
        return True

    @property
    def _side_repeats_columns(self) -> bool:
        """Whether a column of X that is also in Z is redundant."""
        return False

    def _side_scaling(self, has_offset: bool) -> Scaling:
        return Scaling.CENTRED

    @property
    def _takes_sparse(self) -> bool:
        return not self._effects

    @property
    def _takes_smooths(self) -> bool:
        """They join the index as random terms do, but no recursion could carry them on."""
        return hasattr(self, "effects") and not (self._effects.is_fixed or self._is_recursive)

    @property
    def _shortcut(self) -> Callable[..., Shortcut] | None:
        """What draws and begins its replicates from tables, if anything does."""
        return None

    @property
    def _is_levelled(self) -> bool:
        """Whether the core's first parameter stands for the series' level, not the constant."""
        return False

    @property
    def _advice(self) -> str:
        """For when the likelihood cannot be maximised."""
        return (
            "this need not be a fault in the data. It can lack a maximum if few rows bear on a "
            "parameter, so try a model with fewer terms"
        )

    def _typical_start(self, params: Mapping[Block, Floats]) -> float:
        """A count to start from, if the model takes one and none is given."""
        return 0.0

    def _names(self, shape: Shape) -> list[str]:
        return [name for names in self._blocks(shape).values() for name in names]

    def _regression_blocks(self, shape: Shape) -> dict[Block, list[str]]:
        return {
            Block.CONSTANT: ["const"] if self._has_constant else [],
            Block.COLUMNS: list(shape.columns),
            Block.LAGS: [f"{name}.L{lag}" for name, lags in self._lags.items() for lag in lags],
        }

    def _labels_in(self, names: Sequence[str], shape: Shape) -> tuple[str, ...]:
        """The categories that these names of parameters speak of, if they do."""
        return ()

    def _crossed_rows(self, params: Mapping[Block, Floats], side: Floats) -> Mask:
        """The rows of a side design in which the cutpoints are out of order."""
        return np.zeros(side.shape[1], bool)

    def _check_params(self, params: Mapping[Block, Floats], side: Floats) -> None:
        """Refuse known parameters that the model does not allow on this side design."""

    def _family(self, likelihood: "Likelihood") -> Family:
        raise NotImplementedError

    def _predictor(self, likelihood: "Likelihood") -> Predictor:
        family = self._with_effects(self._family(likelihood), likelihood)
        return Predictor(
            family, likelihood.design.rows, likelihood.padded_offset, likelihood.sparse
        )

    def _recursion(self, likelihood: "Likelihood") -> Recursion:
        """For a recursive model, the predictor that runs on any calendar."""
        raise NotImplementedError

    def _with_effects(self, family: Family, likelihood: "Likelihood") -> Family:
        if likelihood.smooths is not None:
            return likelihood.smooths.family(family, likelihood.mixed)
        if likelihood.mixed is not None:
            return likelihood.mixed.family(family)
        if self._effects.is_random:
            return RandomEffects(family, likelihood.timeline.starts)
        return family

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        """Take theta to the users' parameters."""
        likelihood.design.undo(change)

    def _to_theta(self, values: Floats, likelihood: "Likelihood") -> None:
        """The reverse, in place, under a plain design."""

    def _remark(self, likelihood: "Likelihood", params: Floats) -> str:
        """A note on what these parameters mean for the use of the fit."""
        return ""

    def _caveat(self, likelihood: "Likelihood") -> str | None:
        """A warning about this model on these data."""
        return None

    def _joint_boundary(self, likelihood: "Likelihood", theta: Floats) -> str | None:
        """A note, if the coefficients on the lags lie on a boundary together."""
        return None

    def _variance(self, mean: Floats, params: Mapping[Block, Floats]) -> Floats | None:
        """That of y, if the mean is exp(index) and determines it."""
        return None

    def _without_effects(self, params: Floats) -> "tuple[BuiltIn, Floats]":
        """For fixed effects: the model and its parameters when they are all 0."""
        raise NotImplementedError

    def _boundary_meaning(self, name: str, value: float) -> str:
        """A sentence to add about a parameter that lies on a bound, at this value of theta."""
        if name == "sigma" and value == 0:
            return " With sigma = 0 the units do not differ."
        return ""

    @property
    def _constraint_meaning(self) -> str:
        """What it means that a constraint on the family's parameters binds."""
        return (
            "two cutpoints touch in some rows, where the category between them has probability 0."
            " The standard errors take no account of that."
        )

    def _boundaries(self, likelihood: "Likelihood") -> Iterator[Boundary]:
        """The limits of its parameters that are ordinary, and not separation."""
        return iter(())


@lru_cache(64)
def _lags_of(model: BuiltIn) -> dict[str, tuple[int, ...]]:
    return {
        prefix: lag_set(getattr(model, field), field)
        for field, prefix in _LAG_PREFIXES.items()
        if hasattr(model, field)
    }


def sigma_block(model: Model, shape: Shape) -> dict[Block, list[str]]:
    return {
        Block.SMOOTHING: [f"sigma[{curve}]" for curve in shape.curves],
        Block.SIGMA: parameter_names(shape.random) if model._effects.is_random else [],
    }
