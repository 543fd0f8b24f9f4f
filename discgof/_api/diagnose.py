"""`diagnose`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._diagnosis.evidence import Evidence
from .._diagnosis.faults import needs_order
from .._diagnosis.mean_alone import MeanVerdict
from .._diagnosis.repairs import RepairSearch
from .._diagnosis.seasons import check_period, seasons_of
from .._diagnosis.setting import Setting
from .._diagnosis.verdict import Verdict, plan_for
from .._fitting.engines import CompiledEngine, Estimate
from .._inference.battery import pairs_at
from .._inference.bootstrap import Draws, check_size
from .._models.base import Model
from .._models.builtin import BuiltIn
from .._models.supply import Supply
from .._notes import Notes, listing
from .._options import TWO_LAGS, grid_size, is_written, lag_set, lags_fit
from .._results import Fit, GofResult
from .._results.fit import Remembered
from .._results.test import LEVEL, TestedRows
from .._sample import (
    DataArguments,
    Timeline,
    coordinate_names,
    in_blocks,
    read_candidates,
    read_coords,
    recognised,
    regressors_named,
    regressors_of,
)
from .._sample.order import looks_sorted, time_is_stated
from .._types import Data, Floats, Lags, Params, Rng, Workers
from .reading import lags_for, read, remembered_by, with_history
from .run import Run


def diagnose(
    y: Data,
    X: Data = None,
    model: Model | str | None = None,
    lags: Lags = TWO_LAGS,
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
    dispersion: Data = None,
    robust: bool = False,
    clusters: Data = None,
    coords: Data = None,
    focus: str | Sequence[str] | None = None,
) -> GofResult:
    """Look for the usual faults of a model, and fit the changes that would mend them.

    The checks look at dispersion, zeros, outliers and a ceiling; at each covariate's form, its
    interactions and its effect on the spread; at lags, trends, breaks and seasons; and at unit
    effects. They share one bootstrap. With ``lags=0`` and no `time`, the rows have no order, and
    the checks that need one are left out.

    The arguments are those of `gof_test`, but `grid` must be a number. There are a few more.

    Parameters
    ----------
    candidates : DataFrame or array_like, optional
        Columns that the model left out, to check as well. With `data`, their names will do.
        One that could be a grouping is also checked for a random intercept. A name may state
        its role: "(1 | w)" is a grouping, "C(w)" a factor and "I(w)" a quantity.
    period : float, optional
        The number of periods in a cycle. By default, dates in `time` or in the index tell it.
    robust, clusters : optional
        As in `fit`. Such a fit claims only that its mean is right. So only the mean is checked and
        repaired, with p-values that allow for any variance and for dependence within clusters.
    coords : DataFrame or array_like, optional
        Two columns of planar coordinates; with `data`, their names will do. Places may repeat.
        They add the check ``space``, of whether places near each other err alike.
    focus : str or sequence of str, optional
        The variables that your conclusion is about. The report gives their effects on y, before
        and after the first repair.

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
    earlier, lags = remembered_by(y), lags_for(y, lags)
    period = earlier.period if period is None else period
    asked, size = lag_set(lags, "lags"), checking_grid(grid, "diagnose")
    check_period(period)
    run = Run.of(n_boot, rng, workers, progress, 120 + 2 * len(asked))

    given = DataArguments(
        y, X, data, offset, exposure, Z, trials, weights, groups, time, dispersion
    )
    given = replace(given, reserved=coordinate_names(coords))
    spec = read(
        given,
        model,
        bool(asked),
        run.notes,
        params,
        holdout,
        lags_written=is_written(lags),
        robust=robust,
        clusters=clusters,
    )
    if spec.clusters is not None and (spec.holdout or spec.params is not None):
        raise ValueError(
            "the checks of the mean alone need a model that is fitted to all the rows; leave out "
            "holdout and params, or else robust and clusters"
        )
    chosen = lags_with_pairs(asked, spec.timeline, run.notes)
    extra = read_candidates(candidates, data, spec.sample, run.notes)
    if candidates is None and earlier.candidates is not None:
        extra = earlier.candidates
    places = read_coords(coords, data, spec.sample, run.notes) or earlier.coords
    if places and spec.clusters is not None:
        run.notes.add("Only the mean is checked, so coords were not used.")
    assumed = bool(chosen) and not time_is_stated(spec.model, spec.sample, is_written(lags))
    seasons = seasons_of(spec.sample, period, bool(asked))
    if focus is not None:
        focus = [one.name for one in regressors_named(recognised(spec.sample), focus, "focus")]
    found, fitted, null_model = run.fit(spec)
    fitted = with_history(fitted, y)

    supplies = spec.model._supplies | null_model.also_supplies
    has_zeros = Supply.CHANCE_OF_ZERO in supplies and not spec.sample.labels
    rows = run.tested_rows(null_model, has_zeros)
    # A repair is fitted on all rows, so it keeps the columns that are idle before a holdout.
    whole = extra.offered_to(recognised(spec.sample if spec.holdout else null_model.sample))
    whole = places.offered_to(whole) if places else whole
    rows = replace(rows, sample=replace(rows.sample, terms=whole.terms))
    setting = Setting(
        model=spec.model,
        supplies=supplies,
        whole=whole,
        sample=rows.sample,
        rows=spec.tested,
        estimated=spec.params is None and not spec.holdout,
        lags=chosen,
        pairs=pairs_at(chosen, spec.timeline),
        grid=size,
        candidates=extra,
        cycles=seasons,
        holdout=spec.holdout,
        assumes_time=assumed,
        looks_sorted=assumed and bool(looks_sorted(spec.sample)),
        clusters=spec.clusters,
        index=None if spec.clusters is None else rows.along["fitted"],
        coords=places,
    )
    if setting.claims_only_mean:
        assert isinstance(null_model.engine, CompiledEngine)
        null_model.seen = None
        verdict: Verdict = MeanVerdict.by_flips(setting, null_model.engine, run.how, run.notes)
        curve = np.empty(0)  # there is no distribution to draw a picture's band from
        evidence, draws = verdict.evidence(rows, curve), Draws(curve, curve)
    else:
        plan = plan_for(setting)
        job, output, curve = run.observe(null_model, plan)
        check_size(run.how.n_boot, len(output))
        draws = run.resample(job)
        verdict = Verdict.of(setting, plan, output, draws, run.notes, _complete_separation(fitted))
        evidence = verdict.evidence(rows, curve - draws.curves.mean(axis=0), _pearson(found, rows))
    if candidates is not None:
        _note_unchecked(extra.names, verdict, run.notes)
    result = conclude(run, verdict, evidence, fitted, curve, draws)
    result = replace(result, _refitted=True, _names_what_is_left=True, _holdout=spec.holdout)
    if setting.claims_only_mean:
        result = replace(result, _method="flips")
    watched = earlier.focus if focus is None else tuple(focus)
    kept = Remembered(asked if is_written(lags) else None, period, extra or None, places, watched)
    whole_fit = found if setting.estimated else None
    search = RepairSearch(
        verdict, evidence, whole_fit, fitted.history, kept, run.notes, result._findings
    )
    if result.pvalue > LEVEL:
        return replace(result, _focus=watched, _nearest=search.nearest_miss())
    result = replace(result, repairs=search.repairs(), notes=run.notes.lines, _focus=watched)
    return with_verdict_without_order(result, verdict) if assumed else result


