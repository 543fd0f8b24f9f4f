"""Signs that the rows of a single series were sorted, and so are a cross-section.

Each rule asks for a pattern that sorting leaves and that time seldom does. Persistence alone is no
such pattern, and neither is a trend, a season or a step in a covariate.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ..._containers import matrices
from ..._terms import Home
from ..._types import Floats, Mask, Matrix
from ..sample import Sample

# Covariates that do not look slow or monotone in this many first rows are not read further.
_GLIMPSE = 512
_MOST_KEYS = 12
_SHORTEST_BLOCK = 3  # rows, on average

# Values are sorted if this share of at least so many changes go one way.
_ONE_WAY, _LEAST_CHANGES = 0.95, 12

# y is in a few blocks if it changes at most this share as often as it would in a random order.
# A two-state chain gets there only with spells of about 200 periods.
_FEW_CHANGES = 0.01
_LEAST_EXPECTED_CHANGES = 25

# y is a sawtooth if this share of its changes go one way, by this many standard errors.
_SAWTOOTH_SHARE, _SAWTOOTH_Z = 0.75, 4.5
# The chance that a series would turn back only where a covariate changes must be below this.
_COINCIDENCE = 0.01

# Neighbouring gaps of a sorted sample differ by a median factor of 3; a trend's hardly differ.
_UNEVEN_GAPS, _LEAST_GAPS = 2.2, 24
# Calendar blocks, such as the business days of months, are within this factor of each other.
_UNEVEN_TIES, _LEAST_TIES = 1.15, 5
_MOST_RESTARTS = 0.1  # as a share of a covariate's changes


@dataclass(frozen=True)
class SortKey:
    """A numeric covariate, or a factor as codes, that the rows may have been sorted by."""

    name: str
    values: Floats
    is_factor: bool  # with three levels or more; one dummy may be a step in time

    @property
    def changes(self) -> Mask:
        return np.asarray(np.diff(self.values) != 0)

    @property
    def has_blocks(self) -> bool:
        return bool(_SHORTEST_BLOCK * (1 + self.changes.sum()) <= len(self.values))


def sorted_by(sample: Sample) -> str:
    """What the rows look sorted by, in words, or "" if nothing."""
    y = sample.y
    if _in_few_blocks(y) or _in_few_blocks(1.0 * (y > y.min())) or _is_sawtooth(y):
        return "y, in blocks"
    if (rate := rate_of(sample)) is not None and (
        runs_one_way(np.diff(rate)) or _is_sawtooth(rate)
    ):
        return "the rate of y"
    keys = _likely_keys(sample)
    blocked = [key for key in keys if key.has_blocks]
    for key in blocked:
        if _sorted_between(y, key.changes):
            return f"{key.name!r} and then by y"
    if len(blocked) > 1 and _sorted_between(y, np.any([key.changes for key in blocked], axis=0)):
        return "their covariates and then by y"
    for key in keys:
        if _each_level_once(key) if key.is_factor else _is_sorted_sample(key.values):
            return repr(key.name)
    for outer, inner in permutations(blocked, 2):
        if inner.is_factor and _each_level_once(inner, outer):
            return f"{outer.name!r} and then by {inner.name!r}"
    return ""


def rate_of(sample: Sample) -> Floats | None:
    """y for each trial or unit of exposure, if there are any. Equal rates are equal numbers."""
    if sample.trials is not None:
        return sample.y / sample.trials
    if sample.offset is None or sample.labels:
        return None
    rate = sample.y * np.exp(sample.offset.min() - sample.offset)
    return np.array(rate.astype(np.float32), float)


def runs_one_way(steps: Floats) -> bool:
    """Whether these changes are many, and all but all rises or all but all falls."""
    ups, downs = _ups_and_downs(steps)
    return ups + downs >= _LEAST_CHANGES and max(ups, downs) >= _ONE_WAY * (ups + downs)


def _in_few_blocks(y: Floats) -> bool:
    changes = int(np.count_nonzero(np.diff(y)))
    if changes > max(1, _FEW_CHANGES * len(y)):
        return False
    shares = np.unique(y, return_counts=True)[1] / len(y)
    expected = len(y) * float(1 - shares @ shares)
    return bool(expected >= _LEAST_EXPECTED_CHANGES and changes <= max(1, _FEW_CHANGES * expected))


def _is_sawtooth(y: Floats) -> bool:
    """Many steps one way, which a few steps back undo. A trend's are not undone."""
    steps = np.diff(y)
    ups, downs = _ups_and_downs(steps)
    if max(ups, downs) < _SAWTOOTH_SHARE * (ups + downs):
        return False
    forward = steps if ups > downs else -steps
    undone = -forward[forward < 0].sum() > forward[forward > 0].sum() / 2
    return bool(undone and abs(ups - downs) >= _SAWTOOTH_Z * np.sqrt(ups + downs))


