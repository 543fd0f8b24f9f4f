"""Regression with ARMA errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .._core.predictors import glarma
from .._core.predictors.linear import Predictor
from .._core.predictors.recursion import Recursion
from .._options import choice, lag_set
from .._types import Lags
from .base import Response, Symptom
from .builtin import BuiltIn
from .counting import Counting
from .distributions import COUNT_FAMILIES, ZEROS
from .settings import lags_text, next_free, optional, refuse_pairing, tidy_lags

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood


@dataclass(frozen=True, repr=False)
class Glarma(Counting):
    """Regression with ARMA errors: ``log mu_t = x_t'b + offset_t + Z_t``.

    ``Z_t = sum_i ar_i (Z_{t-i} + e_{t-i}) + sum_j ma_j e_{t-j}``, and zero before the sample. In a
    gap, e is zero.

    Parameters
    ----------
    ar, ma : int or sequence of int
        The lags i and j; L means 1..L.
    residuals : "score" or "pearson"
        ``e = (y - mu) / mu``, or ``(y - mu) / sd``. The binomial's score divides by its variance.
    family : "poisson", "negbin", "negbin1", "genpoisson" or "binomial"
        The binomial has `trials`, and the logit in the place of the log.
    zeros : None or "inflated"
        As in `Count`. mu and sd in e are then those of the count part.
    """

    ar: Lags = 0
    ma: Lags = 1
    residuals: str = "score"
    family: str = "poisson"
    zeros: str | None = None
    _FIRST_FIELDS = 4

    def __post_init__(self) -> None:
        choice(self.residuals, "residuals", ("score", "pearson"))
        if self.family == "betabinomial":
            raise refuse_pairing("Glarma has no beta-binomial", replace(self, family="binomial"))
        choice(self.family, "family", [*COUNT_FAMILIES, "binomial"])
        optional(self.zeros, "zeros", list(ZEROS))
        tidy_lags(self, "ar", "ma")
        if self.zeros and self._response is Response.SUCCESSES:
            raise refuse_pairing(
                "the binomial Glarma has no extra zeros", replace(self, zeros=None)
            )
        if self.zeros not in (None, "inflated"):
            nearest = replace(self, zeros="inflated")
            raise refuse_pairing(f"only Count takes zeros={self.zeros!r}", nearest)

    @property
    def _takes_sparse(self) -> bool:
        return False

    @property
    def _failure_in_replicates(self) -> str:
        others = "Ingarch" if self.residuals == "pearson" else "Glarma with residuals='pearson'"
        return f"{super()._failure_in_replicates}, or {others}"

    def _describe(self, labels: Sequence[str]) -> str:
        terms = [f"{kind.upper()} {lags_text(lags)}" for kind, lags in self._lags.items() if lags]
        residuals = "Pearson" if self.residuals == "pearson" else "score"
        return f"{self._family_text} GLARMA, {', '.join(terms)}, {residuals} residuals"

    def _objection(self, keyword: str, given: bool) -> str | None:
        dispersed = self._distribution.parameter is not None
        if keyword == "dispersion" and given and dispersed and self.residuals == "pearson":
            return (
                "Pearson residuals need one alpha for all rows; for a dispersion equation use "
                f"residuals='score', or Ingarch(link='log', family={self.family!r})"
            )
        return super()._objection(keyword, given)

    def _predictor(self, likelihood: "Likelihood") -> Predictor:
        return self._recursion(likelihood)

    def _recursion(self, likelihood: "Likelihood") -> Recursion:
        regression = self._family(likelihood), likelihood.design.rows, likelihood.padded_offset
        lags, pearson = self._lags, self.residuals == "pearson"
        return glarma.GlarmaPredictor(
            *regression, lags["ar"], lags["ma"], pearson, *likelihood.calendar
        )

    def _lag_remedy(self, lags: int | list[int]) -> str:
        both = sorted({*self._lags["ar"], *lag_set(lags, "lags")})
        return f"use model={replace(self, ar=both)._code()}"

    @property
    def _advice(self) -> str:
        other = "Ingarch(link='log')"
        if self.residuals == "score":
            other = f"residuals='pearson' or {other}"
        return f"a GLARMA recursion can be unstable on outliers, so try fewer lags or {other}"

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        if self.family != "binomial":
            yield from super()._changes(symptom)
        if symptom.kind == "lag":
            yield replace(self, ma=next_free(symptom.lag, self._lags["ma"]))
            yield replace(self, ar=next_free(symptom.lag, self._lags["ar"]))
