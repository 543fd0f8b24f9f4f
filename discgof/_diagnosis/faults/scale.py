"""A spread that moves with a covariate."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._inference.pvalues import TIE
from ..._models.base import Symptom
from ..._notes import figure, figures, joined
from ..._presentation.pictures.residuals import along_term
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import MOST_COLUMNS, Change, Covariate
from ..._terms import Home, Product
from .. import quantities
from ..check import Check, Weight, z_scores
from ..evidence import SMALL_CHANGE_IN_VARIANCE, Evidence, gap_of, gap_of_spread, if_small
from ..fault import Fault
from ..outputs import ByLevel, Moment, Outputs
from ..plan import Requests
from ..proposal import Proposal, fitted_only, other_models, under, unless_simpler
from ..quantities import Quantity
from ..setting import Setting
from ..sizes import Sizes

_UNEQUAL = "slopes of {} that differ between cutpoints"
_JOINTLY = 0.01  # the covariates whose own p-values are below this are also tried together
_IF_DISPERSED = 3  # such a fit leaves `dispersion` little to see, and this is what remains
_IN_THE_MEAN = ("nonlinear", "interaction", "omitted", "link")


def unequal_spread(check: Check, evidence: Evidence) -> Finding:
    term = evidence.setting.term(check.subject)
    x = term.values
    if term.is_factor:
        squares = np.bincount(term.levels, evidence.scores[1]) / np.bincount(term.levels).clip(1)
        x = squares[term.levels]
    middle = np.partition(x, len(x) // 2)[len(x) // 2]
    ratio = evidence.spread_ratio(x >= middle if middle > x.min() else x > middle)
    way, halves = (
        "grows with" if ratio > 1 else "shrinks with",
        "for its high values as for its low ones",
    )
    if term.is_factor:
        way, halves = "differs by", "in its wider levels as in the other ones"
    elif names := term.level_names(evidence.setting.sample):
        way, halves = "differs by", f"in the level {names[-1]} as in the other"
    shown = figures([ratio, 1])[0]
    text = (
        f"The spread of y {way} {term.name} beyond what {evidence.voice.allows}. The residuals' "
        f"variance is {shown} times as large {halves}."
    ) + if_small(abs(ratio - 1) < SMALL_CHANGE_IN_VARIANCE)
    cause = evidence.cause_along(f"heteroskedasticity in {term.name}", check.about)
    finding = Finding(check.name, cause, f"variance high/low {shown}", text, "", "scale")
    gap = gap_of_spread(ratio) / 2
    return replace(finding, about=check.about, size=ratio - 1, in_spread=True, gap=gap)


def unequal_slopes(check: Check, evidence: Evidence) -> Finding:
    name, size = check.about[0], evidence.excess(check)
    text = f"It does not shift all the cutpoints alike: {name} moves some categories more."
    cause, effect = _UNEQUAL.format(name), f"misfit {figure(size, 2)} sd"
    finding = Finding(check.name, cause, effect, text, kind="cutpoints", about=check.about)
    return replace(finding, size=size, gap=gap_of(size))


def copy_to(equation: Home, terms: Sequence[Covariate]) -> Change:
    return Change(tuple(Product.term(term.main, home=equation) for term in terms))


def alone_and_together(term: Covariate, check: str, evidence: Evidence) -> list[list[Covariate]]:
    """The term; and with the others that this kind of check points to, if there are any."""
    terms = [
        other
        for other in evidence.setting.terms
        if evidence.pvalues.get(f"{check}[{other.name}]", 1) < _JOINTLY
    ]
    sets = [[term], terms] if len(terms) > 1 else [[term]]
    return [chosen for chosen in sets if all(t.width <= MOST_COLUMNS for t in chosen)]


def labels_of(terms: Sequence[Covariate]) -> str:
    return joined(term.name for term in terms)


def along_first(
    cause: str,
    terms: Sequence[Covariate],
    measured: Callable[[Sizes], list[Quantity]],
    finding: Finding,
    sizes: Sizes,
) -> Finding:
    """Words for an equation that gains these covariates. The check's own is described."""
    first = next((term for term in terms if (term.name,) == finding.about), terms[0])
    text, about = sizes.along(first, measured(sizes)), tuple(term.name for term in terms)
    return replace(finding, cause=cause.format(labels_of(terms)), description=text, about=about)


def _spread(sizes: Sizes) -> list[Quantity]:
    return quantities.spread(sizes.after.fit.model, sizes.sample)


def _each_category(sizes: Sizes) -> list[Quantity]:
    return quantities.each_category(sizes.sample)


def second_equations(term: Covariate, evidence: Evidence) -> Iterator[Proposal]:
    """A scale and slopes for each cutpoint pass for each other, so both are fitted."""
    setting, proposals = evidence.setting, list[Proposal]()
    equation = Home.SIDE if setting.categories else Home.DISPERSION
    # A count's own dispersion comes before an equation for it. In a binary model a scale is hardly
    # told from a term of the mean, which is easier to read.
    simpler: tuple[str, ...] = _IN_THE_MEAN if setting.categories == 2 else ()
    if not (setting.categories or setting.is_dispersed):
        simpler = ("family",)
    if check := evidence.checks.get(f"scale[{term.name}]"):
        finding = under(unequal_spread(check, evidence), f"covariate[{term.name}]", evidence)
        for terms in alone_and_together(term, "scale", evidence):
            change, words = (
                copy_to(equation, terms),
                partial(along_first, "heteroskedasticity in {}", terms, _spread),
            )
            stands = unless_simpler(*simpler) if simpler else None
            proposal = Proposal(
                finding, change, words=words, cost=term.width, topic="scale", stands=stands
            )
            proposals += other_models(evidence, Symptom("scale"), proposal)
    if check := evidence.checks.get(f"cutpoints[{term.name}]"):
        for terms in alone_and_together(term, "cutpoints", evidence):
            change, words = (
                copy_to(Home.SIDE, terms),
                partial(along_first, _UNEQUAL, terms, _each_category),
            )
            proposal = Proposal(
                unequal_slopes(check, evidence), change, words=words, topic="cutpoints"
            )
            proposals += other_models(evidence, Symptom("cutpoints"), proposal)
    # A binary y has no spread of its own, so only a fit can show that a scale does better.
    unfitted = [] if setting.categories == 2 else proposals[:1]
    return iter(list(fitted_only(proposals)) or unfitted)


class Heteroskedasticity(Fault):
    """The squared normal scores against each covariate."""

    name = "scale"
    weight = Weight(0.3, categories=0.4)  # only with categories does it bias the slopes

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.terms:
            if term.is_factor:
                requests.levels(("factor", term.name), term.levels)
            else:
                requests.spread.add((self.name, term.name), term.values)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        for term in setting.terms:
            weight = self.weight.of(setting, len(setting.terms))
            weight *= _IF_DISPERSED if setting.is_dispersed else term.share_of_level
            name, about = f"scale[{term.name}]", (term.name,)
            if term.is_factor:
                sums = outputs.part("factor", term.name)[:, ByLevel.SPREADS]
                values = sums / (outputs.moment(Moment.VARIANCE_OF_Z2) + TIE)
                yield Check(name, weight, values, about=about, spread_z=z_scores(values)[0])
            elif (z := outputs.spread.get((self.name, term.name))) is not None:
                yield Check(name, weight, z, two_sided=True, about=about, spread_z=z[0])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        return unequal_spread(check, evidence)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return evidence.survives_recalibration(finding)

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        return second_equations(evidence.setting.term(check.subject), evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_term(result, finding, ax)
