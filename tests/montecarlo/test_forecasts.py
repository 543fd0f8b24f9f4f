"""The size of `forecast_test` and of a holdout, and the power against miscalibration."""

import numpy as np
import outside
import pytest
from bounds import assert_size
from outside import INDEX, SAMPLES, X
from scipy import special, stats

from discgof import Ingarch, diagnose, forecast_test, gof_test

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
N = 200
MEAN, CHANCE = np.exp(1 + INDEX[:N]), special.expit(2 * INDEX[:N])
TABLE = special.softmax(np.c_[np.zeros(N), X[:N]], axis=1)
CLASSES = np.array(list("abc"))


def frozen(law):
    return lambda rng: {"y": law.rvs(random_state=rng), "forecast": law, "X": X[:N]}


def chain(rng):
    y, p, u = np.zeros(N + 1), np.zeros(N + 1), rng.random(N + 1)
    for t in range(1, N + 1):
        p[t] = 0.8 if y[t - 1] else 0.25
        y[t] = u[t] < p[t]
    return {"y": y[1:], "forecast": p[1:]}


def autoregression(rng):
    y, mean = np.full((2, N + 1), 4.0)
    for t in range(1, N + 1):
        mean[t] = 1.2 + 0.5 * y[t - 1] + 0.2 * mean[t - 1]
        y[t] = rng.poisson(mean[t])
    return {"y": y[1:], "forecast": stats.poisson(mean[1:])}


def posterior(rng):
    """The truth and each draw have a constant and a slope of their own, for all the rows."""
    constant, slope = rng.normal([[1], [1]], 0.2, (2, 100))
    values = rng.poisson(np.exp(constant + np.outer(INDEX[:N], slope)))
    return {"y": values[:, 0], "draws": values[:, 1:]}


def classes(rng):
    y = CLASSES[rng.multinomial(1, TABLE).argmax(axis=1)]
    return {"y": y, "forecast": TABLE, "X": X[:N], "groups": np.arange(N) // 10}


def chain_of_classes(rng):
    moves, y = 0.15 + 0.55 * np.eye(3), np.zeros(N + 1, int)
    for t, u in enumerate(rng.random(N)):
        y[t + 1] = np.searchsorted(moves[y[t]].cumsum()[:2], u)
    return {"y": CLASSES[y[1:]], "forecast": moves[y[:-1]]}


def drawn_classes(rng):
    values = CLASSES[rng.multinomial(1, TABLE, (100, N)).argmax(axis=2).T]
    return {"y": values[:, 0], "draws": values[:, 1:]}


FORMS = {
    "unordered classes": classes,
    "one step of a chain of classes": chain_of_classes,
    "99 draws of classes": drawn_classes,
    "Poisson": frozen(stats.poisson(MEAN)),
    "negative binomial, means near 1e5": frozen(stats.nbinom(5, 5 / (5 + 3e4 * MEAN))),
    "heavy tails": frozen(stats.yulesimon(1 + CHANCE)),
    "claims with an exposure": lambda rng: (
        frozen(stats.poisson(MEAN * CHANCE / 5))(rng) | {"exposure": CHANCE}
    ),
    "binary": lambda rng: {"y": rng.random(N) < CHANCE, "forecast": CHANCE, "X": X[:N]},
    "table": lambda rng: {"y": rng.multinomial(1, TABLE).argmax(axis=1), "forecast": TABLE},
    "many series": lambda rng: FORMS["binary"](rng) | {"groups": np.arange(N) // 5},
    "one step of a Markov chain": chain,
    "one step of an INGARCH": autoregression,
    "99 draws that share parameters": posterior,
}


@pytest.mark.parametrize("name", FORMS)
def test_the_size_of_a_form_of_forecast(name):
    rng, rows = np.random.default_rng(0), []
    for _ in range(SAMPLES):
        p = forecast_test(**FORMS[name](rng), n_boot=99, rng=rng, workers=1).table["pvalue"]
        rows.append([p.iloc[0], p["S1", "CvM"], p["S2[1]", "CvM"]])
    rates = 100 * np.mean(np.less_equal(rows, 0.05), axis=0)
    print(f"\n{name}: overall, S1, S2 {rates.round(2)}")
    assert_size(rates, SAMPLES)


HOLDOUTS = {
    "Poisson": lambda rng: outside.static_counts("poisson", 0, None, rng),
    "ordered, with a scale": outside.FAMILIES["scale"],
    "INGARCH": lambda rng: outside.series(Ingarch(), 0, rng),
    "fixed Poisson, 20 x 20": outside.PANELS["fixed Poisson, 20 x 20"],
}


@pytest.mark.parametrize("name", HOLDOUTS)
def test_the_size_of_a_holdout_twice_as_long_as_the_rest(name):
    rng, rows, holdout = np.random.default_rng(0), [], 14 if "fixed" in name else 134
    for _ in range(SAMPLES):
        call = HOLDOUTS[name](rng) | {"holdout": holdout, "n_boot": 39, "rng": rng, "workers": 1}
        rows.append([*gof_test(**call).table["pvalue"], diagnose(**call).pvalue])
    rates = 100 * np.mean(np.less_equal(rows, 0.05), axis=0)
    print(f"\nholdout, {name}: S2 CvM, KS, S1 CvM, KS, diagnose {rates.round(2)}")
    assert_size(rates, SAMPLES)


def hosmer_lemeshow(y, p):
    """Nothing was fitted, so ten groups have ten degrees of freedom."""
    seen, expected = (values[np.argsort(p)].reshape(10, -1).sum(axis=1) for values in (y, p))
    return stats.chi2.sf(
        np.sum((seen - expected) ** 2 / (expected * (1 - 10 * expected / len(y)))), 10
    )


def spiegelhalter(y, p):
    z = np.sum((y - p) * (1 - 2 * p)) / np.sqrt(np.sum((1 - 2 * p) ** 2 * p * (1 - p)))
    return 2 * stats.norm.sf(abs(z))


def test_the_power_against_miscalibration():
    """The forecast's logit is shift + slope times the true one."""
    rng, table = np.random.default_rng(0), []
    for shift, slope in ((0, 1), (0, 1.2), (0, 1.35), (0.2, 1), (0.3, 1), (0.15, 1.15)):
        rows = []
        for _ in range(SAMPLES):
            logit = rng.normal(-0.3, 1.2, 600)
            y, p = (
                1 * (rng.random(600) < special.expit(logit)),
                special.expit(shift + slope * logit),
            )
            ours = forecast_test(y, p, n_boot=199, rng=rng, workers=1).pvalue
            rows.append([ours, hosmer_lemeshow(y, p), spiegelhalter(y, p)])
        table.append(100 * np.mean(np.less_equal(rows, 0.05), axis=0))
        design = f"shift {shift}, slope {slope}"
        print(f"\n{design}: ours, Hosmer-Lemeshow, Spiegelhalter {table[-1].round(1)}")
    ours, rival, _ = np.mean(table[1:], axis=0)
    assert ours >= rival + 5
