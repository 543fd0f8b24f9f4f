"""Too many zeros, or too few."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.statistics import values
from ..._input import matrices
from ..._models.base import Symptom
from ..._models.supply import Supply
from ..._results.test import Finding, GofResult
from ..change import Change, Draft, other_models, under
from ..check import Check, Weight
from ..evidence import Evidence, if_small
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..pictures.residuals import MOST_POINTS, in_groups
from ..pictures.strokes import GREY, Axes, bars, label
from ..plan import Requests
from ..setting import Setting

_EXCESS, _SEEN, _INFLATION = range(3)  # the columns of `ZeroExcess`


def _seen_and_expected(evidence: Evidence) -> tuple[int, float]:
    seen = int(np.sum(evidence.rows.sample.y == 0))
    return seen, float(abs(seen - evidence.outputs.part("zeros")[0, _EXCESS]))


def _with_covariates(draft: Draft) -> None:
    sample = draft.sample
    if draft.model._mends_zeros_by_covariates and sample.names and not matrices.is_sparse(sample.X):
        draft.script.copy_to_side()
        draft.sample = replace(sample, Z=sample.X, side=sample.names)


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
        requests.of_rows(("zeros",), values.ZeroExcess)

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
        return Finding(check.name, cause, effect, text, kind="zeros", size=seen - expected)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        finding = under(self.finding(check, evidence), "zeros", evidence)
        none = not np.any(evidence.setting.whole.y == 0)
        symptom = Symptom("zeros", excess=finding.size > 0, none=none)
        return other_models(evidence, finding, symptom, _with_covariates)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        band, seen = result._bands["zeros"], np.sum(result._tested.sample.y == 0)
        expected = seen - band.observed
        low, high = expected + band.low, expected + band.high
        bars(ax, [0], expected + band.observed, low.clip(0), high, 0.6, "95% range")
        ax.bar([1], expected, 0.6, color=GREY)
        ax.set_xticks([0, 1], ["observed", "expected"])
        label(ax, finding, "zeros in y", "number")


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
            "them in rows where a zero is unlikely."
        )
        chances = evidence.rows.upper[evidence.rows.sample.y == 0]
        effect = f"{np.sum(chances < 0.05)} zeros of chance < 5%"
        return Finding(check.name, "extra zeros", effect, text, kind="zeros", size=1.0)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        """Extra zeros keep the share from falling to 0 as the index rises."""
        rows, index = result._tested, result._tested.along["fitted"]
        in_groups(ax, index, 1.0 * (rows.sample.y == 0))
        zeros = np.flatnonzero(rows.sample.y == 0)[:MOST_POINTS]
        ax.plot(index[zeros], rows.upper[zeros], ".", color=GREY, label="chance of each zero")
        label(ax, finding, "fitted index", "share of zeros")
