"""Count autoregression."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from .._core.families.family import Family
from .._core.predictors import ingarch
from .._core.predictors.linear import Predictor
from .._core.predictors.recursion import Recursion
from .._core.predictors.unbroken import Unbroken
from .._notes import listing
from .._options import choice
from .._types import Floats, Lags
from .base import Scaling, Symptom
from .builtin import BuiltIn
from .counting import Counting
from .distributions import COUNT_FAMILIES, ZEROS
from .layout import Block, Conversion
from .settings import lags_text, next_free, optional, refuse_pairing, tidy_lags

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood

# "marginal" is warned of once it starts this many standard deviations of x from the data.
_FAR = 4


@dataclass(frozen=True, repr=False)
class Ingarch(Counting):
    """Count autoregression: ``m_t = b0 + sum_i b_i h(y_{t-i}) + sum_j a_j m_{t-j} + x_t'c``.

    In a gap, the mean stands in for y.

    Parameters
    ----------
    past_obs, past_mean : int or sequence of int
        The lags i and j; L means 1..L.
    link : "identity" or "log"
        Identity: ``h(y) = y`` and ``mu = m``, with b0 > 0, the other coefficients and x not
        negative, and ``sum b + sum a < 1``. Log: ``h(y) = log(y + 1)`` and
        ``mu = exp(m + offset)``, with each b, each a and their sum inside (-1, 1).
    family : "poisson", "negbin", "negbin1" or "genpoisson"
    init : "level", "marginal", "zero" or "firstobs"
        h(y) before the sample: its value at rest under the first row's covariates; the same with
        them at 0; 0; or h of the first observed count. m is that less the first offset.
    zeros : None or "inflated"
        As in `Count`, under the log link.
    effects : None or "random"
        Under the log link, a normal intercept u for each unit in `groups`. It stays outside the
        recursion: ``mu = exp(m + u + offset)``.
    """

    past_obs: Lags = 1
    past_mean: Lags = 1
    link: str = "identity"
    family: str = "poisson"
    init: str = "level"
    zeros: str | None = None
    effects: str | None = None
    _random_terms: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    _FIRST_FIELDS = 5

    def __post_init__(self) -> None:
        choice(self.link, "link", ("identity", "log"))
        choice(self.family, "family", COUNT_FAMILIES)
        choice(self.init, "init", ("level", "marginal", "zero", "firstobs"))
        optional(self.zeros, "zeros", list(ZEROS))
        optional(self.effects, "effects", ("random", "fixed"))
        tidy_lags(self, "past_obs", "past_mean")
        if self.effects and (self.effects, self.link) != ("random", "log"):
            raise refuse_pairing(
                f"Ingarch with the {self.link} link does not take effects={self.effects!r}",
                replace(self, link="log", effects="random"),
            )
        if self.zeros and (self.zeros, self.link) != ("inflated", "log"):
            raise refuse_pairing(
                f"Ingarch with the {self.link} link does not take zeros={self.zeros!r}",
                replace(self, link="log", zeros="inflated"),
            )

    @property
    def _scaling(self) -> Scaling:
        if self.link == "identity":
            return Scaling.POSITIVE
        special = {"level": Scaling.FROM_FIRST, "marginal": Scaling.UNSHIFTED}
        return special.get(self.init, Scaling.CENTRED)

    @property
    def _is_levelled(self) -> bool:
        return self.init in ("level", "marginal")

    @property
    def _takes_sparse(self) -> bool:
        return False

    @property
    def _takes_start(self) -> bool:
        return self.init == "firstobs"

    def _typical_start(self, params: Mapping[Block, Floats]) -> float:
        level = float(params[Block.CONSTANT][0]) / float(1 - params[Block.LAGS].sum())
        log = self.link == "log"
        return float(np.round(np.expm1(np.clip(level, 0, 30)) if log else min(level, 1e13)))

    def _describe(self, labels: Sequence[str]) -> str:
        return (
            f"{self._family_text} INGARCH, {self.link} link, {lags_text(self._lags['y'], 'y')}, "
            f"{lags_text(self._lags['mean'], 'the mean')}, {self.init} start{self._effects.text}"
        )

    def _objection(self, keyword: str, given: bool) -> str | None:
        if given and keyword in ("offset", "exposure") and self.link == "identity":
            return f"{keyword} needs a log link; use {replace(self, link='log')._code()}"
        return super()._objection(keyword, given)

    def _lag_remedy(self, lags: int | list[int]) -> str:
        return f"use model={replace(self, past_obs=lags)._code()}"

    def _check_params(self, params: Mapping[Block, Floats], side: Floats) -> None:
        super()._check_params(params, side)
        lags = params[Block.LAGS]
        least = min(lags.min(), params[Block.COLUMNS].min(initial=0))
        if self.link == "identity" and (least < 0 or params[Block.CONSTANT][0] <= 0):
            raise ValueError("under the identity link, params needs const > 0 and none negative")
        if max(np.abs(lags).max(), abs(lags.sum())) >= 1:
            raise ValueError(
                "in params, each coefficient on a lag and their sum must lie inside (-1, 1), "
                f"but they are {listing(lags.tolist())}"
            )

    def _predictor(self, likelihood: "Likelihood") -> Predictor:
        offset = likelihood.offset
        starts_as_fitted = offset is None or offset[0] == likelihood.first_offset
        if likelihood.timeline.is_unbroken and starts_as_fitted and not self.effects:
            return Unbroken(*self._arguments(likelihood), self.init)
        return self._recursion(likelihood)

    def _recursion(self, likelihood: "Likelihood") -> Recursion:
        return ingarch.IngarchPredictor(
            *self._arguments(likelihood), self.init, *likelihood.calendar
        )

    def _arguments(
        self, likelihood: "Likelihood"
    ) -> tuple[Family, Floats, Floats | None, tuple[int, ...], tuple[int, ...], bool]:
        """The core sees the offset less its first value, so that its units cannot matter."""
        rows, offset, lags = likelihood.design.rows, likelihood.padded_offset, self._lags
        if offset is not None:
            offset -= likelihood.first_offset
        family = self._with_effects(self._family(likelihood), likelihood)
        return family, rows, offset, lags["y"], lags["mean"], self.link == "log"

    def _mean_lags(self, likelihood: "Likelihood") -> slice:
        lags = likelihood.layout.at[Block.LAGS]
        return slice(lags.start + len(self._lags["y"]), lags.stop)

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        lags, means = change.layout.at[Block.LAGS], self._mean_lags(likelihood)
        if self._is_levelled:
            change.scale(
                slice(1), 1 - change.values[lags].sum(), -change.jacobian[lags].sum(axis=0)
            )
        super()._to_params(change, likelihood)
        change.values[0] -= likelihood.first_offset
        change.add(0, means, np.full(means.stop - means.start, likelihood.first_offset))

    def _to_theta(self, values: Floats, likelihood: "Likelihood") -> None:
        super()._to_theta(values, likelihood)
        at = likelihood.layout.at
        values[0] += likelihood.first_offset * (1 - values[self._mean_lags(likelihood)].sum())
        values[0] -= likelihood.design.transform[0, 1:] @ values[at[Block.COLUMNS]]
        if self._is_levelled:
            values[0] /= 1 - values[at[Block.LAGS]].sum()

    def _caveat(self, likelihood: "Likelihood") -> str | None:
        if self.init != "marginal" or not likelihood.design.distance > _FAR:
            return None
        return (
            "init='marginal' starts the series as if every covariate had been 0, but X lies far "
            "from 0, so the first rows may misfit although the model is right. Centre X, or use "
            "init='level'."
        )

    def _joint_boundary(self, likelihood: "Likelihood", theta: Floats) -> str | None:
        total = theta[likelihood.layout.at[Block.LAGS]].sum()
        if abs(total) <= ingarch.SUM_LIMIT - 1e-11:
            return None
        return (
            "The estimate lies on the boundary of stationarity: the coefficients on the lags add "
            f"up to {np.sign(total):.0f}. They have no standard errors."
        )

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        yield from super()._changes(symptom)
        if symptom.kind == "lag":
            yield replace(self, past_obs=next_free(symptom.lag, self._lags["y"]))
            if not self._lags["mean"]:
                yield replace(self, past_mean=1)
        if symptom.kind == "link" and self.link == "identity":
            yield replace(self, link="log")
        if symptom.kind == "groups" and self.effects is None:
            yield replace(self, link="log", effects="random")
