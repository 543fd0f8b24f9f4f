"""Fits and statistics against R's packages."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import FIGURES, FURTHER, arguments, fed, further_arguments

from discgof import fit, gof_test, pit_statistics


@pytest.mark.parametrize("name", FIGURES)
def test_entry(name, simd):
    entry, tolerance = FIGURES[name], 1e-4 if "ingarch" in name else 1e-5
    result = fit(**arguments(name))
    assert result.converged
    assert result.nobs == entry["nobs"]
    assert result.loglik == pytest.approx(entry["loglik"], abs=1e-6)
    assert list(result.params.index) == list(entry["params"])
    assert_allclose(result.params, list(entry["params"].values()), rtol=0, atol=tolerance)
    if "bse" in entry:
        assert_allclose(result.bse, entry["bse"], rtol=0, atol=1e-5)
    for key, grid in (("grid_128", 128), ("exact", "exact")):
        table = pit_statistics(result.lower, result.upper, 2, grid=grid)["statistic"]
        tested = gof_test(result, lags=2, grid=grid, n_boot=1, rng=0).table["statistic"]
        for test, norms in entry[key].items():
            for norm, value in norms.items():
                assert table[test, norm] == pytest.approx(value, rel=tolerance)
                assert tested[test, norm] == pytest.approx(value, rel=tolerance)


@pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
@pytest.mark.parametrize("name", FURTHER)
def test_further_entry(name, simd):
    entry, result = FURTHER[name], fit(**further_arguments(name))
    assert result.converged and result.nobs == entry.get("nobs", result.nobs)
    assert result.loglik == pytest.approx(entry["loglik"], abs=1e-5 if "groups" in entry else 1e-6)
    assert list(result.params.index) == list(entry["params"])
    assert_allclose(result.params, list(entry["params"].values()), rtol=0, atol=1e-4)
    assert gof_test(result, lags=0, n_boot=9, rng=0).n_failed == 0


@pytest.mark.parametrize(
    ("output", "expected"),
    [("d_unrate", [0.0015, 0.019, 0.30, 0.27, 0.067]), ("d_tcu", [0.036, 0.17, 0.71, 0.50, 0.15])],
)
def test_pvalues_match_an_independent_bootstrap(output, expected):
    ours, theirs = 19_999, 3_999
    result = gof_test(*fed(output), "probit", tests=("S2", "S1", "Z"), n_boot=ours, rng=0)
    expected = np.array(expected)
    error = np.sqrt(expected * (1 - expected) * (1 / ours + 1 / theirs))
    rounding = 0.5 * 10 ** (np.floor(np.log10(expected)) - 1)  # they have two digits
    assert np.all(np.abs(result.table["pvalue"][:5] - expected) < 3.5 * error + rounding)
