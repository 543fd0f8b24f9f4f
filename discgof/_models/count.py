"""Count regression."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from .._core.families.family import Family
from .._core.families.fixed_effects import ConditionalPoisson
from .._core.scoring import ScoringShortcut
from .._core.shortcut import PoissonShortcut, Shortcut
from .._options import choice, flag
from .._types import Floats
from .base import Model, Scaling, Symptom
from .binomial import Binomial, with_constant
from .builtin import BuiltIn
from .counting import Counting
from .distributions import COUNT_FAMILIES, ZEROS
from .glarma import Glarma
from .ingarch import Ingarch
from .ordered import Ordered
from .settings import optional, refuse_pairing, tidy_slopes

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood


@dataclass(frozen=True, repr=False)
class Count(Counting):
    """Count regression: ``log mu_t = x_t'b + offset_t``.

    Parameters
    ----------
    family : "poisson", "negbin", "negbin1" or "genpoisson"
        The variance is ``mu``, ``mu + alpha mu^2``, ``mu (1 + alpha)`` or ``mu (1 + alpha)^2``.
        Only the last allows alpha < 0. With `dispersion`, alpha depends on covariates.
    intercept : bool
    zeros : None, "inflated", "hurdle" or "truncated"
        ``zero.const + z'g``, with z from `Z`, is the logit of a structural zero under "inflated",
        and that of y > 0 under "hurdle".
    effects : None, "random" or "fixed"
        For the units in `groups`: a normal intercept with standard deviation sigma, or any
        intercepts, which are conditioned out. Fixed effects are for the plain Poisson family.
    slopes : str or sequence of str
        With ``effects="random"``, the columns of X whose coefficients vary over the units too.
    """

    family: str = "poisson"
    intercept: bool = True
    zeros: str | None = None
    effects: str | None = None
    slopes: str | Sequence[str] = ()
    _random_terms: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    _FIRST_FIELDS = 2

    def __post_init__(self) -> None:
        choice(self.family, "family", COUNT_FAMILIES)
        object.__setattr__(self, "intercept", flag(self.intercept, "intercept"))
        optional(self.zeros, "zeros", list(ZEROS))
        optional(self.effects, "effects", ("random", "fixed"))
        tidy_slopes(self)
        if self.effects == "fixed" and (self._distribution.parameter or self.zeros):
            raise refuse_pairing(
                "only the plain Poisson family has fixed effects that condition out",
                replace(self, effects="random"),
            )

    @property
    def _has_constant(self) -> bool:
        return self.intercept and self.effects != "fixed"

    @property
    def _scaling(self) -> Scaling:
        if self.effects == "fixed":
            return Scaling.WITHIN
        return Scaling.CENTRED if self.intercept else Scaling.RAW

    @property
    def _shortcut(self) -> Callable[..., Shortcut] | None:
        if self.effects or self._zero_form.truncates:
            return None
        if self.zeros:
            return ScoringShortcut
        return None if self._distribution.parameter else PoissonShortcut

    def _describe(self, labels: Sequence[str]) -> str:
        constant = ", no constant" if self._scaling is Scaling.RAW else ""
        return f"{self._family_text} regression{constant}{self._effects.text}, no lags of y"

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> Model:
        return with_constant(self, constant)

    def _lag_remedy(self, lags: int | list[int]) -> str:
        zeros = "inflated" if self._side_has_constant else None
        effects = "random" if self.effects else None
        nearest = Ingarch(lags, 0, "log", self.family, zeros=zeros, effects=effects)
        remedy = f"use model={nearest._code()}"
        if self.effects != effects or self.slopes or self.zeros != zeros:
            return f"{remedy}, the nearest model with lags of y"
        return remedy

    def _family(self, likelihood: "Likelihood") -> Family:
        if self.effects == "fixed":
            return ConditionalPoisson(likelihood.n, likelihood.timeline.starts)
        return super()._family(likelihood)

    def _without_effects(self, params: Floats) -> tuple[BuiltIn, Floats]:
        return Count(intercept=False), params

    def _with_a_full_likelihood(self) -> "Count | None":
        return replace(self, intercept=True, effects="random") if self.effects == "fixed" else None

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        nearest = self._with_a_full_likelihood()
        if nearest is not None and symptom.kind in ("family", "lag"):
            yield from nearest._changes(symptom)
        yield from super()._changes(symptom)
        if symptom.kind == "coded" and self.intercept and nearest is None:
            yield Ordered("logit", effects=self.effects, slopes=self.slopes)
        if symptom.kind == "groups" and self.effects is None:
            yield replace(self, effects="random")
        if symptom.kind == "ceiling" and self.zeros is None and self.effects != "fixed":
            for family in ("binomial", "betabinomial"):
                yield Binomial("logit", family, self.intercept, self.effects, slopes=self.slopes)
        recursive = self.intercept and not self.slopes and self.zeros in (None, "inflated")
        if symptom.kind == "lag" and recursive and nearest is None:
            lags = (symptom.lag,)
            model = Ingarch(lags, 0, "log", self.family, zeros=self.zeros, effects=self.effects)
            yield model
            if self.effects is None:
                yield Glarma(lags, 0, "pearson", self.family, self.zeros)
            if symptom.lag == 1 and symptom.excess:
                yield replace(model, past_mean=1)
