"""Everything but the response, read and paired row by row."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from .._containers import (
    Covariates,
    Features,
    check_coordinates,
    covariates_to_check,
    different_indexes,
    index_code,
    matrices,
    name_rows,
    pandas_index,
    read_covariates,
    read_numbers,
)
from .._containers.time import Clock, hour_twice_remedy, read_time
from .._models.base import Model, Scaling
from .._notes import Notes
from .._terms import EQUATIONS, Home, Terms
from .._terms.formulas import places_in_units
from .._types import Data, Floats, Mask, Places
from . import periods
from .groups import Groups, grouping_key, read_groups, slope_places
from .origin import Origin
from .response import check_whole, without_rounding_error
from .sample import Equation, Sample
from .timeline import Timeline

RowSource = tuple[str, int, "pd.Index[Any] | None"]
_NUMBERS = ("offset", "exposure", "trials", "weights")


@dataclass(frozen=True)
class DataArguments:
    """The data keywords of a call, as the caller gave them."""

    y: Data = None
    X: Data = None
    data: Data = None
    offset: Data = None
    exposure: Data = None
    Z: Data = None
    trials: Data = None
    weights: Data = None
    groups: Data = None
    time: Data = None
    dispersion: Data = None
    terms: Data = None  # the `Terms` of a formula, which has made the other arguments
    reserved: Data = ()  # the names of further columns of `data` that a formula's dot leaves out

    def stated(self) -> dict[str, Data]:
        """The keywords after y that are not None."""
        values = {field.name: getattr(self, field.name) for field in fields(self)[1:-2]}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class ModelFrame:
    """The data keywords as numbers, in the caller's order of rows. NaN marks what is missing."""

    n: int
    index: "pd.Index[Any] | None"
    equations: dict[Home, Covariates]
    terms: Terms
    numbers: dict[str, Floats]
    units: Floats | None
    groups: Groups | None
    clock: Clock | None
    origin: Origin
    features: Features | None = None

    def rows(self, chosen: Mask) -> str:
        return name_rows(self.index, chosen)

    def refuse(self, chosen: Mask, message: str) -> None:
        if chosen.any():
            before, _, after = message.rpartition("{}")
            raise ValueError(before + self.rows(chosen) + after)

    def vectors(self) -> Iterator[tuple[str, Floats]]:
        yield from self.numbers.items()
        if self.clock is not None:
            yield "time", self.clock.periods

    def gaps(self) -> dict[str, Mask]:
        gaps = {what: np.isnan(values) for what, values in self.vectors()}
        in_columns = {k: gap for part in self.equations.values() for k, gap in part.gaps.items()}
        in_columns |= self.groups.gaps() if self.groups else {}
        return in_columns | {what: gap for what, gap in gaps.items() if gap.any()}

    def sample(self, y: Floats, keep: Mask, positions: Places | None = None) -> Sample:
        """These rows, in time order. Without time, `positions` may give their periods."""
        rows: Places | slice = slice(None)
        timeline = places = None
        index, simple = self.index, self.units is None and self.clock is None
        if not (simple and positions is None and keep.all()):
            if positions is None:
                grouped = self.units is not None and self.clock is None
                positions = places_in_units(self.units) if grouped else np.arange(self.n)  # type: ignore[arg-type]
            places, timeline = periods.arrange(keep.nonzero()[0], self.units, self.clock, positions)
            self._refuse_repeats(places, timeline)
            rows, index = places, (pd.RangeIndex(self.n) if index is None else index)[places]
        numbers = {name: values[rows] for name, values in self.numbers.items()}
        parts = [numbers["offset"]] if "offset" in numbers else []
        parts += [np.log(numbers["exposure"])] if "exposure" in numbers else []
        return Sample(
            y=np.array(y[rows]),
            equations={k: Equation.of(k, part, rows) for k, part in self.equations.items()},
            terms=self.terms,
            offset=np.sum(parts, axis=0) if parts else None,
            index=index,
            trials=np.array(numbers["trials"]) if "trials" in numbers else None,
            times=timeline,
            places=places,
            origin=self.origin,
            features=self.features,
            random=None if self.groups is None else self.groups.on(rows),
        )

    def _refuse_repeats(self, rows: Places, timeline: Timeline) -> None:
        if len(found := periods.repeated(timeline)) == 0:
            return
        at, both = int(found[0]), np.zeros(self.n, bool)
        both[rows[at - 1 : at + 1]] = True
        when = timeline.periods[at] if timeline.dates is None else pd.Timestamp(timeline.dates[at])
        period = str(when).removesuffix(" 00:00:00")
        remedy = None
        if timeline.dates is not None:
            remedy = hour_twice_remedy(timeline.dates[found], timeline.dates, timeline.grouped)
        if self.groups is None:
            remedy = remedy or "if these are different units, pass groups="
            raise ValueError(f"time repeats the period {period}, in {self.rows(both)}; {remedy}")
        unit = self.groups.units.take(rows[at : at + 1]).compact().level_names()[0]
        remedy = remedy or "each pair of groups and time must be unique"
        if not self.groups.random.exact:
            remedy += f". The units are the levels of {self.groups.units.name!r}; groups= sets them"
        raise ValueError(
            f"unit {unit} has the period {period} more than once, in {self.rows(both)}; {remedy}"
        )


