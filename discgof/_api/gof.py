"""`gof_test` and `fit`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._fitting.engines import CompiledEngine
from .._fitting.estimate import estimate
from .._inference.asymptotic import check_asymptotic, draw_limit
from .._inference.battery import Battery
from .._inference.bootstrap import Draws
from .._inference.pvalues import TIE, critical_values, process_scale, pvalues
from .._models.base import Model
from .._notes import Notes, listing
from .._options import ONE_LAG, choice, is_written
from .._results import Fit, GofResult
from .._sample import DataArguments
from .._sample.order import time_is_stated
from .._types import Data, Floats, Lags, Params, Rng, Workers
from .reading import lags_for, read, with_history
from .run import Run


def fit(
    y: Data,
    X: Data = None,
    model: Model | str | None = None,
    *,
    data: Data = None,
    offset: Data = None,
    exposure: Data = None,
    Z: Data = None,
    trials: Data = None,
    weights: Data = None,
    groups: Data = None,
    time: Data = None,
    dispersion: Data = None,
    robust: bool = False,
    clusters: Data = None,
) -> Fit:
    """Fit a model by maximum likelihood.

    The arguments are those of `gof_test`. There are two more.

    Parameters
    ----------
    robust : bool
        Take the standard errors from a sandwich, which holds if only the mean is right. Under unit
        effects they are clustered by unit.
    clusters : array_like, str or two of them, optional
        Each row's cluster, within which rows may depend on each other in any way. It implies
        `robust`. With under 30 clusters, p-values and intervals use Student's t.

    Examples
    --------
    >>> from discgof import datasets, fit
    >>> vans = datasets.load_van_deaths()
    >>> fit(vans["deaths"], vans[["law"]], "poisson").params.round(3).to_dict()
    {'const': 2.26, 'law': -0.617}
    """
    notes = Notes()
    spec = read(
        DataArguments(y, X, data, offset, exposure, Z, trials, weights, groups, time, dispersion),
        model,
        False,
        notes,
        testing=False,
        robust=robust,
        clusters=clusters,
    )
    return Fit._of(estimate(replace(spec, params=None), notes)[0], notes.lines)


def gof_test(
    y: Data,
    X: Data = None,
    model: Model | str | None = None,
    lags: Lags = ONE_LAG,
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
    tests: str | Sequence[str] = ("S2", "S1"),
    method: str = "bootstrap",
    n_boot: int = 999,
    grid: int | str = 128,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
    dispersion: Data = None,
) -> GofResult:
    """Test whether a model gives the right distribution of y, given X and the past.

    The fitted model gives each observation an interval ``[F_t(y_t - 1), F_t(y_t)]``. If the model
    is right, a point drawn from each would be uniform and independent of the earlier ones. S1
    measures the departure from uniformity and S2 that from independence too, with the drawing
    averaged out. Their null distribution comes from simulating the fitted model and refitting it.

    Parameters
    ----------
    y : array_like, str, Fit or statsmodels result
        The response; or a formula, with `data`; or a fitted model, alone.
    X : array_like or DataFrame, optional
        The covariates, without a constant and without lags of y. They are held fixed in the
        bootstrap. Text and Categorical columns become dummies.
    model : model object or str
        Such as ``"probit"``, ``"poisson"`` or ``Ordered("logit", past_obs=1)``.
    lags : int or sequence of int
        The lags that *the test* looks at: L means 1..L, and 0 none, as for a cross-section.
        Lags in the model belong to the model object. If nothing else says that the rows are in
        time order, writing `lags` does.
    data : DataFrame, optional
        For a formula, which may have the parts ``cbind(yes, no) ~ x + offset(o) + (1 | unit) | z``.
        Each of the next seven arguments may then be the name of a column.
    offset, exposure : array_like or str, optional
        The index gains the offset, and the log of the exposure.
    Z : array_like or DataFrame, optional
        The covariates of a second equation: for zeros, for the scale, or for the cutpoints.
    trials : array_like or int, optional
        For the binomial families; 1 if left out.
    weights : array_like, optional
        Frequencies: the result is that of the rows repeated. They need ``lags=0``.
    groups : array_like, optional
        Each row's unit. Lags, in the model and in the test, stay within a unit. With
        ``effects="random"`` there may be several columns, each with an intercept; the first is the
        unit. A formula can state random terms instead, as in ``y ~ x + (1 + x | a) + (1 | b)``.
    time : array_like, optional
        Each row's period: whole numbers, dates or periods. Rows may then come in any order, and
        periods may be absent. Without it, a unit's rows are consecutive periods.
    params : mapping or array_like, optional
        Known parameters, by name or in order. Nothing is then estimated. Do not pass estimates
        from the same data: the test would hardly ever reject.
    holdout : int, optional
        Fit on all but this many last periods, and test on those. Each replicate repeats the split.
    tests : str or sequence of str
        Any of "S1", "S2", "R1", "R2", "R1:M", "R2:M" (as in "R2:50") and "Z".
    method : "bootstrap" or "asymptotic"
        The second draws S1 and S2 from their Gaussian limit, with no refit: for long samples.
    n_boot : int
        The number of replicates. The smallest possible p-value is ``1 / (n_boot + 1)``.
    grid : int or "exact"
        The points on which the norms are taken.
    rng : seed or numpy Generator, optional
        Replicate b depends only on this and on b: not on `workers`, and not on `n_boot`.
    workers : int or concurrent.futures.Executor, optional
        A number of threads, or -1 for all. By default threads are used if the job is long.
    progress : bool, optional
        By default a bar appears on a terminal or in a notebook after two seconds.
    dispersion : array_like or DataFrame, optional
        Covariates on which alpha or rho depends, in a family that has one. In a formula, the term
        ``dispersion(a + b)``.

    Returns
    -------
    GofResult
        Its `pvalue` is that of the CvM norm of the first test.

    See Also
    --------
    diagnose : Names the likely cause of a misfit. It also sees a wrong functional form,
        heteroskedasticity and breaks, to which S1 and S2 are nearly blind.
    forecast_test : For distributions that were made by anything else, without seeing y.

    References
    ----------
    I. Kheifets and C. Velasco (2017), "New goodness-of-fit diagnostics for conditional discrete
    response models", arXiv:1706.00378.

    Examples
    --------
    >>> from discgof import datasets, gof_test
    >>> vans = datasets.load_van_deaths()
    >>> gof_test(vans["deaths"], vans[["law"]], "poisson", rng=1).pvalue < 0.05
    True
    """
    lags = lags_for(y, lags)
    battery = replace(Battery.asked(tests, lags, grid), keeps_curve=True)
    choice(method, "method", ("bootstrap", "asymptotic"))
    run = Run.of(n_boot, rng, workers, progress, len(battery.rows))

    given = DataArguments(
        y, X, data, offset, exposure, Z, trials, weights, groups, time, dispersion
    )
    in_time, written = bool(battery.lags), is_written(lags)
    spec = read(given, model, in_time, run.notes, params, holdout, lags_written=written)
    if method == "asymptotic":
        check_asymptotic(spec, battery)
    battery = battery.on(spec.timeline)
    _, fitted, null_model = run.fit(spec)
    if spec.clusters is not None:
        run.notes.add(
            "This fit has robust errors, so it claims only that its mean is right. This test "
            "judges the whole distribution; diagnose checks the mean alone."
        )
    battery = battery.fitted_to(spec.model, spec.sample, run.notes)

    rows = run.tested_rows(null_model) if holdout else None
    if battery.is_incomplete:
        seen = rows or run.tested_rows(null_model)
        battery = battery.matched_to(seen.lower, seen.upper)
        battery.warn_of_selection(run.notes)
    job, output, curve = run.observe(null_model, battery)
    if method == "asymptotic" and isinstance(null_model.engine, CompiledEngine):
        draws = draw_limit(null_model.engine, battery, run.how, run.notes)
    else:
        draws = run.resample(job)
    table, null = _judge(battery, output, draws, run.notes)
    result = run.assemble(battery.rows, table, null, with_history(fitted, y), curve, draws)
    return replace(
        result,
        _method=method,
        _lags=battery.lags,
        _grid=battery.grid,
        _holdout=spec.holdout,
        _shown=rows,
        _time_assumed=in_time and not time_is_stated(spec.model, spec.sample, written),
    )


def _judge(battery: Battery, output: Floats, draws: Draws, notes: Notes) -> tuple[Floats, Floats]:
    """The table, and the null distribution of its first row."""
    rows, squared = battery.rows, battery.squared
    observed, null = battery.pool(output), battery.pool(draws.values)
    observed[process_scale(observed, squared) <= TIE] = 0
    null[process_scale(null, squared) <= TIE] = 0
    if zero := dict.fromkeys(test for (test, _), v in zip(rows, observed, strict=True) if v == 0):
        notes.add(f"The fit makes {listing(zero)} zero, so it tests nothing and its p-value is 1.")
    p = pvalues(process_scale(observed, squared), process_scale(null, squared))
    return np.column_stack([observed, p, critical_values(null)]), null[:, 0]
