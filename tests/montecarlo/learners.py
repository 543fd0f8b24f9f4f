"""The size of tests of a `Learner`, by the warp bootstrap: two fits for each sample.

``python tests/montecarlo/learners.py`` prints the figures behind docs/validation.md.
"""

import warnings
from unittest import mock

import numpy as np
import pandas as pd
import sklearn
from scipy import special
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from discgof import Learner, diagnose
from discgof._api.reading import read
from discgof._core.kernels import Stop
from discgof._diagnosis.verdict import Verdict
from discgof._fitting.estimate import estimate
from discgof._inference import flexibility
from discgof._inference.battery import CURVE, Battery
from discgof._inference.bootstrap import Draws
from discgof._inference.pvalues import pvalues
from discgof._notes import Notes
from discgof._options import random_key
from discgof._sample.model_frame import DataArguments

SLOPES = np.array([0.8, -0.5, 0.3, 0.0])
TESTS = ["S2", "S1", "diagnose"]
PILOTED = 3  # the samples whose effective parameters are measured; they hardly vary


def regression(counts, penalty):
    """`penalty` is alpha for counts, and else 1 / C."""
    if counts:
        return PoissonRegressor(alpha=penalty, solver="newton-cholesky")
    return LogisticRegression(C=1 / penalty, solver="newton-cholesky")


def splines(counts, knots):
    return make_pipeline(SplineTransformer(knots), regression(counts, 1e-3 if counts else 0.1))


def forest(counts, leaf):
    kind = RandomForestRegressor if counts else RandomForestClassifier
    return kind(10, min_samples_leaf=leaf, max_features=2)


def boosted(counts, trees, leaves, rate):
    import lightgbm

    settings = {"n_estimators": trees, "num_leaves": leaves, "learning_rate": rate}
    settings |= {"n_jobs": 1, "verbose": -1, "max_bin": 63}
    if counts:
        return lightgbm.LGBMRegressor(objective="poisson", **settings)
    return lightgbm.LGBMClassifier(**settings)


def _checks_of(y, X, model):
    """The setting and the plan of `diagnose`, which do not depend on y."""
    spying = mock.patch.object(Verdict, "of", wraps=Verdict.of)
    with spying as spy, warnings.catch_warnings(action="ignore"):
        diagnose(y, X, model, n_boot=5, rng=0)
    return spy.call_args.args[:2]


@sklearn.config_context(assume_finite=True, skip_parameter_validation=True)
def study(estimator, counts, n, samples, seed):
    """For each sample of a true model: which tests reject it, and whether there is a warning."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, len(SLOPES)))
    model, index = Learner(estimator, "poisson" if counts else None), X @ SLOPES

    def draw():
        if counts:
            return rng.poisson(np.exp(0.7 + index / 2))
        return rng.binomial(1, special.expit(index))

    setting, plan = _checks_of(draw(), X, model)
    battery = Battery.asked(("S2", "S1"), 1, 128).on(setting.sample.timeline)
    statistics = battery.build(n, Stop()), plan.build(n, Stop())
    outputs, measured, warned, stretches = [], [], [], []
    for number in range(samples):
        notes, key = Notes(quiet=True), random_key(rng)
        found, null_model = estimate(read(DataArguments(draw(), X), model, True, notes), notes)
        pair = null_model.seen, null_model.engine.replicate(key, 1)
        outputs.append([[statistic(rows, key) for rows in pair] for statistic in statistics])
        if number < PILOTED:
            measured.append(flexibility.effective_parameters(null_model.engine))
        cautions = Notes(quiet=True)
        with mock.patch.object(
            flexibility, "effective_parameters", return_value=measured[number % PILOTED]
        ):
            flexibility.warn_of_lost_size(found, cautions)
        warned.append(bool(cautions.lines))
        stretches.append(flexibility.Miscalibration.of(null_model.engine).stretch)
    norms, checks = (np.array(part) for part in zip(*outputs, strict=True))
    null, draws = battery.pool(norms[:, 1]), Draws(checks[:, 1, :-CURVE], np.empty(0))
    p = np.array([pvalues(row, null)[[0, 2]] for row in battery.pool(norms[:, 0])])
    verdicts = (Verdict.of(setting, plan, row, draws, Notes()) for row in checks[:, 0, :-CURVE])
    p = np.c_[p, [verdict.joint.pvalue for verdict in verdicts]]
    table = pd.DataFrame(p <= 0.05, columns=TESTS)
    return table.assign(warned=warned, stretch=stretches, parameters=np.mean(measured))


def unwarned_size(table):
    """For each test, the percent of all samples that it rejects with no warning."""
    return 100 * table[TESTS].mul(~table["warned"], axis=0).mean()


def designs(counts, n):
    """A name, an estimator and a number of samples. Designs that always warn need fewer."""
    small = n == 200
    if counts:
        penalties = {0: 1000, 0.1: 1000, 1: 200} if small else {0: 1000, 0.05: 1000, 1: 200}
    else:
        penalties = {1: 1000, 4: 1000, 30: 200} if small else {1: 1000, 13: 1000, 100: 200}
    for penalty, samples in penalties.items():
        yield f"regression, penalty {penalty:g}", regression(counts, penalty), samples
    knots = 4 if small else 12
    yield f"splines, {knots} knots", splines(counts, knots), 1000
    for leaf in (1, 40) if small else (50,):
        yield f"forest, leaves of {leaf}", forest(counts, leaf), 150
    for trees, leaves, rate in (
        ((15, 2, 0.5), (40, 31, 0.3)) if small else ((40, 2, 0.8), (30, 8, 0.2))
    ):
        yield f"{trees} boosted trees, {leaves} leaves", boosted(counts, trees, leaves, rate), 200


if __name__ == "__main__":
    for n in (200, 2000):
        for counts in (False, True):
            for seed, (name, estimator, samples) in enumerate(designs(counts, n)):
                table = study(estimator, counts, n, samples, [seed, n, counts])
                means = table.mean()
                rates = " | ".join(f"{100 * means[test]:.1f}" for test in TESTS)
                print(
                    f"| {'Counts' if counts else 'Binary'}, {n:,} | {name} | {samples:,} | "
                    f"{means['parameters']:.0f} | {means['stretch']:.1f} | {rates} | "
                    f"{100 * means['warned']:.0f} | {unwarned_size(table).max():.1f} |",
                    flush=True,
                )