def read_model_frame(
    model: Model | None, given: DataArguments, notes: Notes, partner: RowSource | None
) -> ModelFrame:
    """`partner` is the name, length and index of what the rows must pair with."""
    stated = _from_index(given.stated(), partner, given.X)
    if model is not None:
        check_keywords(model, set(stated))
    features, matrix = None, dict[Home, Covariates]()
    if model is not None and model._reads_own_covariates:
        matrix[Home.MEAN] = covariates_to_check(given.X, notes)
        features = Features.of(given.X)
    for home in EQUATIONS:
        if home in stated and home not in matrix:
            matrix[home] = read_covariates(stated[home], notes, home.value)
    single = "trials" in stated and np.ndim(stated["trials"]) == 0
    numbers = {
        name: read_numbers([stated[name]] if single and name == "trials" else stated[name], name)
        for name in _NUMBERS
        if name in stated
    }
    for name in numbers.keys() & {"trials", "weights"}:
        numbers[name] = without_rounding_error(numbers[name])
    groups = None
    if "groups" in stated:
        groups = read_groups(stated["groups"], model, notes, matrix.get(Home.MEAN))
    units = None if groups is None else groups.unit_codes
    clock = read_time(stated["time"], notes) if "time" in stated else None

    lengths: dict[str, int] = {k.value: part.values.shape[1] for k, part in matrix.items()}
    lengths |= {k: len(v) for k, v in numbers.items() if not (single and k == "trials")}
    lengths |= {} if units is None else {"groups": len(units)}
    lengths |= {} if clock is None else {"time": len(clock.periods)}
    parts = [] if partner is None else [partner]
    parts += [(name, length, pandas_index(stated[name])) for name, length in lengths.items()]
    if not parts:
        raise TypeError("nobs is required when there is no X")
    n, index = pair_rows(parts)
    check_coordinates({"y": given.y, **stated})
    if single:
        numbers["trials"] = np.repeat(numbers["trials"], n)
    equations = {home: matrix.get(home) or Covariates(np.empty((0, n)), ()) for home in EQUATIONS}
    if groups is not None and model is not None:
        groups = groups.for_model(model, equations[Home.MEAN])
    terms = given.terms or Terms(n)
    for home, part in matrix.items():
        terms = terms.with_columns(home, part)
    containers = {home: part.container for home, part in matrix.items()}
    origin = Origin(containers, _keyword_code(given, clock, groups))
    table = ModelFrame(n, index, equations, terms, numbers, units, groups, clock, origin, features)
    _check_values(table)
    if model is not None:
        _check_signs(model, equations[Home.MEAN], table.index)
    return table


