"""Each size and direction in a repair's sentence, worked out again from the fits' predictions."""

import itertools
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import scipy.signal

from discgof import diagnose, fit

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N, NUMBER = 300, r"(-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"
FAULTS = [
    "square",
    "wave",
    "product",
    "trend",
    "step",
    "season",
    "omitted",
    "lag",
    "spread",
    "zeros",
    "exposure",
    "apart",
]
MODELS = {
    "poisson": "y ~ x + w + f",
    "negbin": "y ~ cr(x, df=4) + w + f",
    "zip": "y ~ x + w + f",
    "logit": "yes ~ x + w + f",
    "probit": "rank ~ x + w + f",
    "log-ingarch": "y ~ x + w",
}


def drawn(seed):
    """Counts with two or three faults of any sign; and the same as categories."""
    rng = np.random.default_rng(seed)
    size = dict.fromkeys(FAULTS, 0.0)
    size |= {name: rng.choice([-0.6, 0.6]) for name in rng.choice(FAULTS, 3)}
    data = pd.DataFrame(rng.normal(size=(N, 3)).round(2), columns=["x", "w", "v"])
    data["f"], data["e"], data["t"] = rng.choice(["a", "b"], N), rng.uniform(1, 6, N), np.arange(N)
    x, w, t = data.x, data.w, data.t
    terms = {"square": x**2 / 3, "wave": np.sin(3 * w), "product": x * (data.f == "a")}
    terms |= {"trend": 2 * t / N, "step": t > 180, "season": np.sin(t * np.pi / 6)}
    terms |= {"omitted": data.v, "exposure": np.log(data.e)}
    index = np.asarray(0.3 * x + np.log(data.e) + sum(size[k] * v for k, v in terms.items()))
    alpha = 0.3 * np.exp(3 * size["spread"] * w) if size["spread"] else 1e-6
    factor, y = rng.gamma(1 / alpha, alpha, N), np.zeros(N, int)
    for i in range(N):
        y[i] = rng.poisson(
            factor[i] * np.exp(min(index[i] + size["lag"] * (np.log1p(y[i - 1]) - 1), 5))
        )
    y *= rng.random(N) > abs(size["zeros"]) * (0.5 + 0.5 * np.tanh(2 * w))
    if size["apart"]:  # a candidate that separates
        data["v"] = 1.0 * (rng.random(N) < 0.15)
        y[data.v == 1] = 0
    return data.assign(y=y, yes=1 * (y > 2), rank=np.digitize(y, [2, 4, 8]))


def numbers(texts):
    return [float(text.replace(",", "")) for text in texts]


def assert_shown(texts, values, tolerance=0.0):
    """To the digits that are printed."""
    for text, shown, value in zip(texts, numbers(texts), values, strict=True):
        last = 10.0 ** -len(text.partition(".")[2]) if "e" not in text else 0.01 * shown
        limit = 0.51 * last if shown else 1e-4 * max(np.abs(values))
        assert abs(shown - value) <= limit + (1e-3 + tolerance) * abs(value), (texts, values)


def by_row(fitted, noun, data=None):
    """The top and the bottom of the ratio that a sentence speaks of."""
    if "mean of" in noun:
        mean = fitted.predict(data=data)
        return mean, 1 + 0 * mean
    table = fitted.predict(data=data, what="probabilities")
    values = table.columns.to_numpy(float)
    if "variance" in noun:
        return table @ values**2 - (table @ values) ** 2, table @ values
    first, _, second = noun.rpartition(" is ")[2].partition(" or ")
    chosen = (
        (values >= int(first))
        if second == "higher"
        else np.isin(values, numbers(filter(None, [first, second])))
    )
    return table @ chosen.astype(float), 1 + 0 * table.iloc[:, 0]


def average(fitted, noun, data=None, rows=slice(None)):
    top, bottom = by_row(fitted, noun, data)
    return top.loc[rows].sum() / bottom.loc[rows].sum()


def value_of(text):
    return text if text in ("a", "b") else float(text)


NOUN = (
    r"([Tt]he (?:fitted )?(?:mean of \w+|probability that \w+ is \d(?: or \w+)?|"
    r"variance of y, [^,]+,))"
)


