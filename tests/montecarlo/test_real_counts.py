"""Every count model on every real count data set: its limits are valid fits, and not failures."""

import json
from dataclasses import replace

import pandas as pd
import pytest
from reference import DATA, read

from discgof import Binomial, Count, Glarma, Ingarch, gof_test

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]

COUNTS = [
    "quine",
    "NMES1988",
    "RecreationDemand",
    "DoctorVisits",
    "CreditCard",
    "Affairs",
    "randhie",
    "warpbreaks",
    "InsectSprays",
    "ShipAccidents",
    "Fatalities",
    "Seatbelts",
    "discoveries",
    "grouseticks",
    "Salamanders",
    "Owls",
]
SUCCESSES = ["esoph", "menarche", "cbpp"]
FAMILIES = ("poisson", "negbin", "negbin1", "genpoisson")
REPLICATES = 199  # of which one may fail


def models_for(analysis):
    keywords = analysis["keywords"]
    if analysis["model"] == "binomial":
        families = ("binomial", "betabinomial")
        static = [Binomial(family=f, zeros=zeros) for f in families for zeros in (None, "inflated")]
    else:
        forms = (None, "inflated", "hurdle", "truncated")
        static = [Count(family, zeros=zeros) for family in FAMILIES for zeros in forms]
    yield from static
    if "groups" in keywords:
        yield from (replace(model, effects="random") for model in static)
    if "time" in keywords and analysis["model"] != "binomial":
        for family in FAMILIES:
            for zeros in (None, "inflated"):
                yield Ingarch(link="log", family=family, zeros=zeros)
                yield Glarma(1, 0, "pearson", family, zeros)


def calls(name):
    """Each model with no further covariates, with all in Z, and with all in the dispersion."""
    data = read(f"analyses/{name}")
    analysis = json.loads((DATA.parent / "analyses.json").read_text())[name]
    if dates := analysis.get("dates"):
        data[dates] = pd.to_datetime(data[dates])
    formula = analysis["formula"]
    response, terms = formula.split(" ~ ")
    for model in models_for(analysis):
        rows = data[data[response] > 0] if model.zeros == "truncated" else data
        call = {"model": model, "data": rows} | analysis["keywords"]
        yield formula, call
        if model._objection("Z", True) is None and terms != "1":
            yield f"{formula} | {terms}", call
        if model._objection("dispersion", True) is None and terms != "1":
            yield f"{formula} + dispersion({terms})", call


def assert_few_failures(name, with_equation):
    failed = {
        (formula, call["model"]): gof_test(formula, **call, n_boot=REPLICATES, rng=0).n_failed
        for formula, call in calls(name)
        if ("dispersion(" in formula) == with_equation
    }
    print(f"\n{name}: {sum(failed.values())} of {len(failed)} x {REPLICATES} replicates failed")
    assert not {case: count for case, count in failed.items() if count >= 0.01 * REPLICATES}


@pytest.mark.parametrize("name", COUNTS + SUCCESSES)
def test_under_one_percent_of_replicates_fail(name):
    assert_few_failures(name, with_equation=False)


@pytest.mark.parametrize("name", COUNTS + SUCCESSES)
def test_the_same_with_all_covariates_in_the_dispersion(name):
    assert_few_failures(name, with_equation=True)
