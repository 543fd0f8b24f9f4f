"""What the models of counts share: their families, and the forms that their zeros take."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.families.counts import LEAST_ALPHA, Counts
from .._core.families.family import Family
from .._core.families.zeros import Zeros
from .._types import Floats
from .base import BuiltIn, Response, Shape, Symptom, sigma_block
from .layout import Block, Conversion

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood

FAMILIES = {
    "poisson": "Poisson",
    "negbin": "negative binomial",
    "negbin1": "negative binomial (NB1)",
    "genpoisson": "generalized Poisson",
}
ZEROS = {"inflated": "zero-inflated ", "hurdle": "hurdle ", "truncated": "zero-truncated "}


class Counting(BuiltIn):
    family: str
    zeros: str | None

    @property
    def _response(self) -> Response:
        return Response.COUNTS

    @property
    def _least_count(self) -> int:
        return int(self.zeros == "truncated")

    @property
    def _side_has_constant(self) -> bool:
        return self.zeros in ("inflated", "hurdle")

    @property
    def _mends_zeros_by_covariates(self) -> bool:
        return self.zeros == "hurdle"

    @property
    def _family_text(self) -> str:
        return ZEROS.get(self.zeros or "", "") + FAMILIES[self.family]

    def _objection(self, keyword: str, given: bool) -> str | None:
        if keyword == "Z" and self._side_has_constant:
            return None
        return super()._objection(keyword, given)

    def _blocks(self, shape: Shape) -> dict[Block, list[str]]:
        side = [f"zero.{name}" for name in ("const", *shape.side)] * self._side_has_constant
        dispersion = ["alpha"] * (self.family in FAMILIES and self.family != "poisson")
        own = {Block.SIDE: side, Block.DISPERSION: dispersion}
        return self._regression_blocks(shape) | own | sigma_block(self)

    def _check_params(self, params: Mapping[Block, Floats], side: Floats) -> None:
        least = LEAST_ALPHA if self.family == "genpoisson" else 0
        for alpha in params[Block.DISPERSION]:
            if not least <= alpha < 1e30:
                raise ValueError(f"alpha in params must be between {least} and 1e30, not {alpha}")

    def _family(self, likelihood: "Likelihood") -> Family:
        counts = Counts(likelihood.n, self.family)
        return Zeros(counts, self.zeros, likelihood.side.rows) if self.zeros else counts

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        likelihood.design.undo(change)
        if self._side_has_constant:
            change.mix(change.layout.at[Block.SIDE], likelihood.side.transform)

    def _variance(self, mean: Floats, params: Mapping[Block, Floats]) -> Floats | None:
        if self.zeros or self._effects or self.family not in FAMILIES:
            return None
        alpha = params[Block.DISPERSION].sum()
        spread = 1 + alpha * (mean if self.family == "negbin" else 1)
        return np.asarray(mean * spread ** (2 if self.family == "genpoisson" else 1))

    def _boundary_meaning(self, name: str) -> str:
        if name == "alpha" and self.family != "genpoisson":
            return " With alpha = 0 the family is Poisson."
        return super()._boundary_meaning(name)

    def _limit_meaning(self, blocks: set[Block], direction: Floats) -> str | None:
        if self.zeros == "inflated" and blocks == {Block.SIDE}:
            where = "every row" if len(direction) == 1 else "some or all rows"
            return (
                f"The estimate lies on a boundary: the probability of a structural zero is 0 in "
                f"{where}{', or 1' * (len(direction) > 1)}. The test uses the limiting fit."
            )
        return None

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        settings: list[dict[str, Any]] = []
        if symptom.kind == "family" and self._effects != "fixed":
            wider = ["negbin", "negbin1", *["genpoisson"] * (self.family != "poisson")]
            families = wider if symptom.excess or self.family != "poisson" else ["genpoisson"]
            settings = [{"family": family} for family in families if family != self.family]
        if symptom.kind == "zeros" and self.zeros is None:
            forms = ["truncated"] if symptom.none else ["inflated"] * symptom.excess + ["hurdle"]
            settings = [{"zeros": form} for form in forms]
        for setting in settings:
            try:
                yield replace(self, **setting)  # type: ignore[type-var]
            except ValueError:  # a pairing that is not offered
                continue
