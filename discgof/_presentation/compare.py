"""The report of `compare`. It follows R's anova."""

import math

from .._results.compare import CompareResult
from . import formats
from .page import Lines, Page, Prose, Section, legend_for, table_of

# The header and the decimals of each column.
_COLUMNS = {
    "n_params": ("npar", 0),
    "loglik": ("logLik", 2),
    "aic": ("AIC", 2),
    "bic": ("BIC", 2),
    "lr": ("LR", 3),
    "log_score": ("log score", 4),
    "rps": ("RPS", 4),
}
_OF_MODELS = (
    "Each p-value is from {:,} replicates of the model in the row before. A small one is evidence "
    "against that earlier model, in the direction of this one."
)
_OF_FORECASTS = (
    "Lower scores are better. Each p-value is two-sided, for the difference in log score from the "
    "row before."
)


def compare_page(result: CompareResult) -> Page:
    table, names = result.table, [str(name) for name in result.table.index]
    head = [f"data:  {result._response}, {table['nobs'].iloc[0]} observations"]
    head += [f"{name}: {text}" for name, text in zip(names, result._descriptions, strict=True)]
    columns = {" name": names}
    for name, (header, places) in _COLUMNS.items():
        if name in table and (name != "rps" or table[name].notna().any()):
            columns[header] = formats.decimals(table[name], places)
    if "LR" in columns:
        columns["LR"][0] = ""
    pvalues = table["pvalue"].tolist()
    columns["p-value"] = ["", *formats.pvalues(pvalues[1:], 4)]
    columns[" stars"] = list(map(formats.stars, pvalues))
    align = "l" + "r" * (len(columns) - 2) + "l"
    if "gof_pvalue" in table:
        own = table["gof_pvalue"].tolist()
        columns["gof p-value"] = ["" if math.isnan(p) else formats.number(p, 4) for p in own]
        align += "r"
    legend = _OF_MODELS.format(result.n_boot) if result.n_boot else _OF_FORECASTS
    blocks: list[Section] = [
        Lines(head),
        table_of(columns, align, legend=legend_for(pvalues)),
        Prose(legend, []),
    ]
    if result.notes:
        blocks.append(Prose("Notes:", [(note, "") for note in result.notes]))
    title = "models (bootstrap likelihood ratios)" if result.n_boot else "forecasts (paired tests)"
    return Page(f"Comparison of {title}", blocks)
