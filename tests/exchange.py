"""Seeded results that two platforms exchange, for .ci/platforms.

exchange.py write OURS          stores this platform's results
exchange.py read THEIRS         opens another's, which must read as they did there and be of use
exchange.py trade THEIRS OURS   does both, and the two must agree to rounding
"""

import pickle
import platform
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

from discgof import (
    DiscgofWarning,
    GofResult,
    datasets,
    diagnose,
    forecast_test,
    gof_test,
    power_study,
)

sys.path.append(str(Path(__file__).parent))
from cases import CASES, call_of

# Relative to the largest number of its array.
TOLERANCE = 1e-9


def seeded_results():
    results = {name: gof_test(**call_of(name, 300), n_boot=19, rng=1) for name in CASES}
    vans, panel = datasets.load_van_deaths(), datasets.load_fertility()[:300]
    y, X, options = vans["deaths"], vans[["petrol_price"]], {"n_boot": 39, "rng": 1}
    units = {"data": panel, "groups": "country", "time": "period"}
    return results | {
        "rivals": gof_test(y, X, "poisson", tests=["S2", "R2:3", "Z"], grid="exact", **options),
        "diagnosis": diagnose(y, X, "poisson", **options),
        "formula": diagnose("fast_fall ~ fertility", model="logit", **units, **options),
        "forecast": forecast_test(y, stats.poisson(9), X=X, **options),
        "power": power_study("poisson", ("negbin", [1, 0.2]), nobs=50, n_sim=100, rng=1),
    }


def numbers_of(result):
    table = result.table.select_dtypes("number")
    numbers = {name: column.to_numpy(float) for name, column in table.items()}
    if isinstance(result, GofResult):
        numbers["replicates"] = result.null_distribution
        if result.fit is not None:
            numbers["params"] = result.fit.params.to_numpy()
    return numbers


def write(path):
    results = seeded_results()
    reports = {name: str(result) for name, result in results.items()}
    Path(path).write_bytes(pickle.dumps((results, reports)))
    return results


def read(path):
    results, reports = pickle.loads(Path(path).read_bytes())
    for name, result in results.items():
        assert str(result) == reports[name], name
    for name in CASES:
        fitted = results[name].fit
        assert np.isclose(gof_test(fitted, n_boot=1).fit.loglik, fitted.loglik, 1e-10), name
    return results


def trade(their_path, our_path):
    theirs, ours, gaps = read(their_path), write(our_path), {}
    for name, result in ours.items():
        expected = numbers_of(theirs[name])
        for part, values in numbers_of(result).items():
            finite = np.isfinite(values)
            assert np.array_equal(values[~finite], expected[part][~finite], equal_nan=True), name
            if values[finite].any():
                gap = np.abs(values[finite] - expected[part][finite]).max()
                gaps[name, part] = gap / np.abs(values[finite]).max()
    worst = max(gaps, key=gaps.get)
    where = f"{sys.platform} {platform.machine()}, Python {platform.python_version()}"
    print(f"{where}: {len(ours)} results differ by at most {gaps[worst]:.1g}, in {worst}")
    assert all(gap <= TOLERANCE for gap in gaps.values())


if __name__ == "__main__":
    warnings.simplefilter("ignore", DiscgofWarning)
    {"write": write, "read": read, "trade": trade}[sys.argv[1]](*sys.argv[2:])
