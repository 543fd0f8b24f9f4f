"""Monte Carlo studies of size and power."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._fitting.identification import identify
from .._fitting.truth import Truth
from .._frames import row_index
from .._inference.battery import Battery
from .._inference.bootstrap import MOST_FAILED, check_size
from .._inference.study import Sampler, Study, warp_rates
from .._jobs import memory, schedule
from .._models import as_model
from .._models.base import Model
from .._models.builtin import BuiltIn
from .._notes import Notes
from .._options import probability, random_key, whole
from .._results import PowerResult
from .._sample import (
    DataArguments,
    Sample,
    check_against,
    first_column,
    require_smooths,
    rows_to_simulate,
    slope_places,
    with_slopes,
)
from .._terms import Home
from .._types import Data, Floats, Lags, Rng, Workers
from .reading import refuse_order
from .simulate import model_of, read_truth


def power_study(
    model: Model | str,
    truth: Any,
    X: Data = None,
    lags: Lags = 1,
    *,
    nobs: int | None = None,
    Z: Data = None,
    trials: Data = None,
    weights: Data = None,
    groups: Data = None,
    time: Data = None,
    tests: str | Sequence[str] = ("S2", "S1"),
    n_sim: int = 1000,
    n_boot: int | None = None,
    level: float = 0.05,
    grid: int | str = 128,
    rng: Rng = None,
    workers: Workers = None,
    progress: bool | None = None,
    dispersion: Data = None,
) -> PowerResult:
    """How often the tests reject `model` when the data come from `truth`.

    The arguments that are not listed are as in `gof_test`. Z, trials and dispersion go to whichever
    of the two models takes them. So do the columns of `groups` after the first; and `model` has the
    random terms of a Fit's formula, unless it names `slopes` of its own.

    Parameters
    ----------
    model : model object or str
        The model that is fitted and tested in each sample.
    truth : Fit, (model, params) or callable
        A Fit brings its own data, unless X or another data keyword is given. A function takes a
        numpy Generator and returns y or ``(y, X)``. Only a built-in truth runs wholly compiled.
    X : array_like or DataFrame, optional
        The covariates of both models, the same in every sample.
    nobs : int, optional
        The length of a sample, if there is no X.
    n_sim : int
        The number of samples.
    n_boot : int, optional
        The replicates for each sample. By default the warp bootstrap: one replicate for each
        sample, pooled for the critical value.
    level : float
        The level at which a test rejects.

    Examples
    --------
    >>> from discgof import power_study
    >>> study = power_study("poisson", ("ingarch", [1, 0.4, 0.2]), nobs=200, rng=1)
    >>> bool(study.table["rejection_rate"].iloc[0] > 0.9)
    True
    """
    chosen, battery = as_model(model), Battery.asked(tests, lags, grid)
    n_sim, level = whole(n_sim, "n_sim", 1), probability(level, "level")
    n_boot = None if n_boot is None else whole(n_boot, "n_boot", 1)
    check_size(n_sim, 2 * len(battery.rows), "n_sim")
    check_size(n_boot or 1, len(battery.rows))
    schedule.check_workers(workers, progress)
    key, notes = random_key(rng), Notes()
    if level * ((n_boot or n_sim) + 1) < 1:
        name = "n_sim" if n_boot is None else "n_boot"
        notes.warn(f"{name} is too small for any p-value to reach the level {level:g}.")

    given = DataArguments(
        X=X, Z=Z, trials=trials, weights=weights, groups=groups, time=time, dispersion=dispersion
    )
    drawn, rows = (truth, None) if callable(truth) else _truth_and_rows(chosen, truth, given, nobs)
    if weights is not None or (rows is not None and rows.weighted):
        refuse_order(bool(battery.lags))
    sampler = Sampler(chosen, drawn, given, rows, key)
    pilot, likelihood = sampler.pilot(notes), None
    if nobs is not None and callable(truth) and pilot.sample.n != nobs:
        raise ValueError(f"nobs is {nobs}, but truth gives {pilot.sample.n} usable rows")
    battery, n = battery.on(pilot.timeline), pilot.timeline.n
    if sampler.is_compiled and isinstance(chosen, BuiltIn):
        check_against(chosen, pilot.sample)
        battery = battery.fitted_to(chosen, pilot.sample, notes)
        likelihood = identify(chosen, pilot.sample, None, notes)[1]
    needed = battery.memory(n) + (30.0 * n if likelihood is None else 2 * likelihood.memory)
    memory.require(needed, "the study", "use fewer rows")

    study = Study(sampler, battery, n_boot, likelihood, needed)
    failures, observed, null = schedule.run(study, n_sim, workers, progress)
    fitted = failures[:, 0] == 0
    _report_failures(fitted, failures[fitted, 1], notes)
    if n_boot is None:
        rate, error = warp_rates(observed[fitted], null[fitted], level)
    else:
        rate = np.mean(null[fitted] <= level, axis=0)
        error = np.sqrt(rate * (1 - rate) / fitted.sum())
    index = row_index(battery.rows)
    table = pd.DataFrame({"rejection_rate": rate, "mc_error": error}, index)
    n_failed = int(n_sim - fitted.sum())
    return PowerResult(table, chosen, n, n_sim, n_boot, level, n_failed, notes.lines)


def _truth_and_rows(
    model: Model, truth: Any, given: DataArguments, nobs: int | None
) -> tuple[Truth, Sample]:
    """The truth, and its rows as the model sees them."""

    def unwanted(by: Model) -> set[str]:
        return {name for name in ("Z", "trials", "dispersion") if by._objection(name, True)}

    only_ours = unwanted(model_of(truth)) - unwanted(model)
    theirs = replace(given, **dict.fromkeys(only_ours))
    if given.groups is not None and not model_of(truth)._effects.is_random:
        theirs = replace(theirs, groups=first_column(given.groups))
    drawn = read_truth(truth, theirs, nobs)
    rows = drawn.sample
    if rows.terms.smooths:  # the truth holds its curves, but the model is to fit them
        require_smooths(model)
        rows = truth._sample
    if given.groups is not None or any(name in given.stated() for name in only_ours):
        own = rows_to_simulate(None, given, rows.n if given.weights is None else None)
        order = np.argsort(own.positions)[rows.positions] if not rows.weighted else slice(None)
        own = own.take(order, rows.timeline)
        random = rows.random if model._effects.terms and model == drawn.model else own.random
        rows = replace(rows.with_data_of(own, only_ours), random=random)
    ours, true = model._effects, model_of(truth)._effects
    is_stated = given.groups is not None and not (ours.terms and ours == true)
    if rows.random is not None and (is_stated or ours.slopes != true.slopes):
        X, places = rows.equations[Home.MEAN], slope_places(model._effects.slopes, rows)
        rows = replace(rows, random=with_slopes(rows.random, X, places))
    return drawn, rows.with_data_of(None, unwanted(model))


def _report_failures(fitted: Any, failed_replicates: Floats, notes: Notes) -> None:
    lost, total = int(np.sum(~fitted)), len(fitted)
    if lost > MOST_FAILED * total:
        raise ValueError(
            f"{lost:,} of {total:,} samples could not be drawn or fitted, over the limit of one "
            "in five; check that the truth is stable and that y varies"
        )
    if lost:
        notes.warn(f"{lost:,} of {total:,} samples could not be drawn or fitted, and are left out.")
    if share := failed_replicates.mean():
        notes.warn(
            f"{100 * share:.2g}% of the replicates exploded or could not be refitted. They count "
            "as extreme, which lowers the rejection rates."
        )
