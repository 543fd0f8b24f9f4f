"""What each check saw, in words: the cause, its direction and its size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.kernels import normal_scores
from .._input.sample import Sample
from .._results.test import Finding, TestedRows
from .._types import Floats, Mask
from .checks import Check
from .plan import Aims, linear_part, unit

HETEROSKEDASTICITY = "heteroskedasticity"
CHANGING_SPREAD = "a change in spread over time"
_MOST_OUTLIERS = 5


def small(is_small: bool) -> str:
    remark = " The effect is small: it may not matter, though the sample can detect it."
    return remark if is_small else ""


def row_label(sample: Sample, row: int) -> str:
    if sample.index is None or sample.index.dtype.kind in "iu":
        return f"row {row if sample.index is None else sample.index[row]}"
    return str(sample.index[row]).removesuffix(" 00:00:00")


def period_label(sample: Sample, period: int) -> str:
    timeline = sample.timeline
    row = int(np.argmax(timeline.periods == period))
    if timeline.dates is not None:
        return np.datetime_as_string(timeline.dates[row], "auto").item()  # type: ignore[no-any-return]
    return f"period {period}" if timeline.timed or timeline.grouped else row_label(sample, row)


@dataclass(frozen=True)
class Evidence:
    aims: Aims
    scene: TestedRows
    curve: Floats  # S1 less its mean under the model
    pearson: Floats | None = None  # the squared Pearson residuals, if the model gives them

    @cached_property
    def scores(self) -> Floats:
        """Two rows: the normal score of each observation, and its square less 1."""
        return normal_scores(self.scene.lower, self.scene.upper)

    @property
    def n(self) -> int:
        return self.scene.sample.n

    def finding(self, check: Check) -> Finding:
        return getattr(self, f"_{check.kind}")(check)  # type: ignore[no-any-return]

    def values(self, name: str) -> Floats:
        return next(term.values for term in self.aims.terms if term.name == name)

    def correlation(self, z: float) -> float:
        return float(np.clip(z / np.sqrt(self.n), -1, 1))

    def _variance_ratio(self, rows: Mask | slice) -> float:
        """Observed to modelled: Pearson's if there is one, and otherwise the normal scores'."""
        if self.pearson is None:
            return float(1 + self.scores[1, rows].mean())
        return float(self.pearson[rows].mean())

    def spread_ratio(self, high: Mask) -> float:
        if high.all() or not high.any():
            return 1.0
        return self._variance_ratio(high) / max(self._variance_ratio(~high), 1e-12)

    def dispersion_ratio(self, check: Check) -> float:
        """A few wild rows can turn Pearson's ratio against the check. The normal scores' cannot."""
        ratio = self._variance_ratio(slice(None))
        if (ratio > 1) == (check.z > 0):
            return ratio
        return float(max(0, 1 + (check.values[0] - check.values.mean()) / np.sqrt(self.n)))

    def _dispersion(self, check: Check) -> Finding:
        ratio, over = self.dispersion_ratio(check), check.z > 0
        text = (
            f"y lies {'far out in the tails of' if over else 'near the middle of'} its "
            f"distribution too often. Its variance is {ratio:.2f} times the model's."
        )
        cause, effect = (
            "overdispersion" if over else "underdispersion",
            f"variance ratio {ratio:.2f}",
        )
        return Finding(check.name, cause, effect, text + small(abs(ratio - 1) < 0.1), "", "family")

    def _zeros(self, check: Check) -> Finding:
        seen = int(np.sum(self.scene.sample.y == 0))
        expected = abs(seen - check.values[0])
        text = f"y has {seen} zeros where the model expects {expected:.1f}."
        text += small(abs(seen - expected) < 0.05 * expected)
        cause = "extra zeros" if seen > expected else "too few zeros"
        return Finding(
            check.name, cause, f"{seen} zeros, {expected:.1f} expected", text, "", "zeros"
        )

    def _inflation(self, check: Check) -> Finding:
        chances = self.scene.upper[self.scene.sample.y == 0]
        seen = len(chances)
        text = (
            f"y has {seen} zeros where the model expects {abs(seen - check.mean_z):.1f}, and too "
            "many of them in rows where a zero is unlikely."
        )
        unlikely = f"{np.sum(chances < 0.05)} zeros of chance < 5%"
        return Finding(check.name, "extra zeros", unlikely, text, "", "zeros")

    def _serial(self, check: Check) -> Finding:
        lag, is_score = check.about[0], check.kind == "lag" or self.aims.traits.effects
        is_score = is_score and int(lag) not in self.aims.traits.fitted_lags
        r = self.correlation(check.values[0]) if is_score else check.values[0]
        follower = "another surprise the same way" if check.z > 0 else "one the opposite way"
        measure = f"correlation {r:+.2f} with y" if is_score else f"autocorrelation {r:+.2f}"
        text = (
            f"A surprise in y tends to be followed by {follower}: the residuals have "
            f"{measure} at lag {lag}." + small(abs(r) < 0.05)
        )
        effect = measure.removesuffix(" with y")
        return Finding(
            check.name, f"missing dynamics at lag {lag}", effect, text, "", "lag", (lag,)
        )

    _lag = _serial

    def _covariate(self, check: Check) -> Finding:
        if check.mean_z == 0 or abs(check.mean_z) < abs(check.spread_z):
            return self.heteroskedasticity(check, check.spread_z)
        if self.aims.traits.estimated:
            return self.curvature(check, check.mean_z, "square")
        return self._along(check, check.mean_z, f"a wrong effect of {check.about[0]}", "nonlinear")

    def _square(self, check: Check) -> Finding:
        return self.curvature(check, check.values[0], check.kind)

    _log = _square

    def curvature(self, check: Check, z: float, form: str) -> Finding:
        name, r = check.about[0], self.correlation(z)
        text = (
            f"At both ends of the range of {name}, y lies "
            f"{'above' if (r > 0) == (form == 'square') else 'below'} the fit: the residuals have "
            f"correlation {r:+.2f} with its {form}." + small(abs(r) < 0.05)
        )
        cause = f"a nonlinear effect of {name}"
        return Finding(check.name, cause, f"curvature {r:+.2f}", text, "", "nonlinear", check.about)

    def _scale(self, check: Check) -> Finding:
        return self.heteroskedasticity(check, check.values[0])

    def heteroskedasticity(self, check: Check, z: float) -> Finding:
        name = check.about[0]
        x, is_factor = (
            self.values(name),
            any(t.is_factor for t in self.aims.terms if t.name == name),
        )
        if is_factor:
            levels = x.astype(np.intp)
            x = (np.bincount(levels, self.scores[1]) / np.bincount(levels).clip(1))[levels]
        middle = np.partition(x, len(x) // 2)[len(x) // 2]
        ratio = self.spread_ratio(x >= middle if middle > x.min() else x > middle)
        way = "differs by" if is_factor else "grows with" if z > 0 else "shrinks with"
        halves = (
            "in its wider levels as in the others"
            if is_factor
            else "for its high values as for its low ones"
        )
        text = (
            f"The spread of y {way} {name} beyond what the model allows. The residuals' variance "
            f"is {ratio:.2f} times as large {halves}." + small(abs(ratio - 1) < 0.1)
        )
        cause, effect = f"{HETEROSKEDASTICITY} in {name}", f"variance high/low {ratio:.2f}"
        return Finding(check.name, cause, effect, text, "", "scale", check.about)

    def _cutpoints(self, check: Check) -> Finding:
        name, size = check.about[0], self.excess(check)
        text = f"{name} does not shift all the cutpoints alike: it moves some categories more."
        cause = f"slopes of {name} that differ between cutpoints"
        return Finding(
            check.name, cause, f"misfit {size:.2f} sd", text, "", "cutpoints", check.about
        )

    def excess(self, check: Check) -> float:
        """A chi-square's excess, as the root mean square of what it would explain."""
        return float(np.sqrt(max(0, check.values[0] - check.values.mean()) / self.n))

    def _along(self, check: Check, z: float, cause: str, kind: str, what: str = "") -> Finding:
        r = self.correlation(z)
        text = (
            f"y {'rises' if r > 0 else 'falls'} against the fit with {what or check.about[0]}: the "
            f"residuals have correlation {r:+.2f} with it." + small(abs(r) < 0.05)
        )
        return Finding(check.name, cause, f"correlation {r:+.2f}", text, "", kind, check.about)

    def _interaction(self, check: Check) -> Finding:
        a, b = check.about
        cause = f"an interaction of {a} and {b}"
        return self._along(check, check.mean_z, cause, "interaction", f"the product of {a} and {b}")

    def _candidate(self, check: Check) -> Finding:
        cause = f"{check.about[0]} is left out"
        if check.two_sided:
            return self._along(check, check.values[0], cause, "omitted")
        size = self.excess(check)
        text = f"The residuals differ between its levels, by about {size:.2f} standard deviations."
        return Finding(
            check.name, cause, f"levels differ {size:.2f} sd", text, "", "omitted", check.about
        )

    def _exposure(self, check: Check) -> Finding:
        what = "the offset or log exposure, whose slope the model takes to be 1"
        return self._along(check, check.values[0], "a wrong exposure or offset", "exposure", what)

    def _trend(self, check: Check) -> Finding:
        return self._along(check, check.values[0], "a trend", "trend", "time")

    def _season(self, check: Check) -> Finding:
        size, period = self.excess(check), check.name[7:-1]
        text = (
            f"The residuals have a cycle of {period} periods, with a typical swing of {size:.2f} "
            "standard deviations." + small(size < 0.05)
        )
        return Finding(
            check.name, f"a season of {period} periods", f"swing {size:.2f} sd", text, "", "season"
        )

    def best_step(self, scores: Floats) -> int:
        """The period from which a step, beside X, explains most of these scores."""
        periods = self.scene.sample.timeline.periods
        order = np.argsort(periods, kind="stable")
        ends = np.flatnonzero(np.diff(periods[order]))
        variance = (ends + 1) * (1 - (ends + 1) / self.n)
        for x in linear_part(self.scene.sample) if self.aims.traits.estimated else ():
            scores = scores - x * (x @ scores / self.n)
            variance -= np.cumsum(x[order])[ends] ** 2 / self.n
        sums = np.cumsum(scores[order] - scores.mean())[ends]
        # A step at the very end is an outlier.
        return int(periods[order][1 + ends[np.argmax(sums**2 / (variance.clip(0) + 2))]])

    @cached_property
    def break_period(self) -> int:
        return self.best_step(self.scores[0])

    def _break(self, check: Check) -> Finding:
        sample = self.scene.sample
        late = sample.timeline.periods >= self.break_period
        shift = float(self.scores[0, late].mean() - self.scores[0, ~late].mean())
        text = (
            f"From about {period_label(sample, self.break_period)} on, y lies {abs(shift):.2f} "
            f"standard deviations {'higher' if shift > 0 else 'lower'} against the fit than before."
        )
        text += small(abs(shift) < 0.1)
        return Finding(check.name, "a break or drift", f"shift {shift:+.2f} sd", text, "", "break")

    def _time(self, check: Check) -> Finding:
        if abs(check.spread_z) <= abs(check.mean_z) + 1:
            return self._break(check)
        sample, period = self.scene.sample, self.best_step(self.scores[1])
        ratio = self.spread_ratio(sample.timeline.periods >= period)
        text = (
            f"From about {period_label(sample, period)} on, the residuals' variance is {ratio:.2f} "
            "times as large." + small(abs(ratio - 1) < 0.1)
        )
        return Finding(
            check.name, CHANGING_SPREAD, f"variance late/early {ratio:.2f}", text, "", "scale"
        )

    def _shape(self, check: Check) -> Finding:
        at = int(np.abs(self.curve).argmax())
        gap, u = self.curve[at] / np.sqrt(self.n), (at + 0.5) / len(self.curve)
        text = (
            f"The distribution has the wrong shape: {u + gap:.1%} of y falls below the model's "
            f"{u:.1%} quantile." + small(abs(gap) < 0.005)
        )
        kind = "link" if self.aims.traits.categories else "family"
        return Finding(check.name, f"a wrong {kind}", f"largest gap {gap:+.3f}", text, "", kind)

    def _fitted(self, check: Check) -> Finding:
        if abs(check.spread_z) > abs(check.mean_z):
            r = self.correlation(check.spread_z)
            moves = "grows" if r > 0 else "shrinks"
            text = f"The spread of y {moves} with its mean beyond what the model allows."
            return Finding(
                check.name, "a wrong variance function", f"spread {r:+.2f}", text, "", "family"
            )
        what = (
            "the square of the fitted index" if self.aims.traits.estimated else "the fitted index"
        )
        return self._along(check, check.mean_z, "a wrong link", "link", what)

    def _bias(self, check: Check) -> Finding:
        shift = check.values[0] / np.sqrt(self.n)
        text = (
            f"On the rows that are tested, y lies {abs(shift):.2f} standard deviations "
            f"{'above' if shift > 0 else 'below'} the model on average." + small(abs(shift) < 0.05)
        )
        return Finding(check.name, "a shift in level", f"shift {shift:+.2f} sd", text, "", "break")

    def _groups(self, check: Check) -> Finding:
        timeline, z = self.scene.sample.timeline, unit(self.scores[0])
        sums, sizes = np.add.reduceat(z, timeline.starts[:-1]), np.diff(timeline.starts)
        r = (sums @ sums - z @ z) / (sizes @ (sizes - 1))
        text = f"Rows of one unit err the same way: their residuals have correlation {r:+.2f}."
        return Finding(check.name, "unit effects", f"within units {r:+.2f}", text, "", "groups")

    @cached_property
    def tails(self) -> Floats:
        return np.minimum(self.scene.upper, 1 - self.scene.lower)

    @cached_property
    def outliers(self) -> list[int]:
        """The least likely row, and any of the next few that a sample would hardly ever have."""
        few = np.argpartition(self.tails, min(_MOST_OUTLIERS, self.n - 1))[:_MOST_OUTLIERS]
        first, *rest = few[np.argsort(self.tails[few], kind="stable")].tolist()
        return [first, *(row for row in rest if self.tails[row] * self.n < 0.002)]

    def _outlier(self, check: Check) -> Finding:
        sample, row = self.scene.sample, self.outliers[0]
        value = sample.labels[int(sample.y[row])] if sample.labels else f"{sample.y[row]:g}"
        chance = f"{self.tails[row]:.1g}" if self.tails[row] > 1e-12 else "under 1e-12"
        others = ", ".join(dict.fromkeys(row_label(sample, other) for other in self.outliers[1:]))
        where = row_label(sample, row)
        text = f"In {where}, y is {value}; a value so far out has the chance {chance}."
        text += f" Also far out: {others}." * bool(others)
        return Finding(check.name, "an outlier", where, text, "", "outlier")

    def _ceiling(self, check: Check) -> Finding:
        top, beyond = self.scene.sample.y.max(), check.values[0]
        text = (
            f"No count exceeds {top:g}, where the model expects about {beyond:.1f} to. If y counts "
            "successes, pass their number of trials as trials=."
        )
        return Finding(
            check.name, f"a ceiling at {top:g}", f"none above {top:g}", text, "", "family"
        )
