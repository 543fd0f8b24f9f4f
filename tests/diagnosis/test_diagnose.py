import warnings
from unittest import mock

import diagnose_power
import numpy as np
import pandas as pd
import pytest
from cases import CASES, call_of, sample_of
from scipy import stats

import discgof
from discgof import diagnose, simulate
from discgof._diagnosis import repairs
from discgof._diagnosis.calibration import calibrate, surprise
from discgof._diagnosis.check import Check
from discgof._notes import FitFailure

X = diagnose_power.X
COVARIATES = ["covariate[x1]", "covariate[x2]"]


def checks(result):
    return result.table.index.get_level_values("test").tolist()


@pytest.mark.parametrize("name", CASES)
def test_every_model(name):
    result = diagnose(**call_of(name, 200), n_boot=39, rng=0)
    table = result.table
    assert checks(result)[0] == "overall" and result.pvalue == table["adjusted"].min()
    assert {"serial[1]", "serial[2]", *COVARIATES, "time", "shape"} <= set(checks(result))
    assert np.isfinite(table["statistic"]).all()
    for (check, norm), row in table[1:].iterrows():
        inside = row["statistic"] <= row["critical_5"]
        if norm == "two-sided":
            band = result._bands[check]
            inside = band.low[0] <= row["statistic"] <= band.high[0]
        assert inside == (row["pvalue"] > 0.05)
    assert result.pvalue == (1 + np.sum(result.null_distribution >= result.statistic - 1e-6)) / 40


def test_which_checks_are_made():
    _, _, y, X = sample_of("poisson", 200)
    spread, extremes = ["overall", "dispersion", "zeros"], ["outlier", "inflation", "ceiling"]
    extremes.append("frequencies")
    forms = [f"{kind}[x{j}]" for kind in ("square", "log", "spline", "scale") for j in (1, 2)]
    expected = [*spread, *COVARIATES, "shape", *forms, "interaction", "fitted", *extremes]
    assert checks(diagnose(y, X, "poisson", 0, n_boot=19)) == expected
    expected = [
        *spread,
        "serial[3]",
        "time",
        "shape",
        "lag[3]",
        "trend",
        "bend",
        "break",
        *extremes,
    ]
    assert checks(diagnose(y, None, "poisson", [3], n_boot=19)) == expected
    frame = pd.DataFrame({"g": np.resize(list("abcd"), 200)}, pd.date_range("2020", periods=200))
    wide = diagnose(y, frame, "poisson", exposure=X[:, 0], candidates={"w": X[:, 1]}, n_boot=19)
    assert {"covariate[g]", "season[7]", "exposure", "candidate[w]"} < set(checks(wide))
    assert not any("T.b" in name for name in checks(wide))
    bare = diagnose(y.clip(0, 3), None, "logit", 1, n_boot=19)
    assert checks(bare)[:3] == ["overall", "serial[1]", "time"]
    assert "nothing to see: dispersion, shape" in " ".join(bare.notes)
    with pytest.raises(ValueError, match="nothing to check"):
        diagnose(y.clip(0, 3), None, "logit", 0)
    with pytest.raises(ValueError, match="on a grid"):
        diagnose(y, X, "poisson", grid="exact")


def test_having_no_zeros_is_no_rarer_than_the_model_says():
    """The replicates without zeros differ in their expected zeros. That must not rank them."""
    y = simulate("poisson", [np.log(5)], nobs=200, rng=0)
    result = diagnose(y.clip(1), None, "poisson", 0, n_boot=1999, rng=0)
    chance = (1 - np.exp(-y.clip(1).mean())) ** 200
    assert 0.1 < chance < 0.5
    error = np.sqrt(chance * (1 - chance) / 2000)
    assert result.table["pvalue"]["zeros"].item() > chance - 4 * error
    assert result._bands["zeros"].low[0] < -200 * np.exp(-y.mean()) * 1.4


