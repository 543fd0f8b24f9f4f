"""A formula gives R's model, or says that it does not. R's answers are stored."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from generated_formulas import FOLDER, read_data
from numpy.testing import assert_allclose

from discgof import diagnose, fit

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
DATA = read_data()
EXPECTED = pd.read_csv(FOLDER / "expected.csv", index_col=0)


def poisson(formula, data=DATA):
    return fit(formula, data=data, model="poisson")


def says(result, *phrases):
    return any(phrase in note for note in result.notes for phrase in phrases)


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.slow)])
def test_no_difference_from_r_passes_in_silence(step):
    outcomes = []
    for formula, rows, size, value in EXPECTED[::step].itertuples():
        if re.search(r"pos\^[ab]", formula):
            with pytest.raises(ValueError, match=r"For a power, write \*\*"):
                poisson(formula)
            formula = formula.replace("pos^", "pos**")
        found = poisson(formula)
        ours = len(found.effects) if "| unit" in formula else found.loglik
        other_columns = says(found, "R takes them as a factor", "R would leave out", "lme4 would")
        if (found.nobs, len(found.params)) == (rows, size) and abs(ours - value) < 1e-6:
            outcomes.append("the same, with a note" if other_columns else "the same")
        elif found.nobs == rows:
            assert other_columns, formula
            outcomes.append("other columns")
        else:
            assert found.nobs > rows and says(found, "They were kept"), formula
            outcomes.append("more rows")
    shares = pd.Series(outcomes).value_counts(normalize=True)
    print(shares * len(outcomes))
    assert shares.get("the same, with a note", 0) < 0.03  # where other columns happen to span it


def test_truth_values_add_up():
    a, b = (np.array(list(text)) == "T" for text in ("FFTFTTTT", "FFFTFTTT"))
    data = pd.DataFrame({"y": [0, 1, 1, 2, 3, 5, 4, 7], "a": a, "b": b})
    found = poisson("y ~ I(a + b)", data)
    assert found.params["I(a + b)"] == pytest.approx(1.081, abs=5e-4)
    holed = pd.concat([data, pd.DataFrame({"a": [None], "b": [True]})], ignore_index=True)
    assert_allclose(found.predict(data=holed), [*found.fitted, np.nan])


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("pmax(x, z, pos)", lambda d: d[["x", "z", "pos"]].max(axis=1)),
        ("pmin(x, z, 0.5)", lambda d: d[["x", "z"]].min(axis=1).clip(upper=0.5)),
        ("I(a & k == 1)", lambda d: d.a & (d.k == 1)),
        ("I(x > 0 & k == 2 | !b)", lambda d: ((d.x > 0) & (d.k == 2)) | ~d.b),
        ("I((a & b) == 0)", lambda d: ~(d.a & d.b)),
        ("I(unit & 4 == 4)", lambda d: d.unit >= 4),
        ("I(f.str.contains(r'u|v') & k == 1)", lambda d: (d.f != "w") & (d.k == 1)),
        ("I(x.map(lambda v: v > 0))", lambda d: d.x > 0),
        ("np.log1p(a)", lambda d: np.log(2) * d.a),
    ],
)
def test_an_expression_keeps_its_meaning_in_new_rows_and_in_a_repair(text, values):
    column = values(DATA).astype(float)
    mean = np.exp(1 + column / 2 + DATA["a.b"] ** 2 / 4)
    data = DATA.assign(y=np.random.default_rng(0).poisson(mean), column=column)
    found, plain = (poisson(f"y ~ {term} + a.b", data) for term in (text, "column"))
    assert_allclose(found.params, plain.params, rtol=1e-7)
    assert_allclose(pickle.loads(pickle.dumps(found)).predict(data=data[:9]), plain.fitted[:9])
    if "&" not in text:  # only brackets can be lost when a repair writes the formula again
        return
    repaired = diagnose(found, lags=0, n_boot=39, rng=0).repairs[0].fit
    assert_allclose(repaired.loglik, poisson("y ~ column + a.b + I(a.b^2)", data).loglik)


@pytest.mark.parametrize(
    ("ours", "theirs", "size"),
    [
        ("x:a", "x:C(a)", 3),
        ("0 + a_na", "0 + C(a_na)", 2),
        ("(0 + a | unit)", "(0 + C(a) | unit)", 4),
    ],
)
def test_the_note_on_truth_values_leads_to_the_model_of_r(ours, theirs, size):
    assert says(poisson(f"y ~ {ours}"), "For R's model, put 'a")
    assert len(poisson(f"y ~ {theirs}").params) == size


def test_the_usual_formulas_get_no_note_on_r():
    for right in ("x * a + f * b", "f / x", "(a + b + f)^2", "0 + f + x:f", "x + (x + z || unit)"):
        assert not says(poisson(f"y ~ {right}"), " R ", "lme4"), right
    assert says(poisson("y ~ (f || unit)"), "lme4 would")


def test_rows_that_r_would_drop_are_named():
    assert says(
        poisson("y ~ lag(z) + I(x_na > 0)"), "'x_na' is missing in 3 rows that"
    )  # and in row 0
    assert says(poisson("y ~ I(lag(z) > 0)"), "'lag(z)' is missing in 1 row that")
    assert says(poisson("y ~ x + x_na - x_na"), "where R would drop them")


def test_doses_are_a_grouping():
    found = poisson("y ~ x + (1 | dose)", data := DATA.assign(y=DATA.y * (1 + (DATA.dose > 0.3))))
    whole = poisson("y ~ x + (1 | dose)", data.assign(dose=(10 * data.dose).round()))
    assert_allclose(found.params, whole.params)
    assert set(found.effects.index.get_level_values("level").map(float)) == set(DATA.dose)
    with pytest.raises(ValueError, match="differ only by rounding"):
        poisson("y ~ (1 | dose)", DATA.assign(dose=np.resize([0.1 + 0.2, 0.3, 0.5], len(DATA))))
