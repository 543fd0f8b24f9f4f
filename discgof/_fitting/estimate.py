"""From a specification to its estimate, and to the engine that replicates it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.kernels import Stop
from .._core.model import CoreModel
from .._core.newton import Status
from .._frames import labelled
from .._input.parameters import Known
from .._input.response import numeric_labels
from .._input.sample import Sample
from .._jobs.schedule import interruptibly
from .._models.base import BuiltIn
from .._models.custom import CustomModel
from .._models.layout import Block
from .._notes import FitFailure, Notes, quoted
from .._types import Floats, Mask
from .custom import custom_means, fit_custom
from .engines import CompiledEngine, Estimate, NullModel
from .foreign import compare_with_foreign
from .identification import identify
from .likelihood import Likelihood
from .specification import Specification


def estimate(
    spec: Specification, notes: Notes, also: tuple[int, ...] = ()
) -> tuple[Estimate, NullModel]:
    """A row that lacks one of the lags in `also` is left out, like a starting value."""
    model = spec.model
    if isinstance(model, CustomModel):
        return fit_custom(model, spec, notes)
    assert isinstance(model, BuiltIn)
    known = None if spec.params is None else Known.read(spec.params)
    sample, likelihood = identify(model, spec.sample, known, notes, spec.early, also)
    if spec.early is None:
        found, theta, core = _solve(likelihood, sample, known, notes)
        engine = CompiledEngine(likelihood, theta, not found.converged)
    else:
        learner, picks = likelihood.learning_from(sample, spec.early)
        learner, likelihood = (
            replace(learner, estimating=known is None),
            replace(likelihood, estimating=False),
        )
        found, theta, _ = _solve(learner, sample.take(spec.early), known, notes)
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
    likelihood: Likelihood, sample: Sample, known: Known | None, notes: Notes
) -> tuple[Estimate, Floats, CoreModel]:
    model, stop, names = likelihood.model, Stop(), likelihood.layout.names
    core, status = likelihood.load(stop), Status.CONVERGED
    if known is None:
        code, theta, step = interruptibly(core.fit, stop, likelihood.work)
        status = Status(code)
    else:
        values = known.arrange(model, sample.shape, sample.side_rows[:, likelihood.rows.used])
        theta = likelihood.known_theta(values)
    derivatives = interruptibly(lambda: core.derivatives(theta), stop, likelihood.work)
    ends = interruptibly(lambda: core.intervals(theta), stop, likelihood.work / 10)
    if status == Status.FAILED or ends is None or (derivatives is None and known is None):
        if known is None:
            raise FitFailure(f"the likelihood could not be maximised; {model._advice}")
        raise FitFailure(
            "the model's mean overflows at these params; check them, and the units of X"
        )

    params, jacobian = likelihood.to_params(theta)
    root = None
    if known is not None:
        params = values
    elif derivatives is not None:
        held = likelihood.on_boundary(core, theta)
        _note_boundary(likelihood, core, theta, held, notes)
        if status == Status.LIMIT:
            held |= _explain_limit(likelihood, step, jacobian, notes)
        root = _root_covariance(derivatives[2], jacobian, held, likelihood)
        if caveat := model._caveat(likelihood):
            notes.warn(caveat)
    found = Estimate(
        model=model,
        sample=sample,
        used=likelihood.rows.used,
        params=pd.Series(params, labelled(names), copy=False),
        root=root,
        loglik=-np.inf if derivatives is None else derivatives[0],
        converged=status == Status.CONVERGED,
        lower=ends[0],
        upper=ends[1],
        known=None if known is None else dict(zip(names, params.tolist(), strict=True)),
    )
    return found, theta, core


def means(spec: Specification) -> Floats:
    """The mean of y given the past in each row that is used; for categories, of their codes."""
    found, null_model = estimate(spec, Notes(quiet=True))
    if not isinstance(engine := null_model.engine, CompiledEngine):
        return custom_means(engine)
    core = engine.likelihood.load(Stop())
    core.intervals(engine.theta)
    if not found.sample.labels:
        return np.array(core.means())
    codes, n = numeric_labels(found.sample.labels), engine.likelihood.n
    steps = (step * core.cdf(np.full(n, float(k))) for k, step in enumerate(np.diff(codes)))
    return np.asarray(codes[-1] - sum(steps))


def _root_covariance(
    information: Floats, jacobian: Floats, held: Mask, likelihood: Likelihood
) -> Floats:
    """R such that R'R is the inverse observed information; NaN for parameters that are held."""
    free = ~held & (information.diagonal() > 0)
    scale, shown = information.diagonal()[free] ** -0.5, free[likelihood.layout.order]
    root = np.full((max(1, free.sum()), len(free)), np.nan)
    try:
        factor = np.linalg.cholesky(information[free][:, free] * scale * scale[:, None])
    except np.linalg.LinAlgError:
        return root
    with np.errstate(over="ignore", invalid="ignore"):
        root[: free.sum(), shown] = np.linalg.solve(factor, (jacobian[shown][:, free] * scale).T)
    return root


