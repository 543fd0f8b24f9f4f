"""What the reports say. They follow R's print.htest and summary.clm."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._inference.battery import is_serial
from .._models.layout import Block
from .._notes import counted, listing
from .._results import Fit, GofResult, PowerResult
from .._results.test import LEVEL, UNCHECKED
from .._sample import Sample
from . import formats, random_effects
from .advice import advice, without_order
from .checks import checks_table, rejecting_checks
from .page import Lines, Page, Prose, Section, legend_for, table_of

_METHODS = {
    "bootstrap": "parametric bootstrap",
    "asymptotic": "asymptotic distribution",
    "forecast": "draws from the forecasts",
    "flips": "of the mean alone, by flipping signs",
}
# A z test makes no sense for a cutpoint, nor for a parameter whose null is its bound.
_CAPTIONS: dict[Block | None, str] = {
    Block.CUTPOINTS: "Threshold coefficients:",
    Block.DISPERSION: "Dispersion:",
    Block.SIGMA: "Standard deviation of the random intercepts:",
}


def _data(sample: Sample, nobs: int, link: str = "on") -> str:
    covariates = counted(len(sample.names), "covariate") if sample.names else "no covariates"
    if sample.smooths:
        lines = {name for smooth in sample.smooths for name in smooth.lines}
        others = len(set(sample.names) - lines)
        covariates = f"{counted(others, 'covariate')} and " if others else ""
        covariates += counted(len(sample.smooths), "smooth")
    if sample.side:
        covariates += f", {len(sample.side.names)} in the second equation"
    if sample.dispersion.names:
        covariates += f", {len(sample.dispersion.names)} for the dispersion"
    offset = "" if sample.offset is None else " and an offset"
    offset = ", with an exposure" if offset and link != "on" else offset
    weighted = " by their weights" if sample.weighted else ""
    along = f" {link} {covariates}" if link == "on" or sample.names else ""
    return f"data:  {sample.response}{along}{offset}, {nobs} observations{weighted}"


def _panel(
    sample: Sample, lags: Sequence[int] = (), tested: Sample | None = None, dynamic: bool = False
) -> list[str]:
    """Units, periods, gaps and pairs, unless the rows are an unbroken series or a cross-section."""
    timeline = sample.timeline
    has_gaps = bool(lags or dynamic) and not timeline.is_unbroken
    if not (has_gaps or timeline.timed or timeline.grouped):
        return []
    if not (lags or dynamic or timeline.timed):
        sizes = dict.fromkeys(map(str, np.sort(np.diff(timeline.starts))[[0, -1]]))
        return [f"panel: {counted(timeline.n_units, 'group')} of {' to '.join(sizes)} rows"]
    parts = [counted(timeline.n_units, "unit")] if timeline.grouped else []
    parts.append(counted(len(np.unique(timeline.periods)), "period"))
    if timeline.step:
        parts[-1] += f" (step: {timeline.step})"
    gaps = int(np.sum(timeline.steps > 1))
    parts.append(counted(gaps, "gap") if gaps else "no gaps")
    for lag in lags[:3]:
        pairs = (tested or sample).timeline.count_pairs(lag)
        parts.append(f"{counted(pairs, 'pair')} at lag {lag}")
    return [f"{'panel:' if timeline.grouped else 'time: '} {', '.join(parts)}"]


def _model(fit: Fit) -> list[str]:
    known = "" if fit._known is None else ", known parameters"
    model = random_effects.described_model(fit)._describe(fit._sample.labels)
    errors = [] if fit._clusters is None else [f"errors: {fit._clusters}"]
    return [f"model: {model}{known}", *random_effects.terms_line(fit), *errors]


def _heading(result: GofResult) -> list[str]:
    fit = result.fit
    if fit is None:
        sample = result._tested.sample
        lines = [_data(sample, sample.n, "against"), *_panel(sample, result._lags)]
        return [*lines, f"forecast: {result._tested.form}"]
    plain = fit._sample.times is None and not result._holdout
    tested = None if plain else result._tested.sample
    panel = _panel(fit._sample, result._lags, tested, fit.model._longest_lag > 0)
    lines = [_data(fit._sample, fit.nobs), *panel, *_model(fit)]
    if tested is not None and result._holdout:
        periods = counted(result._holdout, "period")
        lines.append(f"holdout: tested on the next {periods}, {counted(tested.n, 'observation')}")
    return lines


def _notes(notes: Sequence[str]) -> list[Section]:
    return [Prose("Notes:", [(note, "") for note in notes])] if notes else []


def _history(fit: Fit) -> list[Section]:
    heading = "This model came from these repairs, so its p-values overstate its fit:"
    return [Prose(heading, [(repair, "") for repair in fit.history])] if fit.history else []


def _caveat(result: GofResult) -> list[Section]:
    """The history in one line."""
    if result.fit is not None and (steps := len(result.fit.history)):
        return [
            Prose(
                f"This model came from {counted(steps, 'repair')}, so its p-values overstate its "
                "fit.",
                [],
            )
        ]
    return []


def _gaps(result: GofResult) -> list[Section]:
    """The size of the misfit: each process's KS norm, without the root of its number of terms."""
    timeline, gaps = result._tested.sample.timeline, []
    for (test, norm), statistic in zip(result.table.index, result.table["statistic"], strict=True):
        match = re.fullmatch(r"[SR][12][:\d]*(?:\[(\d+)\])?", test)
        if match and norm == "KS":
            terms = timeline.count_pairs(int(match[1])) if match[1] else timeline.n
            gaps.append(f"{test} {statistic / math.sqrt(terms):.2g}")
    return [Prose(f"largest gap in probability: {listing(gaps)}", [])] if gaps else []


