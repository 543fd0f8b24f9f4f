"""The size of the tests under mixed models, and how often a missing term is the first repair.

Samples are drawn outside the package, by NumPy.
"""

from dataclasses import replace

import numpy as np
import pytest
from bounds import assert_not_liberal, assert_size
from mixed_cases import CUTS, Case, design

from discgof import diagnose, fit
from discgof._core.kernels import Stop
from discgof._core.newton import Status
from discgof._core.replicates import Bootstrap, Column
from discgof._fitting.estimate import estimate
from discgof._inference.battery import Battery
from discgof._inference.study import warp_rates
from discgof._notes import Notes

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
SAMPLES = 1000
WARP_SAMPLES = 4000  # the pooled critical value doubles the variance, so they count as half
REPLICATES = 39  # with fewer, `diagnose` is conservative
USUAL = {"units": 15, "parts": 2, "rows": 5, "items": 10}
NO_VARIANCE = {"sigma[a]": 0.0, "sigma[c]": 0.0}
KEY = np.arange(4, dtype=np.uint64)
DRAWS = {
    "poisson": lambda rng, index, p: rng.poisson(np.exp(index)),
    "negbin": lambda rng, index, p: rng.poisson(
        rng.gamma(1 / p["alpha"], p["alpha"] * np.exp(index))
    ),
    "binary": lambda rng, index, p: 1 * (rng.logistic(index) > p["0|1"]),
    "ordered": lambda rng, index, p: np.searchsorted(CUTS, rng.normal(index)),
}


def as_arrays(case, data):
    """The model and groups that state the case's formula. Arrays are read faster."""
    model = replace(case.model, effects="random", slopes="x" if case.structure == "slope" else ())
    groups = {"a": data["a"]}
    if case.structure == "nested":
        groups = {"a:b": data.groupby(["a", "b"]).ngroup()} | groups
    if case.structure == "crossed":
        groups["c"] = data["c"]
    return {"X": data[["x"]], "model": model, "groups": groups}


def drawer(case, layout, changes=None):
    """A function that draws y on one fixed design, and the keywords that go with it."""
    params, data = case.params | (changes or {}), design(np.random.default_rng(0), **layout)
    A, fixed = case.loadings(params, data), case.fixed_index(params, data)

    def draw(rng):
        return DRAWS[case.response](rng, fixed + A @ rng.normal(size=A.shape[1]), params)

    return draw, as_arrays(case, data)


def size_of_processes(draw, arguments):
    """S2 and S1 in both norms, by the warp bootstrap. The samples go straight to the core."""
    rng, stop, rows = np.random.default_rng(0), Stop(), []
    spec = fit(draw(rng), **arguments)._specification
    core = estimate(spec, Notes(quiet=True))[1].engine.likelihood.load(stop)
    battery = Battery.asked(("S2", "S1"), 1, 128).on(spec.timeline)
    statistic = battery.build(spec.sample.n, stop)
    loop = Bootstrap(core, statistic, core)
    for number in range(WARP_SAMPLES):
        core.load(draw(rng)[spec.sample.positions].astype(float), True)
        status, theta, _ = core.fit()
        assert status != Status.FAILED and core.intervals(theta) is not None
        observed = statistic(core.family)
        replicate = loop.run(theta, status == Status.LIMIT, KEY, number, 1)[0]
        rows.append([observed, replicate[Column.HEADER :]])
    values = battery.pool(np.array(rows))
    print(f"\n{np.isinf(values[:, 1, 0]).sum()} replicates failed")
    assert np.isinf(values[:, 1, 0]).mean() < 0.01
    return 100 * warp_rates(values[:, 0], values[:, 1], 0.05)[0]


def size_of_diagnose(draw, arguments):
    rng, rows = np.random.default_rng(1), []
    for _ in range(SAMPLES):
        result = diagnose(draw(rng), **arguments, lags=1, n_boot=REPLICATES, rng=rng, workers=1)
        rows.append([result.pvalue <= 0.05, result.n_failed / REPLICATES])
    size, failed = 100 * np.mean(rows, axis=0)
    print(f"\n{failed:.3f}% of the replicates failed")
    assert failed < 1
    return size


DESIGNS = {
    f"{response}_{structure}": (Case(response, structure), USUAL)
    for response in ("poisson", "negbin", "binary", "ordered")
    for structure in ("nested", "crossed", "slope")
} | {
    "five_levels": (Case("poisson", "crossed"), {"units": 5, "parts": 2, "rows": 10, "items": 5}),
    "five_slopes": (Case("binary", "slope"), {"units": 5, "parts": 2, "rows": 15}),
    "three_rows": (Case("binary", "crossed"), {"units": 60, "parts": 1, "rows": 3, "items": 10}),
    "no_variance": (Case("poisson", "crossed"), USUAL, NO_VARIANCE),
}


def judge(name, rates, samples):
    print(f"\n{name}: {np.round(rates, 1)}")
    (assert_not_liberal if name == "no_variance" else assert_size)(rates, samples)


CONSERVATIVE = pytest.mark.xfail(strict=True, reason="with binary rows, S1 rejects 2 to 3%")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=CONSERVATIVE) if n.startswith("binary") else n for n in DESIGNS]
)
def test_size_of_the_processes(name):
    judge(name, size_of_processes(*drawer(*DESIGNS[name])), WARP_SAMPLES // 2)


@pytest.mark.parametrize("name", DESIGNS)
def test_size_of_diagnose(name):
    judge(name, size_of_diagnose(*drawer(*DESIGNS[name])), SAMPLES)


@pytest.mark.parametrize(
    ("case", "name", "value"),
    [
        (Case("poisson", "slope"), "sigma[x|a]", 0.31),
        (Case("poisson", "crossed"), "sigma[c]", 0.32),
        (Case("ordered", "slope"), "sigma[x|a]", 0.66),
        (Case("ordered", "crossed"), "sigma[c]", 0.53),
    ],
    ids=str,
)
def test_a_missing_term_is_the_first_repair(case, name, value, samples=100):
    """Each is sized so that its likelihood ratio has a power of about 95%."""
    rng, params, rows = np.random.default_rng(0), case.params | {name: value}, []
    data = design(rng, units=30, parts=1, rows=8, items=12)
    critical = 5.14 if case.structure == "slope" else 2.71  # of mixtures of chi-squares
    for _ in range(samples):
        arguments = {"data": case.draw(rng, data, params), "model": case.model}
        # Other groups make it Laplace's, like the model that it is compared with.
        small = fit("y ~ x + (1 | a)", groups="c", **arguments)
        ratio = 2 * (fit(case.formula, **arguments).loglik - small.loglik)
        options = {"candidates": ["c", "z"], "n_boot": 99, "rng": rng, "workers": 1}
        repairs = diagnose("y ~ x + (1 | a)", **arguments, **options).repairs
        found = bool(repairs) and repairs[0].fit is not None and name in repairs[0].fit.params
        rows.append([ratio > critical, found, bool(repairs)])
    power, first, repaired = 100 * np.mean(rows, axis=0)
    print(f"\n{case}: likelihood ratio {power:.0f}, first repair {first:.0f}, any {repaired:.0f}")
    assert first >= 60
