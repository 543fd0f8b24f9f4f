"""True models of every static family and kind of effect, with parameters from tiny to huge."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from discgof import Binomial, Count, Ordered, simulate
from discgof._core.kernels import Stop
from discgof._fitting.identification import rows_of
from discgof._fitting.likelihood import Likelihood

UNITS, ROWS, ITEMS = 25, 6, 10
MEANS = (0.02, 1, 150, 1e6)
SIGMAS = (0, 0.3, 1.5, 4)
# For each kind of effect: the columns of `groups`, and the model's settings.
EFFECTS = {
    "none": (0, {}),
    "intercept": (1, {"effects": "random"}),
    "slope": (1, {"effects": "random", "slopes": "x1"}),
    "crossed": (2, {"effects": "random"}),
    "fixed": (1, {"effects": "fixed"}),
}
# The largest dispersions. A sample's own is up to 100 times smaller.
DISPERSIONS = {"negbin": 3, "negbin1": 10, "genpoisson": 3, "betabinomial": 0.5}


@dataclass(frozen=True)
class Design:
    """x1 varies within units and x2 between them. Without effects, x2's slope is sigma."""

    family: str  # of counts or successes, or the link of an ordered model
    zeros: str | None
    equation: bool  # for the dispersion
    effects: str

    def __str__(self):
        parts = self.family, self.zeros, self.equation and "equation", self.effects
        return "-".join(filter(None, parts))

    @property
    def is_ordered(self):
        return self.family in ("logit", "probit", "cloglog")

    @property
    def plain_model(self):
        if self.is_ordered:
            return Ordered(self.family)
        if self.family.endswith("binomial"):
            return Binomial(family=self.family, zeros=self.zeros)
        return Count(self.family, zeros=self.zeros)

    def draw(self, mean, sigma, seed):
        """The arguments of `fit`, and the true parameters unless the effects are fixed.

        `mean` is that of a typical row, or sets the odds of a category.
        """
        rng, model = np.random.default_rng(seed), self.plain_model
        unit = np.repeat(np.arange(UNITS), ROWS)
        item, x = rng.permutation(len(unit)) % ITEMS, rng.normal(size=len(unit))
        between, intercepts, slopes = rng.normal(size=(3, UNITS))[:, unit]
        effects = {
            "none": between,
            "slope": intercepts + slopes * x / 4,
            "crossed": intercepts + rng.normal(size=ITEMS)[item] / 2,
        }.get(self.effects, intercepts)
        rows, level = {}, np.log(mean)
        if self.is_ordered:
            cuts = [0] if self.effects == "fixed" else [0, 1]
            params = [0.4, 0.3, *(np.array(cuts) - level / 5)]
        else:
            if isinstance(model, Binomial):
                rows["trials"] = np.full(len(unit), max(5, int(4 * mean)))
                level = np.log(mean / (rows["trials"][0] - mean))
            params = [level, 0.4, 0.3]
            params += {"inflated": [-1], "hurdle": [1]}.get(self.zeros, [])
            if self.equation:
                rows["dispersion"] = rng.uniform(-1, 1, len(unit))
                params.append(0.5)
            if self.family in DISPERSIONS:
                params.append(DISPERSIONS[self.family] / 100 ** rng.random())
        X = np.c_[x, between]
        y = simulate(model, params, X, offset=sigma * effects, **rows, rng=rng)
        columns, settings = EFFECTS[self.effects]
        if columns:
            rows["groups"] = np.c_[unit, item] if columns == 2 else unit
        if self.effects == "none":
            params[1 if self.is_ordered else 2] += sigma
        params += {
            "intercept": [sigma],
            "slope": [sigma, sigma / 4, 0],
            "crossed": [sigma, sigma / 2],
        }.get(self.effects, [])
        given = {"y": y, "X": X, "model": replace(model, **settings), **rows}
        return given, None if self.effects == "fixed" else params


def designs():
    forms = {
        **dict.fromkeys(("poisson", *list(DISPERSIONS)[:3]), ("inflated", "hurdle", "truncated")),
        **dict.fromkeys(("binomial", "betabinomial"), ("inflated",)),
        **dict.fromkeys(("logit", "probit", "cloglog"), ()),
    }
    for effects, (family, zeros) in product(list(EFFECTS)[:-1], forms.items()):
        for form, equation in product((None, *zeros), (False, True)):
            if family in DISPERSIONS or not equation:
                yield Design(family, form, equation, effects)
    yield from (Design(family, None, False, "fixed") for family in ("poisson", "logit"))


def loglik_at(found, params):
    """That of a fit's sample at other parameters; minus infinity if it cannot be evaluated."""
    model, sample = found.model, found._sample
    likelihood = Likelihood.of(model, sample, rows_of(model, sample), None)
    derivatives = likelihood.load(Stop()).derivatives(
        likelihood.known_theta(np.array(params, float))
    )
    return -np.inf if derivatives is None else derivatives[0]
