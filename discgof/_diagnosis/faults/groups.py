"""Units that differ."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._inference.pvalues import TIE
from ..._models.base import Symptom
from ..._presentation.pictures.levels import level_sums
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import standardised
from ..check import Check, Weight, z_scores
from ..comparison import Comparison
from ..evidence import Evidence, gap_of
from ..fault import Fault, Rivalry
from ..outputs import ByLevel, Moment, Outputs
from ..plan import Requests
from ..proposal import Proposal, other_models
from ..setting import Setting

# Survival rows stop at an event, and their replicates do not, so this score has another spread in
# the sample. A full share of the level would then cost size. Only the rows may tell, and not y.
_SURVIVAL_WEIGHT, _ENDING_EARLY = 0.5, 0.25


def _may_be_survival_rows(setting: Setting) -> bool:
    timeline = setting.sample.timeline
    ends = timeline.periods[timeline.starts[1:] - 1]
    is_binary_in_time = setting.categories == 2 and setting.in_time
    return is_binary_in_time and bool(np.mean(ends < ends.max()) >= _ENDING_EARLY)


def _in_words(finding: Finding, comparison: Comparison) -> Finding:
    sigma = float(comparison.after.params["sigma"])
    text = (
        f"The units differ: their fitted intercepts have the standard deviation {sigma:.2g}, and "
        f"one such step {comparison.moves(sigma)}."
    )
    return replace(finding, description=text, size=sigma)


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
            f"within units {r:+.2f}",
            text,
            kind="groups",
            size=r,
            gap=gap_of(abs(r) ** 0.5),
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        proposal = Proposal(self.finding(check, evidence), None, words=_in_words)
        return other_models(evidence, Symptom("groups"), proposal)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample = result._tested.sample
        units, names = sample.timeline.units, None
        if sample.random is not None:
            units = sample.random.units.codes.astype(np.intp)
            names = sample.random.units.level_names()
        level_sums(result, finding, ax, units, one="one unit", what="mean residual", names=names)