def _from_index(stated: dict[str, Data], partner: RowSource | None, X: Data) -> dict[str, Data]:
    """`groups` and `time` may name levels of the rows' index."""
    index = pandas_index(X) if partner is None or partner[2] is None else partner[2]
    for name, value in stated.items():
        if isinstance(value, str) and name not in ("X", "data"):
            if name not in ("groups", "time") or index is None or value not in index.names:
                raise TypeError(
                    f"{name} is the name {value!r}, which needs a formula and data=; otherwise "
                    "pass the column itself"
                )
            stated[name] = index.get_level_values(value)
    return stated


def _keyword_code(
    given: DataArguments, clock: Clock | None, groups: Groups | None
) -> dict[str, str]:
    stated = {"y": given.y} | given.stated()
    index = next(filter(None, (index_code(value, name) for name, value in stated.items())), None)
    code = {
        name: f"{index}.get_level_values({value!r})" if isinstance(value, str) else name
        for name, value in stated.items()
        if value is not None
    }
    code |= {"index": index} if index else {}
    if groups is not None and groups.code:
        columns = {grouping_key(k): own.format(code["groups"]) for k, own in groups.code.items()}
        # A combination of columns has no code of its own.
        code |= columns | {"groups": columns.get(grouping_key(groups.units.name), "")}
    return code | (clock.keywords if clock else {})


def check_keywords(model: Model, stated: set[str]) -> None:
    for keyword in ("offset", "exposure", "Z", "trials", "groups", "dispersion"):
        if objection := model._objection(keyword, keyword in stated):
            raise ValueError(objection)
    if "weights" in stated and (model._longest_lag or stated & {"groups", "time"}):
        raise ValueError(
            "weights are frequencies of rows that have no order and no units, so they go with "
            "neither a dynamic model, groups nor time"
        )


def check_against(model: Model, sample: Sample) -> None:
    """Refuse data that were read for another model, and do not suit this."""
    present = {
        "offset": sample.offset is not None,
        "trials": sample.trials is not None,
        "groups": sample.timeline.grouped,
        **{home.value: bool(equation) for home, equation in sample.equations.items()},
    }
    check_keywords(model, {name for name, is_there in present.items() if is_there})
    slope_places(model._effects.slopes, sample)
    _check_signs(model, Covariates(sample.X, sample.names), sample.index)


def _check_signs(model: Model, X: Covariates, index: "pd.Index[Any] | None") -> None:
    for i in matrices.negative(X.values) if model._scaling is Scaling.POSITIVE else ():
        raise ValueError(
            f"column {X.names[i]!r} of X is negative in "
            f"{name_rows(index, matrices.row(X.values, i) < 0)}, which the identity link does not "
            f"allow; shift it, or use {replace(model, link='log')._code()}"  # type: ignore[type-var]
        )


def _check_values(table: ModelFrame) -> None:
    columns = [
        (f"column {part.names[i]!r} of {name}", matrices.row(part.values, i))
        for name, part in table.equations.items()
        for i in matrices.spoiled(part.values)[:1000]
    ]
    for what, values in [*columns, *table.numbers.items()]:
        table.refuse(np.isinf(values), f"{what} is infinite in {{}}; correct or drop them")
    if "exposure" in table.numbers:
        table.refuse(table.numbers["exposure"] < 0, "exposure is negative in {}")
    for name, remedy in (
        ("trials", "; it is the number of trials in each row"),
        ("weights", "; they are frequencies, since no bootstrap reproduces sampling weights"),
    ):
        if name in table.numbers:
            check_whole(np.nan_to_num(table.numbers[name]), False, table.rows, name, remedy)


def pair_rows(parts: list[RowSource]) -> tuple[int, "pd.Index[Any] | None"]:
    first, n, _ = parts[0]
    owner, index = next(((name, i) for name, _, i in parts if i is not None), (None, None))
    for name, length, other in parts:
        if length != n:
            raise ValueError(f"{first} and {name} differ in length: {n:,} and {length:,} rows")
        if index is not None and other is not None and not index.equals(other):
            raise different_indexes(str(owner), name)
    if n == 0:
        raise ValueError(f"{first} has no rows")
    return n, index
