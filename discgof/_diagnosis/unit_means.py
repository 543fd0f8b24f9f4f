"""A change that fixed effects do not allow, made with random intercepts in their place.

Those must be independent of X, which is just what a user of fixed effects doubts. With each unit's
mean of X as a covariate (Mundlak 1978, Econometrica 46, 69-85), the slopes are again within units.
"""

from dataclasses import replace

import numpy as np

from .._models.base import Model
from .._notes import listing
from .._sample import Change, Sample
from .._terms import Column, Home, Term, UnitMean
from .._types import Floats
from .proposal import Proposal

_MOST_MEANS = 20


def with_random_intercepts(proposal: Proposal, nearest: Model, sample: Sample) -> Proposal:
    """Its gain is against the `nearest` model, with the same means."""
    means = _means_of(sample)
    keys = {key.name: key for term in sample.terms_of() for key in term.keys}
    is_plain = sample.terms.formula is None
    named = [name for name in means if is_plain or keys[name].home is Home.DATA]
    # If rows were left out, the code would average over others than the fit does.
    if sample.lacks_rows or len(means) > _MOST_MEANS:
        named = []
    add = tuple(_mean_term(keys[name], means[name]) for name in named)
    caution = _caution([name for name in means if name not in named], bool(means))

    baseline = Change(add, model=nearest)
    return replace(proposal, change=Change(add), baseline=baseline, remark=caution)


def _mean_term(column: Column, means: Floats) -> Term:
    return Term.single(f"{column.name}_mean", UnitMean(column, tuple(means.tolist())))


def _means_of(sample: Sample) -> dict[str, Floats]:
    """In each unit, for the covariates that vary both within the units and between them."""
    timeline, found = sample.timeline, {}
    for name, source in zip(sample.names, sample.equations[Home.MEAN].sources, strict=True):
        x = sample.column(name)
        means = np.bincount(timeline.units, x) / np.diff(timeline.starts)
        if min(np.ptp(means), np.ptp(x - means[timeline.units])) > 1e-9 * np.ptp(x):
            found[source] = means
    return found


def _caution(lacking: list[str], has_means: bool) -> str:
    text = "Fixed effects do not go with it, so the nearest model has random intercepts."
    if lacking:
        return (
            f"{text} Add each unit's mean of {listing(lacking, limit=4)} to X as well, or the "
            "slopes will take up differences between the units."
        )
    return text + (" The units' means of X keep the slopes within units." if has_means else "")