def check(text, before, after, data):
    """Returns which kind of sentence it was."""
    old = re.search(r"The present model has (.*) (?:there|at each)\.", text)
    old = old and re.findall(NUMBER, old[1].partition(". ")[0])
    if found := re.search(
        rf"(?:As (\w+) grows|With the covariates held|Over time), "
        rf"{NOUN} (rises|falls|stays)(.*?)\.(?: |$)",
        text,
    ):
        name, stops = found[1] or "t", re.findall(rf"{NUMBER} (?:at|in period) {NUMBER}", found[4])
        points = [data.assign(**{name: x}) for x in numbers(x for _, x in stops)]
        values = [average(after, found[2], rows) for rows in points]
        assert_shown([value for value, _ in stops], values)
        steps = np.diff(values)[np.diff(numbers(value for value, _ in stops)) != 0]
        ways = [way for way, _ in itertools.groupby(steps > 0)]
        assert ways == [way == "rises" for way in re.findall("rises|falls", found[0])]
        if old:
            old = old * len(points) if len(old) == 1 else old
            assert_shown(old, [average(before, found[2], rows) for rows in points])
        return "course"
    if found := re.search(
        rf"{NOUN} is {NUMBER} where (\w+) is (\w+), and {NUMBER} where it is (\w+)", text
    ):
        points = [data.assign(**{found[3]: value_of(found[k])}) for k in (4, 6)]
        assert_shown([found[2], found[5]], [average(after, found[1], rows) for rows in points])
        return "levels"
    pattern = (
        rf"As (\w+) goes from (\S+) to (\S+), {NOUN} goes from {NUMBER} to {NUMBER} where (\w+) is "
        rf"(\S+), but from {NUMBER} to {NUMBER} where it is (\S+)\.(?: |$)"
    )
    if found := re.search(pattern, text):
        corners = [
            {found[1]: value_of(found[i]), found[7]: value_of(found[j])}
            for j in (8, 11)
            for i in (2, 3)
        ]
        values = [average(after, found[4], data.assign(**corner)) for corner in corners]
        assert_shown([found[k] for k in (5, 6, 9, 10)], values)
        return "interaction"
    if found := re.search(rf"period (\d+) on, {NOUN} is {NUMBER} rather than {NUMBER}", text):
        ends = [data.assign(t=int(found[1]) - back) for back in (0, 1)]
        assert_shown([found[3], found[4]], [average(after, found[2], rows) for rows in ends])
        return "step"
    if found := re.search(rf"twice the exposure gives {NUMBER} times the mean\.", text):
        ratio = after.predict(data=data.assign(e=2 * data.e)).sum() / after.predict().sum()
        assert_shown([found[1]], [ratio])
        assert ("more than" in text, "falls" in text) == (ratio > 2, ratio < 1)
        return "exposure"
    if (
        found := re.search(
            rf"median row's variance under .*? is {NUMBER} times that under the [^.]*\.$", text
        )
    ) and "third" not in text:
        new, old = (np.divide(*by_row(fitted, "variance")) for fitted in (after, before))
        ratio = (new / old).median()
        assert_shown([found[1]], [ratio], 0.01)
        assert text.startswith("Over") == (ratio > 1)
        return "variance"
    if found := re.search(
        rf"{NOUN} becomes {NUMBER} rather than {NUMBER}; (.*), {NUMBER} rather than {NUMBER}", text
    ):
        old, new = (by_row(fitted, found[1])[0].reindex(data.index) for fitted in (before, after))
        if phases := re.findall(r"n phase (\d+)", text):
            groups = [data.t % 12 == int(phase) for phase in phases]
        elif lag := re.search(r"at lag (\d+)", text):
            y = data[after._sample.response]
            seen = y if "mean" in found[1] else y >= int(re.search(r"is (\d)", found[1])[1])
            past = seen.astype(float).shift(int(lag[1]))
            line = np.c_[np.ones(N), old][known := past.notna() & old.notna()]
            news = past[known] - line @ np.linalg.lstsq(line, past[known], rcond=None)[0]
            news = news.reindex(data.index)
            groups = [news >= news.quantile(2 / 3) - 1e-9, news <= news.quantile(1 / 3) + 1e-9]
            if past.nunique() == 2:
                groups = [past == past.max(), past == past.min()]
        else:
            low, high = (new - old).quantile([0.1, 0.9])
            groups = [new - old >= high, new - old <= low]
        known = (new - old).notna()
        values = [fitted[rows & known].mean() for rows in groups for fitted in (new, old)]
        assert_shown([found[k] for k in (2, 3, 5, 6)], values)
        return "groups"
    ends = rf"low of about {NUMBER} \D+ {NUMBER} and a high of about {NUMBER} \D+ {NUMBER}"
    if found := re.search(rf"(?:As (\w+) grows|held), {NOUN} runs in waves, with a {ends}", text):
        points = [data.assign(**{found[1] or "t": x}) for x in numbers([found[4], found[6]])]
        assert_shown([found[3], found[5]], [average(after, found[2], rows) for rows in points])
        return "waves"
    if found := re.search(rf"y has {NUMBER} zeros where the model expects {NUMBER}", text):
        chances = before.predict(what="probabilities")[0]
        assert_shown([found[1], found[2]], [(data.y[chances.index] == 0).sum(), chances.sum()])
        return "zeros"
    return "other"


