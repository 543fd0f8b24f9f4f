"""`forecast_test`."""

from dataclasses import replace

from .._diagnosis.seasons import seasons_of
from .._diagnosis.setting import Setting
from .._diagnosis.verdict import Verdict, plan_for
from .._fitting.forecasts import null_model_of
from .._inference.battery import pairs_at
from .._models.base import Model
from .._models.supply import Supply
from .._options import ONE_LAG, is_written, lag_set
from .._results import GofResult
from .._results.test import LEVEL, TestedRows
from .._sample import Candidates, DataArguments, read_coords, recognised
from .._sample.forecasts import read_forecasts, scores_of
from .._sample.order import check_order, time_is_stated
from .._types import Data, Lags, Rng, Workers
from .diagnose import checking_grid, conclude, lags_with_pairs, with_verdict_without_order
from .run import Run

_IMPOSSIBLE = 1000.0  # stands for minus the log of 0 in the check for outliers


def forecast_test(
    y: Data,
    forecast: Data = None,
    lags: Lags = ONE_LAG,
    *,
    draws: Data = None,
    X: Data = None,
    groups: Data = None,
    time: Data = None,
    n_boot: int = 999,
    grid: int = 128,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
    coords: Data = None,
    exposure: Data = None,
) -> GofResult:
    """Test forecasts of a discrete y that were made by anything at all, without a refit.

    The null hypothesis is that these exact probabilities are right, so they must not have seen
    the y that they are tested on. For the serial checks they
    must be one step ahead; otherwise pass ``lags=0``. The arguments that are not listed are as in
    `diagnose`.

    Parameters
    ----------
    y : array_like
        What happened. Three or more labels that are text, or an unordered Categorical, are classes
        without an order, which have checks of their own.
    forecast : distribution, array_like or DataFrame
        A discrete `scipy.stats` distribution with one set of parameters for each row; P(y = 1) for
        each row; or an n x K table of probabilities, as from ``predict_proba``. A frame's columns
        are the labels. An array's are the sorted labels of y if all K occur, and otherwise 0 to
        K - 1 or 1 to K; if two readings fit, that is an error.
    draws : array_like, xarray.DataArray, DataTree or InferenceData
        Instead of `forecast`: n x m whole numbers, or an array with the dimensions chain and
        draw. The m draws are the replicates, whatever `n_boot` is.
    X : array_like or DataFrame, optional
        Segments and covariates to check the forecasts against.
    exposure : array_like, optional
        The time or size for which each row was at risk. The forecasts are checked along it, and
        never multiplied by it: they must already be those of y.

    Returns
    -------
    GofResult
        As from `diagnose`, with the check `bias`, and then S1 and S2. Its `fit` is None.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from discgof import forecast_test
    >>> y = np.random.default_rng(0).poisson(4, 300)
    >>> forecast_test(y, stats.poisson(5), rng=1).to_dict()["causes"][0]["cause"]
    'too high'
    """
    asked, size = lag_set(lags, "lags"), checking_grid(grid, "forecast_test")
    run = Run.of(n_boot, rng, workers, progress, 120 + 4 * len(asked))

    given = read_forecasts(
        DataArguments(y, X, exposure=exposure, groups=groups, time=time), forecast, draws, run.notes
    )
    sample, drawn = recognised(given.sample), given.ranks is not None
    check_order(Model(), sample, bool(asked), run.notes, is_written(lags))
    chosen = lags_with_pairs(asked, sample.timeline, run.notes)
    if drawn:
        run = replace(run, how=replace(run.how, n_boot=len(given.table)))

    setting = Setting(
        model=Model(),
        supplies=Supply.INDEX | (Supply.INTERVALS if given.zero is None else Supply.CHANCE_OF_ZERO),
        whole=sample,
        sample=sample,
        rows=slice(None),
        estimated=False,
        lags=chosen,
        pairs=pairs_at(chosen, sample.timeline),
        grid=size,
        candidates=Candidates(),
        cycles=seasons_of(sample, None, bool(asked)),
        forecast_means=given.mean,
        classes=given.classes,
        is_drawn=drawn,
        # Draws are exchangeable with y only if the whole of each replicate is a draw.
        anchor=None if drawn or not chosen else (given.lower, given.upper),
        coords=read_coords(coords, None, sample, run.notes),
    )
    plan = plan_for(setting)
    job, output, curve = run.observe(null_model_of(given), plan)
    if given.ruled_out is not None and given.ruled_out.any():
        output[plan.slices["outlier",]] = _IMPOSSIBLE
        run.notes.add(f"The forecast ruled out what happened in {sample.rows(given.ruled_out)}.")
    replicates = run.resample(job)

    along = {"fitted": given.level} | scores_of(given, forecast, len(y))
    if given.zero is not None:
        along["chance of zero"] = given.zero[1] - given.zero[0]
    if given.classes is not None:
        along["classes"] = given.classes
    rows = TestedRows(sample, given.lower, given.upper, along, given.form)
    verdict = Verdict.of(setting, plan, output, replicates, run.notes)
    numbered = setting.categories > 2 and all(map(str.isdigit, sample.labels))
    if numbered and given.classes is None and verdict.joint.pvalue <= LEVEL:
        run.notes.add(
            "The categories were taken to be in order. If they are classes without one, pass "
            "y=pd.Categorical(y) for the checks of those."
        )
    shape = curve - replicates.curves.mean(axis=0)
    evidence = verdict.evidence(rows, shape, ruled_out=given.ruled_out)
    result = replace(conclude(run, verdict, evidence, None, curve, replicates), _method="forecast")
    if chosen and not time_is_stated(Model(), sample, is_written(lags)):
        return with_verdict_without_order(result, verdict)
    return result
