"""Forecasts of classes that have no order."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from reports import causes, text_of
from scipy import optimize, special

from discgof import compare, forecast_test

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N, QUICK = 1500, {"n_boot": 59, "rng": 0}
NAMES, CAT = np.array(["bird", "cat", "dog", "fox"]), np.eye(4)[1]
LOGITS, NOISE = (
    np.random.default_rng(0).normal(size=(N, 4)),
    np.random.default_rng(1).gumbel(size=(N, 4)),
)
x, TRUE = np.random.default_rng(2).normal(size=N), special.softmax(LOGITS, axis=1)
CODES = (LOGITS + NOISE).argmax(axis=1)


@pytest.mark.parametrize(("factor", "cause"), [(1.6, "too confident"), (0.6, "too timid")])
def test_the_temperature_mends_the_forecasts(factor, cause):
    def loss(temperature):
        return -special.log_softmax(factor * LOGITS / temperature, axis=1)[range(N), CODES].sum()

    best = optimize.minimize_scalar(loss, bounds=(0.1, 10)).x
    result = forecast_test(NAMES[CODES], special.softmax(factor * LOGITS, axis=1), X=x, **QUICK)
    assert causes(result) == [cause] and f"a temperature of {best:.3g}." in text_of(result)
    words = [text_of(result)]
    words += [
        ax.get_title() + ax.get_xlabel() + ax.get_ylabel()
        for ax in result.plot(ax=Figure().subplots(2)).axes
    ]
    assert not re.search("mean|shift|variance|score|narrow|wide", " ".join(words))


@pytest.mark.parametrize("drawn", [False, True])
def test_the_labels_do_not_matter(drawn):
    chances, results = special.softmax(1.6 * LOGITS + CAT, axis=1), []
    draws = np.random.default_rng(3).multinomial(1, chances, (59, N)).argmax(axis=2).T
    for names in (NAMES, np.array(["z", "a", "y", "b"])):
        given = {"draws": names[draws]} if drawn else {"forecast": chances[:, names.argsort()]}
        results.append(
            forecast_test(names[CODES], X=x, groups=np.arange(N) // 30, **given, **QUICK)
        )
    assert results[0].table.equals(results[1].table)
    said = [[cause["description"] for cause in r.to_dict()["causes"]] for r in results]
    assert [text.replace("'cat'", "'a'") for text in said[0]] == said[1]
    assert sorted(causes(results[0])) == ["too confident", "wrong shares"]


def test_a_class_that_is_forecast_too_often():
    chances = special.softmax(LOGITS + 0.7 * CAT, axis=1)
    result = forecast_test(NAMES[CODES], chances, **QUICK)
    seen, expected = np.eye(4)[CODES].sum(axis=0), chances.sum(axis=0)
    pearson = np.sum((seen - expected) ** 2 / (np.sum(chances * (1 - chances), axis=0) + 0.5))
    assert result.table["statistic"]["shares"].item() == pytest.approx(pearson)
    assert causes(result) == ["wrong shares"]
    sentence = f"'cat' in {seen[1] / N:.1%} of rows, and the forecasts expect {expected[1] / N:.1%}"
    assert sentence in text_of(result)


@pytest.mark.parametrize(
    ("push", "keywords", "cause", "where"),
    [
        (x > 0.5, {"X": {"kind": np.where(x > 0.5, "p", "q")}}, "some values of kind", "kind is p"),
        (x > 0.5, {"exposure": 1 + (x > 0.5)}, "some exposures", "the exposure is 2"),
        (np.arange(N) < 150, {"groups": np.arange(N) // 150, "lags": 0}, "some series", "unit 0"),
        (np.arange(N) % 7 == 0, {"time": pd.date_range("2024", periods=N)}, "season", "on Monday"),
        (np.arange(N) >= 1000, {}, "over time", "periods 1000 to 1499"),
    ],
)
def test_a_class_that_is_commoner_in_some_rows(push, keywords, cause, where):
    y = NAMES[(LOGITS + NOISE + 1.5 * np.outer(push, CAT)).argmax(axis=1)]
    result = forecast_test(y, TRUE, **keywords, **QUICK)
    (found,) = set(causes(result)) - {"wrong shares"}  # which the push makes wrong too
    assert found.endswith(cause) and f"{where}, y is 'cat'" in text_of(result)


def test_a_constant_forecast_has_only_wrong_shares():
    result = forecast_test(NAMES[CODES], np.tile([0.4, 0.3, 0.2, 0.1], (N, 1)), **QUICK)
    assert causes(result) == ["wrong shares"]


def test_columns_under_the_wrong_labels_have_no_temperature():
    result = forecast_test(NAMES[CODES], np.roll(TRUE, 1, axis=1), **QUICK)
    assert "right labels" in text_of(result) and "Divide" not in text_of(result)


def test_an_impossible_class_leaves_the_temperature_alone():
    chances = special.softmax(np.where(TRUE < 0.03, -np.inf, 1.6 * LOGITS), axis=1)
    result = forecast_test(NAMES[CODES], chances, **QUICK)
    assert causes(result) == ["an impossible outcome", "too confident"]


def test_numbered_classes_are_told_how_to_drop_their_order():
    chances = special.softmax(1.6 * LOGITS, axis=1)
    assert "y=pd.Categorical(y)" in forecast_test(CODES, chances, **QUICK).notes[0]
    result = forecast_test(pd.Categorical(CODES), chances, **QUICK)
    assert result.table.equals(forecast_test(NAMES[CODES], chances, **QUICK).table)


def test_classes_are_compared_by_their_log_score_alone():
    tables = TRUE, special.softmax(LOGITS + CAT, axis=1)
    both = compare([forecast_test(NAMES[CODES], table, **QUICK) for table in tables])
    logs = [-np.log(table[range(N), CODES]).mean() for table in tables]
    assert both.table["log_score"].tolist() == pytest.approx(logs) and "RPS" not in str(both)
