"""Any misfit along one covariate, also of a shape that no narrower check looks for."""

from collections.abc import Iterator

from ..._inference.pvalues import TIE
from ..._input.scales import bins_along
from ..._results.test import Finding, GofResult
from ..change import Change
from ..check import Check, Weight, z_scores
from ..evidence import Evidence
from ..fault import Fault
from ..outputs import ByLevel, Moment, Outputs
from ..pictures.residuals import along_term
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting
from .nonlinear import curvature, other_forms
from .scale import second_equations, unequal_spread

_BINS = 16
# A factor has no square, log or scale check, and out of sample a number's slope is tested only
# here. So this check then takes about the weight that those would have.
_FOR_A_FACTOR, _WITH_THE_SLOPE = 6, 10
_WORTH_A_SCALE = 1.5  # z values
_NO_CURVATURE = 2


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
            norm = outputs.dependence["covariate", term.name]
            if term.is_factor:
                sums = outputs.part("factor", term.name)
                variance = outputs.moment(Moment.VARIANCE_OF_Z2) + TIE
                spread = z_scores(sums[:, ByLevel.SPREADS] / variance)
                mean = outputs.zero if setting.estimated else z_scores(sums[:, ByLevel.MEANS])
                values, weight = z_scores(norm) + spread + mean, weight * _FOR_A_FACTOR
                mean, spread = mean.clip(0), spread.clip(0)
            else:
                form = "square" if setting.estimated else "slope"
                mean = outputs.mean.get((form, term.name), outputs.zero)
                spread = outputs.spread.get(("scale", term.name), outputs.zero)
                values = norm + mean**2 + spread**2
                weight *= 1 if setting.estimated else _WITH_THE_SLOPE
            name, about = f"covariate[{term.name}]", (term.name,)
            yield Check(name, weight, values, about=about, mean_z=mean[0], spread_z=spread[0])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        if check.mean_z == 0 or abs(check.mean_z) < abs(check.spread_z):
            return unequal_spread(check, check.spread_z, evidence)
        if evidence.setting.estimated:
            return curvature(check, check.mean_z, "square", evidence)
        cause = evidence.cause_along(f"a wrong effect of {check.about[0]}", check.about)
        return evidence.slope(check, check.mean_z, check.about[0], cause=cause, kind="nonlinear")

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        yield from other_forms(check.about[0], evidence, waves=abs(check.mean_z) < _NO_CURVATURE)
        if abs(check.spread_z) > _WORTH_A_SCALE:
            yield from second_equations(check, check.spread_z, evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_term(result, finding, ax)
