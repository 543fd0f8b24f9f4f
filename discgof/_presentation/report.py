"""What the reports say. They follow R's print.htest and summary.clm."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._models import FAMILIES, Count, CustomModel, Glarma, Ingarch, Model, is_negbin, model_lags
from .._notes import counted
from . import formats
from .page import Block, Lines, Page, Prose, Table

if TYPE_CHECKING:
    from .._results import Finding, Fit, GofResult, PowerResult

LEVEL = 0.05
_METHODS = {"bootstrap": "parametric bootstrap", "asymptotic": "asymptotic distribution"}


def _lags(lags: Sequence[int], of: str) -> str:
    if not lags:
        return f"no lags of {of}"
    return f"lag{'s' * (len(lags) > 1)} {', '.join(map(str, lags))} of {of}"


def describe(model: Model, categories: int = 0) -> str:
    lags = model_lags(model)
    if isinstance(model, CustomModel):
        return "custom"
    if isinstance(model, Count):
        constant = ", no constant" * (not model.intercept)
        return f"{FAMILIES[model.family]} regression{constant}, no lags of y"
    if isinstance(model, Ingarch):
        return (
            f"{FAMILIES[model.family]} INGARCH, {model.link} link, {_lags(lags['y'], 'y')}, "
            f"{_lags(lags['mean'], 'the mean')}, {model.init} start"
        )
    if isinstance(model, Glarma):
        terms = [
            f"{kind.upper()} {_lags(lags[kind], '')[:-4]}" for kind in ("ar", "ma") if lags[kind]
        ]
        residuals = "Pearson" if model.residuals == "pearson" else "score"
        return f"{FAMILIES[model.family]} GLARMA, {', '.join(terms)}, {residuals} residuals"
    kind = f"binary {model.link}" if categories == 2 else f"ordered {model.link}"
    size = f", {categories} categories" * (categories > 2)
    coding = " as dummies" * (model.coding == "dummies" and bool(lags["y"]))
    return f"{kind}{size}, {_lags(lags['y'], 'y')}{coding}"


def _heading(fit: "Fit") -> list[str]:
    sample = fit._sample
    covariates = counted(len(sample.names), "covariate") if sample.names else "no covariates"
    offset = " and an offset" * (sample.offset is not None)
    known = ", known parameters" * (fit._known is not None)
    return [
        f"data:  {sample.response} on {covariates}{offset}, {fit.nobs} observations",
        f"model: {describe(fit.model, len(sample.labels))}{known}",
    ]


def _notes(notes: Sequence[str]) -> list[Block]:
    return [Prose("Notes:", [(note, "") for note in notes])] if notes else []


def _legend(pvalues: Sequence[float]) -> str:
    return formats.LEGEND if any(p < 0.1 for p in pvalues) else ""


def _table(columns: dict[str, list[str]], align: str, caption: str = "", legend: str = "") -> Table:
    """A key that starts with a space stands for an empty header."""
    header = ["" if name.startswith(" ") else name for name in columns]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(header, rows, align, caption, legend)


def _likelihood(fit: "Fit") -> str:
    loglik, aic, bic = formats.decimals([fit.loglik, fit.aic, fit.bic], 2)
    return f"logLik = {loglik}, AIC = {aic}, BIC = {bic}"


def _coefficients(fit: "Fit", detailed: bool) -> list[Block]:
    """A z test makes no sense for a cutpoint, nor for alpha, whose null is its bound."""
    size, cuts = len(fit.params), max(len(fit._sample.labels) - 1, 0)
    split = size - (cuts or is_negbin(fit.model))
    blocks: list[Block] = []
    for caption, part in (
        ("Coefficients:", slice(split)),
        ("Threshold coefficients:" if cuts else "Dispersion:", slice(split, size)),
    ):
        estimates, errors = fit.params.iloc[part].tolist(), fit.bse.iloc[part].tolist()
        if not estimates:
            continue
        columns = {" name": [str(name) for name in fit.params.index[part]]}
        legend = ""
        if not detailed or fit.bse.isna().all():
            columns["Estimate"] = formats.coefficients(estimates, [])[0]
        else:
            columns["Estimate"], columns["Std. Error"] = formats.coefficients(estimates, errors)
            z = [b / se if se > 0 else math.nan for b, se in zip(estimates, errors, strict=True)]
            columns["z value"] = formats.decimals(z, 3)
            if caption == "Coefficients:":
                pvalues = [math.erfc(abs(value) / math.sqrt(2)) for value in z]
                columns["Pr(>|z|)"] = formats.pvalues(pvalues, 3)
                columns[" stars"], legend = list(map(formats.stars, pvalues)), _legend(pvalues)
        blocks.append(_table(columns, "lrrrrl"[: len(columns)], caption, legend))
    return blocks


def fit_page(fit: "Fit", detailed: bool) -> Page:
    title = "Maximum likelihood fit" if fit._known is None else "Model at known parameters"
    head = Lines([*_heading(fit), _likelihood(fit)])
    return Page(title, [head, *_coefficients(fit, detailed), *_notes(fit.notes)])


def test_page(result: "GofResult", detailed: bool) -> Page:
    table, lags, diagnosis = result.table, result._lags, "adjusted" in result.table
    test, norm = table.index[0]
    name = "overall" if diagnosis else f"{test.partition('[')[0]} {norm}"
    looked = f"lag{'s' * (len(lags) != 1)} = {','.join(map(str, lags)) or 0}"
    grid = {128: "", 0: "exact norms, "}.get(result._grid, f"grid = {result._grid}, ")
    head = [
        *_heading(result.fit),
        f"{name} = {formats.number(result.statistic, 5)}, {looked}, {grid}B = {result.n_boot}, "
        f"p-value = {formats.number(result.pvalue, 4)}",
        "alternative hypothesis: the conditional distribution is misspecified",
    ]
    blocks: list[Block] = [Lines(head)]
    blocks += [_checks(result), _verdict(result)] if diagnosis else [_tests(result)]
    if detailed:
        blocks += [*_coefficients(result.fit, True), Lines([_likelihood(result.fit)])]
    title = "Directed checks of fit" if diagnosis else "Kheifets-Velasco goodness-of-fit test"
    return Page(f"{title} ({_METHODS[result._method]})", blocks + _notes(result.notes))


def _tests(result: "GofResult") -> Table:
    table = result.table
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
    return _table(columns, "lllrrrl", legend=_legend(pvalues))


def _checks(result: "GofResult") -> Table:
    table = result.table.iloc[1:]
    effects = {finding.check: finding.effect for finding in result._findings}
    adjusted = table["adjusted"].tolist()
    columns = {
        " check": [check for check, _ in table.index],
        "effect size": [effects[check] for check, _ in table.index],
        "p-value": formats.column(table["pvalue"], 4),
        "adjusted": formats.column(adjusted, 4),
        " stars": list(map(formats.stars, adjusted)),
    }
    return _table(columns, "llrrl", legend=_legend(adjusted))


def flagged(result: "GofResult") -> "list[Finding]":
    """The findings of the checks that reject after adjustment, the likeliest cause first."""
    if "adjusted" not in result.table:
        return []
    adjusted = {
        check: p for (check, _), p in zip(result.table.index, result.table["adjusted"], strict=True)
    }
    return [finding for finding in result._findings if adjusted[finding.check] <= LEVEL]


def _verdict(result: "GofResult") -> Prose:
    findings = flagged(result)
    if not findings:
        return Prose(
            "No misfit was detected at the 5% level. That does not show that the model is right: "
            "a fault may be too small for this sample, or of a kind that no check looks for.",
            [],
        )
    items = [
        (
            f"{finding.cause[0].upper()}{finding.cause[1:]}. {finding.description}",
            finding.suggestion,
        )
        for finding in findings
    ]
    if len(items) == 1:
        return Prose("Likely cause:", items)
    return Prose("Likely causes, strongest first. One fault can set off several checks:", items)


def power_page(result: "PowerResult") -> Page:
    table = result.table
    method = "warp bootstrap" if result.n_boot is None else f"bootstrap, B = {result.n_boot}"
    head = [
        f"model: {describe(result.model)}",
        f"{result.n_sim} samples of {result.nobs} observations, level = {result.level:g}",
    ]
    columns = {
        " test": [test for test, _ in table.index],
        " norm": [norm for _, norm in table.index],
        "rejection rate": formats.decimals(table["rejection_rate"], 3),
        "MC error": formats.decimals(table["mc_error"], 3),
    }
    blocks = [Lines(head), _table(columns, "llrr"), *_notes(result.notes)]
    return Page(f"Monte Carlo power study ({method})", blocks)
