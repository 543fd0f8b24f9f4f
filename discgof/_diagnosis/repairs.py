"""Fits the changes that the checks point to, and ranks them by what they gain."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from .._code import write
from .._core.kernels import normal_scores
from .._fitting.engines import Estimate
from .._fitting.estimate import estimate
from .._fitting.specification import Specification
from .._models.base import Model, Scaling
from .._notes import FitFailure, Notes, listing
from .._results.fit import Fit, Remembered
from .._results.test import DECISIVE_GAIN, SLIGHT_GAIN, Finding, Repair
from .._sample import Change, Clusters, DoesNotApply, Sample, changed, check_against, check_counts
from .additive import made_positive
from .check import Check
from .comparison import Comparison, consequences
from .evidence import Evidence
from .faults import fault_of, needs_order
from .proposal import Proposal, Rival
from .sizes import Side, Sizes
from .verdict import Verdict

# A check has its changes fitted if its own p-value is this small, or that of a rival is.
_WORTH_A_FIT, _WORTH_A_RIVAL = 0.05, 0.3
_MOST_CHECKS, _MOST_LAGS = 12, 4
_NEARLY = 0.9  # of a gain
_NEAREST_CHECKS = 2  # whose changes are fitted after a pass
_BETTER = 1  # in log-likelihood; a change that gains only by having fewer parameters mends nothing
_ORDER_ASSUMED = "That takes the order of the rows as time, which nothing states."
_INFINITE = "A coefficient of this fit is infinite."
_RESOLVED, _OVERSTATED = 1e-12, 2  # an interval's width, and a log-likelihood
_NO_MODEL = "# No built-in model makes this change; a CustomModel can."
_IN_OWN_MODEL = "# This needs a change in your own model; a built-in one may offer it."


@dataclass(frozen=True)
class Attempt:
    """A change that was made, and fitted if a built-in model can make it."""

    proposal: Proposal
    code: str
    gain: float
    comparison: Comparison | None = None
    notes: tuple[str, ...] = ()
    is_called_for: bool = True  # its check rejects, so that even a slight gain is a hint

    @property
    def key(self) -> tuple[str, ...]:
        """Of the attempts that share it, only the best is offered."""
        finding = self.proposal.finding
        return finding.kind, *((self.proposal.topic,) if self.proposal.topic else finding.about)


@dataclass(frozen=True)
class RepairSearch:
    """Tries the changes of the suspect checks, and keeps the best of each kind."""

    verdict: Verdict
    evidence: Evidence
    fitted: Estimate | None  # the model's estimate, if that is on all the rows
    history: tuple[str, ...]  # of the model's own repairs
    remembered: Remembered
    notes: Notes
    findings: tuple[Finding, ...]
    _failed: list[Finding] = field(default_factory=list)  # those whose changes could not be fitted
    _baselines: dict[tuple[int, ...], Estimate] = field(default_factory=dict)

    @cached_property
    def _kinds(self) -> dict[str, str]:
        return {finding.check: finding.kind for finding in self.findings}

    def repairs(self) -> tuple[Repair, ...]:
        """If the suspects give no fitted repair, the next checks get their turn."""
        attempts: list[Attempt] = []
        tried: set[Change | str] = set()
        suspects = self._suspects()
        others = [check for check in self.verdict.ranked() if check not in suspects]
        for checks in suspects, others[:_MOST_CHECKS]:
            attempts += self._attempts(checks, tried)
            best = self._best(attempts)
            if any(attempt.comparison is not None for attempt in best):
                break
        self._name_failures(attempts)
        return tuple(map(self._repair, best))

    def nearest_miss(self) -> Repair | None:
        """After a pass: the best change for the strongest checks, if it gains all the same."""
        ranked, pvalues = self.verdict.ranked()[:_NEAREST_CHECKS], self.evidence.pvalues
        checks = [check for check in ranked if pvalues[check.name] < _WORTH_A_FIT]
        attempts = self._attempts(checks, set())
        # Another model with further terms is two steps, which nothing calls for.
        attempts = [a for a in attempts if (c := a.proposal.change) and not (c.model and c.add)]
        if self.evidence.setting.model._effects:
            # A lag gains here even if the model is true: the first y tells of the unit's effect.
            attempts = [a for a in attempts if a.proposal.finding.kind != "lag"]
        best = self._best(attempts)
        return self._repair(best[0]) if best and best[0].comparison is not None else None

    def _attempts(self, checks: list[Check], tried: set[Change | str]) -> list[Attempt]:
        pairs = ((c, p) for c in checks for p in fault_of(c.name).proposals(c, self.evidence))
        found = (self._attempt(check, proposal, tried) for check, proposal in pairs)
        return [attempt for attempt in found if attempt is not None]

    def _name_failures(self, attempts: list[Attempt]) -> None:
        """Unless another change for the same cause could be fitted."""
        fitted = {a.proposal.finding.cause for a in attempts if a.comparison is not None}
        if causes := list(dict.fromkeys(f.cause for f in self._failed if f.cause not in fitted)):
            self.notes.add(
                f"The repair for {listing(causes)} could not be fitted, so it was not compared "
                "with the others. It may be the right one."
            )

    def _best(self, attempts: list[Attempt]) -> list[Attempt]:
        attempts.sort(key=self._rank)
        rivals = [
            Rival(a.proposal.finding.kind, a.gain, a.comparison.after)
            for a in attempts
            if a.comparison is not None and a.proposal.stands is None
        ]
        best: dict[tuple[str, ...], Attempt] = {}
        for attempt in attempts:
            stands = attempt.proposal.stands
            gains = attempt.gain > (0 if attempt.is_called_for else SLIGHT_GAIN)
            if gains and (stands is None or stands(attempt.gain, rivals)):
                best.setdefault(attempt.key, attempt)
        ranked = list(best.values())
        for k, attempt in enumerate(ranked[1:], 1):
            if attempt.comparison and (reason := self._precedence(attempt, ranked[0])):
                remark = f"{attempt.proposal.remark} It comes first because {reason}.".strip()
                first = replace(attempt, proposal=replace(attempt.proposal, remark=remark))
                return [first, *ranked[:k], *ranked[k + 1 :]]
        return ranked

    def _precedence(self, attempt: Attempt, best: Attempt) -> str:
        """Why it comes before the change that gains most, if it does."""
        own, other = attempt.proposal.finding, best.proposal.finding
        if own.check == "groups" and other.kind == "family" and attempt.gain > _NEARLY * best.gain:
            return "overdispersion gains hardly more, and you named the units"
        is_along = (own.kind, other.kind) == ("nonlinear", "scale") and own.about == other.about
        if is_along and attempt.is_called_for and not self.evidence.setting.categories:
            # Too narrow a family inflates every gain, by about the ratio of the variances.
            is_clear = attempt.gain > DECISIVE_GAIN * max(1, self.evidence.variance_ratio())
            return "a wrong mean also passes for unequal spread" if is_clear else ""
        return ""

    def _rank(self, attempt: Attempt) -> tuple[bool, bool, float]:
        rests_on_order = needs_order(attempt.proposal.finding.check)
        doubtful = rests_on_order and self.evidence.setting.looks_sorted
        return doubtful, attempt.comparison is None, -attempt.gain

    def _suspects(self) -> list[Check]:
        """The checks whose changes are worth fitting."""
        ranked, pvalues = self.verdict.ranked(), self.evidence.pvalues
        if self.evidence.setting.looks_sorted:
            ranked.sort(key=lambda check: needs_order(check.name))
        strong = [c.name for c in ranked if pvalues[c.name] < _WORTH_A_FIT][:_MOST_CHECKS]
        rivalries = {fault_of(name).rivalry for name in strong} - {None}
        chosen: list[Check] = []
        for check in ranked:
            is_rival = fault_of(check.name).rivalry in rivalries
            suspect = check.name in strong or (is_rival and pvalues[check.name] < _WORTH_A_RIVAL)
            if suspect and not (check.lag and sum(c.lag > 0 for c in chosen) >= _MOST_LAGS):
                chosen.append(check)
        return sorted(chosen, key=lambda check: fault_of(check.name).is_vague)

    def _made(self, change: Change) -> tuple[Model, Sample, str]:
        """The changed model and sample, and the code for them."""
        model, sample = self.evidence.setting.model, self.evidence.setting.whole
        if model._scaling is Scaling.POSITIVE and change.add:
            found = self._baseline(())
            change = made_positive(change, sample, normal_scores(found.lower, found.upper)[0])
        result = changed(model, sample, change)
        code, origin = write(model, sample, change, result)
        return result.model, replace(result.sample, origin=origin), code

    def _attempt(
        self, check: Check, proposal: Proposal, tried: set[Change | str]
    ) -> Attempt | None:
        if proposal.change is None:
            is_ours = self.evidence.setting.model._is_compiled
            code = proposal.advice or (_NO_MODEL if is_ours else _IN_OWN_MODEL)
            return self._unfitted(check, proposal, code)
        if proposal.change in tried:
            return None
        tried.add(proposal.change)
        notes = Notes(quiet=True)
        try:
            model, sample, code = self._made(proposal.change)
            if not model._is_compiled:
                return self._unfitted(check, proposal, code)
            if code in tried:
                return None
            tried.add(code)
            after = _estimate(model, sample, notes, self.evidence.setting.clusters)
            if proposal.baseline is None:
                before = self._baseline(model._needed_lags)
            else:
                before = _estimate(*self._made(proposal.baseline)[:2], Notes(quiet=True))
        except FitFailure:
            self._failed.append(proposal.finding)
            return None
        except (DoesNotApply, ValueError):  # the changed model does not suit the data
            return None
        if proposal.must_converge and before.converged and not after.converged:
            return None
        if _is_overstated(after) or after.loglik < before.loglik + _BETTER:
            return None
        comparison = Comparison(before, after)
        if not np.isfinite(gain := comparison.gain - proposal.charge):
            return None
        is_own = proposal.finding.kind == self._kinds.get(check.name)
        is_called_for = is_own and self.evidence.rejects(check)
        return Attempt(proposal, code, gain, comparison, notes.lines, is_called_for)

    def _unfitted(self, check: Check, proposal: Proposal, code: str) -> Attempt | None:
        """The score test stands in for the likelihood ratio."""
        if not self.evidence.rejects(check):
            return None
        n, z = self.evidence.n, abs(check.z)
        if not check.two_sided:
            z = -NormalDist().inv_cdf(self.evidence.pvalues[check.name] / 2)
        if proposal.finding.kind == "scale":
            z = min(z, abs(check.spread_z))
        score = z * z if proposal.score is None else proposal.score
        return Attempt(proposal, code, min(score, n) - proposal.cost * np.log(n) - proposal.charge)

    def _repair(self, attempt: Attempt) -> Repair:
        proposal, comparison, gain = attempt.proposal, attempt.comparison, float(attempt.gain)
        code = attempt.code
        if self.evidence.setting.holdout and proposal.finding.kind in ("break", "outlier"):
            code += "\nholdout = None  # only the rows that were held out can show this change"
        finding = replace(proposal.finding, suggestion=code)
        if comparison is None:
            return Repair(finding.kind, finding.sentences, code, None, gain, finding)
        after = Fit._of(comparison.after, comparison.after.sample.left_out + attempt.notes)
        finding = self._worded(proposal, finding, Fit._of(comparison.before, ()), after)
        history = (*self.history, finding.sentences)
        after = replace(after, history=history, _remembered=self.remembered)
        on_its_rows = Fit._of(self._baseline(after.model._needed_lags), ())
        table = consequences(on_its_rows, after, proposal.alters)
        return Repair(
            finding.kind, finding.sentences, code, after, gain, finding, table, self._own_fit
        )

    @cached_property
    def _own_fit(self) -> Fit:
        return Fit._of(self._baseline(self.evidence.setting.model._needed_lags), ())

    def _worded(self, proposal: Proposal, finding: Finding, before: Fit, after: Fit) -> Finding:
        sizes, about = Sizes(Side(before), Side(after)), finding.about
        try:
            if proposal.words is not None:
                finding = proposal.words(finding, sizes)
            else:
                text = sizes.along(about[0]) if len(about) == 1 else sizes.anywhere()
                finding = replace(finding, description=text)
        except ValueError:  # a term that cannot be moved, or lags with too many combinations
            finding = replace(finding, description=sizes.anywhere())
        is_new_limit = before.converged and any("Separation" in note for note in after.notes)
        remarks = (
            proposal.remark,
            _INFINITE if is_new_limit and finding.kind != "outlier" else "",
            _ORDER_ASSUMED
            if self.evidence.setting.assumes_time and needs_order(finding.check)
            else "",
        )
        return replace(finding, description=" ".join([finding.description, *filter(None, remarks)]))

    def _baseline(self, lags: tuple[int, ...]) -> Estimate:
        """The model as it is, on the rows that a model with these lags uses."""
        setting = self.evidence.setting
        if self.fitted is not None and lags == setting.model._needed_lags:
            return self.fitted
        if lags not in self._baselines:
            spec = Specification(setting.model, setting.whole, clusters=setting.clusters)
            self._baselines[lags] = estimate(spec, Notes(quiet=True), lags)[0]
        return self._baselines[lags]


def _is_overstated(found: Estimate) -> bool:
    """Under an equation, a generalized Poisson's terms can add up to far more than 1 in some rows.

    Its intervals are renormalised, so they tell. Those of mixed models are no likelihood.
    """
    widths = found.upper - found.lower
    if not found.sample.dispersion.names or found.model._effects or widths.min() < _RESOLVED:
        return False
    return bool(found.loglik - np.log(widths).sum() > _OVERSTATED)


def _estimate(
    model: Model, sample: Sample, notes: Notes, clusters: Clusters | None = None
) -> Estimate:
    check_against(model, sample)
    if not sample.labels:
        check_counts(model, sample)
    return estimate(Specification(model, sample, clusters=clusters), notes)[0]
