"""What a fit knows of each unit's effect on the index, and so of the effect in a new row."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._core.kernels import Stop
from ..._models.layout import Block
from ..._sample.new_rows import unit_grouping
from ..._types import Floats, Places
from ..identification import rows_of
from ..likelihood import Likelihood
from .laws import AtIndex, index_of, located
from .mixed import mixed_effects_table
from .parameters import Estimated

_NODES = 97
_MOST_NODES = 1025
_REACH = 50.0  # slope times distance at the last node: 7 standard deviations of a normal law
_FARTHEST = 40.0  # on the scale of the index; a fixed effect this far out is infinite
_HALVINGS = 48
_STEP = 1e-5  # of the difference that gives the curvature


class PredictedIntercepts:
    """The law of each unit's effect given its rows, on a grid. Further units have no rows."""

    def __init__(self, estimated: Estimated, count: int = 0) -> None:
        self._estimated, sample = estimated, estimated.sample
        model, _ = estimated.without_effects(estimated.values)
        self._likelihood = Likelihood.of(model, sample, rows_of(model, sample), None)
        self._units = sample.timeline.units[self._likelihood.rows.used]
        self._count = max(count, sample.timeline.n_units)
        self._is_fixed = estimated.model._effects.is_fixed
        self._sigma = self._sigma_in(estimated.values)
        self._index, self._theta = self._located(estimated.values)

    def _sigma_in(self, params: Floats) -> float:
        return np.inf if self._is_fixed else abs(self._estimated.blocks(params)[Block.SIGMA][0])

    def _located(self, params: Floats) -> tuple[Floats, Floats]:
        theta = self._likelihood.known_theta(self._estimated.without_effects(params)[1])
        return index_of(located(self._likelihood.load(Stop()), theta)), theta

    def _totals(self, values: Floats) -> Floats:
        return np.bincount(self._units, values, self._count).astype(float)

    def _means(self, values: Floats) -> Floats:
        return np.asarray(self._totals(values) / self._totals(np.ones(len(values))).clip(1))

    def _score(self, effects: Floats, index: Floats, theta: Floats) -> Floats:
        return self._totals(AtIndex(self._likelihood).scores(index + effects[self._units], theta))

    @cached_property
    def _centres(self) -> Floats:
        """Where the search for an effect starts. A fixed one also takes the constant's place."""
        return -self._means(self._index) if self._is_fixed else np.zeros(self._count)

    def _slope(self, effects: Floats) -> Floats:
        """Of the log of the density. Fixed effects get Jeffreys's prior, which keeps it proper."""
        score = self._score(effects, self._index, self._theta)
        if not self._is_fixed:
            return score - effects / self._sigma**2
        if not self._estimated.sample.labels:
            return score + 0.5
        return score - np.tanh((effects - self._centres) / 2) / 2

    def _root(self, falling: Callable[[Floats], Floats]) -> Floats:
        reach = _FARTHEST if self._is_fixed else min(_FARTHEST * self._sigma, 4 * _FARTHEST)
        return _bisect(falling, self._centres - reach, self._centres + reach)

    @cached_property
    def modes(self) -> Floats:
        """The likeliest effects. A fixed one is far out if all its unit's y are at one end."""
        if self._sigma == 0:
            return np.zeros(self._count)
        if self._is_fixed:
            return self._root(lambda effects: self._score(effects, self._index, self._theta))
        return self._root(self._slope)

    def _information(self, at: Floats) -> Floats:
        """That of the units' rows alone."""
        low, high = (self._score(at + step, self._index, self._theta) for step in (-_STEP, _STEP))
        return ((low - high) / (2 * _STEP)).clip(0)

    def summary(self) -> tuple[Floats, Floats]:
        """The modes, and the standard deviations that the curvature there gives."""
        with np.errstate(divide="ignore"):
            spread = (self._information(self.modes) + np.float64(self._sigma) ** -2) ** -0.5
        if not self._is_fixed:
            return self.modes, spread
        y = self._likelihood.series
        no_events = self._totals(y) == 0
        only_events = (self._totals(1 - y) == 0) & bool(self._estimated.sample.labels)
        effects = np.select([no_events, only_events], [-np.inf, np.inf], self.modes)
        return effects, np.where(np.isinf(effects), np.nan, spread)

    @property
    def share_of_noise(self) -> float:
        """Of the variance between the likeliest effects, the part that is their own error."""
        effects, spread = self.summary()
        finite = np.isfinite(effects)
        if finite.sum() < 2:
            return 0.0
        return float(np.mean(spread[finite] ** 2) / max(effects[finite].var(), 1e-12))

    @cached_property
    def _peaks(self) -> Floats:
        return self._root(self._slope) if self._is_fixed else self.modes

    @cached_property
    def _log_density(self) -> tuple[Floats, Floats, Any]:
        """Each unit's range, and the log of its density as a function of the share of that."""
        from scipy.interpolate import CubicSpline

        def end(sign: float) -> Floats:
            def room(distance: Floats) -> Floats:
                return _REACH + sign * distance * self._slope(self._peaks + sign * distance)

            reach = np.full(self._count, min(_FARTHEST * self._sigma, 4 * _FARTHEST))
            return self._peaks + sign * _bisect(room, 0 * reach, reach, _HALVINGS // 2)

        low, shares = end(-1.0), np.linspace(0, 1, _NODES)
        width = end(1.0) - low
        slopes = np.array([self._slope(low + share * width) * width for share in shares])
        return low, width, CubicSpline(shares, slopes).antiderivative()

    def _grid(self, count: int) -> tuple[Floats, Floats]:
        """Evenly spaced nodes and their weights, with one column for each unit."""
        low, width, log_density = self._log_density
        shares = np.linspace(0, 1, count)
        logs = log_density(shares)
        weights = np.exp(logs - logs.max(axis=0))
        return low + shares[:, None] * width, weights / weights.sum(axis=0)

    def nodes(self, units: Places, sharpness: Floats) -> Iterator[tuple[Floats, Floats | float]]:
        """Effects for these rows, with their weights.

        A row's probabilities change over about 1 / `sharpness` of its index.
        """
        if self._is_fixed or self._sigma == 0:
            yield self.modes[units], 1.0
            return
        steps = np.max(self._log_density[1][units] * sharpness)
        nodes, weights = self._grid(int(np.clip(1.5 * steps, _NODES, _MOST_NODES)))
        yield from zip(nodes[:, units], weights[:, units], strict=True)

    @cached_property
    def _sampler(self) -> tuple[Floats, Floats, Floats]:
        nodes, weights = self._grid(_NODES)
        return nodes, weights.cumsum(axis=0), self._information(self._peaks)

    def draw(self, params: Floats | None, rng: np.random.Generator) -> Floats:
        """One effect for each unit, at these parameters or else at the estimate.

        A unit's own rows tie its effect to the parameters: a higher constant means a lower effect.
        So the law moves against the unit's mean index, and then by one step of Newton's method.
        """
        if self._sigma == 0:
            return np.zeros(self._count)
        (nodes, cumulated, information), peaks = self._sampler, self._peaks
        chosen = np.sum(cumulated < rng.random(self._count), axis=0).clip(max=_NODES - 1)
        effects = nodes[chosen, np.arange(self._count)]
        if params is None:
            return np.asarray(effects)
        index, theta = self._located(params)
        start = peaks - self._means(index - self._index)
        change = self._score(start, index, theta) - self._score_at_peaks
        before, after = self._sigma**-2, max(self._sigma_in(params), 1e-8) ** -2
        precision = (information + after).clip(1e-300)
        moved = start + (change + before * peaks - after * start) / precision
        return np.asarray(moved + np.sqrt((information + before) / precision) * (effects - peaks))

    @cached_property
    def _score_at_peaks(self) -> Floats:
        return self._score(self._peaks, self._index, self._theta)


def _bisect(
    falling: Callable[[Floats], Floats], low: Floats, high: Floats, halvings: int = _HALVINGS
) -> Floats:
    for _ in range(halvings):
        middle = (low + high) / 2
        is_below = falling(middle) > 0
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return (low + high) / 2


def effects_table(estimated: Estimated) -> pd.DataFrame:
    names, sample = ["grouping", "level", "term"], estimated.sample
    if not estimated.model._effects:
        index = pd.MultiIndex.from_arrays([[], [], []], names=names)
        return pd.DataFrame({"effect": [], "sd": []}, index)
    if sample.is_mixed:
        return mixed_effects_table(estimated)
    labels = unit_grouping(sample).level_names()
    assert sample.random is not None
    grouping = sample.random.terms[0].grouping
    order = np.argsort(grouping.codes[sample.timeline.starts[:-1]])
    effects, spread = PredictedIntercepts(estimated).summary()
    levels: list[Any] = [
        [grouping.name] * len(labels),
        [labels[k] for k in order],
        ["const"] * len(labels),
    ]
    index = pd.MultiIndex.from_arrays(levels, names=names)
    return pd.DataFrame({"effect": effects[order], "sd": spread[order]}, index)