def with_verdict_without_order(result: GofResult, verdict: Verdict) -> GofResult:
    """Where time is only assumed: the p-value of the other checks, if order decides anything."""
    if result.pvalue > LEVEL:
        return result
    pvalue = verdict.pvalue_without_order()
    if pvalue > LEVEL or any(needs_order(f.check) for f in result._causes[:1]):
        return replace(result, _unordered_pvalue=pvalue)
    return result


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
    rows = evidence.rows
    return replace(
        result,
        _lags=verdict.setting.lags,
        _grid=verdict.setting.grid,
        _bands=result._bands | verdict.bands(),
        _findings=verdict.findings(evidence),
        _shown=replace(rows, along=rows.along | verdict.axes()),
    )


def _note_unchecked(candidates: list[str], verdict: Verdict, notes: Notes) -> None:
    checked = {
        check.subject
        for check in verdict.checks
        if check.name.startswith(("candidate", "intercept"))
    }
    sample = verdict.setting.whole
    own = {one.name for one in regressors_of(sample)}
    own |= {grouping.name for grouping in sample.random.groupings} if sample.random else set()
    for name in (name for name in candidates if name not in checked | own):
        notes.add(
            f"The candidate {name!r} was not checked: it repeats the model's terms, or the model "
            "cannot take it in that role."
        )


def _complete_separation(fit: Fit) -> str:
    """The fit's notes, which name the columns, if it leaves no outcome in doubt."""
    is_certain = not fit.converged and (fit.upper - fit.lower > 1 - 1e-6).all()
    return " ".join(fit.notes) if is_certain else ""


def _pearson(found: Estimate, rows: TestedRows) -> Floats | None:
    if not isinstance(found.model, BuiltIn):
        return None
    mean = np.exp(rows.along["fitted"].clip(-27, 300))
    params = in_blocks(found.model, found.sample.shape, np.asarray(found.params, np.float64))
    variance = found.model._variance(mean, params)
    return None if variance is None else (rows.sample.y - mean) ** 2 / variance
