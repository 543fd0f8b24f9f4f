"""`diagnose`."""

from dataclasses import replace
from itertools import chain

import numpy as np

from .._diagnosis.changes import Proposer
from .._diagnosis.findings import Evidence
from .._diagnosis.plan import Aims, Plan, Traits
from .._diagnosis.repairs import Mender
from .._diagnosis.seasons import check_period, seasons_of
from .._diagnosis.terms import read_candidates, terms_of
from .._diagnosis.verdict import Verdict
from .._fitting.engines import Estimate, NullModel
from .._fitting.specification import Specification
from .._inference.battery import pairs_at
from .._inference.bootstrap import Draws, check_size
from .._input import matrices
from .._input.model_frame import DataArguments
from .._input.parameters import in_blocks
from .._input.timeline import Timeline
from .._models.base import BuiltIn, Model, Response
from .._notes import Notes, listing
from .._options import grid_size, lag_set, lags_fit
from .._results import Fit, GofResult
from .._results.test import LEVEL, TestedRows
from .._types import Data, Floats, Lags, Params, Rng, Workers
from .reading import read
from .run import Run


def diagnose(
    y: Data,
    X: Data = None,
    model: Model | str | None = None,
    lags: Lags = 2,
    *,
    data: Data = None,
    offset: Data = None,
    exposure: Data = None,
    Z: Data = None,
    trials: Data = None,
    weights: Data = None,
    groups: Data = None,
    time: Data = None,
    params: Params | None = None,
    holdout: int | None = None,
    candidates: Data = None,
    period: float | None = None,
    n_boot: int = 999,
    grid: int = 128,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> GofResult:
    """Look for the usual faults of a model, and fit the changes that would mend them.

    The checks look at dispersion, zeros, outliers and a ceiling; at each covariate's form, its
    interactions and its effect on the spread; at lags, trends, breaks and seasons; and at unit
    effects. They share one bootstrap. With ``lags=0`` and no `time`, the rows have no order, and
    the checks that need one are left out.

    The arguments are those of `gof_test`, but `grid` must be a number. There are two more.

    Parameters
    ----------
    candidates : DataFrame or array_like, optional
        Columns that the model left out, to check as well. With `data`, their names will do.
    period : float, optional
        The number of periods in a cycle. By default, dates in `time` or in the index tell it.

    Returns
    -------
    GofResult
        Its `pvalue` is that of all the checks together. To pick out single checks, read the
        table's column `adjusted`: the plain p-values do not allow for there being many.
        Its `repairs` are the changes that gain, the best first.

    Examples
    --------
    >>> from discgof import datasets, diagnose
    >>> vans = datasets.load_van_deaths()
    >>> result = diagnose(vans["deaths"], vans[["law"]], "poisson", rng=1)
    >>> result.repairs[0].kind
    'trend'
    """
    asked, size = lag_set(lags, "lags"), checking_grid(grid, "diagnose")
    check_period(period)
    run = Run.of(n_boot, rng, workers, progress, 120 + 2 * len(asked))

    given = DataArguments(y, X, data, offset, exposure, Z, trials, weights, groups, time)
    spec = read(given, model, bool(asked), run.notes, params, holdout)
    chosen = lags_with_pairs(asked, spec.timeline, run.notes)
    extra = read_candidates(candidates, data, spec.sample, run.notes)
    seasons = seasons_of(spec.sample, period, bool(asked))
    found, fitted, null_model = run.fit(spec)

    scene, rows = run.scene(null_model), spec.tested
    aims = Aims(
        scene.sample,
        _traits(spec, null_model),
        chosen,
        terms_of(scene.sample.X, scene.sample.names),
        terms_of(matrices.take(extra.X, rows), extra.names),
        [replace(season, phases=season.phases[rows]) for season in seasons],
    )
    plan = Plan.of(aims, pairs_at(chosen, spec.timeline), size)
    job, output, curve = run.observe(null_model, plan)
    check_size(run.how.n_boot, len(output))
    draws = run.resample(job)

    verdict = Verdict.of(aims, plan, output, draws, run.notes, _complete_separation(fitted))
    evidence = Evidence(aims, scene, curve - draws.curves.mean(axis=0), _pearson(found, scene))
    result = conclude(run, verdict, evidence, fitted, curve, draws)
    result = replace(result, _refitted=True, _holdout=spec.holdout)
    if result.pvalue > LEVEL:
        return result
    checks, joint = {check.name: check for check in verdict.checks}, verdict.joint
    # A repair is fitted on all rows, so it keeps the columns that are idle before a holdout.
    whole = spec.sample if spec.holdout else null_model.sample
    proposer = Proposer(spec.model, whole, evidence, checks, extra, seasons)
    strength, adjusted = (
        dict(zip(checks, v, strict=True)) for v in (joint.strength, joint.adjusted)
    )
    mender = Mender(proposer, strength, adjusted, found if aims.traits.estimated else None)
    return replace(result, repairs=mender.repairs())


def checking_grid(grid: object, name: str) -> int:
    if (size := grid_size(grid)) == 0:
        raise ValueError(f"{name} takes its norms on a grid; use grid=512, say, not 'exact'")
    return size


def lags_with_pairs(lags: tuple[int, ...], timeline: Timeline, notes: Notes) -> tuple[int, ...]:
    """Short units need not have every lag that is asked for by default."""
    if timeline.is_unbroken:
        lags_fit(lags, timeline.n)
    kept = tuple(lag for lag in lags if timeline.count_pairs(lag))
    if lost := sorted(set(lags) - set(kept)):
        notes.add(
            f"No two rows of a unit are this far apart, so lags were left out: {listing(lost)}."
        )
    return kept


def conclude(
    run: Run, verdict: Verdict, evidence: Evidence, fit: Fit | None, curve: Floats, draws: Draws
) -> GofResult:
    result = run.assemble(*verdict.table(), verdict.joint.overall[1:], fit, curve, draws)
    scene = evidence.scene
    return replace(
        result,
        _lags=evidence.aims.lags,
        _grid=verdict.checker.plan.grid,
        _bands=result._bands | verdict.bands(),
        _findings=verdict.findings(evidence),
        _shown=replace(scene, along=scene.along | verdict.along()),
    )


def _traits(spec: Specification, null_model: NullModel) -> Traits:
    model, categories = spec.model, len(null_model.sample.labels)
    estimated = spec.params is None and not spec.holdout
    if not isinstance(model, BuiltIn):
        return Traits(estimated, zeros=getattr(null_model.engine, "has_zeros", False))
    has_index, counts = model._response is not Response.NOMINAL, model._response is Response.COUNTS
    successes = model._response is Response.SUCCESSES
    single = successes and (null_model.sample.trials is None or null_model.sample.trials.max() == 1)
    return Traits(
        estimated=estimated,
        has_scores=has_index,
        has_index=has_index,
        zeros=(counts or (successes and not single)) and not model._least_count,
        ceiling=counts and not model._effects,
        cutpoints=(categories - 1) * (model._response is Response.ORDERED),
        categories=2 if single else categories,
        effects=model._effects is not None,
        fitted_lags=tuple(chain(*model._lags.values())) if estimated else (),
    )


def _complete_separation(fit: Fit) -> str:
    """The fit's note on separation, if that leaves no outcome in doubt."""
    if (fit.upper - fit.lower < 1 - 1e-6).any():
        return ""
    return next((note for note in fit.notes if note.startswith("Separation")), "")


def _pearson(found: Estimate, scene: TestedRows) -> Floats | None:
    if not isinstance(found.model, BuiltIn):
        return None
    mean = np.exp(scene.along["fitted"].clip(-27, 300))
    params = in_blocks(found.model, found.sample.shape, np.asarray(found.params, np.float64))
    variance = found.model._variance(mean, params)
    return None if variance is None else (scene.sample.y - mean) ** 2 / variance