def _likelihood(fit: Fit) -> str:
    loglik, aic, bic = formats.decimals([fit.loglik, fit.aic, fit.bic], 2)
    if math.isnan(fit.aic):
        return f"logLik = {loglik}"
    return f"logLik = {loglik}, AIC = {aic}, BIC = {bic}"


def _coefficients(fit: Fit, detailed: bool) -> list[Section]:
    named = fit.model._blocks(fit._sample.shape)
    parts = {name: part for part, names in named.items() for name in names}
    captions = [_CAPTIONS.get(parts.get(name), "Coefficients:") for name in fit.params.index]
    # A smooth's line is only a part of its effect, so it is kept from the table of z tests.
    lines = [name for smooth in fit._sample.smooths for name in smooth.lines]
    shown = ~fit.params.index.isin([*lines, *named.get(Block.SMOOTHING, ())])
    blocks: list[Section] = []
    for caption in dict.fromkeys(np.array(captions, object)[shown]):
        part = np.flatnonzero(np.equal(captions, caption) & shown)
        estimates, errors = fit.params.iloc[part].tolist(), fit.bse.iloc[part].tolist()
        columns = {" name": [str(name) for name in fit.params.index[part]]}
        legend = ""
        if parts.get(fit.params.index[part[0]]) is Block.SIGMA:
            if fit._sample.is_mixed:
                blocks.insert(0, random_effects.random_table(fit))
                continue
            legend = random_effects.exact_legend(fit) if detailed else ""
        if not detailed or fit.bse.isna().all():
            columns["Estimate"] = formats.coefficients(estimates, [])[0]
        else:
            columns["Estimate"], columns["Std. Error"] = formats.coefficients(estimates, errors)
            z = [b / se if se > 0 else math.nan for b, se in zip(estimates, errors, strict=True)]
            letter = fit._reference.letter
            columns[f"{letter} value"] = formats.decimals(z, 3)
            if caption == "Coefficients:":
                pvalues = fit._reference.pvalues(z).tolist()
                columns[f"Pr(>|{letter}|)"] = formats.pvalues(pvalues, 3)
                columns[" stars"], legend = list(map(formats.stars, pvalues)), legend_for(pvalues)
        blocks.append(table_of(columns, "lrrrrl"[: len(columns)], caption, legend))
        if detailed and parts.get(fit.params.index[part[0]]) is Block.CUTPOINTS:
            blocks += _intercept(fit)
    return blocks + _smooths(fit)


def _smooths(fit: Fit) -> list[Section]:
    if fit._curves is None:
        return []
    curves = [smooth for smooth in fit._sample.smooths for _ in smooth.rows.curves]
    lines = np.array([len(smooth.rows.straight) for smooth in curves])
    names = list(fit._sample.shape.curves)
    sigmas = [fit.params[f"sigma[{name}]"] for name in names]
    columns = {" name": names, "k": [str(smooth.stated.k) for smooth in curves]}
    columns["edf"] = formats.decimals((lines + fit._curves.bending).tolist(), 2)
    columns["sigma"] = formats.coefficients(sigmas, [])[0]
    return [table_of(columns, "lrrr", "Smooth terms, with their effective degrees of freedom:")]


def _intercept(fit: Fit) -> list[Section]:
    """A binary model's, as other packages state it."""
    if not (weights := pd.Series(fit.model._intercept_weights(fit._sample.shape))).size:
        return []
    value = float(weights @ fit.params[weights.index])
    variance = weights @ fit.cov.loc[weights.index, weights.index] @ weights
    error = math.sqrt(variance) if variance >= 0 else math.nan
    what = "minus the cutpoint" if len(weights) == 1 else "with lags of y as 0 and 1"
    (estimate,), (spread,) = formats.coefficients([value], [error])
    line = f"Intercept, {what}: {estimate.strip()}"
    return [Lines([line if math.isnan(error) else f"{line} (standard error {spread.strip()})"])]


