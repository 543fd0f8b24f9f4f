"""The tests that were asked for: which compiled statistics they need, and their table rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._core.kernels import Stop
from .._core.statistics.exact import ExactNorms
from .._core.statistics.grid import Curve, GridNorms, Selection
from .._core.statistics.rivals import Randomized, StuteZhu
from .._core.statistics.statistic import Joined, Statistic, Supplied
from .._jobs import memory
from .._models.base import Model
from .._models.supply import Supply
from .._notes import Notes, counted, listing
from .._options import grid_size, lag_set, lags_fit
from .._sample import Sample, Timeline
from .._types import Floats, IncompletePairs, Lags, Mask, Pairs

# S1 is kept on this many points, for the pictures.
CURVE = 128
MAX_EXACT_PAIRS = 50_000
MAX_DRAWS = 100_000
_MOST_COUNT_CATEGORIES = 50
_PLAIN_SELECTION = 3  # a z value
_TEST = re.compile(r"S[12]|Z|R[12](:[1-9]\d*)?")


def _draws(test: str) -> int:
    """M for a randomized test, 0 for S1 and S2, and -1 for Z."""
    if test[0] == "R":
        return int(test.partition(":")[2] or 1)
    return -1 if test == "Z" else 0


def is_serial(test: str) -> bool:
    return test[1:2] == "2"


def midpoints(size: int) -> Floats:
    """The points of a grid."""
    return (np.arange(size) + 0.5) / size


def lag_label(lags: Sequence[int]) -> str:
    return f"[{','.join(map(str, lags))}]"


def curve_after(norms: GridNorms | None, n: int, stop: Stop) -> list[Statistic]:
    """Statistics that end with the curve, from these norms if they are on its grid."""
    if norms is not None:
        return [Curve(norms)]
    return [norms := GridNorms(n, (), CURVE, stop), Curve(norms)]


def pairs_at(lags: Sequence[int], timeline: Timeline) -> tuple[Pairs, ...]:
    if timeline.is_unbroken:
        lags_fit(tuple(lags), timeline.n)
        return tuple(lags)
    memory.require(2.0 * len(lags) * timeline.n, "the pairs", "use fewer lags")
    for lag in (lag for lag in lags if timeline.count_pairs(lag) == 0):
        steps = timeline.steps[timeline.steps > 0]
        nearest = (
            f", the nearest being {steps.min():,} apart" if len(steps) and steps.min() > lag else ""
        )
        raise ValueError(
            f"lags has {lag}, but no two rows of one unit are {counted(lag, 'period')} apart"
            f"{nearest}; check groups and time, or use other lags or lags=0"
        )
    return tuple(map(timeline.pairs, lags))


def _selects(pairs: Pairs, middles: Floats) -> bool:
    """Whether the rows that have a successor lie plainly higher or lower than the others."""
    if not isinstance(pairs, IncompletePairs):
        return False
    terms = pairs.surplus * (middles - middles.mean())
    return bool(terms.sum() ** 2 > _PLAIN_SELECTION**2 * (terms @ terms))


@dataclass(frozen=True)
class Battery:
    """The tests of one call of `gof_test`, with their lags and grid."""

    tests: tuple[str, ...]
    lags: tuple[int, ...]  # empty if no test is serial
    grid: int  # 0 for exact norms
    keeps_curve: bool = False
    edges: tuple[float, ...] = ()  # the upper ends of Z's categories
    pairs: tuple[Pairs, ...] = ()  # at each of the lags
    seen: tuple[Floats, Floats] | None = None  # the sample's intervals, if pairs are incomplete

    @classmethod
    def asked(cls, tests: str | Iterable[str], lags: Lags, grid: int | str) -> "Battery":
        if not isinstance(tests, Iterable):
            raise TypeError(f"tests must be a name or a sequence of names, not {tests!r}")
        names = [tests] if isinstance(tests, str) else list(tests)
        for name in names:
            if not (isinstance(name, str) and _TEST.fullmatch(name)):
                raise ValueError(
                    f"tests holds {name!r}; the tests are 'S1', 'S2', 'R1', 'R2', 'Z', and "
                    "'R1:M' and 'R2:M' with a number for M, as in 'R2:50'"
                )
            if _draws(name) > MAX_DRAWS:
                raise ValueError(f"{name} is over the limit of {MAX_DRAWS:,} draws; its limit is S")
        chosen = lag_set(lags, "lags")
        usable = tuple(dict.fromkeys(name for name in names if chosen or not is_serial(name)))
        if not usable:
            reason = f"{listing(names)} needs lags of at least 1" if names else "tests is empty"
            raise ValueError(f"there is nothing to test: {reason}")
        return cls(usable, chosen if any(map(is_serial, usable)) else (), grid_size(grid))

    def on(self, timeline: Timeline) -> "Battery":
        """With the pairs of these rows. Refuses what cannot be done with them."""
        n, found = timeline.n, pairs_at(self.lags, timeline)
        for test in filter(is_serial, self.tests if self.grid == 0 else ()):
            if (pairs := n * max(_draws(test), 1)) > MAX_EXACT_PAIRS:
                raise ValueError(
                    f"exact {test} on {pairs:,} {'points' if _draws(test) > 1 else 'rows'} is over "
                    f"the limit of {MAX_EXACT_PAIRS:,}; use a grid, such as grid=1024"
                )
        memory.require(self.memory(n), "the statistics", "use a smaller grid or fewer tests")
        return replace(self, pairs=found)

    @property
    def is_incomplete(self) -> bool:
        """Whether some rows lack a successor that they could have had."""
        return any(isinstance(pairs, IncompletePairs) for pairs in self.pairs)

    def matched_to(self, lower: Floats, upper: Floats) -> "Battery":
        """With the sample's intervals, from which replicates learn what its pairs select."""
        return replace(self, seen=(lower, upper)) if self.is_incomplete else self

    def warn_of_selection(self, notes: Notes) -> None:
        """Only the replicates of S2 on a grid learn it."""
        others = [test for test in filter(is_serial, self.tests) if test != "S2" or not self.grid]
        if not others or self.seen is None:
            return
        middles = (self.seen[0] + self.seen[1]) / 2
        if any(_selects(pairs, middles) for pairs in self.pairs):
            notes.warn(
                f"Whether a row has a successor depends on its y, so {listing(others)} "
                f"{'' if self.grid else 'with exact norms '}may reject a true model too often. "
                "Use S2 on a grid, the default, which allows for that."
            )

    def fitted_to(self, model: Model, sample: Sample, notes: Notes) -> "Battery":
        """With the categories of Z."""
        if "Z" not in self.tests:
            return self
        if Supply.INDEX | Supply.CDF not in model._supplies:
            name = type(model).__name__
            raise ValueError(f"Z needs the model's one index, which a {name} does not give")
        if sample.labels:
            return replace(self, edges=tuple(map(float, range(len(sample.labels) - 1))))
        top = max(1, int(np.quantile(sample.y, 0.95, method="lower")))
        edges, grouped = np.arange(float(min(top, _MOST_COUNT_CATEGORIES))), ""
        if top > _MOST_COUNT_CATEGORIES:
            shares = np.linspace(0, 0.95, _MOST_COUNT_CATEGORIES + 1)[1:]
            edges = np.unique(np.quantile(sample.y, shares, method="lower").clip(max=top - 1))
            grouped = f", and the smaller ones into {len(edges)} groups of similar frequency"
        notes.add(f"Z pools the counts of {top} and above into one category{grouped}.")
        return replace(self, edges=tuple(edges.tolist()))

    @cached_property
    def _parts(self) -> dict[int, tuple[int, ...]]:
        """The lags of each compiled statistic, under its number of draws. S comes last."""
        parts: dict[int, tuple[int, ...]] = {}
        for test in sorted(self.tests, key=lambda test: test[0] == "S"):
            parts[_draws(test)] = self.lags if is_serial(test) else parts.get(_draws(test), ())
        return parts

    @property
    def width(self) -> int:
        """Of the compiled output, without the curve."""
        return sum(2 + 2 * len(lags) for lags in self._parts.values())

    def memory(self, n: int) -> float:
        if self.grid == 0:
            return sum(54.0 * n * max(draws, 1) for draws in self._parts) + 5 * n
        surfaces = sum(bool(lags) for lags in self._parts.values())
        selection = 9 + 2 * len(self.lags) if self.is_incomplete else 0
        return surfaces * (self.grid + 16.0) ** 2 + (8 * len(self._parts) - 3 + selection) * n

    def work(self, n: int) -> float:
        """Roughly the operations in one evaluation."""
        points = [n * max(draws, 1) for draws in self._parts]
        each = sum(20 * m + (self.grid or 4 * m) ** 2 for m in points)
        return float(each * (1 + len(self.lags)) + 100 * n * len(self.edges))

    def build(self, n: int, stop: Stop) -> Statistic:
        """Its output is two norms for each process, and then the curve if that is kept."""
        statistics: list[Statistic] = []
        norms = None
        for draws, lags in self._parts.items():
            pairs = self.pairs if lags else ()
            if draws < 0:
                statistics.append(StuteZhu(n, np.array(self.edges), stop))
            elif draws > 0:
                statistics.append(Randomized(n, pairs, self.grid, draws, stop))
            elif self.grid:
                selection = None
                if pairs and self.seen is not None:
                    selection = Selection(Supplied(*self.seen), pairs, self.grid)
                statistics.append(norms := GridNorms(n, pairs, self.grid, stop, None, selection))
            else:
                statistics.append(ExactNorms(n, pairs, stop))
        if self.keeps_curve:
            statistics += curve_after(norms if self.grid == CURVE else None, n, stop)
        return Joined(statistics)

    @cached_property
    def _processes(self) -> dict[str, list[int]]:
        """For each test in the table, the columns of the CvM norms that it pools."""
        starts, at = {}, 0
        for draws, lags in self._parts.items():
            starts[draws], at = at, at + 2 + 2 * len(lags)
        processes = {}
        for test in self.tests:
            start = starts[_draws(test)]
            if not is_serial(test):
                processes[test] = [start]
                continue
            columns = [start + 2 + 2 * j for j in range(len(self.lags))]
            processes[test + lag_label(self.lags)] = columns
            for lag, column in zip(self.lags, columns, strict=True):
                processes[test + lag_label([lag])] = [column]
        return processes

    @property
    def rows(self) -> list[tuple[str, str]]:
        return [(test, norm) for test in self._processes for norm in ("CvM", "KS")]

    @property
    def squared(self) -> Mask:
        """Which rows are mean squares."""
        return np.array([norm == "CvM" or test == "Z" for test, norm in self.rows])

    def pool(self, output: Floats) -> Floats:
        """From the compiled output to the table's rows, along the last axis."""
        processes = self._processes.values()
        pooled = output[..., [columns[0] + norm for columns in processes for norm in (0, 1)]]
        for i, columns in enumerate(processes):
            if len(columns) > 1:
                pooled[..., 2 * i] = output[..., columns].sum(axis=-1)
                pooled[..., 2 * i + 1] = output[..., np.add(columns, 1)].max(axis=-1)
        return pooled
