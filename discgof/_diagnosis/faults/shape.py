"""A distribution of the wrong shape: a wrong family, or a wrong link."""

from collections.abc import Iterator

import numpy as np

from ..._inference.battery import CURVE, midpoints
from ..._inference.pvalues import TIE
from ..._models.base import Response
from ..._notes import figure, joined
from ..._presentation.pictures.strokes import Axes, curve, label
from ..._results.test import Finding, GofResult, TestedRows
from ..._sample import row_label
from ..check import Check, Weight
from ..evidence import Evidence, if_small
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..proposal import Proposal, fitted_only
from ..setting import Setting
from .dispersion import other_families, other_links

_SMALL_GAP = 0.005


def _least_likely(rows: TestedRows) -> str:
    chances = rows.upper - rows.lower
    named = (f"{row_label(rows.sample, row)} ({chances[row]:.2g})" for row in chances.argsort()[:2])
    return (
        "The chances have the wrong shape, or a few rows mislead the fit. The outcomes with the "
        f"least chance are in {joined(named)}."
    )


class WrongShape(Fault):
    """The CvM norm of S1, with more weight in the tails."""

    name = "shape"
    # Cutpoints absorb a change of scale, so there this sees much that `dispersion` does not. A
    # binary y has no shape but its link, which `fitted` sees better.
    weight = Weight(0.1, categories=1.6, binary=0.3, unfitted_categories=0.3)
    is_broad = True
    is_vague = True
    rivalry = Rivalry.DISTRIBUTION

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        norm = outputs.part("shape")[:, 0]
        values = np.where(norm > TIE**2, norm, 0)
        yield Check(self.name, self.weight.of(setting), values, label="weighted")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        at = int(np.abs(evidence.curve).argmax())
        gap, u = evidence.curve[at] / np.sqrt(evidence.n), (at + 0.5) / len(evidence.curve)
        text = (
            f"The distribution has the wrong shape: {u + gap:.1%} of y falls below "
            f"{evidence.voice.whose} {u:.1%} quantile." + if_small(abs(gap) < _SMALL_GAP)
        )
        if evidence.setting.categories == 2:  # its quantiles mean nothing to a reader
            text = _least_likely(evidence.rows)
        kind = "link" if evidence.setting.categories else "family"
        cause = evidence.cause(f"a wrong {kind}", "the wrong shape")
        return Finding(
            check.name,
            cause,
            f"largest gap {figure(gap, 2, '+')}",
            text,
            kind=kind,
            size=gap,
            gap=abs(gap),
        )

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return not evidence.needs_recalibration

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        setting, finding = evidence.setting, self.finding(check, evidence)
        if not setting.has_response(Response.COUNTS):
            yield from fitted_only(other_links(finding, evidence))
        yield from fitted_only(other_families(evidence))

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        u = midpoints(CURVE)
        curve(ax, u, result._bands["curve"], lambda s: s / np.sqrt(u * (1 - u)))
        label(ax, finding, "u", "S1(u) / sqrt(u (1 - u))")