def _sorted_between(y: Floats, edges: Mask) -> bool:
    """Whether y runs one way inside the blocks, and starts again at their edges."""
    for steps in (np.diff(y), -np.diff(y)):
        inside = steps[~edges]
        if np.any(inside < 0):
            continue
        rises, restarts = np.count_nonzero(inside), np.count_nonzero(steps < 0)
        chance = edges.mean() ** restarts * (1 - edges.mean()) ** rises
        if restarts > 0 and rises > 1 and chance <= _COINCIDENCE:
            return True
    return False


def _each_level_once(factor: SortKey, outer: SortKey | None = None) -> bool:
    """Whether each level is one block: of all rows, or of those in each block of `outer`."""
    edges, cells = factor.changes, factor.values
    if outer is not None:
        if np.any(outer.changes & ~edges):
            return False
        cells = cells + np.r_[0, np.cumsum(outer.changes)] * (cells.max() + 1)
        if len(np.unique(outer.values)) <= outer.changes.sum():
            return False
    return factor.has_blocks and bool(len(np.unique(cells)) == 1 + edges.sum())


def _is_sorted_sample(x: Floats) -> bool:
    """Whether x runs one way, but for a few restarts, and too unevenly to be a measure of time."""
    steps = np.diff(x)
    at = np.flatnonzero(steps)
    if len(at) < _LEAST_TIES - 1:
        return False
    gaps = steps[at] * np.sign(np.median(steps[at]))
    restarts, gaps = -gaps[gaps <= 0], gaps[gaps > 0]
    if len(restarts) > _MOST_RESTARTS * len(at) or np.any(restarts < np.ptp(x) / 4):
        return False
    if len(gaps) >= _LEAST_GAPS and _median_factor(gaps[1:] / gaps[:-1]) > _UNEVEN_GAPS:
        return True
    ties = np.diff(at)  # the first and the last block are left out: a calendar's are cut short
    return _median_factor(ties / np.quantile(ties, 0.5, method="lower")) > _UNEVEN_TIES


def _median_factor(ratios: Floats) -> float:
    return float(np.median(np.maximum(ratios, 1 / ratios)))


def _likely_keys(sample: Sample) -> list[SortKey]:
    """The slowest first, as they would be in a sort."""
    if not sample.names:
        return []
    keys: list[SortKey] = []
    head = matrices.take(sample.X, slice(_GLIMPSE))
    for name, columns in _terms(sample).items():
        steps = np.diff(_codes(head, columns))
        ups, downs = _ups_and_downs(steps)
        slow = _SHORTEST_BLOCK * (ups + downs) <= len(steps)
        if slow or min(ups, downs) <= _MOST_RESTARTS * (ups + downs):
            keys.append(SortKey(name, _codes(sample.X, columns), len(columns) > 1))
        if len(keys) == _MOST_KEYS:
            break
    return sorted(keys, key=lambda key: int(key.changes.sum()))


def _terms(sample: Sample) -> dict[str, list[int]]:
    """The columns of each covariate: several for a factor."""
    sources = sample.equations[Home.MEAN].sources
    factors = (term for term in sample.terms_of() if term.expression.is_categorical)
    owners = {source: term.label for term in factors for source in term.columns}
    columns: dict[str, list[int]] = {}
    for i, (name, source) in enumerate(zip(sample.names, sources, strict=True)):
        columns.setdefault(owners.get(source, name), []).append(i)
    return columns


def _codes(X: Matrix, columns: list[int]) -> Floats:
    """A column's values, or the levels that several dummies stand for."""
    if len(columns) == 1:
        return matrices.row(X, columns[0])
    return np.ravel(X[columns].T @ np.arange(1.0, 1 + len(columns)))


def _ups_and_downs(steps: Floats) -> tuple[int, int]:
    return int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
