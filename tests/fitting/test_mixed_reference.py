"""Mixed models of real data, against the fits of glmmTMB and ordinal::clmm."""

import json
from pathlib import Path

import numpy as np
import pytest
from reference import CLASSES, read

from discgof import fit

FIGURES = json.loads((Path(__file__).parents[1] / "reference_mixed.json").read_text())


@pytest.mark.parametrize("name", FIGURES)
def test_the_fit(name):
    entry = FIGURES[name]
    data = read(entry["file"].removesuffix(".csv"))
    fitted = fit(entry["formula"], data=data, model=eval(entry["model"], CLASSES))
    assert (fitted.nobs, len(fitted.params)) == (entry["nobs"], entry["n_params"])
    assert fitted.converged and fitted.bse.notna().all()
    assert fitted.loglik == pytest.approx(entry["loglik"], abs=1e-5)
    estimates = fitted.params[list(entry["params"])].to_dict()
    assert estimates == pytest.approx(entry["params"], abs=2e-4)
    sigmas = np.sort(fitted.params.filter(like="sigma["))
    np.testing.assert_allclose(sigmas, entry["sigmas"], atol=2e-4)
