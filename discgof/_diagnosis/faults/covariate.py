"""Any misfit along one covariate, also of a shape that no narrower check looks for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._inference.pvalues import TIE
from ..._notes import figure
from ..._presentation.pictures.residuals import along_term
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import bins_along
from ..check import Check, Weight, z_scores
from ..evidence import Evidence, gap_of
from ..fault import Fault
from ..outputs import ByLevel, Moment, Outputs
from ..plan import Requests
from ..proposal import Proposal
from ..setting import Setting
from .nonlinear import curvature, other_forms
from .scale import second_equations, unequal_spread

_BINS = 16
# Out of sample a covariate's own effect is tested only here, so this check then takes about the
# weight that a check of its own would have.
_WITH_THE_EFFECT = 10
_WORTH_A_SCALE = 1.5  # as a z value


class AlongCovariate(Fault):
    """The CvM norm of the transform along x, plus a term for the mean and one for the spread."""

    name = "covariate"
    weight = Weight(0.12)  # the narrow checks see the usual shapes better
    is_broad = True
    is_vague = True

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.terms:
            bins = term.levels if term.is_factor else bins_along(term.values, _BINS)
            requests.dependence(("covariate", term.name), bins, ordered=not term.is_factor)
            if term.is_factor:
                requests.levels(("factor", term.name), term.levels)
            elif not setting.estimated:
                requests.mean.add(("slope", term.name), term.values)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        for term in setting.terms:
            weight = self.weight.of(setting, len(setting.terms))
            weight *= 1 if setting.estimated else _WITH_THE_EFFECT
            norm = outputs.dependence["covariate", term.name]
            if term.is_factor:
                sums = outputs.part("factor", term.name)
                variance = outputs.moment(Moment.VARIANCE_OF_Z2) + TIE
                spread = z_scores(sums[:, ByLevel.SPREADS] / variance)
                mean = outputs.zero if setting.estimated else z_scores(sums[:, ByLevel.MEANS])
                values = z_scores(norm) + spread + mean
                mean, spread = mean.clip(0), spread.clip(0)
            else:
                form = ("square", term.name, "0") if setting.estimated else ("slope", term.name)
                mean = outputs.mean.get(form, outputs.zero)
                spread = outputs.spread.get(("scale", term.name), outputs.zero)
                values = norm + mean**2 + spread**2
            name, about = f"covariate[{term.name}]", (term.name,)
            yield Check(name, weight, values, about=about, mean_z=mean[0], spread_z=spread[0])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        term = evidence.setting.term(check.subject)
        if check.mean_z == 0 or abs(check.mean_z) < abs(check.spread_z):
            return unequal_spread(check, evidence)
        if evidence.setting.estimated:
            return curvature(check, check.mean_z, "square", evidence)
        cause = evidence.cause_along(f"a wrong effect of {term.name}", check.about)
        if not term.is_factor:
            return evidence.slope(check, check.mean_z, term.name, cause=cause, kind="nonlinear")
        sizes = np.bincount(term.levels)
        means = (np.bincount(term.levels, evidence.scores[0]) / sizes.clip(1))[sizes > 0]
        size = float(np.ptp(means))
        text = (
            f"The residuals differ between its levels, by up to {figure(size, 2)} standard "
            "deviations."
        )
        finding = Finding(
            check.name, cause, f"levels differ {figure(size, 2)} sd", text, "", "nonlinear"
        )
        return replace(finding, about=check.about, size=size, gap=gap_of(size / 2))

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return evidence.survives_recalibration(finding)

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        term = evidence.setting.term(check.subject)
        if term.is_curved:
            yield from other_forms(
                term, curvature(check, check.mean_z, "square", evidence), evidence
            )
        if abs(check.spread_z) > _WORTH_A_SCALE or evidence.setting.categories > 2:
            yield from second_equations(term, evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_term(result, finding, ax)