def _note_boundary(
    likelihood: Likelihood, core: CoreModel, theta: Floats, held: Mask, notes: Notes
) -> None:
    model, layout = likelihood.model, likelihood.layout
    held = held & np.isfinite(theta)
    if joint := model._joint_boundary(likelihood, theta):
        held[layout.at[Block.LAGS]] &= theta[layout.at[Block.LAGS]] == 0
        notes.add(joint)
    if likelihood.mixed is not None:
        at_sigma = layout.at[Block.SIGMA]
        held[at_sigma] &= theta[at_sigma] != 0
        for line in likelihood.mixed.boundary_notes(theta[at_sigma]):
            notes.add(line)
    if at := [layout.names[i] for i in np.flatnonzero(held[layout.order])]:
        own = [name for name in at if layout.blocks[layout.names.index(name)] > Block.LAGS]
        meaning = "".join(
            model._boundary_meaning(name, theta[layout.order[layout.names.index(name)]])
            for name in own
        )
        notes.add(
            f"The estimate of {quoted(at)} lies on a boundary, and has no standard error.{meaning}"
        )
    if core.slack(theta) < 1e-7:
        notes.add(
            f"The estimate lies on a boundary: {model._constraint_meaning} The standard errors "
            "take no account of that."
        )


def _explain_limit(likelihood: Likelihood, step: Floats, jacobian: Floats, notes: Notes) -> Mask:
    """Name the parameters that the last step still moved. Returns those on a mere boundary."""
    layout, held = likelihood.layout, np.zeros(likelihood.size, bool)
    with np.errstate(over="ignore", invalid="ignore"):
        unit = jacobian / np.abs(jacobian).max(axis=1, keepdims=True)
        moved = np.nan_to_num(np.abs(unit @ step))
    blocks = {b for b in Block if np.any(np.abs(step[layout.at[b]]) > 0.01 * np.abs(step).max())}
    reached = [b for b in likelihood.model._boundaries(likelihood) if b.moving & blocks]
    if reached and blocks <= {block for boundary in reached for block in boundary.moving}:
        for boundary in reached:
            notes.add(
                f"The estimate lies on a boundary: {boundary.meaning}. The test uses the limiting "
                "fit."
            )
            for block in boundary.held:
                held[layout.at[block]] = True
        return held
    moved[np.isin(layout.blocks, (Block.CONSTANT, Block.CUTPOINTS))] = 0
    chosen = np.flatnonzero(moved > max(1e-5, 0.01 * moved.max(initial=0)))
    culprits = quoted([layout.names[i] for i in chosen] or layout.names)
    kinds = {layout.blocks[i] for i in chosen}
    recursive = likelihood.model._is_recursive and not kinds & {Block.COLUMNS, Block.SIDE}
    if recursive or (kinds and kinds <= {Block.DISPERSION, Block.SIGMA}):
        notes.add(f"The likelihood is flat in {culprits}, so their estimates are not unique.")
        return held
    counts = not likelihood.categories and likelihood.trials is None and Block.SIDE not in kinds
    cause = (
        "picks out only zero counts"
        if counts and likelihood.series.max() > 1
        else "predicts some of y perfectly"
    )
    notes.warn(
        f"Separation: {culprits} {cause}, so the estimate is infinite and its standard error "
        "meaningless. The test uses the limiting fit."
    )
    return held
