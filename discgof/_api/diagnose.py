"""`diagnose`."""

from dataclasses import replace
from itertools import chain

import numpy as np

from .._diagnosis.calibration import calibrate
from .._diagnosis.findings import Evidence, rank
from .._diagnosis.plan import Plan
from .._fitting.custom import CustomEngine
from .._fitting.estimate import estimate
from .._fitting.source import read_source
from .._inference.bootstrap import bootstrap, check_size, observe
from .._inference.pvalues import TIE, assemble, critical_values
from .._input.covariates import distinct_names
from .._jobs.schedule import check_workers
from .._models import CustomModel, Model, Ordered, model_lags
from .._notes import Notes, listing
from .._options import grid_size, lag_set, lags_fit, random_key, whole
from .._results import Band, GofResult
from .._types import Data, Lags, Params, Rng, Workers


def diagnose(
    y: Data,
    X: Data = None,
    model: Model | str | None = None,
    lags: Lags = 2,
    *,
    data: Data = None,
    offset: Data = None,
    exposure: Data = None,
    params: Params | None = None,
    n_boot: int = 999,
    grid: int = 128,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> GofResult:
    """Look for the usual faults of a model, and name the likeliest.

    The checks are `dispersion`, `zeros` (for counts), `serial[j]` for each lag, `covariate[x]`
    for each column of X, `time` and `shape`. They share one bootstrap. With ``lags=0`` the rows
    have no order, and the serial and time checks are left out.

    The arguments are those of `gof_test`, but `grid` must be a number.

    Returns
    -------
    GofResult
        Its `pvalue` is that of all the checks together. To pick out single checks, read the
        table's column `adjusted`: the plain p-values do not allow for there being many.

    Examples
    --------
    >>> from discgof import datasets, diagnose
    >>> vans = datasets.load_van_deaths()
    >>> result = diagnose(vans["deaths"], vans[["law"]], "poisson", rng=1)
    >>> result.to_dict()["causes"][0]["cause"]
    'a break or drift'
    """
    chosen, size, n_boot = lag_set(lags, "lags"), grid_size(grid), whole(n_boot, "n_boot", 1)
    if size == 0:
        raise ValueError("diagnose takes its norms on a grid; use grid=512, say, not 'exact'")
    check_size(n_boot, 20 + len(chosen))
    check_workers(workers, progress)
    key, notes = random_key(rng), Notes()

    source = read_source(
        y, X, model, notes, data=data, offset=offset, exposure=exposure, params=params
    )
    lags_fit(chosen, source.n)
    check_size(n_boot, 20 + len(chosen) + 8 * len(source.sample.names))
    source.check_order(bool(chosen), notes)
    fitted, engine, seen = estimate(source, notes)
    sample, ordered = fitted._sample, isinstance(source.model, Ordered)
    custom = isinstance(source.model, CustomModel)
    zeros = engine.has_zeros if isinstance(engine, CustomEngine) else not ordered
    names = tuple(distinct_names(sample.names, (), notes))
    plan = Plan.of(sample.X[:, -source.n :], names, chosen, size, ordered, zeros)

    output, curve = observe(seen, plan, key)
    mean = None if ordered or custom else np.exp(seen.indexes().clip(max=300))
    del seen  # it holds the memory of one worker
    draws = bootstrap(engine, plan, source.n, n_boot, key, workers, progress, notes)
    failed = np.isinf(draws.values[:, 0])
    fitted_lags = () if source.params is not None else chain(*model_lags(source.model).values())
    checks = plan.checks(np.vstack([output, draws.values[~failed]]), set(fitted_lags))
    if empty := [check.name for check in checks if np.ptp(check.values) <= 10 * TIE]:
        if len(empty) == len(checks):
            raise ValueError(
                "there is nothing to check: the model fits every frequency of y exactly. "
                "Add covariates, or lags of at least 1"
            )
        notes.add(f"Left out, since the fit leaves them nothing to see: {listing(empty)}.")
    checks = [check for check in checks if check.name not in empty]

    joint = calibrate(checks, failed)
    limits = joint.limits
    table = {("overall", "min-p"): [joint.overall[0], joint.pvalue]}
    table["overall", "min-p"] += [critical_values(joint.overall[1:]), joint.pvalue]
    for i, check in enumerate(checks):
        critical = limits[i, int(check.z > 0 or not check.two_sided)]
        table[check.name, check.norm] = [check.values[0], joint.raw[i], critical, joint.adjusted[i]]
    evidence = Evidence(fitted, plan, curve - draws.curves.mean(axis=0), mean)
    result = assemble(
        list(table), np.array(list(table.values())), joint.overall[1:], fitted, curve, draws, notes
    )

    findings = [evidence.finding(check) for check in checks]
    bands = {
        check.name: Band(check.values[:1].copy(), limits[i, :1], limits[i, 1:])
        for i, check in enumerate(checks)
        if check.two_sided
    }
    return replace(
        result,
        _lags=chosen,
        _grid=size,
        _bands=result._bands | bands,
        _findings=tuple(findings[i] for i in rank(checks, findings, joint.strength, ordered)),
    )
