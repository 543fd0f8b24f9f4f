"""Every model against R, on synthetic data that ship with the tests. synthetic/make.R made both."""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import CLASSES

from discgof import fit

FOLDER = Path(__file__).with_name("synthetic")
DATA = pd.read_csv(FOLDER / "data.csv")
FITS = json.loads((FOLDER / "fits.json").read_text())


@pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
@pytest.mark.parametrize("name", FITS)
def test_the_fit_is_that_of_r(name):
    entry = FITS[name]
    model = eval(entry["model"], CLASSES)
    data = DATA[DATA["count"] > 0] if getattr(model, "zeros", None) == "truncated" else DATA
    result = fit(entry["formula"], model=model, data=data, **entry.get("keywords", {}))
    assert result.converged
    assert result.loglik == pytest.approx(entry["loglik"], abs=1e-5)
    assert_allclose(result.params, entry["params"], rtol=1e-4, atol=1e-4)
    if "se_x1" in entry:
        assert result.bse["x1"] == pytest.approx(entry["se_x1"], rel=1e-3)
