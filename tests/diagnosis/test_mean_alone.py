"""`diagnose` of a fit with robust errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import CASES, call_of
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from discgof import Count, DiscgofWarning, diagnose, fit
from discgof._fitting.estimate import estimate
from discgof._inference.flips import Flips
from discgof._notes import Notes

KEY = np.arange(1, 5, dtype=np.uint64)


def panel(fault="0"):
    """Overdispersed counts of 60 units in 14 days, with lasting effects of the units."""
    rng, unit = np.random.default_rng(0), np.arange(840) // 14
    data = pd.DataFrame(rng.normal(size=(840, 3)), columns=["x", "w", "v"]).assign(unit=unit)
    data["t"], data["kind"] = np.arange(840) % 14, rng.choice(list("abc"), 840)
    data["day"] = pd.Timestamp("2020-01-06") + pd.to_timedelta(data.t, "D")
    noise = rng.normal(0, 0.4, 60)[unit] + rng.normal(0, 0.3, 840)
    data["y"] = rng.poisson(np.exp(1 + 0.3 * data.x - 0.2 * data.w + noise + data.eval(fault)))
    return data


def checked(data, **keywords):
    call = {"model": "poisson", "groups": "unit", "time": "day", "clusters": "unit"}
    return diagnose("y ~ x + w", data=data, **call | {"n_boot": 199, "rng": 0} | keywords)


def flips_of(result, clusters):
    engine = estimate(result._specification, Notes(quiet=True))[1].engine
    return Flips(engine, clusters.astype(np.int32), 5, KEY)


@pytest.mark.parametrize("effects", [None, "fixed", "dummies"])
def test_each_statistic_is_the_clustered_t_of_a_weighted_regression(effects):
    data = panel()
    if effects == "dummies":
        result = fit("y ~ x + w + C(unit)", data=data, model="poisson")
    else:
        result = fit("y ~ x + w", data=data, model=Count(effects=effects), groups="unit")
    rows = data.iloc[result._sample.positions]
    clusters, d = rows.unit.to_numpy() // 3, rows.x.to_numpy() ** 2
    flips = flips_of(result, clusters)
    constants = pd.get_dummies(rows.unit * bool(effects), dtype=float)
    X = np.c_[rows[["x", "w"]], constants]
    mean = fit(rows.y, X, Count(intercept=False)).fitted.to_numpy()
    Z, expected = np.c_[d, X] * np.sqrt(mean)[:, None], []
    for signs in flips._signs:
        residuals = signs[clusters] * (rows.y.to_numpy() - mean) / np.sqrt(mean)
        solver = np.linalg.pinv(Z)
        left = residuals - Z @ (solver @ residuals)
        expected.append(
            solver[0] @ residuals / np.hypot.reduce(np.bincount(clusters, solver[0] * left))
        )
    assert_allclose(flips.of([d])[0], expected, rtol=1e-5)
    assert flips.of([rows.x.to_numpy() - rows.w.to_numpy()]) == [None]


@pytest.mark.parametrize("name", ["probit", "cutpoints", "inflated-negbin", "panel-random-poisson"])
def test_with_further_parameters_it_comes_near_the_robust_z_value(name):
    call = call_of(name, 4000)
    clusters = call.get("groups", np.arange(4000)) % 400
    result, d = fit(**call), (call["X"][:, 0] - 1) ** 2 + call.get("Z", np.zeros((1, 1)))[:, 0] ** 3
    larger = fit(**call | {"X": np.c_[call["X"], d]}, clusters=clusters)
    order = result._sample.positions
    (values,) = flips_of(result, clusters[order]).of([d[order]])
    assert_allclose(values[0], larger.table.z["x3"], rtol=0.05, atol=0.02)


def test_a_right_mean_passes_where_the_distribution_fails():
    result = checked(panel(), candidates=["v", "kind"])
    assert result.pvalue > 0.05 >= checked(panel(), clusters=None, n_boot=39).pvalue
    kinds = {name.partition("[")[0] for name, _ in result.table.index}
    assert kinds == {
        *("overall", "trend", "bend", "break", "season", "square", "spline", "interaction"),
        *("candidate", "fitted"),
    }
    text = repr(pickle.loads(pickle.dumps(result)))
    assert "the mean alone" in text and "the mean is not rejected" in text and "by unit" in text
    assert len(result.plot().axes) == 3 and result.to_dict()["method"] == "flips"


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ("-0.2 * x * x", "nonlinear"),
        ("0.2 * x * w", "interaction"),
        ("0.2 * v", "omitted"),
        ("0.4 * (kind == 'b')", "omitted"),
        ("0.05 * t", "trend"),
        ("0.6 * (t > 9)", "break"),
        ("0.5 * (t % 7 == 5)", "season"),
    ],
)
def test_a_fault_of_the_mean_is_repaired_with_the_same_clusters(fault, kind):
    data = panel(fault)
    result = checked(data, candidates=["v", "kind"])
    repair = result.repairs[0]
    assert repair.kind == kind and "correlation" not in repr(result)
    scope = {"data": data, "np": np, "pd": pd}
    exec(repair.code, scope)
    expected = fit(scope["formula"], data=data, model="poisson", clusters="unit")
    assert_allclose(repair.fit.bse, expected.bse, rtol=1e-6)
    assert_allclose(repair.consequences.se_before, result.fit.bse[repair.consequences.index])
    assert diagnose(repair.fit, n_boot=199, rng=0)._method == "flips"
    assert result.plot(ax=Figure().subplots()).axes[0].has_data()


def test_the_gain_follows_the_robust_z_value_and_not_the_likelihood():
    data = panel("0.2 * v")
    once, fivefold = (
        checked(data.assign(y=k * data.y), candidates=["v"]).repairs[0] for k in (1, 5)
    )
    evidence = 60 * np.log1p(once.fit.table.z["v"] ** 2 / 60)
    assert evidence - np.log(840) - 1 < once.gain < evidence - np.log(60)
    assert 0 <= fivefold.gain - once.gain <= np.log(5) + 1e-6


@pytest.mark.parametrize("name", list(CASES)[2::4])
@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
def test_every_kind_of_model(name):
    result = diagnose(**call_of(name, 200), robust=True, n_boot=19, rng=0)
    assert np.isfinite(result.table.statistic).all() and "square[x1]" in result.table.index


def test_notes_and_refusals():
    data = panel()
    assert "flip signs by t," in " ".join(checked(data, clusters=["unit", "t"]).notes)
    with pytest.warns(DiscgofWarning, match="only 6 clusters to flip"):
        checked(data, clusters=data.unit // 10)
    with pytest.raises(ValueError, match="leave out holdout"):
        checked(data, holdout=3)
    with pytest.raises(ValueError, match="nothing to check"):
        diagnose("y ~ kind", data=data, model="poisson", lags=0, clusters="unit")
