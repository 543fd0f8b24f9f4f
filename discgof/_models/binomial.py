"""Successes in a known number of trials."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .._core.families import binomial
from .._core.families.family import Family
from .._options import choice, flag
from .._types import Floats
from .base import (
    LINKS,
    BuiltIn,
    Model,
    Response,
    Scaling,
    Shape,
    Symptom,
    effects_text,
    optional,
    sigma_block,
)
from .glarma import NO_EXPOSURE, Glarma
from .layout import Block, Conversion

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood

_FAMILIES = {"binomial": "binomial", "betabinomial": "beta-binomial"}


def with_constant(model: Any, constant: bool) -> Model:
    """A model with the field `intercept`, as a formula states it."""
    if constant and not model.intercept:
        raise ValueError("the formula has a constant but the model has none; add '- 1' to it")
    changed: Model = replace(model, intercept=constant)
    return changed


@dataclass(frozen=True, repr=False)
class Binomial(BuiltIn):
    """y successes in `trials`, each with the probability ``G(x_t'b + offset_t)``.

    Parameters
    ----------
    link : "logit", "probit", "cloglog" or "loglog"
    family : "binomial" or "betabinomial"
        In the second, the trials of a row have the correlation rho >= 0.
    intercept : bool
    effects : None or "random"
        A normal intercept with standard deviation sigma for each unit in `groups`.
    """

    link: str = "logit"
    family: str = "binomial"
    intercept: bool = True
    effects: str | None = None
    _FIRST_FIELDS = 4

    def __post_init__(self) -> None:
        choice(self.link, "link", LINKS)
        choice(self.family, "family", _FAMILIES)
        object.__setattr__(self, "intercept", flag(self.intercept, "intercept"))
        optional(self.effects, "effects", ("random", "fixed"))
        if self.effects == "fixed":
            raise ValueError(
                "Binomial has no fixed effects; the nearest models that are offered are "
                "Binomial(effects='random') and, for single trials, "
                "Ordered('logit', effects='fixed')"
            )

    @property
    def _response(self) -> Response:
        return Response.SUCCESSES

    @property
    def _has_constant(self) -> bool:
        return self.intercept

    @property
    def _scaling(self) -> Scaling:
        return Scaling.CENTRED if self.intercept else Scaling.RAW

    def _describe(self, labels: Sequence[str]) -> str:
        constant = ", no constant" * (not self.intercept)
        return f"{_FAMILIES[self.family]} {self.link}{constant}{effects_text(self)}, no lags of y"

    def _objection(self, keyword: str, given: bool) -> str | None:
        if keyword == "exposure" and given:
            return NO_EXPOSURE
        if keyword == "trials":
            needed = self.family == "betabinomial" and not given
            return "the beta-binomial needs trials=: single trials cannot show rho" * needed or None
        return super()._objection(keyword, given)

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> Model:
        return with_constant(self, constant)

    def _lag_remedy(self, lags: int | list[int]) -> str:
        return f"use model=Glarma(ar={lags}, ma=0, family='binomial'), or Ordered for single trials"

    def _blocks(self, shape: Shape) -> dict[Block, list[str]]:
        dispersion = {Block.DISPERSION: ["rho"] * (self.family == "betabinomial")}
        return self._regression_blocks(shape) | dispersion | sigma_block(self)

    def _check_params(self, params: Mapping[Block, Floats], side: Floats) -> None:
        for rho in params[Block.DISPERSION]:
            if not 0 <= rho < 1:
                raise ValueError(f"rho in params must be at least 0 and below 1, not {rho}")

    def _family(self, likelihood: "Likelihood") -> Family:
        dispersed = self.family == "betabinomial"
        return binomial.BinomialFamily(likelihood.all_trials, LINKS.index(self.link), dispersed)

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        """The core's parameter is rho / (1 - rho)."""
        likelihood.design.undo(change)
        if self.family == "betabinomial":
            at = change.layout.at[Block.DISPERSION]
            factor = 1 / (1 + change.values[at.start])
            change.scale(at, factor, -(factor**2) * change.jacobian[at.start])

    def _to_theta(self, values: Floats, likelihood: "Likelihood") -> None:
        at = likelihood.layout.at[Block.DISPERSION]
        values[at] /= 1 - values[at]

    def _boundary_meaning(self, name: str) -> str:
        if name == "rho":
            return " With rho = 0 the family is binomial."
        return super()._boundary_meaning(name)

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        if symptom.kind == "family" and symptom.excess and self.family == "binomial":
            yield replace(self, family="betabinomial")
        if symptom.kind == "link":
            yield from (replace(self, link=link) for link in LINKS if link != self.link)
        if symptom.kind == "groups" and self.effects is None:
            yield replace(self, effects="random")
        if symptom.kind == "lag" and self == Binomial():
            yield Glarma((symptom.lag,), 0, "pearson", "binomial")
