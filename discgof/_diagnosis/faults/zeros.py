"""Too many zeros, or too few."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from ..._core.statistics import values
from ..._fitting.estimate import estimate
from ..._fitting.specification import Specification
from ..._models.base import Symptom
from ..._models.count import Count
from ..._models.layout import Block
from ..._models.supply import Supply
from ..._notes import Notes, counted, figure, listing
from ..._presentation.pictures.residuals import in_groups
from ..._presentation.pictures.strokes import GREY, Axes, bars, label
from ..._results.test import Finding, GofResult
from ..._sample import MOST_COLUMNS, Covariate, Sample, standardised
from ..._terms import Home
from ..check import Check, Weight, normal_deviate
from ..comparison import Comparison
from ..evidence import Evidence, if_small
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests, packed
from ..proposal import Proposal, fitted_only, other_models, under
from ..setting import Setting
from ..sizes import Sizes
from .scale import copy_to

_EXCESS, _SEEN, _INFLATION, FIRST_COVARIATE = range(4)  # the columns of `ZeroExcess`
_MOST_COPIED = 30  # columns of X that go into Z
_AS_EXPECTED = 2  # standard deviations of the number of zeros


def not_in_zero_part(setting: Setting) -> list[Covariate]:
    """The covariates that the model's equation for zeros lacks, if it has one."""
    if not setting.model._side_has_constant:
        return []
    Z = [standardised(row) for row in setting.sample.side.values]
    return [
        term
        for term in setting.terms
        if term.width <= MOST_COLUMNS and not any(np.allclose(term.rows()[-1], row) for row in Z)
    ]


def request_zeros(setting: Setting, requests: Requests) -> None:
    basis = packed(
        [row for term in not_in_zero_part(setting) for row in term.rows()], setting.sample.n
    )
    is_inflated = not setting.model._mends_zeros_by_covariates
    requests.of_rows(("zeros",), values.ZeroExcess, basis, is_inflated)


def _seen_and_expected(evidence: Evidence) -> tuple[int, float]:
    seen = int(np.sum(evidence.rows.sample.y == 0))
    return seen, float(abs(seen - evidence.outputs.part("zeros")[0, _EXCESS]))


def _sets_for_zeros(evidence: Evidence) -> list[list[Covariate]]:
    """The covariate that goes most with the surprises in zeros, and all of them."""
    terms = [term for term in evidence.setting.terms if term.width <= MOST_COLUMNS]
    if not 0 < sum(term.width for term in terms) <= _MOST_COPIED:
        return []
    errors = standardised((evidence.rows.sample.y == 0) - evidence.rows.along["chance of zero"])

    def explained(term: Covariate) -> float:
        squares = np.array([np.sum((term.rows() @ errors) ** 2) / evidence.n])
        return float(normal_deviate(squares, term.width)[0])

    return [[max(terms, key=explained)], terms]


def _in_words(evidence: Evidence, finding: Finding, sizes: Sizes) -> Finding:
    model, sample = sizes.after.fit.model, sizes.sample
    seen, expected = _seen_and_expected(evidence)
    counts = (
        f"{sample.response} has {counted(seen, 'zero') if seen else 'none'} where the model "
        f"expects {expected:,.1f}"
    )
    if model._least_count:
        text = f"{counts}. If a zero cannot be observed, the counts are truncated."
        return replace(finding, cause="no zeros", description=text)
    cause, size = "extra zeros" if seen > expected else "too few zeros", seen - expected
    if abs(size) < _AS_EXPECTED * evidence.outputs.part("zeros")[1:, _EXCESS].std() + 0.05 * seen:
        cause, counts = "zeros in the wrong rows", f"{counts}, which is about right"
    sides = [term.label for term in sample.terms_of(Home.SIDE)]
    depending = f", depending on {listing(sides, limit=3)}" if sample.side else ""
    if not model._mends_zeros_by_covariates:
        own = sizes.after.fit._estimated.blocks(sizes.after.fit._estimated.values)[Block.SIDE]
        share = np.mean(expit(own[0] + own[1:] @ sample.side.values))
        text = (
            f"{counts}. The repair takes {figure(100 * share, 2)}% of the rows to be zeros "
            f"whatever their mean{depending}."
        )
        return replace(finding, cause=cause, description=text)
    gist = f"whether it is 0 has an equation of its own{depending}"
    if sizes.before.fit.model._side_has_constant:
        gist = "the equation for zeros decides all of them, and not only extra ones"
    return replace(finding, cause=cause, description=f"{counts}. In a hurdle model, {gist}.")


