"""Frames as read_csv and read_excel deliver them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from discgof import datasets, fit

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
