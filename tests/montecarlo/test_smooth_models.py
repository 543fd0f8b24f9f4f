"""The size of the tests under smooths, on samples that NumPy draws; and where real chains lead."""

import numpy as np
import pandas as pd
import pytest
from analyses import call_of, chain
from bounds import assert_size

from discgof import diagnose, gof_test

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
SAMPLES, N = 600, 200
_fixed = np.random.default_rng(2028)
DATA = pd.DataFrame({"x": _fixed.random(N), "w": _fixed.normal(size=N), "g": np.arange(N) // 10})
x = DATA["x"].to_numpy()
CURVES = {  # each with a k that can follow it
    "line": (x, 10),
    "wave": (0.6 * np.sin(2 * np.pi * x), 10),
    "bump": (1.2 * np.exp(-(((x - 0.5) / 0.05) ** 2) / 2), 20),
    "four waves": (0.5 * np.sin(8 * np.pi * x), 20),
}
DRAWS = {
    "poisson": lambda index, rng: rng.poisson(np.exp(1 + index)),
    "logit": lambda index, rng: 1 * (2 * index + rng.logistic(size=N) > 0.5),
    "probit": lambda index, rng: np.digitize(1.5 * index + rng.normal(size=N), [-0.5, 0.3, 1.1]),
}
DESIGNS = [(model, curve, 0) for model in DRAWS for curve in ("line", "wave", "bump")]
DESIGNS += [("poisson", "four waves", 0), ("poisson", "bump", 0.5), ("logit", "wave", 0.4)]


@pytest.mark.parametrize(("model", "curve", "sigma"), DESIGNS)
def test_the_size(model, curve, sigma):
    (values, k), rng, rows = CURVES[curve], np.random.default_rng(0), []
    formula = f"y ~ s(x, k={k}) + w" + " + (1 | g)" * (sigma > 0)
    options = {"n_boot": 39, "rng": rng, "workers": 1}
    for _ in range(SAMPLES):
        index = values + 0.3 * DATA["w"] + sigma * rng.normal(size=N // 10)[DATA["g"]]
        data = DATA.assign(y=DRAWS[model](index, rng))
        test = gof_test(formula, data=data, model=model, **options)
        pvalues = [*test.table["pvalue"], diagnose(test.fit, **options).pvalue]
        rows.append([*np.less_equal(pvalues, 0.05), test.n_failed / 39])
    *rates, failed = 100 * np.mean(rows, axis=0)
    print(f"\n{model}, {curve}, {sigma}: {np.round(rates, 1)}; failed {failed:.2f}%")
    assert failed < 1
    assert_size(rates, SAMPLES)


@pytest.mark.parametrize(
    ("name", "steps", "wanted"),
    [
        ("chicago", 6, ["s(trend", "s(temp", "day_of_week"]),
        ("Births78", 6, ["s(trend", "day_of_week", "outlier"]),
        ("PatentsHGH", 3, ["Ingarch(", "negbin", "effects='random'"]),
    ],
)
def test_a_chain_reaches_the_accepted_model(name, steps, wanted):
    call = call_of(name)
    last = chain(call, steps, n_boot=99, workers=1)[1]
    reached = f"{call['formula']}, {last.fit.model!r}"
    print(f"\n{name}: {reached}")
    assert all(part in reached for part in wanted)
