"""The families of counts, and the forms that their zeros take: one object for each."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .._core.families import counts, zeros
from .._core.families.binomial import BinomialFamily
from .._core.families.count_family import CountFamily
from .._core.families.dispersion import Dispersion, LoggedDispersion
from .._core.families.family import Family
from .._types import Floats
from .base import Response

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood


class Distribution:
    """The law of a count given its index, and what its dispersion alpha is to users."""

    title: ClassVar[str]
    response: ClassVar[Response] = Response.COUNTS
    parameter: ClassVar[str | None] = "alpha"  # None if it has no dispersion
    least_alpha: ClassVar[float] = 0
    is_textbook: ClassVar[bool] = True  # it is among the first remedies for overdispersion
    undispersed: ClassVar[str] = "Poisson"  # what it is at alpha = 0
    # What its zero-truncated form tends to as mu falls to 0, unless that is the certain count 1.
    vanishing_limit: ClassVar[str | None] = None

    def core(self, likelihood: "Likelihood", dispersion: Dispersion, link: int) -> CountFamily:
        raise NotImplementedError

    def one_dispersion(self, truncated: bool) -> Dispersion:
        """How the core holds an alpha that all rows share."""
        return Dispersion(self.least_alpha)

    def dispersed_limit(self, truncated: bool) -> str | None:
        """What it means that alpha has no finite estimate, if that leaves a valid law."""
        return None

    def variance(self, mean: Floats, alpha: Floats | float) -> Floats | None:
        """None if the mean and alpha do not determine it."""
        return None

    def in_rows(self, shown: float, index: Floats) -> Floats:
        """Each row's alpha, where an equation for it has this index."""
        if self.least_alpha < 0:
            return np.asarray((1 + shown) * np.exp(index) - 1)
        return np.asarray(self.alpha(shown) * np.exp(index))

    def shown(self, alpha: float) -> tuple[float, float]:
        """The users' parameter, and its derivative in alpha."""
        return alpha, 1.0

    def alpha(self, shown: float) -> float:
        return shown

    def check(self, shown: float, has_equation: bool) -> None:
        """Refuse a known parameter. Under an equation it need not be that of any row."""
        if has_equation and self.least_alpha < 0:
            if not shown > -1:
                raise ValueError(f"alpha in params must be above -1, not {shown}")
        elif not (self.least_alpha <= shown and (has_equation or shown < 1e30)):
            raise ValueError(
                f"alpha in params must be between {self.least_alpha} and 1e30, not {shown}"
            )


class PoissonCounts(Distribution):
    """The variance is mu."""

    title = "Poisson"
    parameter = None

    def core(self, likelihood: "Likelihood", dispersion: Dispersion, link: int) -> CountFamily:
        return counts.Poisson(likelihood.n)

    def variance(self, mean: Floats, alpha: Floats | float) -> Floats:
        return mean


class NegbinCounts(Distribution):
    """The variance is mu + alpha mu^2."""

    title = "negative binomial"

    def core(self, likelihood: "Likelihood", dispersion: Dispersion, link: int) -> CountFamily:
        return counts.NegativeBinomial(likelihood.n, dispersion)

    def one_dispersion(self, truncated: bool) -> Dispersion:
        return LoggedDispersion() if truncated else Dispersion()

    def dispersed_limit(self, truncated: bool) -> str | None:
        if truncated:
            return "alpha is infinite, so the positive counts follow the logarithmic law"
        return None

    def variance(self, mean: Floats, alpha: Floats | float) -> Floats:
        return mean * (1 + alpha * mean)


class Negbin1Counts(Distribution):
    """The variance is mu (1 + alpha)."""

    title = "negative binomial (NB1)"
    vanishing_limit = "the logarithmic law"

    def core(self, likelihood: "Likelihood", dispersion: Dispersion, link: int) -> CountFamily:
        return counts.NegativeBinomial1(likelihood.n, dispersion)

    def variance(self, mean: Floats, alpha: Floats | float) -> Floats:
        return mean * (1 + alpha)


