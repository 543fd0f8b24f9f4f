"""What every fault must do, for a built-in model, a custom one and forecasts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from discgof import Count, CustomModel, diagnose, forecast_test
from discgof._diagnosis.faults import FAULTS, fault_of
from discgof._models.supply import Supply

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
N = 240
RNG = np.random.default_rng(0)
X = pd.DataFrame({"x": RNG.normal(size=N), "the fitness": RNG.lognormal(size=N)})
X["amount"] = RNG.poisson(2, N)
X["kind"] = RNG.choice(list("abc"), N)
MEAN = np.exp(0.5 + 0.3 * X["x"].to_numpy())
Y = RNG.poisson(MEAN * RNG.gamma(2, 0.5, N))
PANEL = {"groups": np.arange(N) // 48, "time": np.tile(pd.date_range("2020", periods=48), 5)}
OPTIONS = {"n_boot": 39, "rng": 0, "coords": np.c_[np.divmod(np.arange(N), 16)], **PANEL}
OFFERED = {"candidates": {"w": RNG.normal(size=N), "site": RNG.choice(list("pqrstuvw"), N)}}
CUSTOM = CustomModel(
    fit=lambda y, X: [y.mean()],
    cdf=lambda params, k, y, X: stats.poisson.cdf(k, params[0]),
    simulate=lambda params, X, n, rng: rng.poisson(params[0], n),
)


@pytest.fixture(scope="module")
def results():
    return {
        "counts": diagnose(Y, X, "poisson", offset=RNG.normal(0, 0.1, N), **OFFERED, **OPTIONS),
        "zeros": diagnose(Y, X, "zip", **OPTIONS),
        "ordered": diagnose(Y.clip(0, 3), X, "logit", **OPTIONS),
        "random": diagnose(Y, X, Count(effects="random"), **OPTIONS),
        "smooth": diagnose("y ~ s(x, k=5)", data=X.assign(y=Y), model="poisson", **OPTIONS),
        "custom": diagnose(Y, X, CUSTOM, **OFFERED, **OPTIONS),
        "forecast": forecast_test(Y, stats.poisson(MEAN), X=X, **OPTIONS),
        "classes": forecast_test(X["kind"], RNG.dirichlet([2, 2, 2], N), X=X[["x"]], **OPTIONS),
    }


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_a_fault_keeps_the_contract(fault, results):
    assert type(fault).__doc__
    made = []
    for source, result in results.items():
        rows = result.table[[fault.owns(name) for name, _ in result.table.index]]
        made += [source] * len(rows)
        assert np.isfinite(rows["statistic"]).all()
        assert (rows["pvalue"] > 0).all() and (rows["adjusted"] >= rows["pvalue"]).all()
        findings = [finding for finding in result._findings if fault.owns(finding.check)]
        for finding in findings:
            assert fault_of(finding.check) is fault
            assert pickle.loads(pickle.dumps(finding)) == finding
            assert finding.cause and finding.effect and finding.description.endswith(".")
            assert np.isfinite(finding.size) and "nan" not in finding.effect
            assert all(name in finding.cause + finding.description for name in finding.about)
            assert source != "forecast" or "the model" not in finding.description
        for finding in findings[:1]:
            ax = Figure().subplots()
            fault.draw(result, finding, ax)
            assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()
    assert made
    if fault.needs & (Supply.SCORES | Supply.CDF):
        assert "forecast" not in made
    if fault.needs & (Supply.SCORES | Supply.INDEX):
        assert "custom" not in made
