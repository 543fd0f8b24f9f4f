"""Marginal effects and curves: averages of a fit's predictions along the user's variables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._containers import matrices
from ..._sample import Regressor, Sample, held, shifted_by, with_slopes_of_x
from ..._types import Floats
from .expectation import Expectation, Measure
from .in_python import PythonExpectation

_STEP = 1e-4  # of a variable, in its standard deviations
_WIDE_STEP = 0.25  # for a model in Python, whose predictions may be steps
_A_JUMP = 0.05  # of a column's range; in so small a step, no smooth column moves so far
_MOST_VALUES = 100  # of a number that has no slope


@dataclass(frozen=True)
class Averages:
    """Figures of a fit's law, averaged over its rows, with the errors of the delta method."""

    expectation: Expectation | PythonExpectation
    measure: Measure
    cov: Floats  # of the parameters; empty if there is none

    def effects(self, regressor: Regressor) -> Iterator[tuple[str, Floats, Floats]]:
        """Its average slope, or each level's change from the first: names, figures and errors."""
        sample = self.expectation.sample
        if (ends := self._either_side(regressor)) is not None:
            (low, below), (high, above) = (self._average(end) for end in ends[:2])
            yield regressor.name, (high - low) / ends[2], self._errors((above - below) / ends[2])
            return
        first, *others = regressor.grid(2) if _is_dummy(regressor) else regressor.first_rows(sample)
        low, below = self._average(held(sample, {regressor: first}))
        for row in others:
            high, above = self._average(held(sample, {regressor: row}))
            name = regressor.value_in(row)
            name = name if regressor.dummies else f"{regressor.name}[T.{name}]"
            yield (
                regressor.name if _is_dummy(regressor) else name,
                high - low,
                self._errors(above - below),
            )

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

    def _either_side(self, regressor: Regressor) -> tuple[Sample, Sample, float] | None:
        """The sample with a number a little lower and higher, and the distance between the two.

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
        return low, high, 2 * step


def _is_dummy(regressor: Regressor) -> bool:
    return not regressor.levels and set(np.unique(regressor.values)) == {0, 1}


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
    """With the columns `estimate` and `std_error`; and a row for any of these categories."""
    found = [effect for regressor in regressors for effect in averages.effects(regressor)]
    index = pd.Index([name for name, _, _ in found], dtype=object, name="variable")
    if categories is not None:
        index = pd.MultiIndex.from_product([index, categories], names=["variable", "category"])
    figures = [np.concatenate([[], *(effect[k] for effect in found)]) for k in (1, 2)]
    return pd.DataFrame(dict(zip(("estimate", "std_error"), figures, strict=True)), index)
