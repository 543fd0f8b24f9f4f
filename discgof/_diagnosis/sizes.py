"""The sizes and directions in a repair's sentence. All are measured on the two fits' predictions.

A coefficient means something else under each link, with lags, beside an offset and among other
terms. A prediction does not.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._fitting.prediction.expectation import Expectation, Law
from .._fitting.prediction.laws import mean_of, probabilities_of
from .._fitting.prediction.outlooks import OwnRows
from .._notes import figures, joined
from .._results.fit import Fit
from .._sample import (
    Covariate,
    Regressor,
    Sample,
    held,
    like_row,
    recognised,
    regressors_of,
    rows_along,
)
from .._terms import Home, Term
from .._types import Floats, Mask, Places
from .quantities import Quantity, headline, spread

_MOST_ROWS, _POINTS = 2000, 17
_TRIMMED = 200  # one in so many rows, at each end of a number, is passed over
_A_TURN = 0.15  # of the range of a curve; less is not worth a word
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_WAYS = {1: "rises", -1: "falls", 0: "stays level"}


@dataclass(frozen=True)
class Side:
    """One of the two fits."""

    fit: Fit

    @cached_property
    def expectation(self) -> Expectation:
        estimated = self.fit._estimated
        return Expectation(replace(estimated, sample=recognised(estimated.sample)), _MOST_ROWS)

    @property
    def sample(self) -> Sample:
        return self.expectation.sample

    @cached_property
    def regressors(self) -> list[Regressor]:
        return regressors_of(self.sample)

    def at(self, sample: Sample, quantity: Quantity, shift: Floats | None = None) -> float:
        """With these covariates; and with any `shift` in the place of the random effects."""
        rows, expectation = self.expectation.rows, self.expectation
        law = (
            expectation.law(sample)
            if shift is None
            else expectation.law(sample, None, shift[rows], False)
        )
        return quantity.of(law, _trials(sample)[rows])

    def curves(self, samples: list[Sample], quantities: Sequence[Quantity]) -> Floats:
        """One row for each quantity."""
        averaged, trials = quantities[0].is_averaged, _trials(self.sample)
        laws = [self.expectation.law(sample, averaged=averaged) for sample in samples]
        if (
            not self.sample.labels
            and max(law.mean.mean() for law in laws) > 2 * self.sample.y.max()
        ):
            raise ValueError(
                "with the other covariates held, the rows lie far from any in the data"
            )
        return np.array(
            [[one.of(law, trials[self.expectation.rows]) for law in laws] for one in quantities]
        )

    @cached_property
    def _fitted(self) -> tuple[Law, Floats]:
        """Each row's law given the past, and its trials, at the places of the caller's rows."""
        sample, own = self.sample, OwnRows(self.fit._estimated, np.random.default_rng(0))
        places, components = sample.positions[own.used], list(own.components(1))
        mean, table = (
            np.full(sample.terms.length, np.nan),
            np.zeros((sample.terms.length, len(sample.labels))),
        )
        mean[places], trials = mean_of(components, len(places), sample.labels), np.ones(len(mean))
        if sample.labels:
            table[places] = probabilities_of(components, len(places), sample.labels)
        trials[sample.positions] = _trials(sample)
        return Law(mean, mean, table), trials

    def fitted(self, quantity: Quantity, at: Places) -> float:
        """Of the fitted values at these places among the caller's rows."""
        law, trials = self._fitted
        return quantity.of(Law(law.mean[at], law.mean[at], law.probabilities[at]), trials[at])

    def by_row(self, quantity: Quantity) -> Floats:
        """At the places of the caller's rows, with NaN in those that it does not fit."""
        law, trials = self._fitted
        return np.where(
            np.isnan(law.mean), np.nan, quantity.top(law) / quantity.bottom(law, trials)
        )


def _trials(sample: Sample) -> Floats:
    return np.ones(sample.n) if sample.trials is None else sample.trials


