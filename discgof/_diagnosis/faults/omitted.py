"""A variable that the model left out, and that the caller offers in `candidates`."""

from collections.abc import Iterator

import numpy as np

from ..._notes import figure
from ..._presentation.pictures.residuals import along
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, Role, offered_covariates
from ..._terms import Curve, Form, Product, is_skewed
from ..._types import Floats
from ..check import Check, Weight
from ..evidence import Evidence, gap_of
from ..fault import Fault
from ..outputs import ByLevel, Outputs
from ..plan import Requests
from ..proposal import Proposal
from ..setting import Setting

_MOST_FLIPPED = 100  # levels of a factor


class Omitted(Fault):
    """The score of each candidate."""

    name = "candidate"
    is_of_the_mean = True
    weight = Weight(2.5)  # the caller offered it, so it may well be the fault
    is_broad = True

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.candidate_terms:
            if term.is_factor and setting.claims_only_mean:
                for level in np.unique(term.levels)[:_MOST_FLIPPED]:
                    requests.mean.add(
                        (self.name, term.name, str(level)), 1.0 * (term.levels == level)
                    )
            elif term.is_factor:
                requests.levels((self.name, term.name), term.levels)
            else:
                requests.mean.add((self.name, term.name), term.values)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        weight = self.weight.of(setting, len(setting.candidate_terms))
        for term in setting.candidate_terms:
            name, about = f"candidate[{term.name}]", (term.name,)
            if term.is_factor and setting.claims_only_mean:
                if (z := outputs.together(self.name).get((term.name,))) is not None:
                    yield Check(name, weight, np.mean(z**2, axis=1), about=about)
            elif term.is_factor:
                values = outputs.part(self.name, term.name)[:, ByLevel.MEANS]
                yield Check(name, weight, values, about=about)
            elif (z := outputs.mean.get((self.name, term.name))) is not None:
                yield Check(name, weight, z, two_sided=True, about=about)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        cause = f"{check.about[0]} is left out"
        if check.two_sided:
            z = check.values[0]
            return evidence.slope(check, z, check.about[0], cause=cause, kind="omitted")
        size = evidence.excess(check)
        text = (
            f"The residuals differ between its levels, by about {figure(size, 2)} standard "
            "deviations."
        )
        effect = f"levels differ {figure(size, 2)} sd"
        return Finding(
            check.name, cause, effect, text, "", "omitted", check.about, size=size, gap=gap_of(size)
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        setting, finding = evidence.setting, self.finding(check, evidence)
        offered = offered_covariates(setting.whole, setting.candidates.terms)
        term = next(term for term in offered if term.name == check.about[0])
        remark = setting.candidates.other_reading(term.name, Role.QUANTITY)
        forms = [Product.term(term.main)]
        if term.is_curved and term.values.min() > 0 and is_skewed(term.values):
            log = Curve(term.main.expression, Form.LOG, is_partial=setting.whole.lacks_rows)
            forms.append(log.term(term.name))
        for form in forms:
            yield Proposal(finding, Change((form,)), cost=len(term.columns), remark=remark)

    def axes_to_keep(self, setting: Setting) -> dict[str, Floats]:
        return {f"candidate[{term.name}]": term.values for term in setting.candidate_terms}

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along(result, finding, ax, finding.about[0], result._tested.along[finding.check])
