"""A change that fixed effects do not allow, made with random intercepts in their place.

Those must be independent of X, which is just what a user of fixed effects doubts. With each unit's
mean of X as a covariate (Mundlak 1978, Econometrica 46, 69-85), the slopes are again within units.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._input.sample import Sample
from .._models.base import Model
from .._notes import listing
from .._results.test import Finding
from .._types import Floats
from .change import Change, Draft
from .comparison import Comparison
from .script import Unwritable

_SUFFIX = "_mean"
_MOST_MEANS = 20


def with_random_intercepts(change: Change, nearest: Model) -> Change:
    """Its gain is against the `nearest` model, with the same means."""

    def baseline(draft: Draft) -> None:
        draft.become(nearest)
        _add_means(draft)

    def words(finding: Finding, comparison: Comparison) -> Finding:
        assert change.words is not None
        finding = change.words(finding, comparison)
        text = f"{finding.description} {_caution(comparison.after.sample)}"
        return replace(finding, description=text)

    return replace(change, make=_add_means, baseline=baseline, words=words)


def _means_of(sample: Sample) -> dict[str, Floats]:
    """In each row, for the covariates that vary both within the units and between them."""
    timeline, found = sample.timeline, {}
    for name in sample.names:
        x = sample.column(name)
        means = (np.bincount(timeline.units, x) / np.diff(timeline.starts))[timeline.units]
        if min(np.ptp(means), np.ptp(x - means)) > 1e-9 * np.ptp(x):
            found[name] = means
    return found


def _add_means(draft: Draft) -> None:
    """If rows were left out, the code would average over others than the fit does."""
    script, means = draft.script, _means_of(draft.sample)
    if draft.sample.lacks_some_of(script.origin.length) or len(means) > _MOST_MEANS:
        return
    for name, values in means.items():
        with suppress(Unwritable):
            code = f"pd.Series({script.values(name)}).groupby({script.units}).transform('mean')"
            draft.add(name + _SUFFIX, values, f"{code}.to_numpy()")


def _caution(sample: Sample) -> str:
    text = "Fixed effects do not go with it, so the nearest model has random intercepts."
    columns, means = [sample.column(name) for name in sample.names], _means_of(sample)
    lacking = [name for name in means if not any(np.allclose(x, means[name]) for x in columns)]
    if lacking:
        return (
            f"{text} Add each unit's mean of {listing(lacking, limit=4)} to X as well, or the "
            "slopes will take up differences between the units."
        )
    return text + (" The units' means of X keep the slopes within units." if means else "")
