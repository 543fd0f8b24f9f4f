"""Over- and underdispersion."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from ..._inference.battery import CURVE, midpoints
from ..._models.base import Symptom
from ..._notes import figures
from ..._presentation.pictures.strokes import Axes, curve, label
from ..._results.test import Finding, GofResult
from ..check import Check, Weight
from ..evidence import SMALL_CHANGE_IN_VARIANCE, Evidence, gap_of_spread, if_small
from ..fault import Fault, Rivalry
from ..outputs import Moment, Outputs
from ..proposal import Proposal, other_models, saying
from ..setting import Setting
from ..sizes import Sizes
from ..unit_means import with_random_intercepts

# Laplace's approximation errs by more under one link than under another. With binary rows the
# probit gains about half this much on the logit for each random effect, whichever is true.
_LAPLACE_ERROR = 0.05
_MATCHED = " The fit keeps that ratio near 1, so the fault is not in the overall variance."


def _family_in_words(finding: Finding, sizes: Sizes) -> Finding:
    (ratios, means), before, after = sizes.variances(), sizes.before.fit, sizes.after.fit
    name, old = after.model._family_name, before.model._family_name
    opening = f"At the same mean, the median row's variance under the {name} is"
    if len(after.params) == len(before.params):
        low, high = np.quantile(means, [1 / 3, 2 / 3])
        ends = np.median(ratios[means <= low]), np.median(ratios[means >= high])
        if abs(ends[1] / ends[0] - 1) < SMALL_CHANGE_IN_VARIANCE:
            ratio_shown = figures([np.median(ratios), 1])[0]
            text = (
                f"{opening} {ratio_shown} times that under the {old}, at low and high means alike."
            )
            return replace(finding, cause="a wrong shape of the distribution", description=text)
        low, high = figures(ends)
        text = (
            f"{opening} {low} times that under the {old} in the third of rows with the lowest "
            f"means, and {high} times in the third with the highest."
        )
        return replace(finding, cause="a wrong variance function", description=text)
    ratio = float(np.median(ratios))
    text = f"{opening} {figures([ratio, 1])[0]} times that under the {old}."
    text += if_small(abs(ratio - 1) < SMALL_CHANGE_IN_VARIANCE)
    cause = "overdispersion" if ratio > 1 else "underdispersion"
    return replace(finding, cause=cause, description=text)


def other_families(evidence: Evidence) -> Iterator[Proposal]:
    """Whichever check calls for one, it is the dispersion that tells which way to go."""
    model, check = evidence.setting.model, evidence.checks.get("dispersion")
    if check is None or evidence.setting.categories:
        return iter(())
    proposal = Proposal(WrongDispersion().finding(check, evidence), None, words=_family_in_words)
    if nearest := model._with_a_full_likelihood():
        proposal = with_random_intercepts(proposal, nearest, evidence.setting.whole)
    return other_models(evidence, Symptom("family", excess=check.z > 0), proposal)


def _link_in_words(sizes: Sizes) -> str:
    old, new = (side.fit.model._settings()["link"] for side in (sizes.before, sizes.after))
    return f"The {new} link fits better than the {old}. {sizes.anywhere()}"


def other_links(finding: Finding, evidence: Evidence) -> Iterator[Proposal]:
    """To take the best of several links is a search."""
    model, sample = evidence.setting.model, evidence.setting.whole
    charge = 2 * np.log(len(list(model._changes(Symptom("link")))) or 1)
    if model._effects.is_random and sample.random is not None and sample.is_mixed:
        effects = sum(len(t.grouping.labels) * len(t.shape.columns) for t in sample.random.terms)
        charge += _LAPLACE_ERROR * effects
    finding = replace(finding, cause="a wrong link", kind="link")
    proposal = Proposal(finding, None, charge, words=saying(_link_in_words))
    return other_models(evidence, Symptom("link"), proposal)


class WrongDispersion(Fault):
    """The sum of the squared normal scores."""

    name = "dispersion"
    # The commonest fault of counts. Cutpoints absorb it, unless they were fitted elsewhere.
    weight = Weight(2.2, categories=0.1, unfitted_categories=0.5)
    is_broad = True
    rivalry = Rivalry.DISTRIBUTION

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        values = outputs.moment(Moment.SUM_OF_Z2)
        yield Check(self.name, self.weight.of(setting), values, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        setting, ratio = evidence.setting, evidence.variance_ratio()
        if setting.categories or (ratio > 1) != (check.z > 0):
            # A few wild rows can turn Pearson's ratio against the check, and so can a fit.
            ratio = max(0, 1 + (check.values[0] - check.values.mean()) / np.sqrt(evidence.n))
        over, shown = ratio > 1, figures([ratio, 1])[0]
        text = (
            f"y lies {'far out in the tails of' if over else 'near the middle of'} its "
            f"distribution too often. Its variance is {shown} times "
            f"{evidence.voice.whose}."
        )
        cause, kind = "overdispersion" if over else "underdispersion", "family"
        if setting.categories == 2:  # its variance follows from its mean
            cause, kind = (
                evidence.cause("a wrong link", "too confident" if over else "too timid"),
                "link",
            )
            text = f"Outcomes that were called unlikely occur too {'often' if over else 'seldom'}."
        elif setting.is_forecast:
            cause = "too narrow" if over else "too wide"
            text += f" {'Widen' if over else 'Narrow'} the forecasts' distributions."
            if setting.is_drawn and not over:
                text += " A likely cause is draws from a model that was fitted to these same rows."
        is_small = abs(ratio - 1) < SMALL_CHANGE_IN_VARIANCE and setting.categories != 2
        if is_small and setting.is_dispersed and setting.estimated and not setting.categories:
            cause, text, ratio = "a wrong shape or unequal spread", text + _MATCHED, 1.0
        else:
            text += if_small(is_small)
        finding = Finding(
            check.name, cause, f"variance ratio {shown}", text, kind=kind, in_spread=True
        )
        return replace(finding, size=ratio - 1, gap=gap_of_spread(ratio))

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return not evidence.needs_recalibration or evidence.has_wrong_spread

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        if evidence.setting.categories:
            return other_links(self.finding(check, evidence), evidence)
        return other_families(evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        """A normal quantile plot less its diagonal, to first order. It rises if y is too wide."""
        x = np.array([NormalDist().inv_cdf(u) for u in midpoints(CURVE)])
        scale = np.array([NormalDist().pdf(value) for value in x]) * np.sqrt(
            result._tested.sample.n
        )
        curve(ax, x, result._bands["curve"], lambda s: -s / scale)
        label(ax, finding, "normal quantile under the model", "excess of the observed quantile")