def _are_extra_beside_a_wide_spread(evidence: Evidence) -> bool:
    """Whether a negative binomial around the forecasts still gains from extra zeros."""
    rows = evidence.rows
    index = rows.along["fitted"][None]
    sample = Sample.bare(rows.sample.y, index, ("forecast",))
    try:
        plain, inflated = (
            estimate(Specification(Count("negbin", zeros=zeros), sample), Notes(quiet=True))[0]
            for zeros in (None, "inflated")
        )
    except ValueError:
        return False
    return Comparison(plain, inflated).gain > 0


class NumberOfZeros(Fault):
    """The observed less the expected number."""

    name = "zeros"
    weight = Weight(0.4)  # `inflation` sees extra zeros better, so this is mostly for too few
    needs = Supply.CHANCE_OF_ZERO
    is_broad = True
    rivalry = Rivalry.DISTRIBUTION

    def applies(self, setting: Setting) -> bool:
        return not (setting.categories or setting.model._least_count)

    def request(self, setting: Setting, requests: Requests) -> None:
        request_zeros(setting, requests)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        # No lack of zeros is rarer than having none. Among the replicates that have none, the
        # statistic differs only by the noise in the expected number.
        zeros = outputs.part("zeros")
        floor = float(np.mean(zeros[:, _SEEN] == 0))
        weight = self.weight.of(setting)
        yield Check(self.name, weight, zeros[:, _EXCESS], two_sided=True, floor=floor)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        seen, expected = _seen_and_expected(evidence)
        text = f"y has {seen} zeros where {evidence.voice.expects} {expected:.1f}."
        text += if_small(abs(seen - expected) < 0.05 * expected)
        cause = "extra zeros" if seen > expected else "too few zeros"
        effect = f"{seen} zeros, {expected:.1f} expected"
        return Finding(
            check.name,
            cause,
            effect,
            text,
            kind="zeros",
            size=seen - expected,
            gap=abs(seen - expected) / evidence.n,
        )

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        if not evidence.needs_recalibration:
            return True
        return finding.size > 0 and _are_extra_beside_a_wide_spread(evidence)

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        finding = under(self.finding(check, evidence), "zeros", evidence)
        none = not np.any(evidence.setting.whole.y == 0)
        symptom = Symptom("zeros", excess=finding.size > 0, none=none)
        proposal = Proposal(finding, None, words=partial(_in_words, evidence))
        alone = other_models(evidence, symptom, proposal)
        # A model that has an equation for zeros can only try the other form of it.
        yield from fitted_only(alone) if evidence.setting.model._side_has_constant else alone
        symptom = replace(symptom, excess=True)  # in some rows, whatever their number in all
        for terms in () if none else _sets_for_zeros(evidence):
            proposal = replace(proposal, change=copy_to(Home.SIDE, terms))
            yield from fitted_only(other_models(evidence, symptom, proposal))

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        band, seen = result._bands["zeros"], np.sum(result._tested.sample.y == 0)
        expected = seen - band.observed
        limits = (expected + np.array([band.low, band.high])).clip(0)
        bars(ax, [0], expected + band.observed, limits, 0.6, "95% range", expected[0])
        ax.set(xticks=[], xlim=(-1, 1))
        label(ax, finding, "from the expected to the observed", "number of zeros")


class UnlikelyZeros(NumberOfZeros):
    """The score of a share of extra zeros, in which those of unlikely rows count most."""

    name = "inflation"
    weight = Weight(0.8)  # the efficient test of a common fault
    is_broad = False
    is_vague = True

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        score = outputs.part("zeros")[:, _INFLATION].clip(0)
        yield Check(self.name, self.weight.of(setting), score, label="one-sided")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        seen, expected = _seen_and_expected(evidence)
        text = (
            f"y has {seen} zeros where {evidence.voice.expects} {expected:.1f}, and too many of "
            "them lie in rows where a zero is unlikely."
        )
        chances = evidence.rows.upper[evidence.rows.sample.y == 0]
        effect = f"{seen} zeros, {expected:.1f} expected"
        if unlikely := int(np.sum(chances < 0.05)):
            effect = f"{counted(unlikely, 'zero')} of chance < 5%"
        return Finding(
            check.name,
            "extra zeros",
            effect,
            text,
            kind="zeros",
            size=1.0,
            gap=abs(seen - expected) / evidence.n,
        )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        """Extra zeros keep the share from falling to 0 as the index rises."""
        rows, index = result._tested, result._tested.along["fitted"]
        in_groups(ax, index, 1.0 * (rows.sample.y == 0), least=0)
        if (chances := rows.along.get("chance of zero")) is not None:  # format 2 lacks them
            in_groups(ax, index, chances, style=(GREY, "expected"), errors=False)
        label(ax, finding, "fitted index", "share of zeros")