def test_the_report_stays_a_screen_long_with_thirty_covariates():
    rng = np.random.default_rng(0)
    X = rng.lognormal(size=(2000, 30))
    result = diagnose(rng.poisson(rng.gamma(2, 2, 2000)), X, "poisson", n_boot=99, rng=0)
    assert len(result.table) > 120 and len(str(result).splitlines()) < 60


def test_the_calibration_treats_the_sample_as_one_more_replicate():
    """Whichever row is called the sample, exactly 5% of the rows reject."""
    values = np.random.default_rng(0).normal(size=(200, 3)) @ np.triu(np.ones((3, 3)))
    results = []
    for row in range(200):
        a, b, c = np.roll(values, -row, axis=0).T
        three = [
            Check("a", 1, a, two_sided=True),
            Check("b", 0.2, b**2),
            Check("c", 3, np.exp(c), two_sided=True),
        ]
        results.append(calibrate(three, np.zeros(199, bool)))
    assert sum(result.pvalue <= 0.05 for result in results) == 10
    assert all(np.all(result.adjusted >= result.raw) for result in results)


@pytest.mark.parametrize(
    ("model", "fault"),
    [(model, fault) for model, faults in diagnose_power.FAULTS.items() for fault in faults],
)
def test_a_plain_fault_is_named_first_and_its_remedy_runs(model, fault, monkeypatch):
    monkeypatch.setattr(diagnose_power, "N", 2000)
    monkeypatch.setattr(diagnose_power, "X", X := np.tile(diagnose_power.X, (10, 1)))
    monkeypatch.setattr(diagnose_power, "LATE", np.arange(2000) >= 1000)
    size, _, cause = diagnose_power.FAULTS[model][fault]
    y = getattr(diagnose_power, model)(fault, size, np.random.default_rng(0))
    result = diagnose(y, X, model, n_boot=199, rng=0)
    first = result.to_dict()["causes"][0]
    assert first["cause"].startswith(cause)
    assert first["suggestion"] in str(result)
    if result.repairs and result.repairs[0].fit is not None:
        scope = {"np": np, "pd": pd, "y": y, "X": X, "model": model, **vars(discgof)}
        exec(first["suggestion"], scope)
        better = discgof.fit(
            y, scope["X"], scope["model"], Z=scope.get("Z"), dispersion=scope.get("dispersion")
        )
        assert better.aic < result.fit.aic - 2


@pytest.mark.parametrize(
    "index", [pd.RangeIndex(5, 205), pd.period_range("1970", periods=200, freq="Q"), None]
)
def test_the_remedies_run_on_a_frame(index):
    frame = pd.DataFrame(X, index, ["it's", "b", "c"])
    offset = 0.25 * X[:, 0] ** 2 + 0.8 * (np.arange(200) >= 120)
    y = pd.Series(simulate("poisson", [1.5], offset=offset, rng=0), frame.index)
    for cause in diagnose(y, frame, "poisson", n_boot=199, rng=0).to_dict()["causes"]:
        if cause["check"] in ("time", "covariate[it's]"):
            exec(cause["suggestion"], {"np": np, "X": frame, "y": y})
    assert frame["it's^2"].equals(frame["it's"] ** 2)
    assert abs(frame["after"].sum() - 80) <= 10


def test_effect_sizes_are_the_true_ones():
    rng, n = np.random.default_rng(0), 200_000
    y = rng.negative_binomial(100, 100 / 104, n)
    result = diagnose(y, None, "poisson", 0, n_boot=39, rng=0)
    first = result.to_dict()["causes"][0]
    assert first["effect"] == f"variance ratio {y.var() / y.mean():.2f}"
    assert "The effect is small" in first["description"]
    expected = n * stats.poisson.pmf(0, y.mean())
    assert f"{np.sum(y == 0)} zeros, {expected:.1f} expected" in str(result)


