"""Regression with ARMA errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .._core.families.binomial import BinomialFamily
from .._core.families.family import Family
from .._core.predictors import glarma
from .._core.predictors.linear import Predictor
from .._options import choice
from .._types import Lags
from .base import (
    LINKS,
    BuiltIn,
    Response,
    Symptom,
    lags_text,
    next_free,
    optional,
    refuse_pairing,
    tidy_lags,
)
from .counting import FAMILIES, ZEROS, Counting

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood

NO_EXPOSURE = "exposure is for count models; the binomial families take trials, and an offset"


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
        choice(self.family, "family", [*FAMILIES, "binomial"])
        optional(self.zeros, "zeros", list(ZEROS))
        tidy_lags(self, "ar", "ma")
        if self.zeros and self.family == "binomial":
            raise refuse_pairing("the binomial has no extra zeros", replace(self, zeros=None))
        if self.zeros not in (None, "inflated"):
            nearest = replace(self, zeros="inflated")
            raise refuse_pairing(f"only Count takes zeros={self.zeros!r}", nearest)

    @property
    def _response(self) -> Response:
        return Response.SUCCESSES if self.family == "binomial" else Response.COUNTS

    @property
    def _takes_sparse(self) -> bool:
        return False

    def _describe(self, labels: Sequence[str]) -> str:
        terms = [f"{kind.upper()} {lags_text(lags)}" for kind, lags in self._lags.items() if lags]
        residuals = "Pearson" if self.residuals == "pearson" else "score"
        family = "binomial" if self.family == "binomial" else self._family_text
        return f"{family} GLARMA, {', '.join(terms)}, {residuals} residuals"

    def _objection(self, keyword: str, given: bool) -> str | None:
        if self.family == "binomial" and keyword in ("trials", "exposure"):
            return NO_EXPOSURE if given and keyword == "exposure" else None
        return super()._objection(keyword, given)

    def _family(self, likelihood: "Likelihood") -> Family:
        if self.family == "binomial":
            return BinomialFamily(likelihood.all_trials, LINKS.index("logit"), False)
        return super()._family(likelihood)

    def _predictor(self, likelihood: "Likelihood") -> Predictor:
        regression = self._family(likelihood), likelihood.design.rows, likelihood.padded_offset
        lags, pearson = self._lags, self.residuals == "pearson"
        return glarma.GlarmaPredictor(
            *regression, lags["ar"], lags["ma"], pearson, *likelihood.calendar
        )

    @property
    def _advice(self) -> str:
        other = "residuals='pearson' or " * (self.residuals == "score") + "Ingarch(link='log')"
        return f"a GLARMA recursion can be unstable on outliers, so try fewer lags or {other}"

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        if self.family != "binomial":
            yield from super()._changes(symptom)
        if symptom.kind == "lag":
            yield replace(self, ma=next_free(symptom.lag, self._lags["ma"]))
            yield replace(self, ar=next_free(symptom.lag, self._lags["ar"]))
