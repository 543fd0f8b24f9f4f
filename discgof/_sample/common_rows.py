"""The rows that several samples share, which may each have their own order and gaps."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from .._types import Mask, Places
from .sample import Sample


def common_rows(samples: Mapping[str, Sample]) -> list[Places]:
    """For each sample, its places of the rows that all have, in one order.

    Rows pair by their labels or, if y then differs, by their places among the caller's. It is an
    error if y differs either way. The keys name the samples in that error.
    """
    names, listed = list(samples), list(samples.values())
    problem = ""
    for keys_of in (_labels, _positions):
        if (paired := _paired(listed, keys_of)) is None:
            continue
        first = listed[0].take(paired[0], listed[0].timeline)
        for name, sample, rows in zip(names[1:], listed[1:], paired[1:], strict=True):
            if np.any(differ := _differences(first, sample.take(rows, sample.timeline))):
                problem = problem or f"y differs between {names[0]} and {name}, in " + first.rows(
                    differ
                )
                break
        else:
            _require_equal_weights(names, listed, paired)
            return paired
    raise ValueError(
        f"{problem or 'these results share no row'}. Only results for one y can be compared, so "
        "make them all from the same column, with the same row labels"
    )


def _labels(sample: Sample) -> "pd.Index[Any]":
    return sample.row_labels


def _positions(sample: Sample) -> "pd.Index[Any]":
    """Rows that were repeated for their weights lie side by side, and get fractions."""
    places = sample.positions
    if not sample.weighted:
        return pd.Index(places)
    repeats = np.arange(sample.n) - np.searchsorted(places, places)
    return pd.Index(places + repeats / 2**26)


def _paired(
    samples: list[Sample], keys_of: Callable[[Sample], "pd.Index[Any]"]
) -> list[Places] | None:
    keys = [keys_of(sample) for sample in samples]
    if not all(key.is_unique and key.nlevels == keys[0].nlevels for key in keys):
        return None
    found = [np.asarray(key.get_indexer(keys[0]), np.intp) for key in keys]
    shared = reduce(np.logical_and, (places >= 0 for places in found))
    return [places[shared] for places in found] if shared.any() else None


def _outcomes(sample: Sample) -> Any:
    """y as the caller knows it: numbers, or else text."""
    if not sample.labels:
        return sample.y
    try:
        known = np.array(sample.labels, float)
    except ValueError:
        known = np.array(sample.labels, object)
    return known[sample.y.astype(np.intp)]


def _differences(a: Sample, b: Sample) -> Mask:
    """Categories are the same if their labels are, or if their codes all are."""
    differ = np.zeros(a.n, bool) if np.array_equal(a.y, b.y) else _outcomes(a) != _outcomes(b)
    if a.trials is not None and b.trials is not None:
        differ |= a.trials != b.trials
    return np.asarray(differ)


def _require_equal_weights(names: list[str], samples: list[Sample], paired: list[Places]) -> None:
    weights = [
        np.bincount(sample.positions)[sample.positions[rows]]
        for sample, rows in zip(samples, paired, strict=True)
    ]
    for name, own in zip(names, weights, strict=True):
        if not np.array_equal(own, weights[0]):
            raise ValueError(f"{names[0]} and {name} have different weights; give both the same")
