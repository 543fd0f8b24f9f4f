"""The part of a report that tells what the checks saw, and what to change."""

import numpy as np

from .._notes import counted
from .._results import Finding, GofResult
from .._results.test import LEVEL, SLIGHT_GAIN, Repair
from . import formats
from .page import Prose, Section, Table, legend_for, table_of

_FEW = 7  # past this many of one kind, broad checks are folded too
_NOTABLE = 0.1  # adjusted
_MOST_CAUSES = 4
_DECISIVE_GAIN = 10  # in BIC; a change that gains so much may explain what any check saw
_FEWEST_REPLICATES = 39  # for a two-sided check to reach 5%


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


def without_order(result: GofResult) -> list[Section]:
    """The verdict without the checks that took row order as time, if they decided anything."""
    if (pvalue := result._unordered_pvalue) is None:
        return []
    outcome = "no misfit is detected" if pvalue > LEVEL else "the test still rejects"
    text = (
        f"{'This verdict' if pvalue > LEVEL else 'The first cause'} rests on the order of the "
        "rows, which was only assumed to be time. Without the checks that need an order, "
        f"{outcome} (p-value = {formats.number(pvalue, 4)}). For a cross-section, use lags=0."
    )
    return [Prose(text, [])]


def _distinct(findings: list[Finding]) -> list[Finding]:
    """One for each cause, however many checks saw it."""
    causes = {finding.cause: finding for finding in reversed(findings)}
    return [finding for finding in findings if causes[finding.cause] is finding]


def verdict(result: GofResult) -> list[Section]:
    subject = "the forecasts are" if result.fit is None else "the model is"
    subject = "the mean is" if result._method == "flips" else subject
    if result.pvalue > LEVEL:
        text = (
            f"No misfit was detected at the 5% level. That does not show that {subject} right: "
            "a fault may be too small for this sample, or of a kind that no check looks for."
        )
        if result.n_boot < _FEWEST_REPLICATES:
            text += f" With fewer than {_FEWEST_REPLICATES} replicates, most checks cannot reject."
        return [Prose(text, [])]
    if any(repair.fit is not None for repair in result.repairs):
        return _repairs(result)
    if result.repairs and result.fit is not None and not result.fit.model._is_compiled:
        heading = (
            "Changes to try, best first by the gain in BIC that their checks suggest. They were "
            "not fitted: make the first in your own model, and run again."
        )
        return [Prose(heading, [_item(repair) for repair in result.repairs[:_MOST_CAUSES]])]
    if result._refitted:
        return _what_is_left(result)
    items = [(finding.sentences, finding.suggestion) for finding in _distinct(result._flagged)]
    heading = "Likely causes, strongest first. One fault can set off several checks:"
    if len(items) < 2:
        heading = "Likely cause:" if items else "S1 or S2 rejects, but no check points to a cause."
    return [Prose(heading, items[: 2 * _MOST_CAUSES])]


def _item(repair: Repair) -> tuple[str, str]:
    gain = f"about {repair.gain:.1f}" if repair.fit is None else f"{repair.gain:.1f}"
    remark = ", which is too little to settle it" if repair.gain < SLIGHT_GAIN else ""
    return f"{repair.description} Gain: {gain}{remark}.", repair.code


def _repairs(result: GofResult) -> list[Section]:
    items = [_item(repair) for repair in result.repairs[:_MOST_CAUSES]]
    sections: list[Section] = [Prose("Repairs, best first by their gain in BIC:", items)]
    kinds = {repair.kind for repair in result.repairs}
    for strongest in result._flagged[:1]:
        if strongest.kind not in kinds and result.repairs[0].gain < _DECISIVE_GAIN:
            text = (
                f"The strongest check points elsewhere, so this may remain: {strongest.sentences}"
            )
            sections.append(Prose(text, []))
    if gist := result.repairs[0]._gist:
        sections.append(Prose(f"What the first change does to your estimates: {gist}", []))
    caution = (
        "Make the first change only, and run again: one fault can set off several. A model chosen "
        "this way has seen the data, so its own p-values are too kind."
    )
    if rest := len(result.repairs) - len(items):
        caution = f"result.repairs has {rest} more. {caution}"
    return [*sections, Prose(caution, [])]


def _what_is_left(result: GofResult) -> list[Section]:
    """The end of a search that did not reach a pass."""
    sections: list[Section] = []
    if result.repairs:
        heading = "These changes would gain, but no built-in model makes them:"
        sections.append(Prose(heading, [_item(repair) for repair in result.repairs[:_MOST_CAUSES]]))
    items = []
    for finding in _distinct(result._flagged)[:_MOST_CAUSES]:
        size = (
            f" That moves a row's probabilities by about {finding.gap:.2g}." if finding.gap else ""
        )
        items.append((finding.sentences + size, ""))
    off = ""
    if "curve" in result._bands:
        gap = np.abs(result._bands["curve"].observed).max() / np.sqrt(result._tested.sample.n)
        off = f" Averaged over all rows, the cumulative probabilities are off by at most {gap:.2g}."
    reason = "no change that can be fitted gains enough to pay for its parameters"
    if result.fit is not None and not result.fit.model._is_compiled:
        reason = "changes are fitted only for built-in models"
    heading = f"The search has ended: {reason}.{off} What is left:"
    return [*sections, Prose(heading, items)]
