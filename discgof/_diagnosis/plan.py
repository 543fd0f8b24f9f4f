"""The raw material of the checks: what is computed from the sample, and from each replicate."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, islice

import numpy as np

from .._core.kernels import Stop, matrix, normal_scores, padded
from .._core.statistics import binned, residuals, values
from .._core.statistics.grid import Anchor, GridNorms, TailWeightedNorm
from .._core.statistics.statistic import Joined, Statistic, Supplied
from .._fitting.design import Style, fitting_design
from .._inference.battery import CURVE, curve_after
from .._input import matrices
from .._input.sample import Sample
from .._jobs import memory
from .._models.base import Scaling
from .._types import Bins, Floats, Pairs
from .seasons import Season
from .terms import Term

Key = tuple[str, ...]  # a kind of direction, and the names that it concerns
_BINS, _TIME_BINS, _CELLS = 16, 32, 30
_MOST_CUTPOINTS, _FEW_CATEGORIES = 11, 6
_SMALL_FACTOR = 3  # dummies; a factor with more has no interactions checked


@dataclass(frozen=True)
class Traits:
    """What decides which checks make sense. None of it depends on y."""

    estimated: bool  # the rows that are tested were also fitted
    has_scores: bool = False  # the model gives each row's score in one index
    has_index: bool = False
    zeros: bool = False
    ceiling: bool = False
    cutpoints: int = 0  # if each could have its own slopes
    categories: int = 0
    effects: bool = False
    fitted_lags: tuple[int, ...] = ()
    is_forecast: bool = False


@dataclass(frozen=True)
class Aims:
    """What the checks look along, on the rows that are tested."""

    sample: Sample
    traits: Traits
    lags: tuple[int, ...]
    terms: list[Term]
    candidates: list[Term]
    seasons: list[Season]

    @property
    def in_time(self) -> bool:
        timeline = self.sample.timeline
        return (bool(self.lags) or timeline.timed) and bool(np.ptp(timeline.periods) > 0)

    def pair_members(self) -> list[tuple[str, str, Floats]]:
        """The name of each column that interactions are sought among, its term's, its values."""
        members = [
            (name, term.name, term.values == k + 1 if term.is_factor else term.values)
            for term in self.terms
            if len(term.columns) <= _SMALL_FACTOR
            for k, name in enumerate(term.columns)
        ]
        return members

    @property
    def most_pairs(self) -> int:
        return max(21, min(max(45, 6 * len(self.terms)), 30_000_000 // self.sample.n))

    def directions(self) -> Iterator[tuple[Key, Floats]]:
        """Terms that could be missing from the index."""
        for term in self.terms:
            if not (term.is_factor or self.traits.estimated):
                yield ("slope", term.name), term.values
            if term.is_curved:
                yield ("square", term.name), unit(term.values) ** 2
            if term.has_log:
                yield ("log", term.name), np.log(term.values)
        members = [(name, term, unit(1.0 * x)) for name, term, x in self.pair_members()]
        pairs = sorted(combinations(range(min(len(members), 200)), 2), key=lambda pair: pair[1])
        for i, j in islice(
            ((i, j) for i, j in pairs if members[i][1] != members[j][1]), self.most_pairs
        ):
            yield ("interaction", members[i][0], members[j][0]), members[i][2] * members[j][2]
        for term in (term for term in self.candidates if not term.is_factor):
            yield ("candidate", term.name), term.values
        if self.sample.offset is not None:
            yield ("exposure",), self.sample.offset
        if self.in_time:
            share = self.time_shares()
            yield ("trend",), share
            # A CUSUM's leading term: it rises through a break.
            yield ("time",), -np.cos(np.pi * share)
        for season in (season for season in self.seasons if not season.has_levels):
            for name, wave in zip(("sin", "cos"), season.harmonic(), strict=True):
                yield ("wave", season.name, name), wave

    def time_shares(self) -> Floats:
        periods = self.sample.timeline.periods
        return np.asarray((periods - periods.min() + 0.5) / (np.ptp(periods) + 1))

    def labels(self) -> Iterator[tuple[Key, Bins]]:
        """Ways to group the rows, with a free effect for each group."""
        for kind, terms in (("factor", self.terms), ("candidate", self.candidates)):
            yield from (((kind, term.name), term.levels) for term in terms if term.is_factor)
        for season in (season for season in self.seasons if season.has_levels):
            yield ("season", season.name), season.phases.astype(np.int32)
        timeline = self.sample.timeline
        if 1 < timeline.n_units < timeline.n and not (
            self.traits.effects and self.traits.estimated
        ):
            yield ("groups",), timeline.units.astype(np.int32)


def unit(x: Floats, least: float = 1e-14) -> Floats:
    """With mean 0 and variance 1, or all zero if there is only rounding to scale up."""
    x = x / (np.abs(x).max() or 1)
    x -= x.mean()
    spread = np.sqrt(x @ x / len(x))
    return np.asarray(x / spread) if spread > least else 0 * x


def linear_part(sample: Sample) -> Floats:
    """Orthogonal rows with mean 0 and variance 1 that span the dense covariates."""
    X = (
        sample.X[np.flatnonzero(~matrices.thin_rows(sample.X))]
        if matrices.is_sparse(sample.X)
        else sample.X
    )
    return fitting_design(X, Style(Scaling.CENTRED, False)).rows[:, : sample.n]


def bins_along(x: Floats, count: int) -> Bins:
    """Of about equal size, by the middle rank of each value."""
    _, back, sizes = np.unique(x, return_inverse=True, return_counts=True)
    middle = (np.cumsum(sizes) - sizes / 2) * (count / len(x))
    return np.asarray(
        np.unique(middle.astype(np.int32), return_inverse=True)[1].astype(np.int32)[back]
    )


def _basis(
    rows: Iterator[tuple[Key, Floats]], most: int, n: int, linear: Floats
) -> tuple[Floats, list[Key]]:
    basis, keys = matrix(most, n), list[Key]()
    for key, x in rows:
        x = unit(x)
        x -= (linear @ x / n) @ linear
        if (spread := np.sqrt(x @ x / n)) > 1e-6:
            np.divide(x, spread, out=basis[len(keys), :n])
            keys.append(key)
    return basis[: len(keys)], keys


@dataclass(frozen=True)
class Observed:
    """The sample's intervals, which stand for the earlier of a pair in replicates of forecasts."""

    lower: Floats
    upper: Floats
    pairs: tuple[Pairs, ...]
    grid: int

    @cached_property
    def shared(self) -> tuple[Anchor, Floats]:
        """What S2 and the autocorrelations read, made once for all threads."""
        scores = padded(unit(normal_scores(self.lower, self.upper)[0]))
        return Anchor(Supplied(self.lower, self.upper), self.pairs, self.grid), scores

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Observed, (self.lower, self.upper, self.pairs, self.grid)


@dataclass(frozen=True)
class Plan:
    """Plain arrays, so it can be sent to another process."""

    traits: Traits
    grid: int
    pairs: tuple[Pairs, ...]
    mean: Floats  # one row for each of `directions`
    directions: list[Key]
    spread: Floats  # one row for each of `spreads`
    spreads: list[Key]
    bins: Bins  # one column for each term, and then one for time
    bin_starts: list[int]
    ordered: list[bool]
    labels: dict[Key, Bins]
    times: Bins | None
    cells: tuple[float, float, int]  # of the rootogram: the first, their width, their number
    levels: Bins | None = None  # of a forecast's mean
    anchor: Observed | None = None
    slices: dict[Key, slice] = field(default_factory=dict)

    @classmethod
    def of(cls, aims: Aims, pairs: tuple[Pairs, ...], grid: int) -> "Plan":
        sample, n, terms = aims.sample, aims.sample.n, aims.terms
        count = len(aims.pair_members())
        most = 3 * len(terms) + min(aims.most_pairs, count * (count - 1) // 2)
        most += len(aims.candidates) + 2 * len(aims.seasons) + 3
        memory.require((most + 4.0 * len(terms)) * n, "the checks", "use fewer rows or covariates")
        # A fit has already used up whatever is linear in X.
        nothing = np.empty((0, n))
        linear = linear_part(sample) if aims.traits.estimated else nothing
        mean = _basis(aims.directions(), most, n, linear)
        numbers = [(("scale", term.name), term.values) for term in terms if not term.is_factor]
        time: list[tuple[Key, Floats]] = []
        if aims.in_time:
            time = [(("time",), -np.cos(np.pi * aims.time_shares()))]
        spread = _basis(iter([*numbers, *time]), len(numbers) + 1, n, nothing)

        ways = [t.levels if t.is_factor else bins_along(t.values, _BINS) for t in terms]
        times = bins_along(sample.timeline.periods, _TIME_BINS) if aims.in_time else None  # type: ignore[arg-type]
        ways += [] if times is None else [times]
        starts = np.cumsum([0, *(int(way.max()) + 1 for way in ways)]).tolist()
        bins = np.empty((n, len(ways)), np.int32)
        for j, way in enumerate(ways):
            bins[:, j] = way + starts[j]
        ordered = [not term.is_factor for term in terms] + [True] * aims.in_time
        labels, cells = dict(aims.labels()), _cells(sample)
        return cls(
            aims.traits, grid, pairs, *mean, *spread, bins, starts, ordered, labels, times, cells
        )

    def memory(self, n: int) -> float:
        return 26.0 * n + (self.grid + 16.0) ** 2 * self.traits.is_forecast + 48 * self.grid

    def work(self, n: int) -> float:
        return n * (300.0 + 20 * (len(self.ordered) + len(self.pairs)) + len(self.mean))

    def build(self, n: int, stop: Stop) -> Statistic:
        """Also notes in `slices` where each part's output lies."""
        parts, end = self._parts(n, stop), 0
        for key, part in parts.items():
            self.slices[key], end = slice(end, end + part.width), end + part.width
        norms = parts["norms",] if self.grid == CURVE else None
        assert norms is None or isinstance(norms, GridNorms)
        return Joined([*parts.values(), *curve_after(norms, n, stop)])

    def _parts(self, n: int, stop: Stop) -> dict[Key, Statistic]:
        traits = self.traits
        few = traits.categories <= _FEW_CATEGORIES
        varied = 2 <= traits.cutpoints <= _MOST_CUTPOINTS
        scores = residuals.Residuals(n, 3 if varied else traits.has_scores)
        anchor, earlier = (None, None) if self.anchor is None else self.anchor.shared
        norms = GridNorms(n, self.pairs if traits.is_forecast else (), self.grid, stop, anchor)
        parts: dict[Key, Statistic] = {
            ("moments",): scores,
            ("mean",): residuals.Products(scores, self.mean, False),
            ("spread",): residuals.Products(scores, self.spread, True),
            ("serial",): residuals.Serial(scores, self.pairs, earlier),
            ("norms",): norms,
            ("shape",): TailWeightedNorm(norms),
            ("extreme",): values.Extreme(n, traits.categories * (traits.estimated and few)),
            ("frequencies",): values.Frequencies(n, *self.cells),
        }
        for key, bins in self.labels.items():
            parts["labels", *key] = binned.Labels(scores, bins, int(bins.max()) + 1)
        if self.ordered:
            parts["dependence",] = binned.Dependence(self.bins, self.bin_starts, self.ordered)
        if self.times is not None:
            parts["times",] = binned.Sums(scores, self.times, int(self.times.max()) + 1)
        if self.levels is not None:
            parts["reliability",] = binned.Sums(
                scores, self.levels, int(self.levels.max()) + 1, True
            )
        if traits.has_scores and self.pairs:
            parts["lags",] = residuals.LagScores(scores, self.pairs, not traits.categories)
        if traits.has_index:
            parts["level",] = residuals.Level(scores)
            parts["level", "dependence"] = binned.LevelDependence(n)
        if varied:
            parts["cutpoints",] = residuals.Cutpoints(scores, self.spread, traits.cutpoints)
        if traits.zeros:
            parts["zeros",] = values.ZeroExcess(n)
        if traits.ceiling:
            parts["ceiling",] = values.Ceiling(n)
        return parts


def _cells(sample: Sample) -> tuple[float, float, int]:
    """They serve only a picture, so they may depend on y."""
    if sample.labels:
        low, high = 0.0, len(sample.labels) - 1.0
    else:
        low, high = (
            min(0.0, sample.y.min()),
            np.quantile(sample.y[:100_000], 0.995, method="higher") + 2,
        )
        low = low if sample.y.min() < high / 2 else sample.y.min()
    width = float(np.ceil((high - low + 1) / _CELLS))
    return float(low), width, int((high - low) // width) + 1
