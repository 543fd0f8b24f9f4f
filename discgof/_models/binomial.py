"""Successes in a known number of trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._options import choice, flag
from .base import LINKS, Model, Scaling, Symptom
from .builtin import BuiltIn
from .counting import Counting
from .distributions import BINOMIAL_FAMILIES, ZEROS
from .glarma import Glarma
from .settings import optional, refuse_pairing, tidy_slopes


def with_constant(model: Any, constant: bool) -> Model:
    """A model with the field `intercept`, as a formula states it."""
    if constant and not model.intercept:
        raise ValueError("the formula has a constant but the model has none; add '- 1' to it")
    changed: Model = replace(model, intercept=constant)
    return changed


@dataclass(frozen=True, repr=False)
class Binomial(Counting):
    """y successes in `trials`, each with the probability ``G(x_t'b + offset_t)``.

    Parameters
    ----------
    link : "logit", "probit", "cloglog" or "loglog"
    family : "binomial" or "betabinomial"
        In the second, the trials of a row have the correlation rho >= 0. With `dispersion`, it
        depends on covariates.
    intercept : bool
    effects : None or "random"
        A normal intercept with standard deviation sigma for each unit in `groups`.
    zeros : None or "inflated"
        ``zero.const + z'g``, with z from `Z`, is the logit of a structural zero.
    slopes : str or sequence of str
        With ``effects="random"``, the columns of X whose coefficients vary over the units too.
    """

    link: str = "logit"
    family: str = "binomial"
    intercept: bool = True
    effects: str | None = None
    zeros: str | None = None
    slopes: str | Sequence[str] = ()
    _random_terms: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    _FIRST_FIELDS = 4

    def __post_init__(self) -> None:
        choice(self.link, "link", LINKS)
        choice(self.family, "family", BINOMIAL_FAMILIES)
        object.__setattr__(self, "intercept", flag(self.intercept, "intercept"))
        optional(self.effects, "effects", ("random", "fixed"))
        tidy_slopes(self)
        optional(self.zeros, "zeros", list(ZEROS))
        if self._zero_form.truncates:
            nearest = replace(self, zeros="inflated")
            raise refuse_pairing(f"only Count takes zeros={self.zeros!r}", nearest)
        if self.effects == "fixed":
            raise ValueError(
                "Binomial has no fixed effects; the nearest models that are offered are "
                f"{replace(self, effects='random')._code()} and, for single trials, "
                "Ordered('logit', effects='fixed')"
            )

    @property
    def _success_link(self) -> str:
        return self.link

    @property
    def _has_constant(self) -> bool:
        return self.intercept

    @property
    def _scaling(self) -> Scaling:
        return Scaling.CENTRED if self.intercept else Scaling.RAW

    def _describe(self, labels: Sequence[str]) -> str:
        constant = "" if self.intercept else ", no constant"
        return f"{self._family_text} {self.link}{constant}{self._effects.text}, no lags of y"

    def _objection(self, keyword: str, given: bool) -> str | None:
        if keyword == "trials" and not given:
            if self._distribution.parameter:
                return "the beta-binomial needs trials=: single trials cannot show rho"
            if self.zeros:
                return "zero inflation needs trials=: single trials cannot show extra zeros"
        return super()._objection(keyword, given)

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> Model:
        return with_constant(self, constant)

    def _lag_remedy(self, lags: int | list[int]) -> str:
        lost = ["Z"] if self.zeros else []
        lost += ["dispersion"] if self.family == "betabinomial" else []
        without = "".join(f" without {keyword}" for keyword in lost)
        nearest = Glarma(lags, 0, "pearson", "binomial")._code()
        return f"use model={nearest}{without} or, for single trials, Ordered(past_obs={lags})"

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        from .ordered import Ordered  # which may itself turn out to be a Binomial

        yield from super()._changes(symptom)
        if symptom.kind == "link":
            yield from (replace(self, link=link) for link in LINKS if link != self.link)
        if symptom.kind == "coded" and self.intercept:
            yield Ordered("logit", effects=self.effects, slopes=self.slopes)
        if symptom.kind == "groups" and self.effects is None:
            yield replace(self, effects="random")
        if symptom.kind == "lag" and self == Binomial():
            yield Glarma((symptom.lag,), 0, "pearson", "binomial")
