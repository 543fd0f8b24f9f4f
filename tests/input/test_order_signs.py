"""The signs of order hold up on any small sample, and ignore the units of the covariates."""

from dataclasses import replace

import numpy as np
import pytest
import selection
from hypothesis import given, settings
from hypothesis import strategies as st

from discgof import Count, fit
from discgof._containers import matrices
from discgof._notes import Notes
from discgof._sample.order.signs import looks_sorted, settle_units
from discgof._sample.order.unit_rows import UnitRows
from discgof._sample.sample import Sample
from discgof._sample.timeline import Timeline


@settings(max_examples=60)
@given(
    sizes=st.lists(st.integers(1, 9), min_size=1, max_size=30),
    names=st.sampled_from([(), ("x",), ("x", "f[T.b]", "f[T.c]")]),
    effects=st.sampled_from([None, "random", "fixed"]),
    flags=st.tuples(*[st.booleans()] * 4),
    seed=st.integers(0, 99),
)
def test_settling_only_reorders_rows_within_their_units(sizes, names, effects, flags, seed):
    timed, is_sorted, sparse, tests_order = flags
    rng, n = np.random.default_rng(seed), sum(sizes)
    starts, units = np.r_[0, np.cumsum(sizes)], np.repeat(np.arange(len(sizes)), sizes)
    y, X = 1.0 * rng.poisson(rng.exponential(), n), 1.0 * (rng.random((len(names), n)) < 0.2)
    if is_sorted:
        y, X = y[np.lexsort((y, units))], np.sort(X)
    timeline = Timeline(starts, np.arange(n) - starts[units], True, timed)
    sample = replace(Sample.bare(y, matrices.as_sparse(X) if sparse else X, names), times=timeline)
    assert not (looks_sorted(sample) and timed)
    found = settle_units(
        Count(effects=effects), sample, tests_order, Notes(quiet=True), testing=True
    )
    rows = found.positions
    assert np.array_equal(np.sort(rows), np.arange(n)) and np.array_equal(units[rows], units)
    assert np.array_equal(found.y, y[rows]) and np.array_equal(matrices.dense(found.X), X[:, rows])
    if tests_order or not effects:
        assert found is sample


@pytest.mark.parametrize(("origin", "scale"), [(1.7e9, 1), (0, 1e-200), (0, 1e200)])
def test_the_units_of_covariates_do_not_matter(origin, scale):
    sample = fit(**selection.dropout("count", None, np.random.default_rng(0)))._sample
    plain, moved = (
        UnitRows.of(sample),
        UnitRows.of(
            replace(
                sample,
                equations=Sample.bare(sample.y, origin + scale * sample.X, sample.names).equations,
            )
        ),
    )
    for measure in (UnitRows.leaving, UnitRows.size_effect, UnitRows.likeness):
        assert measure(moved) == pytest.approx(measure(plain), rel=1e-4)
