"""The paper's Monte Carlo, from its published estimates on the first 200 months."""

import numpy as np
import paper_data
import pytest
import reference
from bounds import assert_size

from discgof import Ordered, power_study

pytestmark = pytest.mark.slow

# Percent rejected in "Power 2" by an independent NumPy implementation, over 2,000 warp samples.
ROWS = [(test, norm) for test in ("S2[1]", "S1") for norm in ("CvM", "KS")]
ROWS += [("R2[1]", "CvM"), ("Z", "CvM")]
POWER_2 = {"III": [98.8, 95.6, 14.4, 12.4, 29.2, 16.5], "IV": [97.7, 93.6, 12.6, 11.0, 22.9, 12.7]}


def study(name, link, lag, **options):
    reference.read("fed")
    X = paper_data.load(reference.DATA / "fed.csv")[name][1].iloc[1:201]
    truth = Ordered(link, lag), paper_data.published(link, name, lag > 0)
    return 100 * power_study(link, truth, X, tests=paper_data.TESTS, rng=0, **options).table


@pytest.mark.parametrize("name", POWER_2)
def test_power_against_dynamics(name):
    table = study(name, "probit", 1, n_sim=20_000)
    rates, errors = table.loc[ROWS].to_numpy().T
    # The other study has a tenth of the samples, and so ten times the variance.
    z = (rates - POWER_2[name]) / (errors * np.sqrt(11))
    print(f"\n{name}: {rates.round(1)}, z = {z.round(1)}")
    assert np.abs(z).max() < 3.5
    for norm in ("CvM", "KS"):
        rates = [table["rejection_rate"][f"{t}[1]", norm] for t in ("S2", "R2:50", "R2:25", "R2")]
        print(norm, "S2, R2:50, R2:25, R2:", np.round(rates, 1))
        assert np.all(np.diff(rates) < 0)


@pytest.mark.parametrize("link", ["probit", "logit"])
@pytest.mark.parametrize("name", paper_data.OUTPUT)
def test_the_size_of_all_nine_tests(name, link):
    rates = study(name, link, 0, n_sim=4000, n_boot=39)["rejection_rate"]
    print(f"\n{name}, {link}: {rates.min():.2f} to {rates.max():.2f}")
    assert_size(rates.to_numpy(), 4000)
