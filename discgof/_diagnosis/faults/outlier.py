"""Single rows that the model cannot explain."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._core.statistics import values
from ..._fitting.engines import Estimate
from ..._fitting.estimate import estimate
from ..._fitting.specification import Specification
from ..._notes import Notes
from ..._presentation.pictures.residuals import MOST_POINTS, time_ticks
from ..._presentation.pictures.strokes import BLUE, GREY, SKY, VERMILION, Axes, label
from ..._results.test import SLIGHT_GAIN, Finding, GofResult, TestedRows
from ..._sample import Change, Sample, row_label
from ..._sample.order import holds_dates
from ..._terms import Marks, Position, Term
from ..._types import Floats, Places
from ..check import Check, Weight
from ..comparison import by_position
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, Rival, fitted_only, saying
from ..setting import Setting
from ..sizes import Sizes
from .dispersion import other_families, other_links
from .shape import WrongShape

_MOST_OUTLIERS = 5
_CHECK_FIRST = "Check the data first: a dummy is only for a row that is wrong or a known one-off."
_UNRESOLVED = 1e-12  # an interval cannot tell smaller tails apart
_FEW_CATEGORIES = 6  # see `Extreme`
_HARDLY_EVER = 0.002  # the chance that a sound sample has a row so far out
# A row stands out under another model if that expects fewer rows than this to be as far out.
_STANDS_OUT, _IF_SLIGHT = 0.05, 0.2


def _tails(rows: TestedRows) -> Floats:
    if "classes" in rows.along:  # they have no tails, but only their own chances
        return rows.upper - rows.lower
    return np.minimum(rows.upper, 1 - rows.lower)


def _outliers(rows: TestedRows) -> list[int]:
    """The least likely row, and any of the next few that a sample would hardly ever have."""
    tails, n = _tails(rows), rows.sample.n
    if "fitted" in rows.along and not rows.sample.labels and rows.sample.trials is None:
        # Where tails are too small to be told apart, the Poisson's deviance ranks the counts.
        y, index = rows.sample.y.clip(1e-9), rows.along["fitted"].clip(-200, 200)
        deviance = y * (np.log(y) - index - 1) + np.exp(index)
        tails = np.where(tails < _UNRESOLVED, -deviance, tails)
    few = np.argpartition(tails, min(_MOST_OUTLIERS, n - 1))[:_MOST_OUTLIERS]
    first, *rest = few[np.argsort(tails[few], kind="stable")].tolist()
    return [first, *(row for row in rest if tails[row] * n < _HARDLY_EVER)]


def _dummies(tested: Sample, rows: list[int]) -> Change:
    return Change(
        tuple(
            Term.single(
                "outlier", Marks(Position(), (place,)), f"{row_label(tested, row)}: check it"
            )
            for place, row in {int(tested.positions[row]): row for row in rows}.items()
        )
    )


def _value(sample: Sample, row: int) -> str:
    return str(sample.labels[int(sample.y[row])]) if sample.labels else f"{sample.y[row]:g}"


def _describe(tested: TestedRows, rows: list[int]) -> str:
    sample, (row, *others) = tested.sample, rows
    tail = _tails(tested)[row]
    chance = f"{tail:.1g}" if tail > _UNRESOLVED else f"under {_UNRESOLVED:g}"
    text = (
        f"In {row_label(sample, row)}, {sample.response} is {_value(sample, row)}; a value so far "
        "out has the "
        f"chance {chance}, the least among {sample.n:,} rows."
    )
    if others:
        named = (f"{_value(sample, r)} in {row_label(sample, r)}" for r in others)
        text += f" Also far out: {', '.join(dict.fromkeys(named))}."
    return text


def _in_words(tested: TestedRows, rows: list[int], _: Sizes) -> str:
    return _describe(tested, rows)


def _expected_as_far_out(found: Estimate, places: Places) -> float:
    """How many rows the model expects to have a tail as small as the largest of these rows'."""
    tail = float(by_position(found, np.minimum(found.upper, 1 - found.lower))[places].max())
    if not 0 < len(found.sample.labels) <= _FEW_CATEGORIES:
        return 2 * len(found.lower) * tail
    # With few categories, only the rows of extreme index can be far out at all.
    rows = estimate(Specification(found.model, found.sample), Notes(quiet=True))[1].seen
    assert rows is not None
    below = np.cumsum([rows.probabilities(k) for k in range(len(found.sample.labels) - 1)], axis=0)
    sides = (np.where(side <= tail * (1 + 1e-4), side, 0) for side in (below, 1 - below))
    return float(sum(side.max(axis=0).sum() for side in sides))


