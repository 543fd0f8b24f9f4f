"""What the models of counts share: a distribution, its dispersion, and the form of its zeros."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.families.dispersion import Dispersion, DispersionEquation
from .._core.families.family import Family
from .._types import Floats
from .base import LINKS, Boundary, Response, Shape, Symptom
from .builtin import BuiltIn, sigma_block
from .distributions import DISTRIBUTIONS, ZEROS, Distribution, ZeroForm
from .layout import Block, Conversion

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood
    from .._sample import Sample

_DISPERSION = frozenset({Block.DISPERSION, Block.DISPERSION_SLOPES})
_LARGEST_INDEX = 100.0
_MEAN = frozenset({Block.CONSTANT, Block.COLUMNS, Block.SPARSE})


class Counting(BuiltIn):
    """A model of counts, with or without a ceiling. Its fields name its two parts."""

    family: str
    zeros: str | None

    @property
    def _distribution(self) -> Distribution:
        return DISTRIBUTIONS[self.family]

    @property
    def _zero_form(self) -> ZeroForm:
        return ZEROS[self.zeros] if self.zeros else ZeroForm()

    @property
    def _success_link(self) -> str:
        """For the binomial families."""
        return "logit"

    @property
    def _response(self) -> Response:
        return self._distribution.response

    @property
    def _least_count(self) -> int:
        return int(self._zero_form.truncates and not self._zero_form.has_equation)

    @property
    def _side_has_constant(self) -> bool:
        return self._zero_form.has_equation

    @property
    def _mends_zeros_by_covariates(self) -> bool:
        return self._zero_form.truncates and self._zero_form.has_equation

    @property
    def _advice(self) -> str:
        law, inflated = self._distribution, self.zeros == "inflated"
        # Where a row's likelihood levels off as its index falls, an effect can have two modes.
        levels_off = law.least_alpha < 0 or (self._zero_form.truncates and law.vanishing_limit)
        if not self._effects.is_random or not (inflated or levels_off):
            return super()._advice
        cause, other = f"a {self._family_text}", "family='negbin'"
        if inflated:
            has_hurdle = law.response is Response.COUNTS and not self._longest_lag
            cause, other = "extra zeros", "zeros='hurdle'" if has_hurdle else "zeros=None"
        return (
            f"{super()._advice}. With {cause}, so can Laplace's approximation to several random "
            f"effects: try {other}, or one random intercept alone, which is exact"
        )

    @property
    def _family_text(self) -> str:
        return self._zero_form.prefix + self._distribution.title

    def _objection(self, keyword: str, given: bool) -> str | None:
        bounded = self._response is Response.SUCCESSES
        takes = {
            "Z": self._side_has_constant,
            "dispersion": self._distribution.parameter is not None,
            "trials": bounded,
        }
        if bounded and keyword == "exposure" and given:
            return "exposure is for count models; the binomial families take trials, and an offset"
        return None if takes.get(keyword) else super()._objection(keyword, given)

    def _blocks(self, shape: Shape) -> dict[Block, list[str]]:
        blocks = self._regression_blocks(shape)
        if self._side_has_constant:
            blocks[Block.SIDE] = [f"zero.{name}" for name in ("const", *shape.side)]
        if parameter := self._distribution.parameter:
            blocks[Block.DISPERSION_SLOPES] = [f"dispersion.{name}" for name in shape.dispersion]
            blocks[Block.DISPERSION] = [parameter]
        return blocks | sigma_block(self, shape)

    def _check_params(self, params: Mapping[Block, Floats], side: Floats) -> None:
        for value in params[Block.DISPERSION]:
            self._distribution.check(value, len(params[Block.DISPERSION_SLOPES]) > 0)

    def _dispersion(self, likelihood: "Likelihood") -> Dispersion:
        distribution = self._distribution
        if likelihood.dispersion.kept:
            rows = likelihood.dispersion.rows
            return DispersionEquation(rows, likelihood.n, distribution.least_alpha)
        return distribution.one_dispersion(self._zero_form.truncates)

    def _family(self, likelihood: "Likelihood") -> Family:
        link = LINKS.index(self._success_link)
        counts = self._distribution.core(likelihood, self._dispersion(likelihood), link)
        return self._zero_form.around(counts, likelihood.side.rows)

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        likelihood.design.undo(change)
        if self._side_has_constant:
            change.mix(change.layout.at[Block.SIDE], likelihood.side.transform)
        if self._distribution.parameter:
            own = change.layout.span(Block.DISPERSION, Block.DISPERSION_SLOPES)
            change.mix(own, likelihood.dispersion.transform)
            change.apply(own.start, self._dispersion(likelihood).alpha)
            change.apply(own.start, self._distribution.shown)

    def _to_theta(self, values: Floats, likelihood: "Likelihood") -> None:
        distribution = self._distribution
        if distribution.parameter is None:
            return
        own = values[likelihood.layout.span(Block.DISPERSION, Block.DISPERSION_SLOPES)]
        own[0] = self._dispersion(likelihood).parameter(distribution.alpha(own[0]))
        if len(own) > 1 and distribution.least_alpha < 0:
            lowest = np.min(own @ likelihood.dispersion.rows[:, : likelihood.n])
            if lowest < np.log1p(distribution.least_alpha) - 1e-6:  # a fit may lie on the bound
                raise ValueError(
                    f"params makes alpha {np.expm1(lowest):.3g} in some rows, but it must be at "
                    f"least {distribution.least_alpha}; check the covariates of the dispersion"
                )

    def _variance(self, mean: Floats, params: Mapping[Block, Floats]) -> Floats | None:
        if self.zeros or self._effects or len(params[Block.DISPERSION_SLOPES]):
            return None
        return self._distribution.variance(mean, params[Block.DISPERSION].sum())

    def _remark(self, likelihood: "Likelihood", params: Floats) -> str:
        if not (self._zero_form.truncates and self._distribution.least_alpha < 0):
            return ""
        if not np.any(params[likelihood.layout.at[Block.DISPERSION]] < 0):
            return ""
        return (
            "With alpha below 0 and a small mu, the terms of the positive counts do not add up to "
            "1. That of y = 1 can exceed 1, which overstates the log-likelihood and makes the "
            "predicted mean too low. Predicted probabilities and draws are renormalised."
        )

    def _boundary_meaning(self, name: str, value: float) -> str:
        distribution = self._distribution
        if name != distribution.parameter:
            return super()._boundary_meaning(name, value)
        if value > 0:
            return (
                " As alpha grows, the positive counts tend to the logarithmic law, and that limit "
                "is the fit. Its slopes hold, but the constant is fixed only together with "
                "log(alpha)."
            )
        return f" With {name} = 0 the family is {distribution.undispersed}." if value == 0 else ""

    @property
    def _constraint_meaning(self) -> str:
        return (
            f"alpha is {self._distribution.least_alpha}, its least value, in some rows. There the "
            "terms can add up to far more than 1, so the log-likelihood may be overstated."
        )

    def _boundaries(self, likelihood: "Likelihood") -> Iterator[Boundary]:
        distribution, form = self._distribution, self._zero_form
        if form.has_equation and not form.truncates:
            where = "some or all rows, or 1" if likelihood.side.kept else "every row"
            side = frozenset({Block.SIDE})
            yield Boundary(f"the probability of a structural zero is 0 in {where}", side, side)
        following = _MEAN if form.truncates else frozenset()
        if likelihood.dispersion.kept:
            meaning = (
                f"{distribution.parameter} is at an end of its range in some or all rows, so its "
                "equation has no finite estimate"
            )
            yield Boundary(meaning, _DISPERSION, _DISPERSION, following)
        elif limit := distribution.dispersed_limit(form.truncates):
            yield Boundary(limit, _DISPERSION, _DISPERSION, following)
        if form.truncates and distribution.vanishing_limit:
            meaning = (
                "mu is 0 in some or all rows, whose positive counts then follow "
                f"{distribution.vanishing_limit}"
            )
            yield Boundary(meaning, _MEAN, frozenset())

    @property
    def _family_name(self) -> str:
        return self._distribution.title

    def _variance_in_rows(
        self, mean: Floats, index: Floats, params: Mapping[Block, Floats], sample: "Sample"
    ) -> Floats:
        """That of y, given its mean. A form of zeros scales all positive counts' chances alike."""
        own = (params[Block.DISPERSION_SLOPES] @ sample.dispersion.values).clip(max=_LARGEST_INDEX)
        alpha = self._distribution.in_rows(params[Block.DISPERSION].sum(), own)
        mu = np.exp(index.clip(-_LARGEST_INDEX, _LARGEST_INDEX))
        if (variance := self._distribution.variance(mu, alpha)) is not None:
            return np.asarray(mean * (variance / mu + mu - mean))
        trials = 1.0 if sample.trials is None else sample.trials
        # `mean` has any extra zeros in it, and `successes` is that of the trials alone.
        successes = trials * self._chance(index) if self.zeros else mean
        ratio = (1 - successes / trials) * (1 + (trials - 1) * alpha / (1 + alpha))
        return np.asarray(mean * (ratio + successes - mean))

    def _chance(self, index: Floats) -> Floats:
        """Of a success."""
        from scipy.special import expit, ndtr

        index = index.clip(-_LARGEST_INDEX, _LARGEST_INDEX)
        laws = {"cloglog": -np.expm1(-np.exp(index)), "loglog": np.exp(-np.exp(-index))}
        return np.asarray(
            (laws | {"logit": expit(index), "probit": ndtr(index)})[self._success_link]
        )

    def _other_families(self, symptom: Symptom) -> list[str]:
        """Those that have a dispersion, and might have the right one."""
        own = self._distribution
        others = {
            name: other
            for name, other in DISTRIBUTIONS.items()
            if other.response is own.response and other.parameter and other is not own
        }
        if symptom.kind == "scale":
            return [self.family] if own.parameter else list(others)
        if own.parameter:
            return list(others)
        if symptom.excess:
            return [name for name, other in others.items() if other.is_textbook]
        return [name for name, other in others.items() if other.least_alpha < 0]

    def _changes(self, symptom: Symptom) -> Iterator[BuiltIn]:
        settings: list[dict[str, Any]] = []
        if symptom.kind in ("family", "scale"):
            settings = [{"family": family} for family in self._other_families(symptom)]
        if symptom.kind == "zeros" and self._side_has_constant:
            settings = [{"zeros": "inflated" if self.zeros == "hurdle" else "hurdle"}]
        if symptom.kind == "zeros" and self.zeros is None:
            forms = ["inflated", "hurdle"] if symptom.excess else ["hurdle"]
            settings = [{"zeros": form} for form in (["truncated"] if symptom.none else forms)]
        for setting in settings:
            try:
                yield replace(self, **setting)  # type: ignore[type-var]
            except ValueError:  # a pairing that is not offered
                continue
