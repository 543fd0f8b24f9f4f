"""Marginal effects and curves: averages of a fit's predictions along the user's variables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._containers import matrices
from ..._sample import Regressor, Sample, held, shifted_by, stepped, with_slopes_of_x
from ..._types import Floats
from .expectation import Expectation, Measure
from .in_python import PythonExpectation

_STEP = 1e-4  # of a variable, in its standard deviations
_WIDE_STEP = 0.25  # for a model in Python, whose predictions may be steps
_A_JUMP = 0.05  # of a column's range; in so small a step, no smooth column moves so far
_MOST_VALUES = 100  # of a number that has no slope
_FINITE_STEP = 0.5  # the least, in standard deviations, over which a slope is judged
_UNFAIR = 0.5  # a gap between the slope and that step's change, as a share of a row's mean change
_STRAIGHT = 1e-6  # what rounding may leave between the two, in a column that is linear


class Effect(NamedTuple):
    name: str
    kind: str
    figures: Floats
    errors: Floats


class Ends(NamedTuple):
    """A sample with a number lower and higher, and the distance between the two in each row."""

    low: Sample
    high: Sample
    lengths: Floats


@dataclass(frozen=True)
class Averages:
    """Figures of a fit's law, averaged over its rows, with the errors of the delta method."""

    expectation: Expectation | PythonExpectation
    measure: Measure
    cov: Floats  # of the parameters; empty if there is none

    def effects(self, regressor: Regressor) -> Iterator[Effect]:
        """Its average change per unit, or each level's change from the first."""
        sample = self.expectation.sample
        if (ends := self._either_side(regressor)) is not None:
            yield self._per_unit(regressor, ends)
            return
        is_dummy = _is_dummy(regressor)
        first, *others = regressor.grid(2) if is_dummy else regressor.first_rows(sample)
        low, below = self._average(held(sample, {regressor: first}))
        for row in others:
            high, above = self._average(held(sample, {regressor: row}))
            name = regressor.value_in(row)
            name = name if regressor.dummies else f"{regressor.name}[T.{name}]"
            name, kind = (regressor.name, "0 to 1") if is_dummy else (name, "contrast")
            yield Effect(name, kind, high - low, self._errors(above - below))

    def _per_unit(self, regressor: Regressor, near: Ends) -> Effect:
        """The average slope, if that is a fair summary; or else the change over a finite step."""
        sample, kind, rate = self.expectation.sample, "slope", self._rate(near)
        least = _FINITE_STEP * float(np.std(regressor.values))
        if isinstance(self.expectation, Expectation) and least > 0:
            far = Ends(*stepped(sample, regressor, least, both_ways=True))
            if not self._is_fair(rate, near, far):
                step = Ends(*stepped(sample, regressor, least, both_ways=False))
                length = float(f"{np.median(step.lengths):.2g}")
                kind, rate = f"step of {length:g}", self._rate(step)
        return Effect(regressor.name, kind, rate[0], self._errors(rate[1]))

    def _is_fair(self, slope: tuple[Floats, Floats], near: Ends, far: Ends) -> bool:
        """Whether a slope tells what happens between the values that the variable takes.

        The gap counts with its standard error, so a steep term cannot hide behind an estimate of 0.
        """
        tangents, chords = _column_rates(near, far)
        if np.all(np.abs(tangents - chords) <= _STRAIGHT * np.abs(chords).max(axis=1)[:, None]):
            return True
        if not self.expectation.sample.terms.has_lags and not tangents.any(axis=1).all():
            return False  # a column moves only in jumps
        change, gradient = self._rate(far)
        low, high = (self._over(far)(self.expectation.law(end)) for end in far[:2])
        gap = np.r_[slope[0] - change, self._errors(slope[1] - gradient)]
        size = np.r_[np.abs(high - low).mean(axis=0), self._errors(gradient)]
        return bool(np.nansum(gap**2) <= _UNFAIR**2 * np.nansum(size**2))

    def _over(self, ends: Ends) -> Measure:
        """The measure, divided by the length of each row's step."""
        return lambda law: self.measure(law) / ends.lengths[self.expectation.rows, None]

    def _rate(self, ends: Ends) -> tuple[Floats, Floats]:
        """The average change per unit between the two, with its derivatives."""
        low, high = (self.expectation.average(end, self._over(ends)) for end in ends[:2])
        return high[0] - low[0], high[1] - low[1]

    def curve(self, regressor: Regressor, rows: list[int]) -> tuple[Floats, Floats]:
        """With the variable held at its value in each of these rows: figures and errors."""
        points = [self._average(held(self.expectation.sample, {regressor: row})) for row in rows]
        return np.array([x for x, _ in points]), np.array([self._errors(g) for _, g in points])

    def _average(self, sample: Sample) -> tuple[Floats, Floats]:
        return self.expectation.average(sample, self.measure)

    def _errors(self, gradient: Floats) -> Floats:
        """A parameter that has no error of its own, as on a boundary, counts as known."""
        if not np.isfinite(self.cov).any():
            return np.full(len(gradient), np.nan)
        variances = np.sum(
            gradient @ np.nan_to_num(self.cov, posinf=0, neginf=0) * gradient, axis=1
        )
        return np.sqrt(np.where(variances >= 0, variances, np.nan))

    def _either_side(self, regressor: Regressor) -> Ends | None:
        """The sample with a number a little lower and higher.

        None if it has no slope, since its terms take it as levels.
        """
        sample = self.expectation.sample
        if regressor.levels or _is_dummy(regressor):
            return None
        is_smooth = isinstance(self.expectation, Expectation)
        step = (_STEP if is_smooth else _WIDE_STEP) * float(np.std(regressor.values) or 1)
        for within in False, True:  # some splines refuse to leave their range
            try:
                low, high = (shifted_by(sample, regressor, s, within) for s in (-step, step))
                break
            except ValueError:
                if within and len(np.unique(regressor.values)) > _MOST_VALUES:
                    raise
        else:
            return None
        low, high = _without_jumps(sample, low, high, is_smooth)
        pairs = zip(low.equations.values(), high.equations.values(), strict=True)
        if all((a.values != b.values).sum() == 0 for a, b in pairs):
            return None
        return Ends(low, high, np.full(sample.n, 2 * step))


