"""Reports as text and as HTML, and the pictures."""

import io
import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from cases import call_of
from matplotlib import pyplot

from discgof import datasets, diagnose, forecast_test, gof_test, power_study, simulate

AWKWARD = ["<script>alert(1)</script>", r"$\frac{$ & $b_$", "größe\n\x1b[31m"]
RATES = datasets.load_rates()
ARGUMENTS = RATES["move"], RATES[["inflation", "d_unemployment"]], "probit"


@pytest.fixture(scope="module")
def result():
    return gof_test(*ARGUMENTS, rng=1)


@pytest.fixture(scope="module")
def awkward():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=AWKWARD)
    y = simulate("poisson", [1], offset=0.15 * (X**2).sum(axis=1), rng=0)
    return diagnose(y, X, "poisson", n_boot=199, rng=0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_report_follows_htest(result):
    lines = str(result).splitlines()
    assert repr(result) == str(result)
    assert lines[:7] == [
        "",
        "\tKheifets-Velasco goodness-of-fit test (parametric bootstrap)",
        "",
        f"data:  move on 2 covariates, {len(RATES)} observations",
        "model: ordered probit, 4 categories, no lags of y",
        f"S2 CvM = {result.statistic:.5g}, lag = 1, B = 999, p-value = {result.pvalue:g}",
        "alternative hypothesis: the conditional distribution is misspecified",
    ]
    for line, (name, row) in zip(lines[9:13], result.table.iterrows(), strict=True):
        test, norm, *numbers = line.split()[:5]
        assert (test, norm) == name
        assert [float(n) for n in numbers] == pytest.approx(row.iloc[[0, 2, 1]].tolist(), rel=5e-4)
    assert lines[14] == "Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"


def test_the_summary_has_the_coefficients(result):
    fitted, text = result.fit, result.summary()
    assert repr(text) == text and "Threshold coefficients:" in text
    for name in fitted.params.index:
        line = next(line for line in text.splitlines() if line.startswith(f"{name} "))
        estimate, error, z = map(float, line.split()[1:4])
        expected = fitted.params[name], fitted.bse[name], fitted.params[name] / fitted.bse[name]
        assert (estimate, error, z) == pytest.approx(expected, rel=1e-3, abs=1e-3)
    assert f"AIC = {fitted.aic:.2f}" in fitted.summary()


def test_a_study_prints():
    study = power_study("poisson", ("poisson", [1]), nobs=50, n_sim=100, rng=0)
    for text in (str(study), study._repr_html_()):
        assert "warp bootstrap" in text and f"{study.table.iloc[0, 0]:.3f}" in text


def test_names_stay_text(awkward):
    for html in (awkward._repr_html_(), awkward.summary()._repr_html_(), awkward.fit._repr_html_()):
        parser, tags, text = HTMLParser(), set(), []
        parser.handle_starttag = lambda tag, _, tags=tags: tags.add(tag)
        parser.handle_data = text.append
        parser.feed(html)
        assert "table" in tags and "script" not in tags
        assert all(name in "".join(text) for name in AWKWARD)
    assert "\x1b" not in awkward.summary()


def test_to_dict_is_strict_json(result):
    plain = result.to_dict()
    assert json.loads(json.dumps(plain, allow_nan=False)) == plain
    assert [row["pvalue"] for row in plain["table"]] == result.table["pvalue"].tolist()
    assert plain["fit"]["params"] == result.fit.params.to_dict()
    assert gof_test(*ARGUMENTS, n_boot=5).to_dict()["table"][0]["critical_5"] is None


def test_the_default_pictures(result):
    figure = result.plot()
    relative, histogram, surface = figure.axes[:3]
    assert all(ax.get_xlabel() and ax.get_ylabel() for ax in (relative, histogram, surface))
    lower, upper = result.fit.lower[:, None], result.fit.upper[:, None]
    u, curve = relative.lines[0].get_data()
    assert curve == pytest.approx(((u - lower) / (upper - lower)).clip(0, 1).mean(axis=0) - u)
    assert sum(1 + bar.get_height() for bar in histogram.patches) == pytest.approx(10)
    statistic, critical = result.table.loc[("S2[1]", "KS"), ["statistic", "critical_5"]]
    assert np.abs(surface.images[0].get_array()).max() == pytest.approx(statistic)
    assert statistic > critical and "hatched" in surface.get_title()


def test_every_check_has_a_picture_with_names_as_plain_text(awkward):
    names = awkward.table.index.get_level_values("test")[1:].tolist()
    figure = awkward.plot(names)
    figure.set_layout_engine("none")  # which would draw everything twice more
    with pytest.warns(UserWarning, match="Glyph"):  # the control code in a name
        figure.savefig(io.BytesIO(), dpi=30)
    assert [ax.get_title().rpartition(": ")[0] for ax in figure.axes] == names
    assert set(AWKWARD) < {ax.get_xlabel() for ax in figure.axes}
    assert len(awkward.plot().axes) == 3 + len({c["check"] for c in awkward.to_dict()["causes"]})


def test_pictures_go_on_the_callers_axes(result):
    figure, axes = pyplot.subplots(1, 2)
    assert result.plot("histogram", ax=axes[1]) is figure
    assert axes[1].has_data() and not axes[0].has_data() and len(pyplot.get_fignums()) == 1
    with pytest.raises(ValueError, match=r"this result has 'relative', 'histogram', 'S2\[1\]'"):
        result.plot("time")
    with pytest.raises(ValueError, match="as many axes"):
        result.plot(["relative", "histogram"], ax=axes[0])


@pytest.mark.parametrize("options", [{"n_boot": 3}, {"grid": "exact"}, {"method": "asymptotic"}])
def test_pictures_of_other_results(options):
    assert len(gof_test(*ARGUMENTS, **{"n_boot": 39, **options}).plot().axes) == 4


def test_the_serial_checks_share_one_picture():
    y = simulate("ingarch", [1, 0.4, 0.4], nobs=300, rng=0)
    result = diagnose(y, None, "poisson", n_boot=199, rng=0)
    assert {"serial[1]", "serial[2]"} <= {cause["check"] for cause in result.to_dict()["causes"]}
    assert sum(ax.get_title().startswith("serial") for ax in result.plot().axes) == 1


def test_every_check_has_a_picture():
    call = call_of("panel-dynamic-probit", 200) | {"model": "probit"}
    rng, days = np.random.default_rng(0), pd.date_range("2020", periods=200)
    frame = pd.DataFrame({"x": rng.lognormal(size=200), "g": np.resize(list("abc"), 200)}, days)
    y = rng.poisson(2, 200)
    results = [
        diagnose(**call, n_boot=39, rng=0),
        diagnose(
            y, frame, "poisson", exposure=1 + rng.random(200), candidates={"w": y[::-1]}, n_boot=39
        ),
        diagnose(y, frame, "poisson", holdout=50, n_boot=9),
        forecast_test(y > 1, rng.random(200), X=frame, n_boot=39),
    ]
    for result in results:
        names = {name for name, _ in result.table.index} - {"overall", "S1"} | {"rootogram"}
        axes = pyplot.figure().subplots(1, len(names))
        assert all(ax.has_data() for ax in result.plot(sorted(names), ax=axes).axes[: len(names)])
        pyplot.close("all")
    assert results[-1].plot().axes[2].get_title() == "Reliability"