@dataclass(frozen=True)
class Sizes:
    """Sentences on how two fits of the same rows differ."""

    before: Side
    after: Side

    @property
    def sample(self) -> Sample:
        return self.after.sample

    @cached_property
    def quantities(self) -> list[Quantity]:
        return headline(self.after.fit.model, self.sample)

    @cached_property
    def quantity(self) -> Quantity:
        """Of the headline ones, that whose fitted values move most."""
        return max(self.quantities, key=lambda one: np.nanmean(np.abs(self._moves(one))))

    def _moves(self, quantity: Quantity) -> Floats:
        return (self.after.by_row(quantity) - self.before.by_row(quantity))[self.sample.positions]

    @property
    def lasting(self) -> str:
        return " in the long run" if self.after.fit.model._longest_lag else ""

    @cached_property
    def added(self) -> list[tuple[Home, Term]]:
        old = set(self.before.sample.equations[Home.MEAN].sources)
        return [(Home.MEAN, term) for term in self.sample.terms_of() if not old & set(term.columns)]

    def regressor(self, subject: Covariate | str, side: Side | None = None) -> Regressor | None:
        """The one variable that a covariate is a form of, if there is just one."""
        found = (side or self.after).regressors
        if isinstance(subject, str):
            return next((one for one in found if one.name == subject), None)
        keys = {key for term in subject.terms for key in self.sample.terms.variables_of(term)}
        return next((one for one in found if keys <= set(one.keys)), None)

    def in_groups(self, groups: dict[str, Mask]) -> list[tuple[str, float, float]]:
        """The fitted values before and after, in those groups of rows that both fits have."""
        known, places = ~np.isnan(self._moves(self.quantity)), self.sample.positions
        own = {name: places[rows & known] for name, rows in groups.items() if (rows & known).any()}
        old, new, quantity = self.before.fitted, self.after.fitted, self.quantity
        return [(name, old(quantity, at), new(quantity, at)) for name, at in own.items()]

    def told(self, groups: list[tuple[str, float, float]]) -> str:
        """As in "On Monday, the mean becomes 3 rather than 2; on Sunday, 1 rather than 2."."""
        parts = []
        for k, (name, old, new) in enumerate(groups):
            verb = (
                f"{self.quantity.noun.replace('the ', 'the fitted ', 1)} becomes " if k == 0 else ""
            )
            parts.append(f"{name}, {verb}{' rather than '.join(figures([new, old]))}")
        text = "; ".join(parts)
        return f"{text[0].upper()}{text[1:]}."

    def extremes(self, codes: Floats, name_of: Callable[[float], str]) -> str:
        """The two of these groups of rows whose fitted values rise and fall most."""
        found = self.in_groups({name_of(code): codes == code for code in np.unique(codes)})
        found.sort(key=lambda group: group[2] / max(group[1], 1e-300))
        return self.told([found[-1], found[0]])

    def anywhere(self) -> str:
        """For any change at all."""
        moves = self._moves(self.quantity)
        low, high = np.nanquantile(moves, [0.1, 0.9])
        raised = {"in the tenth of rows that the change raises most": moves >= high}
        lowered = {"in the tenth that it lowers most": moves <= low}
        return self.told(self.in_groups(raised | lowered))

    def along(self, subject: Covariate | str, quantities: Sequence[Quantity] = ()) -> str:
        """The course of the predictions along a variable, beside those of the model as it is."""
        if (x := self.regressor(subject)) is None:
            return self.anywhere()
        quantities = quantities or self.quantities
        has_levels = x.is_categorical(self.sample) or len(np.unique(x.values)) == 2
        rows = x.grid(len(x.values)) if has_levels else _grid(x.values)
        if len(rows) > 3 * _POINTS:  # too many levels to hold each
            return self.extremes(
                x.values,
                lambda code: f"where {x.name} is {x.value_in(int(np.argmax(x.values == code)))}",
            )
        new, old = (
            self.after.curves([held(self.sample, {x: row}) for row in rows], quantities),
            None,
        )
        if (earlier := self.regressor(subject, self.before)) is not None:
            samples = [held(self.before.sample, {earlier: row}) for row in rows]
            old = self.before.curves(samples, quantities)
        k = int(np.ptp(new if old is None else new - old, axis=1).argmax())
        names = list(map(x.named, rows))
        curve = _Curve(
            quantities[k].noun + self.lasting, names, new[k], None if old is None else old[k]
        )
        return curve.by_levels(x.name) if has_levels else curve.course(f"As {x.name} grows,", "at")

    def over_time(self, name_of: Callable[[int], str]) -> str:
        """The course of the predictions as the added terms run through the periods."""
        periods = self.sample.timeline.periods
        rows = rows_along(periods.astype(float), 2 * _POINTS)
        curves = self.after.curves([self.as_in(row) for row in rows], self.quantities)
        k, names = int(np.ptp(curves, axis=1).argmax()), [name_of(periods[row]) for row in rows]
        curve = _Curve(self.quantities[k].noun + self.lasting, names, curves[k])
        opening = "With the covariates held," if self.before.regressors else "Over time,"
        return curve.course(opening, "on" if _DAY.fullmatch(names[0]) else "in")

    def as_in(self, row: int) -> Sample:
        """With the added terms in all rows as they are in this one."""
        return like_row(self.sample, self.added, row)

    def variances(self) -> tuple[Floats, Floats]:
        """How each row's ratio of variance to mean grows, and its mean before the change."""
        found = []
        for side in self.before, self.after:
            whole = Expectation(side.expectation.estimated)
            law, values = (
                whole.law(side.sample, averaged=False),
                np.full((2, side.sample.terms.length), np.nan),
            )
            values[:, side.sample.positions[whole.rows]] = (
                law.variance
                / spread(side.fit.model, side.sample)[0]
                .bottom(law, _trials(side.sample)[whole.rows])
                .clip(1e-300),
                law.mean,
            )
            found.append(values[:, self.sample.positions])
        (old, mean), (new, _) = found
        is_known = (old > 1e-12) & np.isfinite(new)
        return new[is_known] / old[is_known], mean[is_known]


