"""The part of a report that tells what the checks saw, and what to change."""

from .._diagnosis.faults import fault_of
from .._notes import counted
from .._results import Finding, GofResult
from .._results.test import LEVEL
from . import formats
from .page import Prose, Section, Table, legend_for, table_of

_FEW = 7  # past this many of one kind, broad checks are folded too
_NOTABLE = 0.1  # adjusted
_MOST_NOTABLE, _MOST_CAUSES = 10, 4


def checks_table(result: GofResult) -> Table:
    """The quiet ones among the narrow checks are folded, each kind into one line."""
    effects = {finding.check: finding.effect for finding in result._findings}
    table = result.table.iloc[1:]
    names = table.index.get_level_values(0).tolist()
    rows = [
        row
        for row in zip(names, table["pvalue"], table["adjusted"], strict=True)
        if row[0] in effects
    ]
    kinds = [name.partition("[")[0] for name, _, _ in rows]
    small = {name for name, _, adjusted in rows if adjusted <= _NOTABLE}
    notable = [f.check for f in result._findings if f.check in small][:_MOST_NOTABLE]
    lines, folded = [], dict[str, list[tuple[float, float]]]()
    for (name, p, adjusted), kind in zip(rows, kinds, strict=True):
        if name in notable or (fault_of(name).is_broad and kinds.count(kind) <= _FEW):
            lines.append((name, effects[name], p, adjusted))
        else:
            folded.setdefault(kind if fault_of(name).is_broad else "", []).append((p, adjusted))
    for kind, members in folded.items():
        name = counted(len(members), f"more {kind} check" if kind else "other check")
        plain, joint = zip(*members, strict=True)
        lines.append((name, "(the smallest p-values)", min(plain), min(joint)))
    adjusted = [line[3] for line in lines]
    columns = {
        " check": [line[0] for line in lines],
        "effect size": [line[1] for line in lines],
        "p-value": formats.column([line[2] for line in lines], 4),
        "adjusted": formats.column(adjusted, 4),
        " stars": list(map(formats.stars, adjusted)),
    }
    return table_of(columns, "llrrl", legend=legend_for(adjusted))


def _described(findings: list[Finding]) -> list[tuple[str, str]]:
    """One item for each cause, however many checks saw it."""
    causes = {finding.cause: finding for finding in reversed(findings)}
    return [
        (f"{f.headline} {f.description}", f.suggestion) for f in findings if causes[f.cause] is f
    ]


def verdict(result: GofResult) -> list[Section]:
    subject = "the forecasts are" if result.fit is None else "the model is"
    if result.pvalue > LEVEL:
        text = (
            f"No misfit was detected at the 5% level. That does not show that {subject} right: "
            "a fault may be too small for this sample, or of a kind that no check looks for."
        )
        return [Prose(text, [])]
    if result.repairs:
        return _repairs(result)
    items = _described(result._flagged)
    if result._refitted:
        heading = "No change that was tried gains enough to pay for its parameters. The checks saw:"
    elif not items:
        heading = "S1 or S2 rejects, but no check points to a cause."
    elif len(items) == 1:
        heading = "Likely cause:"
    else:
        heading = "Likely causes, strongest first. One fault can set off several checks:"
    return [Prose(heading, items[: 2 * _MOST_CAUSES])]


def _repairs(result: GofResult) -> list[Section]:
    items = [
        (f"{r.description} Gain: {'about ' * (r.fit is None)}{r.gain:.1f}.", r.code)
        for r in result.repairs[:_MOST_CAUSES]
    ]
    rest = len(result.repairs) - len(items)
    caution = (
        f"{f'result.repairs has {rest} more. ' * (rest > 0)}Make the first change only, and run "
        "again: one fault can set off several. A model chosen this way has seen the data, so its "
        "own p-values are too kind."
    )
    return [Prose("Repairs, best first by their gain in BIC:", items), Prose(caution, [])]
