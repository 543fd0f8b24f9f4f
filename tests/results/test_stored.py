"""Results that were stored by a release open in every later one.

The files in stored/ are never rewritten. A new format adds its own, by running this file.
"""

import copy
import functools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import stored_fits
from scipy import stats

from discgof import (
    Fit,
    Glarma,
    Ingarch,
    Ordered,
    compare,
    datasets,
    diagnose,
    fit,
    forecast_test,
    gof_test,
    power_study,
)
from discgof._storage import FORMAT

STORED = Path(__file__).parents[1] / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")


@functools.cache
def results():
    rates, vans = datasets.load_rates()[:60], datasets.load_van_deaths()[:60]
    y, X, options = vans["deaths"], vans[["petrol_price"]], {"n_boot": 19, "rng": 1}
    panel = datasets.load_fertility()[:300].drop(index=[4, 15])
    units = {"data": panel, "groups": "country", "time": "period"}
    seasons = vans.assign(season=np.resize(list("abcd"), 60))
    sites = {"site": np.resize(list("abcdefghij"), 60)}
    curved = y + np.round(10 * stats.zscore(X["petrol_price"]) ** 2)
    return {
        "test": gof_test(rates["move"], rates[["inflation"]], Ordered("logit", 1), 2, **options),
        "checks": diagnose(y * 3, X, "poisson", exposure=np.arange(60) + 100, **options),
        "known": gof_test(y.to_numpy(), None, Ingarch(), params=[5, 0.2, 0.3], **options),
        "fit": fit(y, X, Glarma(family="negbin")),
        "power": power_study("poisson", ("poisson", [1]), nobs=30, n_sim=20, rng=1),
        "repairs": diagnose(y * 3, X, "poisson", n_boot=39, rng=1),
        "panel": diagnose(
            "fast_fall ~ fertility + (1 | country)", model="logit", **units, **options
        ),
        "sparse": gof_test("fast_fall ~ country", model="binomial", **units, **options),
        "zeros": fit(y.clip(8) - 8, X, "zinb", Z=X),
        "weights": fit(rates["move"], None, "multinomial", weights=1 + np.arange(60) % 3),
        "holdout": gof_test(y, X, "betabinomial", trials=30, holdout=20, **options),
        "forecast": forecast_test(y, stats.poisson(9), X=X, **options),
        "spline": fit("deaths ~ cr(petrol_price, df=4) + C(season)", data=seasons, model="poisson"),
        "smooth": fit(
            "deaths ~ s(t, k=4, by=season) + s(petrol_price, t % 7, k=5)",
            data=seasons.assign(t=range(60)),
            model="poisson",
        ),
        "dispersion": fit(y * 3, X, "negbin", dispersion=X),
        "mixed": gof_test(
            "fast_fall ~ fertility + (fertility || country) + (1 | period)",
            model="logit",
            lags=0,
            data=panel,
            **options,
        ),
        "clustered": diagnose(y, X, "poisson", clusters=np.arange(60) // 5, **options),
        "placed": diagnose(
            y * 3, X, "poisson", 0, coords=np.divmod(np.arange(60), 6), n_boot=39, rng=1
        ),
        "focused": diagnose(y * 3, X, "poisson", focus="petrol_price", n_boot=39, rng=1),
        "compared": compare(fit(y, X, "poisson"), fit(y, X, "negbin"), **options),
        "lagged": fit("fast_fall ~ lag(fertility)", model="logit", **units),
        "offered": diagnose(y * 3, X, "poisson", 0, candidates=sites, n_boot=39, rng=1),
        "repaired": diagnose(
            curved, X, "poisson", 0, candidates=seasons[["season"]], n_boot=39, rng=1
        ),
    }


def describe(result):
    plain = result.to_dict() if hasattr(result, "to_dict") else {}
    frame = result.cov if isinstance(result, Fit) else result.table
    model = getattr(getattr(result, "fit", result), "model", None)
    return {
        "dict": plain,
        "frame": frame.to_csv(lineterminator="\n"),
        "model": repr(model and model._with_terms(())),  # the records have only its settings
    }


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))])
def test_a_round_trip(duplicate):
    for result in results().values():
        assert describe(duplicate(result)) == describe(result)
        assert str(duplicate(result)) == str(result)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_format_opens_whole(version):
    stored = pickle.loads((STORED / f"format{version}.pickle").read_bytes())
    expected = json.loads((STORED / f"format{version}.json").read_text())
    assert {name: describe(result) for name, result in stored.items()} == expected
    assert stored["checks"].plot().axes and "Coefficients" in stored["test"].summary()
    for name in ("test", "checks", "known"):  # the data came along
        again = gof_test(stored[name].fit, n_boot=1).fit
        assert again.loglik == pytest.approx(expected[name]["dict"]["fit"]["loglik"])


