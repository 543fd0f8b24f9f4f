"""The part of a report that tells what to change, and what that does to the user's conclusion."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._fitting.prediction.laws import averaged_codes
from .._fitting.prediction.predicting import values_of
from .._notes import figure
from .._results import Finding, Fit, GofResult
from .._results.effects import are_in_trials, headline_effects, variables_of
from .._results.test import DECISIVE_GAIN, LEVEL, SLIGHT_GAIN, Repair
from .._sample import Sample, standardised
from .._types import Floats
from . import formats
from .page import Prose, Section, table_of

_MOST_CAUSES = 4
_A_TREND = 0.9999  # its correlation with the periods
_FEWEST_REPLICATES = 39  # for a two-sided check to reach 5%
_ROWS_SCREENED, _MOST_LEVELS, _MOST_SCREENED = 500, 12, 30


def without_order(result: GofResult) -> list[Section]:
    """The verdict without the checks that took row order as time, if they decided anything."""
    if (pvalue := result._unordered_pvalue) is None:
        return []
    if pvalue <= LEVEL and any(repair.fit for repair in result.repairs[:1]):
        return []  # the repair says so itself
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


def advice(result: GofResult, detailed: bool) -> list[Section]:
    subject = "the forecasts are" if result.fit is None else "the model is"
    subject = "the mean is" if result._method == "flips" else subject
    if result.pvalue > LEVEL:
        return _after_a_pass(result, subject)
    if any(repair.fit is not None for repair in result.repairs):
        return _repairs(result, detailed)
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


def _after_a_pass(result: GofResult, subject: str) -> list[Section]:
    text = (
        f"No misfit was detected at the 5% level. That does not show that {subject} right: "
        "a fault may be too small for this sample, or of a kind that no check looks for."
    )
    if result.n_boot < _FEWEST_REPLICATES:
        text += f" With fewer than {_FEWEST_REPLICATES} replicates, most checks cannot reject."
    sections: list[Section] = [Prose(text, [])]
    if (nearest := result._nearest) is not None:
        heading = "The nearest miss. No check calls for this change, but it would gain in BIC:"
        return [*sections, Prose(heading, [_item(nearest)]), *_effects(result, nearest, True)]
    return sections + _effects(result, None)


def _item(repair: Repair) -> tuple[str, str]:
    gain = f"about {repair.gain:,.1f}" if repair.fit is None else f"{repair.gain:,.1f}"
    remark = ", so this is only a hint" if repair.gain < SLIGHT_GAIN else ""
    return f"{repair.description} Gain in BIC: {gain}{remark}.", repair.code


def _in_brief(repair: Repair) -> str:
    gain = "a hint" if repair.gain < SLIGHT_GAIN else figure(repair.gain, 2)
    return f"{repair._finding.cause} ({gain}{'' if repair.fit else ', but not fitted'})"


def _repairs(result: GofResult, detailed: bool) -> list[Section]:
    first, *others = result.repairs
    heading = (
        "First repair. Make only this change, and run again. Later p-values overstate the fit."
    )
    if result.fit is not None and result.fit.history:  # which has that caveat
        heading = "First repair. Make only this change, and run again."
    sections = [Prose(heading, [_item(first)]), *_effects(result, first)]
    if others and detailed:
        sections.append(Prose("Other repairs:", list(map(_item, others))))
    elif others:
        shown = list(map(_in_brief, others[: _MOST_CAUSES - 1]))
        shown += [f"{len(others) - len(shown)} more"] * (len(others) > len(shown))
        sections.append(Prose(f"Other repairs, with their gains: {'; '.join(shown)}.", []))
    kinds = {repair.kind for repair in result.repairs}
    for strongest in result._flagged[:1]:
        if strongest.kind not in kinds and first.gain < DECISIVE_GAIN:
            text = (
                f"The strongest check points elsewhere, so this may remain: {strongest.sentences}"
            )
            sections.append(Prose(text, []))
    return sections


def _effects(result: GofResult, repair: Repair | None, only_focus: bool = False) -> list[Section]:
    """Those of the focus, or else of the variable whose interval the repair moves most."""
    fits = {"estimate": result.fit}
    if repair is not None and repair.fit is not None:
        fits = {"before": repair._before, "after": repair.fit}
    known = {name: fit for name, fit in fits.items() if fit is not None}
    if len(known) < len(fits) or not (result._focus or (len(known) == 2 and not only_focus)):
        return []
    try:
        if not (names := result._focus or _most_moved(*known.values())):
            return []
        tables = dict(zip(known, headline_effects(list(known.values()), names), strict=True))
    except ValueError as error:
        return [Prose(f"The effects on y cannot be given: {error}.", [])] if result._focus else []
    rows = next(iter(tables.values())).index
    if not result._focus and len(rows) > 1:
        rows = rows[[int(_moves(*tables.values()).argmax())]]
    columns = {
        " name": [" on ".join(map(str, row)) if isinstance(row, tuple) else row for row in rows]
    }
    columns |= {
        name: list(map(_with_interval, table.reindex(rows).itertuples()))
        for name, table in tables.items()
    }
    caption = _caption(list(known.values()), isinstance(rows, pd.MultiIndex))
    return [table_of(columns, "lll"[: len(columns)], caption)] if len(rows) else []


def _is_control(x: Floats, sample: Sample) -> bool:
    """Its effect is nobody's question: a trend, or a dummy of one row."""
    if min(np.sum(x != x.min()), np.sum(x != x.max())) <= 1:
        return True
    periods = standardised(sample.timeline.periods.astype(float))
    return bool(abs(np.mean(standardised(x) * periods)) > _A_TREND)


