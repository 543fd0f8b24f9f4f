"""No finding disagrees with its figure."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from discgof import diagnose, forecast_test

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N = 300
NUMBER = r"([-+]?\d[\d,]*\.?\d*(?:e[-+]\d+)?)"
# Words for more, words for less, where the figure stands, and its value under the model.
CLAIMS = [
    ("Overdispersion|Too narrow", "Underdispersion|Too wide", rf"{NUMBER} times", 1),
    ("spread of y grows", "spread of y shrinks", rf"(?:variance is|by) {NUMBER}", 1),
    ("y rises against", "y falls against", rf"correlation {NUMBER}", 0),
    ("surprise the same way", "the opposite way", rf"correlation {NUMBER}", 0),
    ("err the same way", "err opposite ways", rf"correlation {NUMBER}", 0),
    ("Too low", "Too high", rf"add {NUMBER}", 0),
    ("move too little", "move too far", rf"y rises by {NUMBER}", 1),
]
SIZE = st.sampled_from([-0.5, -0.25, 0, 0, 0, 0.25, 0.5])
FAULTS = [
    "square",
    "product",
    "trend",
    "step",
    "omitted",
    "lag",
    "spread",
    "zeros",
    "slope",
    "shift",
]


def figure(pattern, text):
    match = re.search(pattern, text)
    return match and float(match[1].replace(",", ""))


def claims_in(text):
    """Checks them, and returns how many there were."""
    count = 0
    for more, less, pattern, null in CLAIMS:
        way = bool(re.search(more, text)) - bool(re.search(less, text))
        if way and (value := figure(pattern, text)) is not None:
            assert way * (value - null) >= 0, text
            count += 1
    if match := re.search(rf"y has (\d+) zeros where .*? expects? {NUMBER}[.]", text):
        seen, expected = int(match[1]), float(match[2])
        assert not text.startswith("Too few zeros") or seen <= expected, text
    return count


def sample(size, seed):
    rng = np.random.default_rng(seed)
    x, w, v = rng.normal(size=(3, N))
    time = np.arange(N) / N
    terms = {"square": x**2 / 2, "product": x * w, "trend": 2 * time, "step": time > 0.6}
    terms |= {"omitted": v, "slope": x, "shift": 1}
    plain = 1 + 0.3 * x
    index = plain + sum(size[name] * term for name, term in terms.items())
    alpha = 0.2 * np.exp(3 * size["spread"] * w) if size["spread"] else 1e-6
    factor, y = rng.gamma(1 / alpha, alpha, N), np.zeros(N, int)
    for t in range(N):
        past = size["lag"] * (np.log1p(y[t - 1]) - 1)
        y[t] = rng.poisson(factor[t] * np.exp(min(index[t] + past, 5)))
    y *= rng.random(N) > abs(size["zeros"]) * (0.5 + 0.5 * np.tanh(w))
    return y, pd.DataFrame({"x": x, "w": w}), {"v": v}, np.exp(plain)


@settings(max_examples=settings().max_examples // 5)
@given(
    st.fixed_dictionaries(dict.fromkeys(FAULTS, SIZE)),
    st.sampled_from(["poisson", "negbin", "zip", "probit", "logit", "forecast"]),
    st.integers(0, 1000),
)
def test_words_and_figures_agree(size, model, seed):
    y, X, candidates, mean = sample(size, seed)
    if model == "forecast":
        result = forecast_test(y, stats.poisson(mean), X=X, n_boot=39, rng=0)
    else:
        coded = {"probit": np.digitize(y, [1, 3, 6]), "logit": y > 2}.get(model, y)
        result = diagnose(coded, X, model, 1, candidates=candidates, n_boot=39, rng=0)
    assert sum(claims_in(finding.sentences) for finding in result._findings) >= 3


def test_a_claim_that_disagrees_is_caught():
    with pytest.raises(AssertionError):
        claims_in("The spread of y grows with x. The residuals' variance is 0.77 times as large.")
