"""Dependence on the past that the model lacks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.kernels import normal_scores, padded
from ..._core.statistics import residuals
from ..._inference.pvalues import TIE
from ..._models.base import Symptom
from ..._models.supply import Supply
from ..._notes import figure
from ..._presentation.pictures.residuals import along
from ..._presentation.pictures.strokes import Axes, bars, label
from ..._results.test import Finding, GofResult
from ..._sample import standardised
from ..check import Check, Weight
from ..evidence import SMALL_CORRELATION, Evidence, gap_of, if_small
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, other_models, under
from ..setting import Setting
from ..sizes import Sizes
from ..smoothing import takes_smooths, unless_a_smooth_trend

_FULL_LAGS = 3  # past these, the lags after the first split a fixed share
# The fit absorbs most of the autocorrelation at a lag that the model has. What is left depends so
# much on the estimate that its check seldom rejects, and a full share of the level would be lost.
_FITTED_LAG = 0.15


def _shares(lags: tuple[int, ...]) -> Iterator[tuple[int, int, float]]:
    """Each lag's place, the lag, and the part of the weight that it gets."""
    for j, lag in enumerate(lags):
        yield j, lag, min(1, (_FULL_LAGS - 1) / (len(lags) - 1)) if j else 1


def _is_fitted(setting: Setting, lag: int) -> bool:
    return setting.estimated and any(lag in lags for lags in setting.model._lags.values())


def _score_stands_in(setting: Setting, lag: int) -> bool:
    """A unit's intercept absorbs much of an autocorrelation, so there the lag's score serves."""
    return bool(setting.model._effects) and not _is_fitted(setting, lag)


def _in_words(finding: Finding, sizes: Sizes) -> Finding:
    before, old, new = sizes.before, sizes.before.fit.model._lags, sizes.after.fit.model._lags
    added = [lag for term, lags in new.items() for lag in lags if lag not in old.get(term, ())]
    if not added:
        text = f"The effect of the last y is not linear in its category. {sizes.anywhere()}"
        return replace(finding, description=text)
    lag, sample = added[0], sizes.sample
    places, earlier = sample.positions, sample.timeline.earlier(lag)
    fitted, past = before.by_row(sizes.quantity)[places], sizes.quantity.observed(sample)[earlier]
    known = (earlier >= 0) & ~np.isnan(fitted)
    news = np.where(known, past, np.nan)
    low, high, when = np.nanmin(news), np.nanmax(news), "after a high y"
    if len(np.unique(past[known])) > 2:  # what the present model has not yet taken from that y
        line = np.c_[np.ones(known.sum()), fitted[known]]
        news[known] -= line @ np.linalg.lstsq(line, past[known], rcond=None)[0]
        low, high = np.nanquantile(news, [1 / 3, 2 / 3])
        when = "after a y that is high for such a row"
    when += f", {lag} periods later" if lag > 1 else ""
    groups = {when: news >= high - TIE, "after a low one": news <= low + TIE}
    text = sizes.told(sizes.in_groups(groups))
    return replace(
        finding, cause=f"missing dynamics at lag {lag}", about=(str(lag),), description=text
    )


class Autocorrelation(Fault):
    """That of the normal scores, at each lag."""

    name = "serial"
    weight = Weight(0.2, unfitted=1.0)  # `lag` is the sharper check, but forecasts lack it
    is_broad = True
    needs_order = True
    rivalry = Rivalry.TIME

    def applies(self, setting: Setting) -> bool:
        return bool(setting.lags)

    def request(self, setting: Setting, requests: Requests) -> None:
        earlier = None
        if setting.anchor is not None:
            earlier = padded(standardised(normal_scores(*setting.anchor)[0]))
        requests.of_residuals(("serial",), residuals.Serial, setting.pairs, earlier)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        for j, lag, share in _shares(setting.lags):
            values, weight = outputs.part("serial")[:, j], self.weight.of(setting)
            if _is_fitted(setting, lag):
                weight = _FITTED_LAG
            elif _score_stands_in(setting, lag) or Supply.SCORES not in setting.supplies:
                weight += LaggedResponse.weight.of(setting)  # whose check is then not made
            if _score_stands_in(setting, lag):
                values = outputs.scaled(outputs.part("lags"))[:, j]
            yield Check(f"serial[{lag}]", share * weight, values, two_sided=True, lag=lag)

    def _reads_y(self, setting: Setting, lag: int) -> bool:
        return _score_stands_in(setting, lag)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        lag, r, same = check.lag, float(check.values[0]), check.values[0] > 0
        effect = measure = f"autocorrelation {figure(r, 2, '+')}"
        if self._reads_y(evidence.setting, lag):
            r = evidence.correlation(r)
            effect, measure = (
                f"correlation {figure(r, 2, '+')}",
                f"correlation {figure(r, 2, '+')} with y",
            )
        follower = "another surprise the same way" if same else "one the opposite way"
        text = (
            f"A surprise in y tends to be followed by {follower}: the residuals have "
            f"{measure} at lag {lag}." + if_small(abs(r) < SMALL_CORRELATION)
        )
        cause = evidence.cause("missing dynamics", "slow to react" if same else "overreacting")
        return Finding(
            check.name,
            f"{cause} at lag {lag}",
            effect,
            text,
            kind="lag",
            about=(str(lag),),
            size=r,
            gap=gap_of(r),
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        finding = under(self.finding(check, evidence), f"serial[{check.lag}]", evidence)
        symptom = Symptom("lag", check.z > 0, check.lag, len(evidence.setting.whole.labels))
        stands = unless_a_smooth_trend if takes_smooths(evidence.setting) else None
        proposal = Proposal(finding, None, words=_in_words, stands=stands)
        return other_models(evidence, symptom, proposal)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        lags = [lag for lag in result._lags if f"serial[{lag}]" in result._bands]
        bands = [result._bands[f"serial[{lag}]"] for lag in lags]
        parts = np.concatenate([[b.observed, b.low, b.high] for b in bands], axis=1)
        bars(ax, lags, parts[0], parts[1:], 0.5, "95% range at each lag")
        ax.set_xticks(lags[:: 1 + len(lags) // 13])
        scores = result.fit is not None and bool(result.fit.model._effects)
        label(ax, finding, "lag", "score of the lag" if scores else "autocorrelation")


class LaggedResponse(Autocorrelation):
    """The score of each lag of y, or of log(y + 1), as a covariate."""

    name = "lag"
    weight = Weight(0.45)  # the efficient test of the usual form of dynamics
    needs = Supply.SCORES
    is_broad = False
    is_vague = True

    def request(self, setting: Setting, requests: Requests) -> None:
        requests.of_residuals(("lags",), residuals.LagScores, setting.pairs, not setting.categories)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        scores = outputs.scaled(outputs.part("lags"))
        for j, lag, share in _shares(setting.lags):
            if not (_is_fitted(setting, lag) or _score_stands_in(setting, lag)):
                weight = share * self.weight.of(setting)
                yield Check(f"lag[{lag}]", weight, scores[:, j], two_sided=True, lag=lag)

    def _reads_y(self, setting: Setting, lag: int) -> bool:
        return True

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample, lag = result._tested.sample, int(finding.about[0])
        before = sample.timeline.earlier(lag)
        along(
            result, finding, ax, f"y at lag {lag}", np.where(before < 0, np.nan, sample.y[before])
        )
