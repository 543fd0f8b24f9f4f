"""Single rows that the model cannot explain."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._core.statistics import values
from ..._input.labels import row_label
from ..._input.sample import Sample
from ..._results.test import Finding, GofResult, TestedRows
from ..._types import Floats
from ..change import Change, Draft
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..pictures.residuals import MOST_POINTS
from ..pictures.strokes import GREY, SKY, VERMILION, Axes, label
from ..plan import Requests
from ..setting import Setting
from .dispersion import other_links
from .shape import WrongShape

_MOST_OUTLIERS = 5
_FEW_CATEGORIES = 6  # see `Extreme`
_HARDLY_EVER = 0.002  # the chance that a sound sample has a row so far out


def _tails(rows: TestedRows) -> Floats:
    return np.minimum(rows.upper, 1 - rows.lower)


def _outliers(rows: TestedRows) -> list[int]:
    """The least likely row, and any of the next few that a sample would hardly ever have."""
    tails, n = _tails(rows), rows.sample.n
    few = np.argpartition(tails, min(_MOST_OUTLIERS, n - 1))[:_MOST_OUTLIERS]
    first, *rest = few[np.argsort(tails[few], kind="stable")].tolist()
    return [first, *(row for row in rest if tails[row] * n < _HARDLY_EVER)]


def _add_dummies(tested: Sample, rows: list[int], draft: Draft) -> None:
    for place, row in {int(tested.positions[row]): row for row in rows}.items():
        remark = f"{row_label(tested, row)}: check it".encode("unicode_escape").decode()
        code = f"{draft.script.positions} == {place}"
        draft.add("outlier", draft.sample.positions == place, code, remark=remark)


class Outlier(Fault):
    """The least chance of a y as far out as one that was seen."""

    name = "outlier"
    # No other check sees one row, and a category can be far out only in a few. A forecaster's
    # faults are seldom of this kind.
    weight = Weight(1.7, categories=2.8, binary=1.0, unfitted=0.3)
    rivalry = Rivalry.DISTRIBUTION

    def request(self, setting: Setting, requests: Requests) -> None:
        few = setting.estimated and setting.categories <= _FEW_CATEGORIES
        requests.of_rows((self.name,), values.Extreme, setting.categories if few else 0)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        depth = outputs.part(self.name)[:, 0]
        yield Check(self.name, self.weight.of(setting), depth, label="largest")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        sample, ruled_out = evidence.rows.sample, evidence.ruled_out
        if ruled_out is not None and ruled_out.any():
            text = f"The forecast gave probability 0 to what happened in {sample.rows(ruled_out)}."
            first = row_label(sample, int(ruled_out.argmax()))
            return Finding(check.name, "an impossible outcome", first, text, kind="outlier")
        row, *others = _outliers(evidence.rows)
        tail, where = _tails(evidence.rows)[row], row_label(sample, row)
        value = sample.labels[int(sample.y[row])] if sample.labels else f"{sample.y[row]:g}"
        chance = f"{tail:.1g}" if tail > 1e-12 else "under 1e-12"
        text = f"In {where}, y is {value}; a value so far out has the chance {chance}."
        if others:
            names = dict.fromkeys(row_label(sample, other) for other in others)
            text += f" Also far out: {', '.join(names)}."
        return Finding(check.name, "an outlier", where, text, kind="outlier", size=tail)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        tested, rows = evidence.rows.sample, _outliers(evidence.rows)
        finding, count = self.finding(check, evidence), len(set(tested.positions[rows]))
        # With the dummy's own log n, that is about the largest gain that n sound rows give.
        charge = np.log(evidence.setting.whole.n) * count
        yield Change(finding, partial(_add_dummies, tested, rows), charge, count)
        if tested.labels:  # a link with heavier tails may do as well
            if shape := evidence.checks.get("shape"):
                finding = WrongShape().finding(shape, evidence)
            yield from (change for change in other_links(finding, evidence) if change.make)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample = result._tested.sample
        depth, limit = -np.log10(_tails(result._tested).clip(1e-12)), np.log10(40 * sample.n)
        shown, x = np.argsort(-depth)[:MOST_POINTS], sample.positions
        ax.plot(x[shown], depth[shown], ".", color=SKY)
        ax.axhline(limit, color=GREY, label="chance 0.05 / (2 n)")
        for row in (row for row in shown[:3] if depth[row] > limit):
            ax.plot(x[row], depth[row], "o", color=VERMILION)
            side = "right" if x[row] > x.mean() else "left"
            name = f"  {row_label(sample, row)}  "
            ax.annotate(name, (x[row], depth[row]), ha=side, va="center", parse_math=False)
        label(ax, finding, "position of the row", "-log10 of the chance of so far out a y")