def _normal_checks(z, n_boot, rng):
    """Twenty independent checks, of which the first has this z in the sample, and the rest 0."""
    values = np.c_[np.r_[z, np.zeros(19)], rng.normal(size=(20, n_boot))]
    return calibrate([Check("", 1, v, two_sided=True) for v in values], np.zeros(n_boot, bool))


def test_a_normal_check_is_steadier_than_a_tail_fitted_to_its_top_fifth():
    draws = np.c_[np.full(500, 3.0), np.random.default_rng(0).normal(size=(500, 999))]
    ours = [calibrate([Check("", 1, v, two_sided=True)], np.zeros(999, bool)) for v in draws]
    strengths = [found.strength[0] for found in ours]
    assert np.mean(strengths) == pytest.approx(-np.log(2 * stats.norm.sf(3)), abs=0.1)
    assert np.std(strengths) < np.std([surprise(v**2)[0] for v in draws])


def test_a_verdict_that_another_seed_would_turn_says_so():
    rng, exact = np.random.default_rng(0), 0.035
    z = stats.norm.isf((1 - (1 - exact) ** (1 / 20)) / 2)
    runs = [_normal_checks(z, 999, rng) for _ in range(60)]
    turned = [run.doubt() for run in runs if run.pvalue > 0.05]
    assert turned and all("Another seed could turn" in doubt for doubt in turned)
    assert _normal_checks(z, 99_999, rng).doubt() == ""
    assert _normal_checks(2, 999, rng).doubt() == _normal_checks(9, 99, rng).doubt() == ""


def test_the_weights_do_not_depend_on_y():
    """Here the rows either stop at an event, or have it anywhere."""
    rng = np.random.default_rng(0)
    units = np.repeat(np.arange(60), rng.integers(1, 7, 60))
    last, x, weights = 1 * (np.diff(units, append=-1) != 0), rng.normal(size=len(units)), []
    for y in (last, rng.integers(2, size=len(units))):
        with mock.patch("discgof._diagnosis.verdict.calibrate", wraps=calibrate) as spy:
            diagnose(y, x, "logit", lags=1, groups=units, n_boot=9, rng=0)
        weights.append({check.name: check.weight for check in spy.call_args.args[0]})
    assert weights[0] == weights[1] and "groups" in weights[0]


def test_no_rejection_is_no_proof():
    y = simulate("poisson", [1], nobs=100, rng=0)
    text = " ".join(str(diagnose(y, None, "poisson", n_boot=9, rng=0)).split())
    assert "No misfit was detected" in text and "does not show that the model is right" in text


def test_separated_levels_do_not_set_off_the_check_along_the_fit():
    """At 5%, 40 samples give 2 rejections, and over 6 with the chance 0.003."""
    rng, levels = np.random.default_rng(0), np.arange(700) // 28
    X = pd.DataFrame({"x": rng.normal(size=700), "g": pd.Categorical(levels)})
    index, pvalues = 0.5 * X["x"] + 0.3 * rng.normal(size=25)[levels] - 2, []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(40):
            result = diagnose(index + rng.logistic(size=700) > 0, X, "logit", n_boot=39, rng=rng)
            pvalues.append(result.table["pvalue"]["fitted"].item())
    assert np.sum(np.less_equal(pvalues, 0.05)) <= 6


def test_a_repair_that_could_not_be_fitted_is_named(monkeypatch):
    def fails_with_effects(model, *rest):
        if model._effects:
            raise FitFailure("it could not be maximised")
        return estimate(model, *rest)

    rng, units, estimate = np.random.default_rng(0), np.arange(150) // 6, repairs._estimate
    y = rng.poisson(np.exp(2 + rng.normal(size=25)[units]))
    monkeypatch.setattr(repairs, "_estimate", fails_with_effects)
    result = diagnose(y, rng.normal(size=150), "poisson", 0, groups=units, n_boot=39, rng=0)
    assert "groups" not in [repair.kind for repair in result.repairs]
    assert "The repair for unit effects could not be fitted" in str(result)
