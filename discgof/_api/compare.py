"""`compare`."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._fitting.specification import Specification
from .._foreign import is_statsmodels, refuse_other_libraries
from .._frames import read_only
from .._inference.likelihood_ratio import on_common_rows, ratio_of, replicated_ratios
from .._inference.paired import paired_pvalue
from .._inference.pvalues import pvalues
from .._notes import Notes, counted, listing
from .._results import CompareResult, Fit, GofResult
from .._sample import DataArguments, common_rows
from .._sample.forecasts import LOG_SCORE, RANKED_SCORE
from .._terms import Home
from .._types import Floats, Rng, Workers
from .reading import read
from .run import Run


def compare(
    *fits: Any,
    n_boot: int = 999,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> CompareResult:
    """Set models of one y side by side, and test each against the one before it.

    All are refitted on the rows that they have in common. The p-value of a likelihood ratio comes
    from simulating the earlier model and refitting both. So it holds with few clusters, for a
    variance of 0, and for models that are not nested. Put the simpler model first: a small
    p-value is evidence against the earlier model, and a large one is none against the later.

    Results of `forecast_test` are compared by their scores instead. Their paired test allows for
    dependence in time and within units, and needs no replicates.

    Parameters
    ----------
    *fits : Fit, GofResult or statsmodels result
        Two or more, or one dict that names them. A test's result stands for its fit.
    n_boot, rng, workers, progress
        As in `gof_test`.

    Returns
    -------
    CompareResult

    Examples
    --------
    >>> from discgof import compare, datasets, fit
    >>> vans = datasets.load_van_deaths()
    >>> models = {name: fit(vans["deaths"], vans[["law"]], name) for name in ("poisson", "negbin")}
    >>> compare(models, rng=1).table["pvalue"].tolist()
    [nan, 0.013]
    """
    given = _named(fits)
    run = Run.of(n_boot, rng, workers, progress, 2)
    forecasts = [isinstance(item, GofResult) and item.fit is None for item in given.values()]
    if all(forecasts):
        return _of_forecasts(given, run.notes)
    if any(forecasts):
        raise TypeError(
            "forecasts cannot be compared with a model that was fitted to the same y; pass the "
            "model's predictions for these rows, from a fit to other rows, through forecast_test"
        )
    return _of_models(given, run)


def _named(fits: tuple[Any, ...]) -> dict[Any, Any]:
    if len(fits) == 1 and isinstance(fits[0], list | tuple):
        fits = tuple(fits[0])
    is_named = len(fits) == 1 and isinstance(fits[0], Mapping)
    given = dict(fits[0] if is_named else enumerate(fits, 1))
    for name, item in given.items():
        refuse_other_libraries(item)
        if not (isinstance(item, Fit | GofResult) or is_statsmodels(item)):
            raise TypeError(
                f"compare takes fits and results of tests, or one dict of them, but item {name!r} "
                f"is of the type {type(item).__name__}; make each with fit or forecast_test"
            )
    if len(given) < 2:
        raise ValueError(f"compare needs at least two fits, but got {len(given)}")
    return given


def _table(given: Mapping[Any, Any], columns: dict[str, Any]) -> pd.DataFrame:
    own = [item.pvalue if isinstance(item, GofResult) else np.nan for item in given.values()]
    tested = {} if np.isnan(own).all() else {"gof_pvalue": own}
    return pd.DataFrame(columns | tested, pd.Index(list(given), tupleize_cols=False))


def _of_models(given: Mapping[Any, Any], run: Run) -> CompareResult:
    specs = {f"model {key!r}": _specification(key, item, run.notes) for key, item in given.items()}
    entrants = on_common_rows(specs, run.notes)
    fits = [Fit._of(entrant.model.found, ()) for entrant in entrants]
    sizes = [np.round(fit.aic / 2 + fit.loglik) for fit in fits]
    for (null, fewer), (rival, size) in pairwise(zip(entrants, sizes, strict=True)):
        if size < fewer:
            run.notes.add(
                f"There are fewer parameters in {rival.name} than in {null.name}. Its p-value does "
                "not test whether the further ones are needed; for that, put it first."
            )
    observed = [ratio_of(a.loglik, b.loglik) for a, b in pairwise(fits)]
    ratios = [replicated_ratios(a, b, run.how, run.notes) for a, b in pairwise(entrants)]
    columns: dict[str, Any] = {"nobs": fits[0].nobs, "n_params": sizes}
    if not np.isnan(sizes).any():
        columns["n_params"] = np.array(sizes, int)
    columns |= {name: [getattr(fit, name) for fit in fits] for name in ("loglik", "aic", "bic")}
    columns["lr"] = [np.nan, *map(float, observed)]
    columns["pvalue"] = [np.nan, *map(_pvalue, observed, ratios)]
    return CompareResult(
        _table(given, columns),
        run.how.n_boot,
        run.notes.lines,
        fits[0]._sample.response,
        tuple(map(_description, fits)),
        tuple(None if values is None else read_only(values) for values in ratios),
    )


def _specification(key: Any, item: Any, notes: Notes) -> Specification:
    fitted = item.fit if isinstance(item, GofResult) else item
    if isinstance(fitted, Fit) and fitted.history:
        notes.add(f"Model {key!r} came from repairs that saw the data, which favours it.")
    spec = read(DataArguments(fitted), None, False, Notes(quiet=True), testing=False)
    if spec.clusters is not None:
        notes.warn(
            f"Model {key!r} has robust errors, so it claims only its mean. But the criteria and "
            "the bootstrap take its whole distribution as right. To test a term with those errors, "
            "read the table of the larger fit."
        )
    return replace(spec, foreign=None, clusters=None)


def _pvalue(observed: Floats, ratios: Floats | None) -> float:
    if ratios is None or np.isnan(observed):
        return np.nan
    return float(pvalues(observed.reshape(1), ratios[:, None])[0])


def _description(fit: Fit) -> str:
    sample = fit._sample
    terms = listing((term.label for term in sample.terms_of(Home.MEAN)), limit=6) or "no covariates"
    known = "" if fit._known is None else ", known parameters"
    return f"{terms}; {fit.model._describe(sample.labels)}{known}"


def _of_forecasts(given: Mapping[Any, GofResult], notes: Notes) -> CompareResult:
    names = [f"forecast {key!r}" for key in given]
    tested = [result._tested for result in given.values()]
    paired = common_rows({name: rows.sample for name, rows in zip(names, tested, strict=True)})
    # The result that was told the most about units and time lends them to the others.
    timelines = [rows.sample.timeline for rows in tested]
    lender = max(range(len(names)), key=lambda i: (timelines[i].grouped, timelines[i].timed))
    order = np.argsort(paired[lender])
    paired, n = [places[order] for places in paired], len(order)
    timeline = timelines[lender].take(paired[lender])
    if any(rows.sample.n > n for rows in tested):
        notes.add(f"The scores are those of the {counted(n, 'row')} that all forecasts have.")

    logs, ranked = [], []
    for name, rows, places in zip(names, tested, paired, strict=True):
        if LOG_SCORE not in rows.along:
            raise ValueError(f"{name} was stored without scores; run forecast_test again")
        logs.append(rows.along[LOG_SCORE][places])
        ranked.append(rows.along[RANKED_SCORE][places])
        if np.isinf(logs[-1]).any():
            notes.warn(f"The log score of {name} is infinite, as it ruled out what happened.")
    is_dated = isinstance(tested[lender].sample.index, pd.DatetimeIndex | pd.PeriodIndex)
    in_time = timeline.timed or is_dated or any(result._lags for result in given.values())
    notes.add(_dependence(timeline.n_units > 1, timeline.timed, in_time))
    with np.errstate(invalid="ignore"):
        tests = [paired_pvalue(b - a, timeline, in_time) for a, b in pairwise(logs)]
    columns = {"nobs": n, "log_score": np.mean(logs, axis=1), "rps": np.mean(ranked, axis=1)}
    table = _table(given, columns | {"pvalue": [np.nan, *tests]})
    forms = tuple(rows.form for rows in tested)
    return CompareResult(table, 0, notes.lines, tested[0].sample.response, forms)


def _dependence(is_panel: bool, timed: bool, in_time: bool) -> str:
    if is_panel and timed:
        return "The test allows for dependence within units, and for shocks that they share."
    if is_panel:
        return (
            "The test allows for dependence within units. To allow for shocks that they share too, "
            "give forecast_test time=."
        )
    if in_time:
        return "The test allows for dependence between rows that are near in time."
    return (
        "The test takes the rows as independent, as lags=0 says. For forecasts of a series, give "
        "forecast_test time=."
    )
