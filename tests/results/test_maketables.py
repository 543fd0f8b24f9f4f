"""What a fit offers to the package maketables."""

import numpy as np
import pandas as pd
import pytest

from discgof import Count, fit

RNG = np.random.default_rng(0)
D = pd.DataFrame({"firm": np.arange(200) // 10, "x": RNG.normal(size=200)})
D["patents"] = RNG.poisson(np.exp(1 + 0.3 * D.x))
POOLED = fit("patents ~ x", data=D, model="poisson")
WITHIN = fit("patents ~ x", data=D, model=Count(effects="fixed"), groups="firm", robust=True)


def test_the_attributes():
    row = WITHIN.__maketables_coef_table__.loc["x"]
    assert row[["b", "se", "t", "p"]].tolist() == WITHIN.table.loc["x"].tolist()
    assert row[["ci95l", "ci95u"]].tolist() == WITHIN.conf_int().loc["x"].tolist()
    assert (WITHIN.__maketables_fixef_string__, POOLED.__maketables_fixef_string__) == (
        "firm",
        None,
    )
    asked = ["N", "se_type", "n_clusters", "r2"]
    assert list(map(WITHIN.__maketables_stat__, asked)) == [200, "by: firm", 20, None]
    assert list(map(POOLED.__maketables_stat__, asked)) == [200, "model", None, None]


def test_a_table_in_latex():
    maketables = pytest.importorskip("maketables")
    text = maketables.ETable([POOLED, WITHIN]).make(type="tex")
    for part in ("patents", "by: firm", f"{WITHIN.params['x']:.3f}", f"({WITHIN.bse['x']:.3f})"):
        assert part in text