def _is_dummy(regressor: Regressor) -> bool:
    return not regressor.levels and set(np.unique(regressor.values)) == {0, 1}


def _column_rates(near: Ends, far: Ends) -> list[Floats]:
    """Over each of the two steps, the change per unit in the columns that the longer one moves."""
    rates: list[list[Floats]] = [[], []]
    for home in far.low.equations:
        changes = [
            e.high.equations[home].values - e.low.equations[home].values for e in (near, far)
        ]
        moving = np.flatnonzero(np.ravel((changes[1] != 0).sum(axis=1)))
        for own, change, ends in zip(rates, changes, (near, far), strict=True):
            own.append(matrices.dense(change[moving]) / ends.lengths)
    return list(map(np.vstack, rates))


def _without_jumps(
    sample: Sample, low: Sample, high: Sample, is_small: bool
) -> tuple[Sample, Sample]:
    """Where a column jumps or ends on one side, as a root does at 0, the other serves."""
    for home, equation in sample.equations.items():
        X, below, above = (one.equations[home].values for one in (sample, low, high))
        moving = np.flatnonzero(np.ravel(((below != X) + (above != X)).sum(axis=1)))
        x = matrices.dense(X[moving])
        sides = np.array([x - matrices.dense(below[moving]), matrices.dense(above[moving]) - x])
        is_bad = ~(np.abs(sides) <= (_A_JUMP * np.ptp(x, axis=1)[:, None] if is_small else np.inf))
        is_bad |= (sides == 0) & (sides[::-1] != 0)  # it was kept within its range
        if is_bad.any():
            step = np.where(is_bad, 0, sides).sum(axis=0) / (~is_bad).sum(axis=0).clip(1)
            low, high = (
                with_slopes_of_x(
                    one.with_equations(
                        {
                            home: replace(
                                equation, values=matrices.replaced(X, moving, x + sign * step)
                            )
                        }
                    ),
                    {},
                )
                for one, sign in ((low, -1), (high, 1))
            )
    return low, high


def effects_frame(
    averages: Averages, regressors: list[Regressor], categories: list[object] | None
) -> pd.DataFrame:
    """With `estimate`, `std_error` and `kind`; and a row for any of these categories."""
    found = [effect for regressor in regressors for effect in averages.effects(regressor)]
    index = pd.Index([effect.name for effect in found], dtype=object, name="variable")
    if categories is not None:
        index = pd.MultiIndex.from_product([index, categories], names=["variable", "category"])
    columns = {
        "estimate": np.concatenate([[], *(effect.figures for effect in found)]),
        "std_error": np.concatenate([[], *(effect.errors for effect in found)]),
        "kind": [effect.kind for effect in found for _ in effect.figures],
    }
    return pd.DataFrame(columns, index)