def fit_page(fit: Fit, detailed: bool) -> Page:
    title = fit.model._fit_title if fit._known is None else "Model at known parameters"
    panel = _panel(fit._sample, dynamic=fit.model._longest_lag > 0)
    head = Lines([_data(fit._sample, fit.nobs), *panel, *_model(fit), _likelihood(fit)])
    return Page(title, [head, *_coefficients(fit, detailed), *_history(fit), *_notes(fit.notes)])


def test_page(result: GofResult, detailed: bool) -> Page:
    table, lags, diagnosis = result.table, result._lags, "adjusted" in result.table
    test, norm = table.index[0]
    name = "overall" if diagnosis else f"{test.partition('[')[0]} {norm}"
    looked = f"{'lag' if len(lags) == 1 else 'lags'} = {','.join(map(str, lags)) or 0}"
    grid = {128: "", 0: "exact norms, "}.get(result._grid, f"grid = {result._grid}, ")
    claim = "mean" if result._method == "flips" else "distribution"
    head = [
        *_heading(result),
        f"{name} = {formats.number(result.statistic, 5)}, {looked}, {grid}B = {result.n_boot}, "
        f"p-value = {formats.number(result.pvalue, 4)}",
        f"alternative hypothesis: the conditional {claim} is misspecified",
    ]
    if diagnosis and result.fit is not None:
        subject = "mean" if result._method == "flips" else "model"
        head[-1] = (
            f"verdict: the {subject} is {'not ' * (result.pvalue > LEVEL)}rejected at the 5% level"
        )
    blocks: list[Section] = [Lines(head)]
    if diagnosis and result.fit is not None:
        checks = [checks_table(result)] if detailed else rejecting_checks(result)
        blocks += [*without_order(result), *advice(result, detailed), *checks]
    elif diagnosis:
        blocks += [*without_order(result), checks_table(result), *advice(result, detailed)]
    else:
        blocks += [*_without_lags(result), _tests(table), *_gaps(result)]
    if result.fit is None:
        processes = table[table.index.get_level_values(0).str.match("S[12]")]
        blocks[-1:-1] = [_tests(processes), *_gaps(result)]
    else:
        if detailed:
            blocks += [*_coefficients(result.fit, True), Lines([_likelihood(result.fit)])]
        blocks += _history(result.fit) if detailed or not diagnosis else _caveat(result)
    notes = [note for note in result.notes if detailed or not note.startswith(UNCHECKED)]
    title = "Directed checks of fit" if diagnosis else "Kheifets-Velasco goodness-of-fit test"
    title = "Test of forecasts" if result.fit is None else title
    return Page(f"{title} ({_METHODS[result._method]})", blocks + _notes(notes))


def _without_lags(result: GofResult) -> list[Section]:
    """The verdict without the test of lags, if that decides it and time is only assumed."""
    pvalues = result.table["pvalue"].xs("CvM", level=1)
    tests = [str(test) for test in pvalues.index]
    if not (result._time_assumed and is_serial(tests[0])):
        return []
    other = next((test for test in tests if not is_serial(test)), None)
    rejects = result.pvalue <= LEVEL
    if rejects == (other is not None and pvalues[other] <= LEVEL):
        return []
    without = "For the verdict without it, use lags=0 and tests='S1'."
    if other is not None:
        without = (
            f"Without it, as with lags=0, the model is {'not rejected' if rejects else 'rejected'}"
            f" at 5%: {other} CvM has p-value = {formats.number(pvalues[other], 4)}."
        )
    rests = (
        f"This verdict rests on {tests[0].partition('[')[0]}, which takes the order of the rows "
        "as time, though nothing says that it is."
    )
    return [Prose(f"{rests} {without}", [])]


def _tests(table: pd.DataFrame) -> Section:
    pvalues = table["pvalue"].tolist()
    numbers = formats.column([*table["statistic"], *table["critical_5"]], 4)
    columns = {
        " test": [test for test, _ in table.index],
        " norm": [norm for _, norm in table.index],
        " gap": [""] * len(table),
        "statistic": numbers[: len(table)],
        "5% critical": numbers[len(table) :],
        "p-value": formats.column(pvalues, 4),
        " stars": list(map(formats.stars, pvalues)),
    }
    return table_of(columns, "lllrrrl", legend=legend_for(pvalues))


def power_page(result: PowerResult) -> Page:
    table = result.table
    method = "warp bootstrap" if result.n_boot is None else f"bootstrap, B = {result.n_boot}"
    head = [
        f"model: {result.model._describe(())}",
        f"{result.n_sim} samples of {result.nobs} observations, level = {result.level:g}",
    ]
    columns = {
        " test": [test for test, _ in table.index],
        " norm": [norm for _, norm in table.index],
        "rejection rate": formats.decimals(table["rejection_rate"], 3),
        "MC error": formats.decimals(table["mc_error"], 3),
    }
    blocks = [Lines(head), table_of(columns, "llrr"), *_notes(result.notes)]
    return Page(f"Monte Carlo power study ({method})", blocks)
