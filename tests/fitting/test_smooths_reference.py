"""Smooths of real data, against the fits of mgcv with method="ML"."""

import json
from pathlib import Path

import numpy as np
import pytest
from reference import read
from scipy import special

from discgof import fit

FIGURES = json.loads((Path(__file__).parents[1] / "reference_smooths.json").read_text())


def fitted(name):
    data = read(FIGURES[name]["file"].removesuffix(".csv"))
    return fit(FIGURES[name]["formula"], data=data, model=FIGURES[name]["model"]), data


@pytest.mark.parametrize("name", FIGURES)
def test_the_curves_and_the_errors(name):
    entry, (result, data) = FIGURES[name], fitted(name)
    assert result.converged and result.loglik > entry["marginal_loglik"] - 0.02
    assert result.bse[list(entry["bse"])].to_dict() == pytest.approx(entry["bse"], rel=0.1)
    lines = [len(smooth.lines) for smooth in result._sample.smooths]
    np.testing.assert_allclose(result._curves.bending + lines, entry["edf"], atol=0.3)

    rows = data.iloc[entry["rows"]]
    index = (special.logit if entry["model"] == "logit" else np.log)(result.predict(data=rows))
    if "BROOD" in entry["formula"]:  # the mean averages over the effect
        index -= result.effects["sd"].droplevel([0, 2])[rows["BROOD"]].to_numpy() ** 2 / 2
    assert np.sqrt(np.mean(((index - entry["index"]) / entry["index_se"]) ** 2)) < 0.3


@pytest.mark.parametrize("name", FIGURES)
def test_the_estimates(name, request):
    if name == "grouseticks":
        reason = "mgcv takes the slopes at the joint mode, and not at the likelihood's maximum"
        request.applymarker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))
    entry, params = FIGURES[name], fitted(name)[0].params
    for term, estimate in entry["params"].items():
        assert params[term] == pytest.approx(estimate, abs=0.15 * entry["bse"][term])