def test_what_format_2_added_is_still_of_use():
    stored = pickle.loads((STORED / "format2.pickle").read_bytes())
    fits = [stored[name].fit for name in ("panel", "sparse", "holdout")]
    fits += [stored["zeros"], stored["weights"], stored["repairs"].repairs[0].fit]
    for fitted in fits:
        assert gof_test(fitted, lags=0, n_boot=1).fit.loglik == pytest.approx(fitted.loglik)
        assert len(fitted.fitted) == len(fitted.residuals) > 0
    assert stored["forecast"].plot("reliability").axes and stored["repairs"].plot("rootogram").axes


def test_what_format_3_added_is_still_of_use():
    stored, vans = (
        pickle.loads((STORED / "format3.pickle").read_bytes()),
        datasets.load_van_deaths(),
    )
    repair = next(r for r in stored["repaired"].repairs if r.kind == "nonlinear")
    for fitted in stored["spline"], stored["dispersion"], stored["mixed"].fit, repair.fit:
        assert gof_test(fitted, lags=0, n_boot=1).fit.loglik == pytest.approx(fitted.loglik)
    new = vans[:8].assign(season=list("abcdabcd"))
    assert np.allclose(stored["spline"].predict(data=new), stored["spline"].fitted[:8])
    assert np.allclose(repair.fit.predict(new[["petrol_price"]]), repair.fit.fitted[:8])
    assert repair.fit.history == (repair.description,) and repair.consequences is not None
    again = diagnose(repair.fit, n_boot=9)
    assert again.to_dict()["lags"] == [] and "candidate[season]" in again.table.index
    assert len(stored["mixed"].fit.effects) > 10
    assert gof_test(stored["lagged"], n_boot=1).fit.loglik == pytest.approx(stored["lagged"].loglik)
    again = diagnose(stored["offered"].repairs[0].fit, n_boot=9)
    assert any("site" in name for name, _ in again.table.index)


@pytest.mark.parametrize("version", range(3, FORMAT + 1))
def test_stored_terms_predict_as_they_did(version):
    stored = pickle.loads((STORED / f"format{version}-terms.pickle").read_bytes())
    expected = json.loads((STORED / f"format{version}-terms.json").read_text())
    for name, means in stored_fits.predictions(stored).items():
        assert means == pytest.approx(expected[name], rel=1e-6), name
        again = diagnose(stored[name], lags=0, n_boot=9, rng=0)
        assert again.fit.loglik == pytest.approx(stored[name].loglik), name


def test_a_pickle_depends_on_no_version_of_pandas():
    assert b"pandas" not in pickle.dumps(results())


def test_a_later_format_is_refused():
    result = results()["fit"]
    with pytest.raises(ValueError, match="newer discgof"):
        result.__setstate__(result.__getstate__() | {"format": FORMAT + 1})


if __name__ == "__main__":
    with (STORED / f"format{FORMAT}.pickle").open("xb") as file:
        pickle.dump(made := results(), file, protocol=4)
    with (STORED / f"format{FORMAT}.json").open("x") as file:
        json.dump({name: describe(result) for name, result in made.items()}, file)
