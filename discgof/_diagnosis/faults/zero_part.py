"""A covariate that is missing from the equation for zeros."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..._models.supply import Supply
from ..._notes import figure
from ..._presentation.pictures.residuals import in_groups, name_levels
from ..._presentation.pictures.strokes import GREY, Axes, label
from ..._results.test import Finding, GofResult
from ..._sample import covariate_named
from ..._terms import Home
from .. import quantities
from ..check import Check, Weight, chi_square
from ..evidence import Evidence, gap_of
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal
from ..setting import Setting
from ..sizes import Sizes
from .scale import alone_and_together, along_first, copy_to
from .zeros import FIRST_COVARIATE, not_in_zero_part, request_zeros


def _zeros(sizes: Sizes) -> list[quantities.Quantity]:
    return [quantities.chance_of(sizes.sample, [0], "0")]


class ZeroCovariates(Fault):
    """The score of each covariate in the equation for zeros."""

    name = "zero_part"
    weight = Weight(0.8)  # a model with such an equation usually needs its covariates there too
    needs = Supply.CHANCE_OF_ZERO

    def applies(self, setting: Setting) -> bool:
        return bool(not_in_zero_part(setting))

    def request(self, setting: Setting, requests: Requests) -> None:
        request_zeros(setting, requests)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        terms, end = not_in_zero_part(setting), FIRST_COVARIATE
        for term in terms:
            scores, end = outputs.part("zeros")[:, end : end + term.width], end + term.width
            weight = self.weight.of(setting, len(terms))
            yield Check(f"zero_part[{term.name}]", weight, chi_square(scores), about=(term.name,))

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        name, size = check.about[0], evidence.excess(check)
        text = f"Their share moves with {name} in a way that the equation for zeros does not allow."
        finding = Finding(
            check.name, f"zeros that depend on {name}", f"misfit {figure(size, 2)} sd", text
        )
        return replace(finding, kind="zeros", about=check.about, size=size, gap=gap_of(size))

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        term, finding = evidence.setting.term(check.subject), self.finding(check, evidence)
        for terms in [
            *alone_and_together(term, self.name, evidence),
            not_in_zero_part(evidence.setting),
        ]:
            change = copy_to(Home.SIDE, terms)
            yield Proposal(
                finding,
                change,
                words=partial(along_first, "zeros that depend on {}", terms, _zeros),
                topic=self.name,
            )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        rows = result._tested
        term = covariate_named(rows.sample, finding.check.partition("[")[2][:-1])
        in_groups(ax, term.values, 1.0 * (rows.sample.y == 0), joined=not term.is_factor, least=0)
        name_levels(ax, term.level_names(rows.sample), term.values)
        chances = rows.along["chance of zero"]
        style = GREY, "expected"
        in_groups(ax, term.values, chances, joined=not term.is_factor, style=style, errors=False)
        label(ax, finding, term.name, "share of zeros")
