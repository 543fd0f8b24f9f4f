"""From the fields that a class had in an earlier format to those that it has now."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._containers import Container, Variable, distinct, escaped, matrices
from .._diagnosis.faults import fault_of
from .._results import Finding, Fit, GofResult, Repair
from .._sample import Candidates, Equation, OfferedGrouping, Sample
from .._terms import Column, Home
from .old_terms import factors_by_name, origin_and_terms

Fields = dict[str, Any]


def migrated(kind: type, version: int, fields: Fields) -> Fields:
    for first_without, own_kind, step in _STEPS:
        if version < first_without and kind is own_kind:
            fields = step(fields)
    return fields


def _with_spread(fields: Fields) -> Fields:
    """Whether a finding is in the spread was told only in words."""
    causes = ("heteroskedasticity", "a change in spread", "a wrong variance")
    return fields | {
        "in_spread": fields.get("kind") == "scale" or fields["cause"].startswith(causes)
    }


def _with_breadth(fields: Fields) -> Fields:
    fault = fault_of(fields["check"])
    return fields | {"broad": fault.name if fault.is_broad else ""}


def _without_partial(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if name != "partial"}


def _without_gist(fields: Fields) -> Fields:
    """The report now measures what a repair does on the two fits."""
    return {name: value for name, value in fields.items() if name != "_gist"}


def _with_earlier_fits(fields: Fields) -> Fields:
    """Under a holdout, the result's own fit is not on a repair's rows."""
    before = None if fields.get("_holdout") else fields["fit"]
    return fields | {
        "repairs": tuple(replace(r, _before=before) for r in fields.get("repairs", ()))
    }


def _with_equations(fields: Fields) -> Fields:
    """They were parallel fields, and the terms were spread over the origin."""
    fields, equations = dict(fields), {}
    for home, own, names in (
        (Home.MEAN, "X", "names"),
        (Home.SIDE, "Z", "side"),
        (Home.DISPERSION, "dispersion", "dispersion_names"),
    ):
        values, known = fields.pop(own, None), fields.pop(names, ())
        values = np.empty((0, len(fields["y"]))) if values is None else values
        equations[home] = Equation(values, known, distinct(known))
    places = fields.get("places")
    positions = np.arange(len(fields["y"])) if places is None else places
    return fields | origin_and_terms(fields.get("origin"), equations, positions)


def _with_candidates(fields: Fields) -> Fields:
    """They were one matrix on the sample's rows."""
    remembered, sample = fields.get("_remembered"), fields["_sample"]
    if remembered is None or (old := remembered.candidates) is None:
        return fields
    terms, keys = sample.terms, [Column(name, Home.CANDIDATES) for name in old.names]
    numbers = {
        key: terms.kept(key.name, matrices.row(old.X, i), old.places) for i, key in enumerate(keys)
    }
    found = factors_by_name(replace(terms, variables=numbers, defined={}), keys, old.X, old.places)
    own, variables, groupings = found.of(Home.CANDIDATES, old.names), found.variables, []
    for i, term in enumerate(own):
        if term.label in (old.in_data or ()):
            variables[Column(term.label)] = numbers[term.keys[0]]
            own[i] = replace(term, expression=Column(term.label))
    for one in old.groupings or ():
        source = Column(one.grouping.name, Home.DATA if one.in_data else Home.CANDIDATES)
        groupings.append(OfferedGrouping(one.grouping, source))
        variables |= {} if one.in_data or source in variables else {source: groupings[-1].variable}
    columns = {
        name: f"np.asarray({escaped(code)}, float)" for name, code in old.container.columns.items()
    }
    for name, mean in old.filled.items():
        columns[name] = f"np.nan_to_num({columns[name]}, nan={mean!r})"
    labels = {one.grouping.name: escaped(one.code) for one in old.groupings or ()}
    container = Container("mapping", columns, prelude=escaped(old.container.prelude), labels=labels)
    candidates = Candidates(tuple(own), variables, container, tuple(groupings))
    return fields | {"_remembered": replace(remembered, candidates=candidates)}


# Each with the first format that no longer needs it.
_STEPS: tuple[tuple[int, type, Callable[[Fields], Fields]], ...] = (
    (3, Finding, _with_spread),
    (4, Finding, _with_breadth),
    (4, Variable, _without_partial),
    (4, Sample, _with_equations),
    (4, Fit, _with_candidates),
    (4, Repair, _without_gist),
    (4, GofResult, _with_earlier_fits),
)
