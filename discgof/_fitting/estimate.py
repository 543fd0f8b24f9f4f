"""From a checked sample to a `Fit`, and to the engine that replicates it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._core.kernels import Stop
from .._core.model import Model as CoreModel
from .._core.newton import Status
from .._core.statistics.statistic import Conditional
from .._frames import labelled
from .._input.covariates import distinct_names
from .._input.parameters import Known, count_parameters, parameter_names
from .._input.sample import Sample
from .._input.statsmodels import Foreign
from .._jobs import memory
from .._jobs.schedule import interruptibly
from .._models import (
    BuiltIn,
    CustomModel,
    Glarma,
    Ingarch,
    has_constant,
    longest_lag,
    starting_rows,
)
from .._notes import FitFailure, Notes, counted, quoted
from .._results import Fit
from .._types import Floats, Mask
from .custom import fit_custom
from .design import Design, fitting_design, plain_design
from .engines import CompiledEngine, Engine
from .problem import Problem, working_memory
from .source import Source

# A statsmodels fit this far below the maximum is about 0.05 standard errors away from it.
_SHORTFALL = 1e-3


def estimate(source: Source, notes: Notes) -> tuple[Fit, Engine, Conditional]:
    """The fit, its engine, and the sample as the statistics see it."""
    model, sample = source.model, source.sample
    if isinstance(model, CustomModel):
        return fit_custom(model, sample, source.params, notes)
    known = None if source.params is None else Known.read(source.params)
    sample, problem = pose(model, sample, known, notes)
    names = parameter_names(model, sample.names, sample.labels)
    stop = Stop()
    core = problem.load(stop)

    status = Status.CONVERGED
    if known is None:
        code, theta, step = interruptibly(core.fit, stop, problem.work)
        status = Status(code)
    else:
        theta = problem.known_theta(known.arrange(model, sample.names, sample.labels))
    derivatives = interruptibly(lambda: core.derivatives(theta), stop, problem.work)
    ends = core.intervals(theta)
    if status == Status.FAILED or ends is None or (derivatives is None and known is None):
        raise FitFailure(_failure(model, known is None))

    params, jacobian = problem.to_params(theta)
    root = None
    if known is None and derivatives is not None:
        held = problem.on_boundary(core, theta)
        root = _root_covariance(derivatives[2], jacobian, held)
        _note_boundary(problem, theta, names, held, notes)
        if status == Status.LIMIT:
            _warn_of_limit(problem, sample, names, jacobian @ step, notes)
    loglik = -np.inf if derivatives is None else derivatives[0]
    if source.foreign is not None:
        _compare(source.foreign, source.sample, loglik if known is None else None, notes)
    named = pd.Series(params, labelled(names), copy=False)
    given = None if known is None else dict(zip(names, params.tolist(), strict=True))
    converged = status == Status.CONVERGED
    fit = Fit._of(model, named, root, loglik, converged, *ends, notes.lines, sample, given)
    return fit, CompiledEngine(problem, theta), core.family


def pose(
    model: BuiltIn, sample: Sample, known: Known | None, notes: Notes
) -> tuple[Sample, Problem]:
    """The sample without its redundant columns, and the problem that it poses."""
    lead, columns, categories = starting_rows(model), len(sample.names), len(sample.labels)
    n, size = len(sample.y) - lead, count_parameters(model, columns, categories)
    if longest_lag(model) >= len(sample.y):
        raise ValueError(
            f"the model looks back {longest_lag(model):,} rows, "
            f"but only {len(sample.y):,} are usable"
        )
    if known is None and size > n:
        raise ValueError(
            f"the model has more parameters ({size:,}) than usable rows ({n:,}); "
            "use fewer covariates, lags or categories"
        )
    memory.require(
        working_memory(model, n, columns, categories) + n * columns + 6.0 * size**2,
        f"a fit of {counted(size, 'parameter')} to {n:,} rows",
        "use fewer rows, covariates or lags",
    )
    if known is None and np.ptp(sample.y[lead:]) == 0:
        raise FitFailure("y has only one value after the rows that serve as starting values")

    X = sample.X[:, lead:]
    if known is not None and known.fits(parameter_names(model, sample.names, sample.labels)):
        design = plain_design(model, X)
    else:
        design = fitting_design(model, X, float(sample.y.mean()))
        sample = _drop_redundant(sample, design, notes)
        if known is not None:
            design = plain_design(model, sample.X[:, lead:])
    reserved = parameter_names(model, (), sample.labels)
    sample = replace(sample, names=tuple(distinct_names(sample.names, reserved, notes)))
    if lead and known is None and len(unseen := np.setdiff1d(sample.y[:lead], sample.y[lead:])):
        labels = quoted([sample.labels[int(code)] for code in unseen])
        notes.add(f"Category {labels} occurs only as a starting value, and gets probability 0.")
    return sample, problem_of(model, sample, design, known is None)


def problem_of(model: BuiltIn, sample: Sample, design: Design, estimating: bool) -> Problem:
    offset = None if sample.offset is None else sample.offset[starting_rows(model) :]
    return Problem(model, design, offset, len(sample.labels), sample.y, estimating)


def _drop_redundant(sample: Sample, design: Design, notes: Notes) -> Sample:
    if dropped := [name for i, name in enumerate(sample.names) if i not in design.kept]:
        notes.add(
            f"Redundant columns of X were dropped: {quoted(dropped)}. Each is constant or a "
            "linear combination of the columns before it."
        )
    return sample.keeping(design.kept)


def _failure(model: BuiltIn, estimating: bool) -> str:
    if not estimating:
        return "the model's mean overflows at these params; check them, and the units of X"
    advice = "check the offset, and the data for wild values"
    if isinstance(model, Glarma):
        other = "Ingarch(link='log')"
        if model.residuals == "score":
            other = f"residuals='pearson' or {other}"
        advice = f"a GLARMA recursion can be unstable on outliers, so try fewer lags or {other}"
    return f"the likelihood could not be maximised; {advice}"


def _root_covariance(information: Floats, jacobian: Floats, held: Mask) -> Floats:
    """R such that R'R is the inverse observed information; NaN for parameters that are held."""
    free = ~held & (information.diagonal() > 0)
    scale = information.diagonal()[free] ** -0.5
    root = np.full((max(1, free.sum()), len(free)), np.nan)
    try:
        factor = np.linalg.cholesky(information[free][:, free] * scale * scale[:, None])
    except np.linalg.LinAlgError:
        return root
    with np.errstate(over="ignore", invalid="ignore"):
        root[: free.sum(), free] = np.linalg.inv(factor) @ (jacobian[free][:, free] * scale).T
    return root


