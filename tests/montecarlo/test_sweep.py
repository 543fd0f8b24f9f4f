"""How often a true model fails to fit, over every design and a wide range of its parameters."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from sweep import MEANS, SIGMAS, designs, loglik_at

from discgof import gof_test
from discgof._inference import bootstrap

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]

# Of each sample, by its mean. The cdfs of huge counts are slow. A design has about a hundred.
REPLICATES = dict(zip(MEANS, (8, 12, 6, 1), strict=True))
FEW = 10
COUNTS = ["samples", "failed", "below the truth", "replicates", "lost"]


def kind_of(design, given):
    """The first two kinds often have no finite maximum."""
    y = np.asarray(given["y"])
    least = design.zeros in ("hurdle", "truncated")
    most = y.max() if design.is_ordered else given.get("trials", np.inf)
    if min(np.sum(y > least), np.sum(y < most)) < FEW:
        return "few events"
    if design.effects in ("slope", "crossed"):
        if design.zeros == "inflated":
            return "Laplace, inflated"
        if design.family == "genpoisson" or (design.family == "negbin1" and least):
            return "Laplace, two modes"
    return "ordinary"


def outcome(given, truth, replicates):
    """The `COUNTS` of one sample."""
    try:
        test = gof_test(**given, tests="S1", n_boot=replicates, rng=1, workers=1)
    except ValueError as error:
        if "only one value" in str(error):
            return [0, 0, 0, 0, 0]
        assert "need not be a fault in the data" in str(error)
        return [1, 1, 0, 0, 0]
    found = test.fit
    is_comparable = truth is not None and len(truth) == len(found.params)  # no category is absent
    is_low = is_comparable and found.loglik < loglik_at(found, truth) - 0.01
    return [1, 0, int(is_low), replicates, test.n_failed]


@pytest.mark.parametrize("effects", ["none fixed", "intercept", "slope", "crossed"])
def test_true_models_fit(effects, monkeypatch):
    monkeypatch.setattr(bootstrap, "MOST_FAILED", 1)
    rows = []
    for number, design in enumerate(designs()):
        cells = product(MEANS, SIGMAS) if design.effects in effects else ()
        for cell, (mean, sigma) in enumerate(cells):
            given, truth = design.draw(mean, sigma, [number, cell])
            counts = outcome(given, truth, REPLICATES[mean])
            rows.append([str(design), kind_of(design, given), *counts])
    table = pd.DataFrame(rows, columns=["design", "kind", *COUNTS])
    print(f"\nEffects: {effects}\n{table.groupby('kind')[COUNTS].sum().to_string()}")

    ordinary = table[table["kind"] == "ordinary"].groupby("design")[COUNTS].sum()
    assert ordinary["failed"].sum() < 0.002 * ordinary["samples"].sum()
    assert ordinary["below the truth"].sum() < 0.01 * ordinary["samples"].sum()
    assert ordinary[ordinary["lost"] >= 0.01 * ordinary["replicates"]].empty
