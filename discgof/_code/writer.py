"""The code for a change: what takes the caller's variables from one model to the other."""

from dataclasses import replace

from .._models.base import Model
from .._notes import listing
from .._sample import Change, Changed, Origin, Reading, Sample, grouping_key
from .._terms import Column, Home, Labels
from .._terms.formulas import inside
from .script import Script, Unwritable


def write(model: Model, sample: Sample, change: Change, result: Changed) -> tuple[str, Origin]:
    """The code, and the form that it leaves the variables in. At worst the code is a remark."""
    script = Script(sample)
    try:
        _write_model(script, model, change, result)
        _write_columns(script, result)
        _write_groups(script, model, sample, change, result)
        _write_reading(script, sample, change.reading)
    except Unwritable:
        return _in_words(change), sample.origin
    old, new = sample.terms.formula, result.sample.terms.formula
    if old is not None and new is not None and (new.parts != old.parts or old.borrows):
        script.line(f"formula = {str(new.parts)!r}")
    return str(script), script.origin


def _write_model(script: Script, model: Model, change: Change, result: Changed) -> None:
    """A formula's random terms say by themselves that the model has random effects."""
    is_implied = result.model._effects.terms and change.model in (None, model)
    if result.model != model and not is_implied:
        script.line(f"model = {result.model._code()}")


def _write_columns(script: Script, result: Changed) -> None:
    if result.gone:
        script.name_columns()
    for term in result.made:
        if (
            isinstance(term.expression, Labels)
            and not script.origin.container(term.home).takes_labels
        ):
            term = replace(term, expression=replace(term.expression, as_codes=True))
        script.append(term)
        if isinstance(term.expression, Labels) and term.home is not Home.DATA:
            own = result.sample.terms_of(term.home)
            script.add_factor(next(factor for factor in own if factor.label == term.label))
    if result.gone:
        script.drop(list(result.gone))


def _write_groups(
    script: Script, model: Model, sample: Sample, change: Change, result: Changed
) -> None:
    random = result.sample.random
    if result.model._effects.terms:
        if sample.random is None and random is not None:
            script.set_keywords({"groups": f"data[{random.units.name!r}]"})
        return
    if change.slope is not None and result.model._effects.slopes == model._effects.slopes:
        raise Unwritable  # the model's own slopes are for the first column of groups
    if change.intercept is None:
        return
    earlier, source = sample.random.groupings if sample.random else [], change.intercept.source
    columns = {old.name: script.keyword(grouping_key(old.name)) for old in earlier}
    if (name := change.intercept.grouping.name) in columns:
        raise Unwritable
    columns[name] = script.labels(source) if isinstance(source, Column) else source.code(script)[0]
    listed = ", ".join(f"{name!r}: {code}" for name, code in columns.items())
    script.line(f"groups = {{{listed}}}")
    code = {grouping_key(name): f"groups[{name!r}]" for name in columns}
    script.set_keywords(code | {"groups": next(iter(code.values()))})


def _write_reading(script: Script, sample: Sample, reading: Reading | None) -> None:
    if reading is Reading.SUCCESSES:
        script.line(
            f"trials = {sample.y.max():.0f}  # or each row's own number: pass it as trials="
        )
    if reading is Reading.CATEGORIES and "trials" in script.origin.keywords:
        formula = sample.terms.formula
        script.line("" if formula and inside(formula.parts.left, "cbind") else "trials = None")
        script.set_keywords({"trials": ""})
    if reading is Reading.EXPOSURE and (code := script.origin.keywords.get("offset")):
        script.line("exposure, offset = offset, None")
        script.set_keywords({"offset": "", "exposure": "exposure" if code == "offset" else code})


def _in_words(change: Change) -> str:
    """For a change that was fitted all the same."""
    steps = [f"add {term.label!r} to {term.home}" for term in change.add if term not in change.drop]
    steps += [f"drop {term.label!r}" for term in change.drop if term not in change.add]
    steps += [f"use {change.model._code()}"] if change.model else []
    if change.intercept is not None:
        steps.append(f"add a random intercept by {change.intercept.grouping.name!r}")
    if change.slope is not None:
        steps.append(f"add a random slope of {change.slope[1].label!r} by {change.slope[0]!r}")
    return f"# In a formula, {listing(steps)}. The repair's fit has this change."
