"""Ordered and binary choice."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .._core.families import ordered, varying
from .._core.families.family import Family
from .._core.families.fixed_effects import ConditionalLogit
from .._core.predictors.lagged import Lagged
from .._core.predictors.linear import Predictor
from .._core.shortcut import OrderedShortcut, Shortcut
from .._options import choice
from .._types import Floats, Lags, Mask
from .base import LINKS, Model, Response, Scaling, Shape, Symptom
from .binomial import Binomial
from .builtin import BuiltIn, sigma_block
from .layout import Block, Conversion
from .settings import (
    lags_text,
    next_free,
    optional,
    refuse_pairing,
    tidy_lags,
    tidy_slopes,
)

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood

# P(y = 1) = G(x'b) is P(y <= 0) = F(-x'b), with F the mirror image of G.
MIRRORED = {"logit": "logit", "probit": "probit", "cloglog": "loglog", "loglog": "cloglog"}
_VARYING = {"scale": ", with a scale equation", "cutpoints": ", with cutpoints that vary"}


@dataclass(frozen=True, repr=False)
class Ordered(BuiltIn):
    """Ordered choice; binary choice has two categories.

    ``P(Y_t <= k) = F(tau_k - x_t'b - offset_t - sum_j rho_j Y_{t-j})``, with Y coded 1..K in its
    order. The cutpoints take the place of a constant.

    Parameters
    ----------
    link : "probit", "logit", "cloglog" or "loglog"
    past_obs : int or sequence of int
        The lags of y in the model; L means 1..L. A row that lacks one of them is a starting
        value: outside the likelihood and the statistics, and fixed in the bootstrap.
    coding : "linear" or "dummies"
        Whether a lag enters as its code 1..K, or as K - 1 indicators.
    varying : None, "scale" or "cutpoints"
        With z from `Z`, the argument of F is divided by ``exp(z'g)``, or loses ``z'g_k``.
    effects : None, "random" or "fixed"
        For the units in `groups`: a normal intercept with standard deviation sigma, or any
        intercepts, which are conditioned out. Fixed effects are for the static binary logit.
    slopes : str or sequence of str
        With ``effects="random"``, the columns of X whose coefficients vary over the units too.
    """

    link: str = "probit"
    past_obs: Lags = 0
    coding: str = "linear"
    varying: str | None = None
    effects: str | None = None
    slopes: str | Sequence[str] = ()
    _random_terms: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    _FIRST_FIELDS = 3

    def __post_init__(self) -> None:
        choice(self.link, "link", LINKS)
        choice(self.coding, "coding", ("linear", "dummies"))
        optional(self.varying, "varying", list(_VARYING))
        optional(self.effects, "effects", ("random", "fixed"))
        tidy_slopes(self)
        tidy_lags(self, "past_obs")
        if self.effects == "fixed" and (self.link != "logit" or self.past_obs or self.varying):
            raise self._no_fixed_effects()

    def _no_fixed_effects(self) -> ValueError:
        what = "only the static binary logit has fixed effects that condition out"
        return refuse_pairing(what, replace(self, effects="random"))

    @property
    def _response(self) -> Response:
        return Response.ORDERED

    @property
    def _needed_lags(self) -> tuple[int, ...]:
        return self._lags["y"]

    @property
    def _has_constant(self) -> bool:
        return False

    @property
    def _scaling(self) -> Scaling:
        return Scaling.WITHIN if self.effects == "fixed" else Scaling.CENTRED

    @property
    def _shortcut(self) -> Callable[..., Shortcut] | None:
        plain = not (self.past_obs or self.varying or self.effects)
        return partial(OrderedShortcut, LINKS.index(self.link)) if plain else None

    @property
    def _side_repeats_columns(self) -> bool:
        return self.varying == "cutpoints"

    def _side_scaling(self, has_offset: bool) -> Scaling:
        # Centring z rescales the whole index, which an offset would not follow.
        return Scaling.UNSHIFTED if self.varying == "scale" and has_offset else Scaling.CENTRED

    def _describe(self, labels: Sequence[str]) -> str:
        kind = f"binary {self.link}" if len(labels) == 2 else f"ordered {self.link}"
        size = f", {len(labels)} categories" if len(labels) > 2 else ""
        coding = " as dummies" if self.coding == "dummies" and self.past_obs else ""
        form = _VARYING.get(self.varying or "", "") + self._effects.text
        return f"{kind}{size}{form}, {lags_text(self._needed_lags, 'y')}{coding}"

    def _objection(self, keyword: str, given: bool) -> str | None:
        if keyword == "exposure" and given:
            return "exposure is for count models; an ordered model takes an offset"
        if keyword == "Z" and self.varying:
            return None if given else f"varying={self.varying!r} needs Z=, or 'y ~ x | z'"
        return super()._objection(keyword, given)

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> Model:
        """With more categories, only a shift of all cutpoints stands for the constant."""
        if constant or spanned or categories > 2 or self.effects == "fixed":
            return self
        if self.past_obs or self.varying:
            return super()._as_written(constant, spanned, categories)
        return Binomial(
            MIRRORED[self.link], intercept=False, effects=self.effects, slopes=self.slopes
        )

    def _lag_remedy(self, lags: int | list[int]) -> str:
        effects = "random" if self.effects else None  # fixed ones take no lags
        return f"use model={replace(self, past_obs=lags, effects=effects)._code()}"

    def _intercept_weights(self, shape: Shape) -> dict[str, float]:
        """A lag enters as 1 or 2, so one unit of it belongs to the intercept of lags as 0 or 1."""
        blocks = self._blocks(shape)
        if len(blocks[Block.CUTPOINTS]) != 1:
            return {}
        lags = blocks[Block.LAGS] if self.coding == "linear" else []
        return {blocks[Block.CUTPOINTS][0]: -1.0} | dict.fromkeys(lags, 1.0)

    def _blocks(self, shape: Shape) -> dict[Block, list[str]]:
        blocks = self._regression_blocks(shape)
        if self.coding == "dummies":
            blocks[Block.LAGS] = lag_dummies(blocks[Block.LAGS], shape.labels)
        cuts = [f"{a}|{b}" for a, b in pairwise(shape.labels)] * (self.effects != "fixed")
        side = [f"scale.{name}" for name in shape.side]
        if self.varying == "cutpoints":
            side = [f"{name}[{cut}]" for cut in cuts for name in shape.side]
        return blocks | {Block.SIDE: side, Block.CUTPOINTS: cuts} | sigma_block(self, shape)

    def _labels_in(self, names: Sequence[str], shape: Shape) -> tuple[str, ...]:
        others = (*(f"{name}[" for name in shape.side), "scale.", "sigma[", "corr[")
        cuts = [n for n in names if "|" in n and n not in shape.columns and "[T." not in n]
        return _chain([name for name in cuts if not name.startswith(others)])

    def _check_categories(self, labels: Sequence[str]) -> None:
        if self.effects == "fixed" and len(labels) > 2:
            raise self._no_fixed_effects()

    def _crossed_rows(self, params: Mapping[Block, Floats], side: Floats) -> Mask:
        if self.varying != "cutpoints":
            return super()._crossed_rows(params, side)
        cuts = params[Block.CUTPOINTS]
        gaps = np.diff(cuts[:, None] - params[Block.SIDE].reshape(len(cuts), -1) @ side, axis=0)
        return np.asarray(np.any(gaps < -1e-6, axis=0))

    def _check_params(self, params: Mapping[Block, Floats], side: Floats) -> None:
        cuts = params[Block.CUTPOINTS]
        if self.varying == "cutpoints" and len(side):
            if crossed := int(self._crossed_rows(params, side).sum()):
                raise ValueError(f"the cutpoints in params cross in {crossed:,} rows of Z")
        elif np.any(np.diff(cuts) <= 0):
            raise ValueError(f"the cutpoints in params must increase: {cuts}")

    def _family(self, likelihood: "Likelihood") -> Family:
        if self.effects == "fixed":
            return ConditionalLogit(likelihood.n, likelihood.timeline.starts)
        common = likelihood.n, LINKS.index(self.link), likelihood.categories
        if self.varying is None:
            return ordered.OrderedFamily(*common, likelihood.design.sparse is not None)
        kind = varying.Scaled if self.varying == "scale" else varying.Nonparallel
        return kind(*common, likelihood.side.rows)

    def _predictor(self, likelihood: "Likelihood") -> Predictor:
        if not self.past_obs:
            return super()._predictor(likelihood)
        family = self._with_effects(self._family(likelihood), likelihood)
        regression = likelihood.design.rows, likelihood.padded_offset, likelihood.sparse
        lags = likelihood.rows.sources, likelihood.rows.lead
        return Lagged(family, *regression, *lags, self.coding == "dummies")

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        layout, side = change.layout, likelihood.side
        cuts, slopes = layout.at[Block.CUTPOINTS], layout.at[Block.SIDE]
        likelihood.design.undo(change)
        change.add(cuts, layout.at[Block.COLUMNS], likelihood.design.centre)
        if self.varying == "cutpoints":
            for k, width in enumerate([len(side.rows)] * (cuts.stop - cuts.start)):
                own = slice(slopes.start + k * width, slopes.start + (k + 1) * width)
                change.mix(own, side.transform)
                change.add(cuts.start + k, own, side.centre)
        elif self.varying == "scale":
            change.mix(slopes, side.transform)
            factor = np.exp(side.centre @ change.values[slopes])
            gradient = factor * side.centre @ change.jacobian[slopes]
            for part in (layout.span(Block.COLUMNS, Block.CUTPOINTS), layout.at[Block.SIGMA]):
                change.scale(part, factor, gradient)

    def _without_effects(self, params: Floats) -> tuple[BuiltIn, Floats]:
        return Ordered("logit"), np.append(params, 0)

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        if self.effects == "fixed":
            return
        if symptom.kind == "link":
            yield from (replace(self, link=link) for link in LINKS if link != self.link)
        if symptom.kind == "groups" and self.effects is None:
            yield replace(self, effects="random")
        # Slopes for each cutpoint can stand in for a scale, but not the other way round.
        if symptom.kind == "cutpoints" or (symptom.kind == "scale" and self.varying != "cutpoints"):
            yield replace(self, varying=symptom.kind)
        if symptom.kind == "lag":
            linear = self.coding == "linear" and symptom.categories > 2
            if linear and symptom.lag in self._needed_lags:
                yield replace(self, coding="dummies")
            yield replace(self, past_obs=next_free(symptom.lag, self._needed_lags))


def lag_dummies(lags: Sequence[str], labels: Sequence[str]) -> list[str]:
    return [f"{lag}[T.{label}]" for lag in lags for label in labels[1:]]


def _chain(cuts: list[str]) -> tuple[str, ...]:
    """The labels that the cutpoints "a|b", "b|c", ... lie between. One may itself hold a bar."""
    readings: dict[str, list[str]] = {}
    for cut in cuts:
        for at in (at for at, character in enumerate(cut) if character == "|"):
            readings.setdefault(cut[:at], []).append(cut[at + 1 :])
    followers = {label for labels in readings.values() for label in labels}
    paths: list[tuple[str, ...]] = [(label,) for label in readings if label not in followers]
    for _ in cuts:
        paths = [(*path, label) for path in paths for label in readings.get(path[-1], ())]
    return next((path for path in paths if len(set(path)) == len(path)), ())