def _most_moved(before: Fit, after: Fit) -> list[str]:
    def moves(name: str) -> float:
        old, new = headline_effects([before, after], [name], _ROWS_SCREENED)
        return float(_moves(old, new).max(initial=0))

    sample, variables = variables_of(before)
    levels = {
        one.name: len(np.unique(one.values)) if one.is_categorical(sample) else 0
        for one in variables
        if not _is_control(one.values, sample)
    }
    names = [name for name in levels if levels[name] <= _MOST_LEVELS][:_MOST_SCREENED]
    if before.model._is_recursive or after.model._is_recursive:  # each takes long
        names = ([name for name in names if levels[name] <= 2] or names)[:2]
    return [max(names, key=moves)] if len(names) > 1 else names


def _moves(old: pd.DataFrame, new: pd.DataFrame) -> Floats:
    """How far each interval's ends move, in the smaller of the two standard errors."""
    new, ends = new.reindex(old.index), ["lower", "upper"]
    errors = np.minimum(old["std_error"], new["std_error"])
    moves = (new[ends] - old[ends]).abs().max(axis=1) / errors
    return np.asarray(np.nan_to_num(moves, posinf=0))


def _with_interval(row: Any) -> str:
    if np.isnan(row.estimate):
        return "not in the model"
    if not row.std_error > 0:
        return figure(row.estimate)
    values, places = (row.estimate, row.lower, row.upper), 1 - math.floor(math.log10(row.std_error))
    # An end that is close to 0 must show on which side it lies.
    places = max(0, places, *(-math.floor(math.log10(abs(end))) for end in values[1:] if end))
    estimate, lower, upper = (f"{round(x, places) + 0.0:,.{places}f}" for x in values)
    step = f", over a {row.kind}" if row.kind.startswith("step") else ""
    return f"{estimate} ({lower} to {upper}){step}"


def _caption(fits: list[Fit], by_category: bool) -> str:
    sample, lasting = fits[0]._sample, " lasting" * any(fit.model._longest_lag > 0 for fit in fits)
    what = f"the mean of {sample.response}"
    if by_category:
        what = f"the probabilities of {sample.response}"
    elif are_in_trials(fits):
        what = "the probability of a success"
    elif len(sample.labels) == 2 and np.ptp(averaged_codes(sample.labels)) == 1:
        what = f"the probability that {sample.response} is {sample.labels[1]}"
    elif sample.labels and averaged_codes(sample.labels).tolist() != list(values_of(sample.labels)):
        what = f"the mean category of {sample.response}, from 1 to {len(sample.labels)}"
    return f"Average{lasting} effect on {what} (95% interval):"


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
        off = (
            f" Pooled over all rows, the cumulative frequencies are off by at most {gap:.2g}, "
            "but single rows can be off by more."
        )
    reason = "none of the changes that were tried gains enough to pay for its parameters"
    if result.fit is not None and not result.fit.model._is_compiled:
        reason = "changes are fitted only for built-in models"
    heading = f"The search has ended: {reason}.{off} What is left:"
    return [*sections, Prose(heading, items), *_effects(result, None)]
