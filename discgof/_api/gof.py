"""`gof_test` and `fit`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._fitting.engines import CompiledEngine
from .._fitting.estimate import estimate
from .._fitting.source import read_source
from .._inference.asymptotic import check_asymptotic, draw_limit
from .._inference.battery import Battery
from .._inference.bootstrap import bootstrap, check_size, observe
from .._inference.pvalues import TIE, assemble, critical_values, process_scale, pvalues
from .._jobs.schedule import check_workers
from .._models import Model
from .._notes import Notes, listing
from .._options import choice, random_key, whole
from .._results import Fit, GofResult
from .._types import Data, Lags, Params, Rng, Workers


def fit(
    y: Data,
    X: Data = None,
    model: Model | str | None = None,
    *,
    data: Data = None,
    offset: Data = None,
    exposure: Data = None,
) -> Fit:
    """Fit a model by maximum likelihood.

    The arguments are those of `gof_test`.

    Examples
    --------
    >>> from discgof import datasets, fit
    >>> vans = datasets.load_van_deaths()
    >>> fit(vans["deaths"], vans[["law"]], "poisson").params.round(3).to_dict()
    {'const': 2.26, 'law': -0.617}
    """
    notes = Notes()
    source = read_source(y, X, model, notes, data=data, offset=offset, exposure=exposure)
    source.check_order(False, notes)
    return estimate(replace(source, params=None), notes)[0]


def gof_test(
    y: Data,
    X: Data = None,
    model: Model | str | None = None,
    lags: Lags = 1,
    *,
    data: Data = None,
    offset: Data = None,
    exposure: Data = None,
    params: Params | None = None,
    tests: str | Sequence[str] = ("S2", "S1"),
    method: str = "bootstrap",
    n_boot: int = 999,
    grid: int | str = 128,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> GofResult:
    """Test whether a model gives the right distribution of y, given X and the past.

    The fitted model gives each observation an interval ``[F_t(y_t - 1), F_t(y_t)]``. If the model
    is right, a point drawn from each would be uniform and independent of the earlier ones. S1
    measures the departure from uniformity and S2 that from independence too, with the drawing
    averaged out. Their null distribution comes from simulating the fitted model and refitting it.

    Parameters
    ----------
    y : array-like, str, Fit or statsmodels result
        The response; or a formula, with `data`; or a fitted model, alone.
    X : array-like or DataFrame, optional
        The covariates, without a constant and without lags of y. They are held fixed in the
        bootstrap. Text and Categorical columns become dummies.
    model : model object or str
        Such as ``"probit"``, ``"poisson"`` or ``Ordered("logit", past_obs=1)``.
    lags : int or sequence of int
        The lags that *the test* looks at: L means 1..L, and 0 none, as for a cross-section.
        Lags in the model belong to the model object.
    data : DataFrame, optional
        For a formula.
    offset, exposure : array-like or str, optional
        Added to the index as it is, and as its log. With `data`, the name of a column.
    params : mapping or array-like, optional
        Known parameters, by name or in order. Nothing is then estimated. Do not pass estimates
        from the same data: the test would hardly ever reject.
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

    Returns
    -------
    GofResult
        Its `pvalue` is that of the CvM norm of the first test.

    See Also
    --------
    diagnose : Names the likely cause of a misfit. It also sees a wrong functional form,
        heteroskedasticity and breaks, to which S1 and S2 are nearly blind.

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
    battery = replace(Battery.asked(tests, lags, grid), keeps_curve=True)
    choice(method, "method", ("bootstrap", "asymptotic"))
    n_boot = whole(n_boot, "n_boot", 1)
    check_size(n_boot, len(battery.rows))
    check_workers(workers, progress)
    key, notes = random_key(rng), Notes()

    source = read_source(
        y, X, model, notes, data=data, offset=offset, exposure=exposure, params=params
    )
    if method == "asymptotic":
        check_asymptotic(source.model, battery)
    battery.check(source.n)
    source.check_order(bool(battery.lags), notes)
    fitted, engine, seen = estimate(source, notes)
    battery = battery.fitted_to(source.model, source.sample, notes)

    output, curve = observe(seen, battery, key)
    del seen  # it holds the memory of one worker
    if method == "asymptotic" and isinstance(engine, CompiledEngine):
        draws = draw_limit(engine, battery, n_boot, key, workers, progress, notes)
    else:
        draws = bootstrap(engine, battery, source.n, n_boot, key, workers, progress, notes)

    rows, squared = battery.rows, battery.squared
    observed, null = battery.pool(output), battery.pool(draws.values)
    observed[process_scale(observed, squared) <= TIE] = 0
    null[process_scale(null, squared) <= TIE] = 0
    if zero := dict.fromkeys(test for (test, _), v in zip(rows, observed, strict=True) if v == 0):
        notes.add(f"The fit makes {listing(zero)} zero, so it tests nothing and its p-value is 1.")
    p = pvalues(process_scale(observed, squared), process_scale(null, squared))
    table = np.column_stack([observed, p, critical_values(null)])
    result = assemble(rows, table, null[:, 0], fitted, curve, draws, notes)
    return replace(result, _method=method, _lags=battery.lags, _grid=battery.grid)
