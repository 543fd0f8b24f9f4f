"""Frames as read_csv and read_excel deliver them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from discgof import DiscgofWarning, datasets, fit

CLEAN = datasets.load_van_deaths().reset_index(drop=True)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
EXPECTED = fit(CLEAN["deaths"], CLEAN[["law", "petrol_price"]], "poisson").params


def fitted(frame):
    return fit(frame.iloc[:, list(frame).index("deaths")], frame.drop(columns="deaths"), "poisson")


def from_text(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def from_excel(frame, **options):
    book = io.BytesIO()
    frame.to_excel(book, **options)
    return pd.read_excel(book)


@pytest.mark.parametrize(
    ("frame", "note"),
    [
        (from_text(CLEAN.to_csv()), "'Unnamed: 0' of X was dropped"),
        (from_excel(CLEAN), "'Unnamed: 0' of X was dropped"),
        (from_text(CLEAN.to_csv() + ",,,\n"), "trimmed from the ends"),
        (from_text(TEXT + ",,\n,,\n"), "2 rows with missing values trimmed"),
        (from_text(TEXT.replace("\n", ",\n")), "no header and is empty"),
        (CLEAN.set_axis(["deaths", "x", "x"], axis=1), "that column is called 'x.1'"),
        (CLEAN.set_axis(["deaths", "const", "b"], axis=1), "that column is called 'const.1'"),
        (CLEAN.set_axis(["deaths", "Gurtpflicht ü", "汽油"], axis=1), None),
        (CLEAN.set_axis(["deaths", 1983, ("a", 2.5)], axis=1), None),
        (CLEAN.astype(object), None),
        (from_text(TEXT, dtype_backend="pyarrow"), None),
        (from_text(TEXT, dtype_backend="numpy_nullable"), None),
        (from_excel(CLEAN.astype({"law": bool}), index=False), None),
    ],
)
def test_the_clean_result(frame, note):
    result = fitted(frame)
    assert_allclose(result.params, EXPECTED, rtol=1e-9)
    assert all(isinstance(name, str) for name in result.params.index)
    assert note in " ".join(result.notes) if note else not result.notes


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (
            from_text(CLEAN.to_csv(index=False, sep=";", decimal=","), sep=";"),
            "'petrol_price'.*decimal=','",
        ),
        (from_text(TEXT + "Total,,\n"), "y holds numbers as text.*'Total'"),
        (from_text(TEXT + TEXT), "y holds numbers as text.*'deaths'"),
        (from_text(datasets.load_van_deaths().rename_axis(None).to_csv()), "index_col=0"),
        (
            from_excel(CLEAN.astype(object).replace({"law": {1: "yes"}}), index=False),
            "'law'.*mixes",
        ),
        (
            from_excel(CLEAN.assign(day=pd.date_range("2000", periods=192)), index=False),
            "'day'.*dates",
        ),
    ],
)
def test_a_message_that_names_the_cause(frame, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fitted(frame)


def test_a_missing_level_is_missing_and_not_the_baseline():
    law = np.where(CLEAN["law"], "after", "before").astype(object)
    law[[3, 4, 5]] = None, "", " "
    frame = CLEAN.assign(law=law)
    for result in (fitted(frame), fit("deaths ~ law + petrol_price", model="poisson", data=frame)):
        assert result.loglik == pytest.approx(fitted(CLEAN.drop([3, 4, 5])).loglik)


@pytest.mark.parametrize(
    "text", [CLEAN.to_csv(), CLEAN.to_csv(index=False).replace("\n", ",\n")], ids=["index", "comma"]
)
def test_a_dot_leaves_out_a_column_without_a_header(text):
    result = fit("deaths ~ .", data=from_text(text), model="poisson")
    assert_allclose(result.params, EXPECTED, rtol=1e-9)
    assert "of data was dropped: it has no header" in result.notes[0]
    assert not fit("deaths ~ law", data=from_text(text), model="poisson").notes


@pytest.mark.parametrize(
    ("cells", "advice", "options", "first"),
    [
        (["1,060", "980", "12.5"], "with thousands=','. Otherwise", {"thousands": ","}, 1060),
        (["1,060", "980"], "thousands=',' if that is 1060, or with dec", {"thousands": ","}, 1060),
        (["0,060", "1,250"], "with decimal=','. Otherwise", {"decimal": ","}, 0.06),
        (
            ["1.060,5", "2"],
            "thousands='.', decimal=','",
            {"thousands": ".", "decimal": ","},
            1060.5,
        ),
    ],
)
def test_the_advice_on_commas_reads_the_numbers(cells, advice, options, first):
    text = CLEAN.assign(x=np.resize(cells, len(CLEAN))).to_csv(index=False)
    with pytest.raises(ValueError, match=advice):
        fitted(from_text(text))
    assert from_text(text, **options)["x"][0] == first


def test_a_trailing_minus_is_named():
    cells = [f"{k / 100:.2f}{'-' * (k % 3 > 0)}" for k in range(4, 4 + len(CLEAN))]
    with pytest.raises(ValueError, match=r"as text, such as '0\.04-'; correct such cells"):
        fitted(CLEAN.assign(x=cells))


def test_numbers_that_end_in_an_open_class_are_a_factor():
    data = CLEAN.assign(kids=np.resize(["0", "1", "2", "3+"], len(CLEAN)))
    for result in (fitted(data), fit("deaths ~ kids", data=data, model="poisson")):
        assert list(result.params.index[-3:]) == ["kids[T.1]", "kids[T.2]", "kids[T.3+]"]


@pytest.mark.parametrize("rounded", [False, True])
def test_weights_that_look_like_a_survey_s(rounded):
    rng = np.random.default_rng(0)
    x = rng.integers(4, size=200) if rounded else rng.normal(size=200)
    with pytest.warns(DiscgofWarning, match="200 rows count as .* a survey's weights"):
        fit(rng.integers(2, size=200), x, "logit", weights=rng.integers(10, 90, 200))


@pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
def test_a_large_table_of_frequencies_is_no_survey():
    ages, dead = np.repeat(np.arange(20, 90), 2), np.tile([0, 1], 70)
    assert not fit(dead, ages, "logit", weights=np.where(dead, ages // 3, 100)).notes