def kinds_checked(seeds):
    seen = Counter()
    for seed in seeds:
        data, model = drawn(seed), list(MODELS)[seed % len(MODELS)]
        exposure = "e" if MODELS[model].startswith("y ") else None
        call = {"data": data, "time": "t", "exposure": exposure, "period": 12, "candidates": ["v"]}
        result = diagnose(MODELS[model], model=model, **call, n_boot=39, rng=0, workers=1)
        report = str(result)
        assert not re.search(r"\de\+\d|\bnan\b|\binf\b|-0\.0+\b", report), report
        for repair in result.repairs:
            if repair.fit is not None and "long run" not in repair.description:
                before, kept = result.fit, repair.fit.nobs
                if kept < before.nobs:  # a lag costs rows, and the sizes are on those that are left
                    before = fit(MODELS[model], data=data[-kept:], model=model, exposure=exposure)
                seen[check(repair.description, before, repair.fit, data)] += 1
    return seen


def test_sizes_are_those_of_the_predictions():
    seen = kinds_checked(range(18))
    assert seen.keys() >= {"course", "interaction", "step", "variance", "groups"}


@pytest.mark.slow
def test_sizes_in_many_more_samples():
    seen = kinds_checked(range(18, 240))
    print(dict(seen))
    assert seen.keys() >= {"levels", "exposure", "waves", "zeros"}


def test_a_wrong_size_is_caught():
    data = drawn(0)
    fitted = diagnose("y ~ x", data=data, model="poisson", lags=0, n_boot=9).fit
    with pytest.raises(AssertionError):
        check("As x grows, the mean of y falls from 9.0 at -1 to 2.0 at 1.", fitted, fitted, data)


def test_a_lasting_effect_hardly_moves_when_a_lag_is_added():
    rng, x = np.random.default_rng(0), np.repeat(np.linspace(-1, 1, 16), 40)
    a = scipy.signal.lfilter([0.6], [1, -0.8], rng.normal(size=(16, 40))).ravel()
    y, wards = rng.poisson(np.exp(2 - 0.5 * x + 0.5 * a)), np.arange(640) // 40
    result = diagnose(y, {"x": x}, "negbin", groups=wards, n_boot=39, rng=0, focus="x")
    repair = next(repair for repair in result.repairs if repair.kind == "lag")
    before, se_before, after, se_after = repair.marginal_effects.loc["x"]
    assert abs(after - before) < se_after and se_after > 1.5 * se_before
    assert "Average lasting effect" in str(result) and repair.fit._remembered.focus == ("x",)


def test_extra_zeros_do_not_hide_the_variance():
    r = np.random.default_rng(0)
    y = r.binomial(1, 0.2, 1000) * r.negative_binomial(2, 2 / 22, 1000)
    first = diagnose(y, model="zip", lags=0, n_boot=39, rng=0).repairs[0]
    assert " is 1.69 times" in first.description
