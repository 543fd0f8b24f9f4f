"""The part of a report that tells what the checks saw."""

from .._notes import counted
from .._results import Finding, GofResult
from .._results.test import LEVEL
from . import formats
from .page import Section, Table, legend_for, table_of

_FEW = 7  # past this many of one kind, broad checks are folded too
_NOTABLE = 0.1  # adjusted
_MOST_SHOWN = 3


def rejecting_checks(result: GofResult) -> list[Section]:
    """The strongest few."""
    adjusted = result.table["adjusted"].droplevel(1).to_dict()
    found = [f for f in result._findings if adjusted[f.check] <= LEVEL]
    shown = found[:_MOST_SHOWN]
    if not shown:
        return []
    part = f" ({len(shown)} of {len(found)})" if len(found) > len(shown) else ""
    columns = {
        f"checks that reject{part}": [finding.check for finding in shown],
        "effect size": [_effect(finding) for finding in shown],
        "adjusted p": formats.column([adjusted[f.check] for f in shown], 4),
    }
    return [table_of(columns, "llr")]


def _effect(finding: Finding) -> str:
    """A size of nothing is left out: the check saw something that this figure does not show."""
    return "" if finding.effect.endswith((" 0", " 0 sd")) else finding.effect


def checks_table(result: GofResult) -> Table:
    """The quiet ones among the narrow checks are folded, each kind into one line."""
    effects = {finding.check: _effect(finding) for finding in result._findings}
    table = result.table.iloc[1:]
    names = table.index.get_level_values(0).tolist()
    rows = [
        row
        for row in zip(names, table["pvalue"], table["adjusted"], strict=True)
        if row[0] in effects
    ]
    broad = {finding.check: finding.broad for finding in result._findings}
    kinds = [broad[name] for name, _, _ in rows]
    lines, folded = [], dict[str, list[tuple[float, float]]]()
    for (name, p, adjusted), kind in zip(rows, kinds, strict=True):
        if adjusted <= _NOTABLE or (kind and kinds.count(kind) <= _FEW):
            lines.append((name, effects[name], p, adjusted))
        else:
            noun = f"more {kind} check" if kind else "other check"
            folded.setdefault(noun, []).append((p, adjusted))
    for kind, members in folded.items():
        plain, joint = zip(*members, strict=True)
        lines.append(
            (counted(len(members), kind), "(the smallest p-values)", min(plain), min(joint))
        )
    adjusted = [line[3] for line in lines]
    columns = {
        " check": [line[0] for line in lines],
        "effect size": [line[1] for line in lines],
        "p-value": formats.column([line[2] for line in lines], 4),
        "adjusted": formats.column(adjusted, 4),
        " stars": list(map(formats.stars, adjusted)),
    }
    return table_of(columns, "llrrl", legend=legend_for(adjusted))
