"""Forecasts of unordered classes: too confident or timid, or wrong in the classes' shares."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._core.statistics.classes import Crossed, Tally
from ..._presentation.pictures.distribution import reliability
from ..._presentation.pictures.strokes import BLUE, GREY, Axes, label
from ..._results.test import Finding, GofResult
from ..._sample import Sample, bins_along, covariates_of, period_name
from ..._types import Bins, Floats
from ..check import Check, Weight
from ..evidence import Evidence, if_small
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Requests
from ..recalibration import logs_of
from ..seasons import seasons_of
from ..setting import Setting
from .drift import DRIFTING

_BINS, _PHASES, _EARLIER_CLASSES, _SHOWN = 3, 12, 10, 8
_SMALL_CHANGE, _HOTTEST = 0.075, 20
_LEAST_VARIANCE = 0.5  # so that no single rare outcome decides a check


@dataclass(frozen=True)
class Split:
    """The rows in bins, with a phrase for each bin."""

    cause: str
    weight: float
    bins: Bins
    phrases: Sequence[str]
    about: tuple[str, ...] = ()

    def table(self, y: Floats, chances: Floats) -> Floats:
        """Each class's count in each bin, its expectation and its variance."""
        parts = y[:, None] == np.arange(chances.shape[1]), chances, chances * (1 - chances)
        table = np.array([[np.bincount(self.bins, column) for column in part.T] for part in parts])
        table[2] += _LEAST_VARIANCE
        return table.transpose(0, 2, 1)

    def worst(self, y: Floats, chances: Floats) -> Iterator[tuple[str, int, Floats]]:
        """A few cells: the phrase, the class, and the share with its forecast and its error."""
        (seen, expected, variance), sizes = self.table(y, chances), np.bincount(self.bins)
        order = np.argsort(-((seen - expected) ** 2) / variance, axis=None, kind="stable")
        for b, k in zip(*np.unravel_index(order[:_SHOWN], seen.shape), strict=True):
            cell = np.array([seen[b, k], expected[b, k], np.sqrt(variance[b, k])])
            yield self.phrases[b], k, cell / max(sizes[b], 1)


def _ranges(x: Floats, count: int) -> tuple[Bins, list[Floats]]:
    """The bins, and the distinct values in each."""
    bins = bins_along(x, count)
    return bins, [np.unique(x[bins == b]) for b in range(bins.max() + 1)]


def _along(name: str, x: Floats) -> tuple[Bins, list[str]]:
    bins, ranges = _ranges(x, _BINS)
    ends = (dict.fromkeys(f"{end:.4g}" for end in values[[0, -1]]) for values in ranges)
    return bins, [f"where {name} is {' to '.join(pair)}" for pair in ends]


class Shares(Fault):
    """Pearson's chi-square of the classes: in all rows, and by covariate, exposure and unit."""

    name = "shares"
    weight = Weight(1.0)  # each split has its own
    is_broad = suits_classes = True

    def applies(self, setting: Setting) -> bool:
        return setting.classes is not None

    def splits(self, sample: Sample, lags: tuple[int, ...]) -> Iterator[tuple[str, Split]]:
        yield "", Split("wrong shares", 4, np.zeros(sample.n, np.int32), ["overall"])
        for term in (terms := covariates_of(sample)):
            levels = [f"where {term.name} is {level}" for level in term.level_names(sample)]
            parts = (term.levels, levels) if levels else _along(term.name, term.values)
            cause, weight = f"worse for some values of {term.name}", min(1.5, 6 / len(terms))
            yield f"[{term.name}]", Split(cause, weight, *parts, (term.name,))
        if sample.offset is not None and np.ptp(sample.offset):
            parts = _along("the exposure", np.exp(sample.offset))
            yield "[by exposure]", Split("worse for some exposures", 2, *parts)
        if sample.random is not None and 1 < sample.timeline.n_units < sample.n:
            units = sample.random.units
            parts = units.codes.astype(np.int32), [f"in unit {u}" for u in units.level_names()]
            yield "[by unit]", Split("worse for some series", 2, *parts)

    def _splits(self, setting: Setting) -> dict[str, Split]:
        # Draws are exchangeable with y only if no bin depends on it.
        splits = self.splits(setting.sample, () if setting.is_drawn else setting.lags)
        return {self.name + key: split for key, split in splits}

    def request(self, setting: Setting, requests: Requests) -> None:
        assert setting.classes is not None
        for name, split in self._splits(setting).items():
            table = split.table(setting.sample.y, setting.classes)
            requests.of_rows((name,), Crossed, split.bins, *table[1:])

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        for name, split in self._splits(setting).items():
            yield Check(name, split.weight, outputs.part(name)[:, 0], about=split.about)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        chances = evidence.setting.classes
        assert chances is not None
        sample, split = evidence.rows.sample, self._splits(evidence.setting)[check.name]
        phrase, k, (seen, expected, _) = next(split.worst(sample.y, chances))
        name, size = sample.labels[k], seen - expected
        text = (
            f"The clearest gap: {phrase}, y is {name!r} in {seen:.1%} of rows, and the forecasts "
            f"expect {expected:.1%}."
        )
        effect = f"{name} {seen:.1%}, not {expected:.1%}"
        return Finding(
            check.name, split.cause, effect, text, "", "omitted", split.about, size, gap=abs(size)
        )

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        """Whether it would still reject if the plainer faults were mended."""
        shifts = finding.check != Shares.name
        slope = shifts or evidence.has_wrong_temperature
        mended = evidence.rescaled(slope=slope, shifts=shifts).chances
        split = self._splits(evidence.setting)[finding.check]
        seen, expected, variance = split.table(evidence.rows.sample.y, mended)
        limit = np.quantile(evidence.checks[finding.check].values[1:], 0.98)
        return bool(np.sum((seen - expected) ** 2 / variance) > limit)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample = result._tested.sample
        split = dict(self.splits(sample, result._lags))[finding.check.removeprefix(self.name)]
        cells = list(split.worst(sample.y, result._tested.along["classes"]))[::-1]
        (seen, expected, error), at = np.transpose([cell[2] for cell in cells]), range(len(cells))
        ax.errorbar(
            expected, at, xerr=2 * error, fmt="|", color=GREY, lw=4, label="forecast ± 2 s.e."
        )
        ax.plot(seen, at, "o", color=BLUE, label="observed", zorder=3)
        names = [f"{sample.labels[k]}, {phrase.removeprefix('where ')}" for phrase, k, _ in cells]
        ax.set_yticks(at, names, parse_math=False, fontsize="x-small")
        label(ax, finding, "share of the rows", "the clearest gaps")


