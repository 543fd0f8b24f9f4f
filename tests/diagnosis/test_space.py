"""The keyword `coords`: its check, its pictures and its repair."""

import ast
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from reference import read
from scipy import stats
from scipy.spatial.distance import cdist

from discgof import Count, diagnose, fit, forecast_test
from discgof._core.kernels import normal_scores
from discgof._core.statistics.neighbours import Moran
from discgof._core.statistics.residuals import Residuals
from discgof._core.statistics.statistic import Joined, Supplied
from discgof._diagnosis.neighbours import Neighbours

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N, NAMES = 225, ["east", "north"]
RNG = np.random.default_rng(0)
DATA = pd.DataFrame({"east": np.arange(N) % 15, "north": np.arange(N) // 15})
DATA["x"] = RNG.normal(size=N)
FIELD = 0.5 * np.sin(DATA["east"] / 2.5) * np.cos(DATA["north"] / 2.5)
DATA["y"] = RNG.poisson(np.exp(1.5 + 0.3 * DATA["x"] + FIELD))
OPTIONS = {"lags": 0, "n_boot": 99, "rng": 0}
MODEL = fit("y ~ x", data=DATA, model="poisson")


def forecast(coords, y=DATA["y"]):
    return forecast_test(y, stats.poisson(MODEL.fitted.to_numpy()), coords=coords, **OPTIONS)


def space(result):
    return result.table.loc["space"].iloc[0]


@pytest.mark.parametrize("on_a_grid", [False, True])
def test_the_statistic_is_moran_s(on_a_grid):
    """By every distance, with places that repeat and a row that has none."""
    rng = np.random.default_rng(1)
    points = np.c_[np.divmod(np.arange(60.0), 10)] if on_a_grid else rng.random((60, 2))
    at = np.r_[np.arange(60), rng.integers(60, size=40)]
    lower, upper = np.sort(rng.random((2, 101)), axis=0)
    near = Neighbours.of(np.r_[points[at], [[np.nan, 0]]].T)
    residuals = Residuals(101, 0)
    both = Joined([residuals, Moran(residuals, near.places, near.pairs, near.starts)])
    found = both(Supplied(lower, upper))[residuals.width :]

    scores = normal_scores(lower, upper)[0]
    values = np.bincount(at, (scores - scores.mean())[:100]) / np.sqrt(np.bincount(at))
    distances = cdist(points, points) + np.diag(np.full(60, np.inf))
    for k, ours in zip((4, 16), found, strict=False):
        weights = distances <= np.sort(distances)[:, [k - 1]]
        assert ours == pytest.approx(values @ weights @ values / weights.sum() / np.mean(values**2))


def test_every_form_gives_the_same_check():
    expected = space(forecast(DATA[NAMES]))
    assert expected["adjusted"] == 0.01
    east, north = DATA["east"], DATA["north"]
    for coords in (
        DATA[NAMES].to_numpy(),
        DATA[NAMES].to_numpy().tolist(),
        (east, north),
        [east.to_numpy(), north.to_numpy()],
        {"b": north, "a": east},
        pl.DataFrame({"e": 5e5 + 0.1 * east.to_numpy(), "n": -0.1 * north.to_numpy()}),
    ):
        assert_allclose(space(forecast(coords)), expected)


def test_names_are_columns_of_data_that_a_dot_leaves_out():
    named = diagnose("y ~ .", data=DATA, model="poisson", coords=NAMES, **OPTIONS)
    assert list(named.fit.params.index) == ["const", "x"]
    assert_allclose(space(named), space(diagnose(MODEL, coords=DATA[NAMES], **OPTIONS)))


def test_coordinates_follow_rows_that_are_dropped_or_put_in_order():
    data = DATA.assign(time=np.arange(N), x=DATA["x"].mask(DATA.index == 7))
    call = {"model": "poisson", "time": "time", "coords": NAMES, **OPTIONS}
    tidy = diagnose("y ~ x", data=data.dropna(), **call)
    assert_allclose(space(diagnose("y ~ x", data=data[::-1], **call)), space(tidy))


def test_a_row_without_a_place_stays_in_the_fit():
    result = diagnose(MODEL, coords=DATA[NAMES].mask(DATA.index.to_series() == 3), **OPTIONS)
    assert result.fit.nobs == N and "coords is missing in row 3" in " ".join(result.notes)
    assert space(result)["adjusted"] == 0.01
    result.plot("map", ax=Figure().subplots())


def test_a_holdout_is_checked_at_its_own_places():
    result = diagnose(MODEL, coords=DATA[NAMES], holdout=90, **OPTIONS)
    result.plot("map", ax=(ax := Figure().subplots()))
    assert_allclose(np.unique(ax.collections[0].get_offsets()[:, 1]), np.arange(9, 15))
    assert "space" not in diagnose(MODEL, coords=DATA[NAMES], holdout=3, **OPTIONS).table.index


def test_notes_on_degrees_and_on_a_robust_fit():
    assert "cosine" in forecast(DATA[NAMES].set_axis(["lon", "lat"], axis=1)).notes[0]
    robust = diagnose(MODEL, coords=DATA[NAMES], robust=True, **OPTIONS)
    assert "coords were not used" in " ".join(robust.notes)


@pytest.mark.parametrize(
    ("coords", "message"),
    [
        ("east", "must be two columns"),
        (NAMES, "need a formula and data="),
        (DATA["east"], "it has 1; for places along a line"),
        (DATA[["east", "north", "x"]], "it has 3"),
        (DATA[NAMES][1:], "differ in length: 225 and 224"),
        (DATA[NAMES][::-1], "different pandas indexes"),
        (np.ones((N, 2)), "has 1 distinct place, .* groups="),
        (np.full((N, 2), np.nan), "has 0 distinct places"),
        (DATA[NAMES].assign(east=np.resize(["a", "b"], N)), "'east' holds labels"),
        (DATA[NAMES].assign(east=np.r_[np.inf, np.arange(1, N)]), "infinite in row 0"),
    ],
)
def test_bad_coordinates(coords, message):
    for test in (forecast, lambda coords: diagnose(MODEL, coords=coords, **OPTIONS)):
        with pytest.raises((TypeError, ValueError), match=message):
            test(coords)


def test_places_along_a_line():
    y = np.random.default_rng(0).poisson(MODEL.fitted * np.exp(np.sin(np.arange(N) / 9) / 2))
    assert space(forecast(np.c_[np.arange(N), np.zeros(N)], y))["adjusted"] == 0.01


def test_the_map_and_the_correlogram_show_the_field():
    result = pickle.loads(pickle.dumps(forecast(DATA[NAMES])))
    result.plot(["map", "space"], ax=(axes := Figure().subplots(1, 2)))
    dots = axes[0].collections[0]
    field = FIELD.to_numpy()[(dots.get_offsets() @ [1, 15]).astype(int)]
    assert np.corrcoef(field, dots.get_array())[0, 1] > 0.3
    assert (axes[0].get_xlabel(), axes[0].get_ylabel()) == ("east", "north")
    distances, correlations = axes[1].lines[0].get_data()
    assert distances[0] == 1 and np.all(np.diff(distances) >= 0)
    assert correlations[0] > result._bands["correlogram"].high[0] > correlations[-1]


@pytest.mark.parametrize("right", ["x", "x + east", "x + (1 | unit)"])
def test_the_repair_is_a_surface_whose_code_gives_its_fit(right):
    data = DATA.assign(unit=np.random.default_rng(0).integers(8, size=N))
    repair = diagnose(f"y ~ {right}", data=data, model="poisson", coords=NAMES, **OPTIONS).repairs[
        0
    ]
    formula = ast.literal_eval(repair.code.removeprefix("formula = "))
    assert repair.kind == "space" and formula.count("east") == 1 and "s(east, north)" in formula
    assert repair.fit.loglik == pytest.approx(fit(formula, data=data, model="poisson").loglik)
    again = diagnose(pickle.loads(pickle.dumps(repair.fit)), n_boot=19, rng=0)
    assert "space" in again.table.index


def test_a_fit_takes_the_surface_by_the_names_of_its_data():
    repair = diagnose(MODEL, coords=DATA[NAMES], **OPTIONS).repairs[0]
    assert repair.code == "formula = 'y ~ x + s(east, north)'"
    assert np.corrcoef(np.log(repair.fit.predict(data=DATA.assign(x=0))), FIELD)[0, 1] > 0.8


def test_a_surface_that_is_too_stiff_gets_a_larger_k():
    data = DATA.assign(y=np.random.default_rng(0).poisson(np.exp(2 + 1.5 * FIELD)))
    result = diagnose(
        "y ~ s(north, east, k=8)", data=data, model="poisson", coords=NAMES, **OPTIONS
    )
    assert result.repairs[0].code == "formula = 'y ~ s(north, east, k=16)'"


def test_without_the_coordinates_in_a_formula_s_data_there_is_only_advice():
    for result in (
        diagnose(DATA["y"], DATA["x"], "poisson", coords=DATA[NAMES], **OPTIONS),
        diagnose("y ~ x", data=DATA, model="poisson", coords=DATA[NAMES] * 2, **OPTIONS),
    ):
        (repair,) = (repair for repair in result.repairs if repair.kind == "space")
        assert repair.fit is None and "needs a formula" in repair.code


def test_a_missing_coordinate_is_named_as_what_prevents_the_surface():
    def code(data, formula="y ~ x"):
        result = diagnose(formula, data=data, model="poisson", coords=NAMES, **OPTIONS)
        return next(repair.code for repair in result.repairs if repair.kind == "space")

    data = DATA.assign(east=DATA["east"].mask(DATA.index == 7))
    advice = code(data)
    assert "1 row with a missing coordinate" in advice and "gains" not in advice
    assert "data.dropna(subset=['east', 'north'])" in advice
    assert "s(east, north)" in code(data.dropna(subset=NAMES))
    assert "s(east, north)" in code(data.assign(x=data["x"].mask(data.index == 7)))


@pytest.mark.slow
def test_the_trees_of_bei_reach_a_surface():
    data, variables = read("analyses/bei"), {"formula": "count ~ elev + grad", "model": "poisson"}
    errors, kinds = [], []
    for _ in range(2):
        call = {"data": data, "model": variables["model"], "coords": NAMES}
        result = diagnose(variables["formula"], **call, **OPTIONS)
        exec(result.repairs[0].code, {"Count": Count}, variables)
        kinds.append(result.repairs[0].kind)
        errors.append(result.repairs[0].fit.bse["elev"])
    assert kinds == ["family", "space"] and errors[1] > 4 * errors[0]
