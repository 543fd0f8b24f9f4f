"""Real series that are awkward in one way or another."""

import numpy as np
import pytest
from reference import HARMONICS, read

from discgof import Count, DiscgofWarning, Glarma, Ingarch, gof_test

COUNT_MODELS = [
    model
    for family in ("poisson", "negbin")
    for model in (
        Count(family),
        *(
            Ingarch(link=link, family=family, init=init)
            for link in ("identity", "log")
            for init in ("marginal", "zero", "firstobs")
        ),
        *(Glarma(ar, 1 - ar, kind, family) for kind in ("score", "pearson") for ar in (0, 1)),
    )
]
SERIES = {
    "polio": ("cases", HARMONICS),
    "asthma": ("count", ["sunday", "monday", "cos365", "sin365"]),
    "campy": ("cases", []),
    "earthquakes": ("count", []),
    "biochemists": ("art", ["fem", "kid5", "ment"]),
    "insurance": ("claims", ["group", "age"]),
    "ships": ("incidents", ["type"]),
}


def test_ships_drops_the_rows_without_service():
    ships = read("ships")
    result = gof_test(ships.incidents, ships[["type"]], "poisson", 0, exposure=ships.service, rng=0)
    assert result.fit.nobs == 34
    assert result.notes[0].startswith("6 rows dropped for an exposure of 0")


@pytest.mark.filterwarnings("error")
def test_biochemists_is_sorted_by_the_response():
    table = read("biochemists")
    arguments = {"y": table["art"], "X": table.drop(columns="art"), "model": "negbin", "n_boot": 19}
    with pytest.warns(DiscgofWarning, match="sorted by y.*lags=0"):
        gof_test(**arguments)
    assert gof_test(**arguments, lags=0).notes == ()


def test_a_lag_of_the_recession_indicator():
    table = read("recession_quarterly")
    X = table[["spread"]].shift(4).assign(before=table["recession"].shift())
    with pytest.warns(DiscgofWarning, match="'before' in X is lag 1 of y.*past_obs=1"):
        gof_test(table["recession"], X, "probit", n_boot=19)


@pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
@pytest.mark.parametrize("model", COUNT_MODELS, ids=repr)
@pytest.mark.parametrize("name", SERIES)
def test_every_series_under_every_count_model(name, model):
    table, (response, columns) = read(name), SERIES[name]
    X = None if getattr(model, "link", "") == "identity" else table[columns]
    try:
        result = gof_test(table[response], X, model, n_boot=199, rng=0)
    except ValueError as error:
        # A GLARMA recursion on a cross-section can be explosive. Nothing else may be refused.
        assert isinstance(model, Glarma) and name in ("biochemists", "insurance", "ships")
        assert "try" in str(error).lower()
        return
    assert np.isfinite(result.table["statistic"]).all()
    assert result.n_failed < 0.01 * result.n_boot or isinstance(model, Glarma)