class SharesInTime(Shares):
    """The same by stretch of time, by season, and by the class of an earlier row."""

    name = "sequence"
    needs_order = True

    def applies(self, setting: Setting) -> bool:
        return setting.classes is not None and setting.in_time

    def splits(self, sample: Sample, lags: tuple[int, ...]) -> Iterator[tuple[str, Split]]:
        bins, ranges = _ranges(sample.timeline.periods.astype(float), _BINS)
        ends = (" to ".join(period_name(sample, int(end)) for end in v[[0, -1]]) for v in ranges)
        yield "[time]", Split(DRIFTING, 1, bins, [f"in periods {pair}" for pair in ends])
        for season in seasons_of(sample, None, True):
            bins, ranges = _ranges(season.phases, 2 * _PHASES if season.cycle <= _PHASES else 6)
            phrases = [season.phase_name(values[len(values) // 2]) for values in ranges]
            yield f"[season {season.period:g}]", Split("a missed season", 0.5, bins, phrases)
        for lag in lags:
            before, named = sample.timeline.earlier(lag), sample.labels[:_EARLIER_CLASSES]
            bins = np.where(before < 0, len(named), sample.y[before].clip(max=len(named)))
            phrases = [*(f"where y at lag {lag} is {name!r}" for name in named), "in other rows"]
            cause = f"the class at lag {lag} is misjudged"
            yield f"[lag {lag}]", Split(cause, 1 / len(lags), bins.astype(np.int32), phrases)


class Temperature(Fault):
    """The score of a factor on all logits: the log of the chance of y, less its expectation."""

    name = "temperature"
    weight = Weight(4.0)  # the commonest fault of a classifier
    is_broad = suits_classes = True

    def applies(self, setting: Setting) -> bool:
        return setting.classes is not None

    def request(self, setting: Setting, requests: Requests) -> None:
        chances = setting.classes
        assert chances is not None
        logs = logs_of(chances)
        scores = (logs - np.sum(chances * logs, axis=1, keepdims=True)) * (chances > 0)
        requests.of_rows((self.name,), Tally, np.broadcast_to(np.int32(0), logs.shape), scores)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        values = outputs.part(self.name)[:, 0] / np.sqrt(setting.sample.n)
        yield Check(self.name, self.weight.of(setting), values, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        chances = evidence.setting.classes
        assert chances is not None
        mended = evidence.rescaled(slope=True, shifts=False)
        likeliest = chances == chances.max(axis=1, keepdims=True)
        hits = likeliest[np.arange(evidence.n), evidence.rows.sample.y.astype(np.intp)]
        claimed, seen = chances.max(axis=1).mean(), np.mean(hits / likeliest.sum(axis=1))
        text = (
            f"The likeliest class gets {claimed:.1%} on average, and occurs in {seen:.1%} of rows. "
        )
        if mended.slope < 1 / _HOTTEST:
            cause, effect = "likely classes are no likelier", "none mends it"
            text += "Check that the forecasts belong to the right labels, and to the right rows."
        else:
            cause = "too confident" if mended.slope < 1 else "too timid"
            effect = f"{1 / mended.slope:.2f}, where 1 is right"
            text += f"Divide the logits by a temperature of {1 / mended.slope:.3g}."
            text += if_small(abs(mended.slope - 1) < _SMALL_CHANGE)
        size, gap = mended.slope - 1, abs(claimed - seen)
        return Finding(self.name, cause, effect, text, kind="link", size=size, gap=gap)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return evidence.has_wrong_temperature

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        reliability(result, ax, finding)