def _note_boundary(
    problem: Problem, theta: Floats, names: list[str], held: Mask, notes: Notes
) -> None:
    held = held & np.isfinite(theta)
    if problem.at_unit_root(theta):
        held[problem.dynamic] &= theta[problem.dynamic] == 0
        notes.add(
            "The estimate lies on the boundary of stationarity: the coefficients on the lags add "
            f"up to {np.sign(theta[problem.dynamic].sum()):.0f}. They have no standard errors."
        )
    if held.any():
        at = [name for name, is_held in zip(names, held, strict=True) if is_held]
        poisson = " With alpha = 0 the family is Poisson." * ("alpha" in at and bool(held[-1]))
        notes.add(
            f"The estimate of {quoted(at)} lies on a boundary, and has no standard error.{poisson}"
        )


def _warn_of_limit(
    problem: Problem, sample: Sample, names: list[str], direction: Floats, notes: Notes
) -> None:
    """Name the parameters that the last step still moved."""
    constant, dynamic = int(has_constant(problem.model)), problem.dynamic
    with np.errstate(over="ignore", invalid="ignore"):
        moved = np.abs(direction[constant : dynamic.stop])
        moved[: len(sample.X)] *= np.maximum(np.ptp(sample.X, axis=1), 1e-300)
    chosen = np.flatnonzero(moved > max(1e-5, 0.01 * moved.max(initial=0)))
    culprits = quoted([names[constant + i] for i in chosen] or names)
    if isinstance(problem.model, Ingarch | Glarma) and not np.any(chosen < len(sample.X)):
        notes.add(f"The likelihood is flat in {culprits}, so their estimates are not unique.")
        return
    cause = "predicts some of y perfectly" if problem.categories else "picks out only zero counts"
    notes.warn(
        f"Separation: {culprits} {cause}, so the estimate is infinite and its standard error "
        "meaningless. The test uses the limiting fit."
    )


def _compare(foreign: Foreign, sample: Sample, maximum: float | None, notes: Notes) -> None:
    """Make sure that ours is the model that statsmodels fitted."""
    model, theirs = foreign.model, foreign.loglik
    problem = problem_of(model, sample, plain_design(model, sample.X), False)
    # Their likelihood is not comparable if rows or categories were dropped here, or if it broke.
    if len(foreign.params) == problem.size and len(sample.y) == len(foreign.y):
        ours = _loglik(problem.load(Stop()), foreign.params)
        if np.isfinite(ours + theirs) and abs(ours - theirs) > 1e-4 + 1e-6 * abs(ours):
            if foreign.converged and (maximum is None or abs(maximum - theirs) > _SHORTFALL):
                raise ValueError(
                    f"cannot reproduce this statsmodels fit: at its estimate its log-likelihood is "
                    f"{theirs:.6g} but ours is {ours:.6g}, so it has a feature that we do not know"
                )
        elif np.isfinite(ours):
            theirs = ours
    if maximum is not None and not (foreign.converged and maximum - theirs < _SHORTFALL):
        notes.warn(
            f"The statsmodels fit had not converged: its log-likelihood is {theirs:.4f}, and the "
            f"maximum is {maximum:.4f}. The maximum is used."
        )


def _loglik(core: CoreModel, theta: Floats) -> float:
    derivatives = core.derivatives(theta)
    return np.nan if derivatives is None else derivatives[0]