def _grid(x: Floats) -> list[int]:
    inner = np.argsort(x, kind="stable")[len(x) // _TRIMMED : len(x) - len(x) // _TRIMMED]
    inner = inner if np.ptp(x[inner]) else np.arange(len(x))
    return [int(inner[row]) for row in rows_along(x[inner], _POINTS)]


@dataclass(frozen=True)
class _Curve:
    """A quantity at some named points, after a change and perhaps before it."""

    noun: str
    names: list[str]
    values: Floats
    old: Floats | None = None

    def by_levels(self, variable: str) -> str:
        """At the two levels that the change moves furthest apart."""
        moves = self.values if self.old is None else self.values - self.old
        points = sorted({int(moves.argmin()), int(moves.argmax()), *range(2 * (len(moves) == 2))})
        shown, noun = figures(self.values[points]), self.noun[0].upper() + self.noun[1:]
        where = [f"where {variable} is", "where it is"]
        parts = [f"{v} {w} {self.names[i]}" for v, w, i in zip(shown, where, points, strict=False)]
        return f"{noun} is {', and '.join(parts)}.{self._as_it_is(points)}"

    def course(self, opening: str, at: str) -> str:
        points, values = self._turns(), self.values
        if len(points) > 5:
            points = [int(values.argmin()), int(values.argmax())]
            low, high = (
                f"{v} {at} {self.names[i]}"
                for v, i in zip(figures(values[points]), points, strict=True)
            )
            return (
                f"{opening} {self.noun} runs in waves, with a low of about {low} and a high of "
                f"about {high}."
            )
        if self.old is not None and len(points) < 4:  # and where the two fits differ most
            gaps = np.abs(values - self.old)
            inner = gaps[1:-1].argmax() + 1 if len(points) == 2 < len(values) else gaps.argmax()
            points = sorted({*points, int(inner)})
        stops = [
            f"{v} {at} {self.names[i]}"
            for v, i in zip(figures(values[points]), points, strict=True)
        ]
        shown = [float(text.replace(",", "")) for text in figures(values[points])]
        ways = [_WAYS[int(np.sign(step))] for step in np.diff(shown)]
        text = f"{ways[0]} from {stops[0]}"
        for k, stop in enumerate(stops[1:]):
            if k + 1 < len(ways) and ways[k + 1] == ways[k]:
                text += f" through {stop}"
            else:
                text += f"{', with' if ways[k] == _WAYS[0] and k else ' to'} {stop}"
                text += f", then {ways[k + 1]}" if k + 1 < len(ways) else ""
        return f"{opening} {self.noun} {text}.{self._as_it_is(points)}"

    def _as_it_is(self, points: list[int]) -> str:
        if self.old is None:
            return ""
        shown = figures(self.old[points])
        values = f"{joined(shown)} there" if len(set(shown)) > 1 else f"{shown[0]} at each"
        return f" The present model has {values}."

    def _turns(self) -> list[int]:
        """The ends, and each peak and trough between them."""
        values, least = self.values, _A_TURN * np.ptp(self.values)
        points, low, high, rises = [0], 0, 0, None
        for i, value in enumerate(values):
            low, high = min(low, i, key=values.__getitem__), max(high, i, key=values.__getitem__)
            if rises is not True and value - values[low] > least:
                points, rises, high = points + [low] * (rises is not None), True, i
            elif rises is not False and values[high] - value > least:
                points, rises, low = points + [high] * (rises is not None), False, i
        return [*points, len(values) - 1]
