"""Units that differ."""

from collections.abc import Iterator

import numpy as np

from ..._inference.pvalues import TIE
from ..._models.base import Symptom
from ..._notes import figure, figures
from ..._presentation.pictures.levels import level_sums
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import standardised
from ..check import Check, Weight, z_scores
from ..evidence import Evidence, gap_of
from ..fault import Fault, Rivalry
from ..outputs import ByLevel, Moment, Outputs
from ..plan import Requests
from ..proposal import Proposal, other_models, saying
from ..setting import Setting
from ..sizes import Sizes

# Survival rows stop at an event, and their replicates do not, so this score has another spread in
# the sample. A full share of the level would then cost size. Only the rows may tell, and not y.
_SURVIVAL_WEIGHT, _ENDING_EARLY = 0.5, 0.25


def _may_be_survival_rows(setting: Setting) -> bool:
    timeline = setting.sample.timeline
    ends = timeline.periods[timeline.starts[1:] - 1]
    is_binary_in_time = setting.categories == 2 and setting.in_time
    return is_binary_in_time and bool(np.mean(ends < ends.max()) >= _ENDING_EARLY)


def between_levels(sizes: Sizes, sigma: float, level: str) -> str:
    """What an intercept of one standard deviation does. A recursion has it outside its lags."""
    if sizes.after.fit.model._is_recursive:
        return f"The intercepts have the standard deviation {figure(sigma, 2)}. {sizes.anywhere()}"
    shifts = (np.full(sizes.sample.n, sign * sigma) for sign in (-1, 1))
    low, high = figures(sizes.after.at(sizes.sample, sizes.quantity, shift) for shift in shifts)
    return (
        f"In a {level} one standard deviation below the middle, {sizes.quantity.noun}"
        f"{sizes.lasting} is {low}; in one as far above it, {high}."
    )


def _in_words(sizes: Sizes) -> str:
    return between_levels(sizes, sizes.after.fit.params["sigma"], "unit")


class UnitEffects(Fault):
    """The score of a random intercept's variance."""

    name = "groups"
    weight = Weight(4.0, unfitted=2.0)  # units that a caller names nearly always differ
    is_broad = True
    rivalry = Rivalry.DISTRIBUTION

    def applies(self, setting: Setting) -> bool:
        timeline = setting.sample.timeline
        fitted = bool(setting.model._effects) and setting.estimated
        return 1 < timeline.n_units < timeline.n and not fitted

    def request(self, setting: Setting, requests: Requests) -> None:
        requests.levels((self.name,), setting.sample.timeline.units.astype(np.int32))

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        sums = outputs.part(self.name)[:, ByLevel.RANDOM_INTERCEPT]
        values = z_scores(sums / (outputs.moment(Moment.VARIANCE_OF_R) + TIE))
        weight = _SURVIVAL_WEIGHT if _may_be_survival_rows(setting) else self.weight.of(setting)
        yield Check(self.name, weight, values, label="one-sided")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        starts, z = evidence.rows.sample.timeline.starts, standardised(evidence.scores[0])
        sums, sizes = np.add.reduceat(z, starts[:-1]), np.diff(starts)
        r = (sums @ sums - z @ z) / (sizes @ (sizes - 1))
        way = "the same way" if r > 0 else "opposite ways"
        text = f"Rows of one unit err {way}: their residuals have correlation {r:+.2g}."
        cause = evidence.cause("unit effects", "worse for some series")
        return Finding(
            check.name,
            cause,
            f"within units {figure(r, 2, '+')}",
            text,
            kind="groups",
            size=r,
            gap=gap_of(abs(r) ** 0.5),
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        proposal = Proposal(self.finding(check, evidence), None, words=saying(_in_words))
        return other_models(evidence, Symptom("groups"), proposal)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample = result._tested.sample
        units, names = sample.timeline.units, None
        if sample.random is not None:
            units = sample.random.units.codes.astype(np.intp)
            names = sample.random.units.level_names()
        level_sums(result, finding, ax, units, one="one unit", what="mean residual", names=names)