class GenpoissonCounts(Distribution):
    """The variance is mu (1 + alpha)^2."""

    title = "generalized Poisson"
    least_alpha = -0.9  # nearer to -1 its terms are far from adding up to 1
    is_textbook = False
    vanishing_limit = "Borel's law"

    def core(self, likelihood: "Likelihood", dispersion: Dispersion, link: int) -> CountFamily:
        return counts.GeneralizedPoisson(likelihood.n, dispersion)

    def variance(self, mean: Floats, alpha: Floats | float) -> Floats:
        return mean * (1 + alpha) ** 2


class BinomialCounts(Distribution):
    """Successes in independent trials."""

    title = "binomial"
    response = Response.SUCCESSES
    parameter = None

    def core(self, likelihood: "Likelihood", dispersion: Dispersion, link: int) -> CountFamily:
        return BinomialFamily(likelihood.all_trials, link)


class BetaBinomialCounts(Distribution):
    """Successes in trials with the correlation rho. alpha is its odds, rho / (1 - rho)."""

    title = "beta-binomial"
    response = Response.SUCCESSES
    parameter = "rho"
    undispersed = "binomial"

    def core(self, likelihood: "Likelihood", dispersion: Dispersion, link: int) -> CountFamily:
        return BinomialFamily(likelihood.all_trials, link, dispersion)

    def dispersed_limit(self, truncated: bool) -> str:
        return "rho is 1, so the trials of a row all succeed or all fail"

    def shown(self, alpha: float) -> tuple[float, float]:
        alpha = min(alpha, 1e15)  # so that rho stays below 1, and can be given back
        return alpha / (1 + alpha), (1 + alpha) ** -2

    def alpha(self, shown: float) -> float:
        return shown / (1 - shown)

    def check(self, shown: float, has_equation: bool) -> None:
        if not 0 <= shown < 1:
            raise ValueError(f"rho in params must be at least 0 and below 1, not {shown}")


class ZeroForm:
    """What is done to a family's zeros. Here it is nothing."""

    prefix: ClassVar[str] = ""  # of the family's title
    has_equation: ClassVar[bool] = False
    truncates: ClassVar[bool] = False  # the family gives only the positive counts

    def around(self, family: CountFamily, side: Floats) -> Family:
        return family


class InflatedZeros(ZeroForm):
    """Some zeros are structural: they do not come from the family."""

    prefix = "zero-inflated "
    has_equation = True

    def around(self, family: CountFamily, side: Floats) -> Family:
        return zeros.Inflated(family, side)


class HurdleZeros(ZeroForm):
    """A logit decides whether y is positive."""

    prefix = "hurdle "
    has_equation = truncates = True

    def around(self, family: CountFamily, side: Floats) -> Family:
        assert isinstance(family, counts.Counts)
        return zeros.Hurdle(family, side)


class NoZeros(ZeroForm):
    """Zeros are never seen."""

    prefix = "zero-truncated "
    truncates = True

    def around(self, family: CountFamily, side: Floats) -> Family:
        assert isinstance(family, counts.Counts)
        return zeros.Truncated(family)


COUNT_FAMILIES: dict[str, Distribution] = {
    "poisson": PoissonCounts(),
    "negbin": NegbinCounts(),
    "negbin1": Negbin1Counts(),
    "genpoisson": GenpoissonCounts(),
}
BINOMIAL_FAMILIES: dict[str, Distribution] = {
    "binomial": BinomialCounts(),
    "betabinomial": BetaBinomialCounts(),
}
DISTRIBUTIONS = COUNT_FAMILIES | BINOMIAL_FAMILIES
ZEROS: dict[str, ZeroForm] = {
    "inflated": InflatedZeros(),
    "hurdle": HurdleZeros(),
    "truncated": NoZeros(),
}