def _stand_out(places: Places, _: float, rivals: list[Rival]) -> bool:
    """Whether the rows are outliers under the best other change too, and under other families.

    So far out, a chance says more about the family's tail than the data can confirm. A change that
    hardly gains may have been fitted to these rows alone, so it must explain them better.
    """
    others = [*rivals[:1], *(rival for rival in rivals[1:] if rival.kind == "family")]
    return all(
        _expected_as_far_out(rival.estimate, places)
        < (_STANDS_OUT if rival.gain > SLIGHT_GAIN else _IF_SLIGHT)
        for rival in others
    )


class Outlier(Fault):
    """The least chance of a y as far out as one that was seen."""

    name = "outlier"
    # No other check sees one row, and a category can be far out only in a few. A forecaster's
    # faults are seldom of this kind.
    weight = Weight(1.7, categories=2.8, binary=1.0, unfitted=0.3)
    rivalry = Rivalry.DISTRIBUTION
    suits_classes = True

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
        rows = _outliers(evidence.rows)
        where, text = row_label(sample, rows[0]), _describe(evidence.rows, rows)
        return Finding(check.name, "an outlier", where, text, kind="outlier")

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return self.leads(evidence) or not evidence.needs_recalibration

    def leads(self, evidence: Evidence) -> bool:
        return evidence.ruled_out is not None and bool(evidence.ruled_out.any())

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        setting, finding = evidence.setting, self.finding(check, evidence)
        tested, rows = evidence.rows.sample, _outliers(evidence.rows)
        # Heavier tails may do as well, and are what the rows must stand out under.
        if setting.categories and (shape := evidence.checks.get("shape")):
            yield from fitted_only(other_links(WrongShape().finding(shape, evidence), evidence))
        yield from fitted_only(other_families(evidence))
        if not evidence.rejects(check):
            return
        for chosen in (rows, rows[:1]):
            places = np.unique(tested.positions[chosen])
            yield Proposal(
                finding,
                _dummies(tested, chosen),
                # With the dummy's own log n, that is about the largest gain of n sound rows.
                charge=np.log(setting.whole.n) * len(places),
                cost=len(places),
                words=saying(partial(_in_words, evidence.rows, chosen)),
                remark=_CHECK_FIRST,
                stands=partial(_stand_out, places),
            )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample = result._tested.sample
        depth, limit = -np.log10(_tails(result._tested).clip(1e-12)), np.log10(40 * sample.n)
        dated = sample.timeline.timed or (sample.index is not None and holds_dates(sample.index))
        shown, x = (
            np.argsort(-depth)[:MOST_POINTS],
            sample.timeline.periods if dated else sample.positions,
        )
        ax.plot(x[shown], depth[shown], ".", color=SKY)
        if sample.labels:  # only rows of extreme index can be far out, so no one limit holds
            limit = 0
        else:
            ax.axhline(limit, color=GREY, label="a sound sample passes this in 5%")
        far = [row for row in shown[:3] if depth[row] > limit]
        for row, colour, size in zip(far, (VERMILION, BLUE, "black"), (11, 7, 3), strict=False):
            ax.plot(x[row], depth[row], "o", color=colour, ms=size, label=row_label(sample, row))
        if dated:
            time_ticks(ax, sample)
        label(
            ax,
            finding,
            "time" if dated else "position of the row",
            "-log10 of the chance of so far out a y",
        )
