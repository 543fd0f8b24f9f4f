"""From a specification to its estimate, and to the engine that replicates it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.kernels import Stop
from .._core.model import CoreModel
from .._core.newton import Status
from .._frames import labelled
from .._jobs.schedule import interruptibly
from .._models.builtin import BuiltIn
from .._models.custom import CustomModel
from .._models.learner import Learner
from .._notes import FitFailure, Notes
from .._sample import Clusters, Known, Sample, numeric_labels, require_smooths
from .._types import Floats
from .curves import Curves
from .custom import fit_custom
from .engines import CompiledEngine, Estimate, NullModel
from .foreign import compare_with_foreign
from .identification import identify
from .learner import fit_learner
from .likelihood import Likelihood
from .python_engine import PythonEngine
from .sandwich import sandwich
from .specification import Specification
from .uncertainty import assess

_UNDER_A_SMOOTH = (
    "a smooth may predict y perfectly in a part of its range. Use a spline without a penalty, "
    "such as cr(x, df=4), whose limit can be fitted"
)


def estimate(
    spec: Specification, notes: Notes, also: tuple[int, ...] = ()
) -> tuple[Estimate, NullModel]:
    """A row that lacks one of the lags in `also` is left out, like a starting value."""
    model = spec.model
    if isinstance(model, CustomModel):
        return fit_custom(model, spec, notes)
    if isinstance(model, Learner):
        return fit_learner(model, spec, notes)
    assert isinstance(model, BuiltIn)
    if spec.sample.smooths:
        _check_smooths(spec)
    known = None if spec.params is None else Known.read(spec.params)
    sample, likelihood = identify(model, spec.sample, known, notes, spec.early, also)
    if spec.early is None:
        found, theta, core = _solve(likelihood, sample, known, spec.clusters, notes)
        engine = CompiledEngine(likelihood, theta, not found.converged)
    else:
        learner, picks = likelihood.learning_from(sample, spec.early)
        learner, likelihood = (
            replace(learner, estimating=known is None),
            replace(likelihood, estimating=False),
        )
        found, theta, _ = _solve(learner, sample.take(spec.early), known, spec.clusters, notes)
        pooled = _pooled(likelihood) if known is None else None
        drawn = (theta, not found.converged) if pooled is None else (pooled, False)
        engine = CompiledEngine(likelihood, *drawn, learner, picks)
        core = likelihood.load(Stop())
        if core.intervals(theta) is None:
            raise FitFailure("the fitted model's mean overflows in the holdout; check its X")
    if spec.foreign is not None:
        whole = known is None and spec.early is None
        compare_with_foreign(spec.foreign, spec.sample, found.loglik if whole else None, notes)
    return found, NullModel(engine, core.family, sample, spec.tested, spec.late)


def _check_smooths(spec: Specification) -> None:
    require_smooths(spec.model)
    instead = "or use a spline without a penalty, such as cr(x, df=4)"
    if spec.params is not None:
        raise ValueError(f"params cannot state the curve of a smooth; leave out params, {instead}")
    if spec.clusters is not None:
        raise ValueError(
            "a smooth's penalty rests on the whole distribution, so it has no robust errors; "
            f"give the clusters a random intercept, {instead}"
        )


def _pooled(likelihood: Likelihood) -> Floats | None:
    """The estimate from all rows, if it is finite: the replicates of a holdout are drawn from it.

    Under the null hypothesis it is the better guess at the truth. That of a short first part can
    miss the dynamics altogether, and its replicates then understate the error of estimation.
    """
    stop = Stop()
    code, theta, _ = interruptibly(
        replace(likelihood, estimating=True).load(stop).fit, stop, likelihood.work
    )
    return theta if Status(code) == Status.CONVERGED else None


def _solve(
    likelihood: Likelihood,
    sample: Sample,
    known: Known | None,
    clusters: Clusters | None,
    notes: Notes,
) -> tuple[Estimate, Floats, CoreModel]:
    model, stop, names = likelihood.model, Stop(), likelihood.layout.names
    core, status = likelihood.load(stop), Status.CONVERGED
    if known is None:
        code, theta, step = interruptibly(core.fit, stop, likelihood.work)
        status = Status(code)
    else:
        values = known.arrange(model, sample.shape, sample.side.values[:, likelihood.rows.used])
        theta = likelihood.known_theta(values)
    derivatives = interruptibly(lambda: core.derivatives(theta), stop, likelihood.work)
    ends = interruptibly(lambda: core.intervals(theta), stop, likelihood.work / 10)
    if status == Status.FAILED or ends is None or (derivatives is None and known is None):
        if known is None:
            advice = _UNDER_A_SMOOTH if sample.smooths else model._advice
            raise FitFailure(f"the likelihood could not be maximised; {advice}")
        raise FitFailure(
            "the model's mean overflows at these params; check them, and the units of X"
        )

    params, jacobian = likelihood.to_params(theta)
    root, robust, curves, converged = None, None, None, status == Status.CONVERGED
    if known is not None:
        params = values
    elif derivatives is not None:
        way_out = step if status == Status.LIMIT else None
        curvature, converged = assess(likelihood, core, theta, derivatives[2], way_out, notes)
        root = curvature.root(jacobian, likelihood)
        if clusters is not None:
            used = sample.take(likelihood.rows.used)
            robust = sandwich(likelihood, core, theta, curvature, clusters, used, notes)
        if likelihood.smooths is not None:
            curves = Curves.of(likelihood, sample, core, theta, curvature.inverse())
        if caveat := model._caveat(likelihood):
            notes.warn(caveat)
    if remark := model._remark(likelihood, params):
        notes.add(remark)
    found = Estimate(
        model=model,
        sample=sample,
        used=likelihood.rows.used,
        params=pd.Series(params, labelled(names), copy=False),
        root=root,
        loglik=-np.inf if derivatives is None else derivatives[0],
        converged=converged,
        lower=ends[0],
        upper=ends[1],
        known=None if known is None else dict(zip(names, params.tolist(), strict=True)),
        sandwich=robust,
        curves=curves,
    )
    return found, theta, core


def means(spec: Specification) -> Floats:
    """The mean of y given the past in each row that is used; for categories, of their codes."""
    found, null_model = estimate(spec, Notes(quiet=True))
    if isinstance(engine := null_model.engine, PythonEngine):
        return engine.means()
    assert isinstance(engine, CompiledEngine)
    core = engine.likelihood.load(Stop())
    core.intervals(engine.theta)
    if not found.sample.labels:
        return np.array(core.means())
    codes, n = numeric_labels(found.sample.labels), engine.likelihood.n
    steps = (step * core.cdf(np.full(n, float(k))) for k, step in enumerate(np.diff(codes)))
    return np.asarray(codes[-1] - sum(steps))
