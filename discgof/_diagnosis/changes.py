"""The changes that could explain what the checks saw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .._input import matrices, syntax
from .._input.sample import Sample
from .._models.base import Model, Response, Scaling, Symptom
from .._results.test import Finding
from .._types import Floats
from .checks import Check
from .findings import Evidence, period_label, row_label
from .script import Script, Unwritable
from .seasons import Season
from .terms import Candidates, terms_of

_MOST_LEVELS = 24  # of a season that gets a dummy for each phase
_MOST_SIDE = 8  # dummies of a factor that goes into Z


@dataclass
class Draft:
    """A model and its data in the middle of a change, with the code for it so far."""

    model: Model
    sample: Sample
    script: Script
    residuals: Callable[[], Floats]

    def add(
        self, name: str, values: Floats, code: str, from_columns: bool = False, remark: str = ""
    ) -> None:
        values = np.asarray(values, float)
        if self.model._scaling is Scaling.POSITIVE:
            values, code = self._as_positive(values, code)
        name = self.script.add(name, code, from_columns, remark)
        X = matrices.stack([self.sample.X, values[None]])
        self.sample = replace(self.sample, X=X, names=(*self.sample.names, name))

    def _as_positive(self, values: Floats, code: str) -> tuple[Floats, str]:
        """An additive model takes no negative value, and allows no negative slope."""
        residuals = self.residuals()
        if (values - values.mean()) @ residuals < 0:
            return values.max() - values, f"np.maximum(0, {float(values.max())!r} - ({code}))"
        if values.min() >= 0:
            return values, code
        return values - values.min(), f"np.maximum(0, ({code}) + {-float(values.min())!r})"

    def add_side(self, name: str) -> None:
        sample = self.sample
        Z = np.concatenate([sample.side_rows, sample.column(name)[None]])
        self.sample = replace(sample, Z=Z, side=(*sample.side, self.script.add_side(name)))

    def become(self, model: Model) -> None:
        self.model = model
        self.script.set_model(model)


@dataclass(frozen=True)
class Change:
    finding: Finding
    make: Callable[[Draft], None] | None  # None if the model has no way to make it
    charge: float = 0.0  # for the search that found it
    cost: int = 1  # its parameters, for a gain without a fit


def _steps_since(dates: str, first: pd.Timestamp, length: pd.Timedelta, step: str) -> str:
    if step == "business day":
        return f"np.busday_count({str(first.date())!r}, np.asarray({dates}, 'M8[D]'))"
    elapsed = f"({dates} - pd.Timestamp({str(first)!r}))"
    return f"np.round(np.asarray({elapsed} / pd.Timedelta({str(length)!r})))"


@dataclass(frozen=True)
class Proposer:
    model: Model
    sample: Sample  # all its rows, also those that are not tested
    evidence: Evidence
    checks: dict[str, Check]
    candidates: Candidates
    seasons: list[Season]  # on all the rows

    def _found(self, name: str, instead: str = "", **changes: str) -> Finding:
        """A check's finding, under the name of a broader check if one covers it."""
        found = self.evidence.finding(self.checks[name])
        return replace(found, check=instead if instead in self.checks else name, **changes)  # type: ignore[arg-type]

    def changes(self, name: str) -> Iterator[Change]:
        check = self.checks[name]
        yield from getattr(self, f"_{check.kind}", lambda _: ())(check)

    def _models(
        self, found: Finding, symptom: Symptom, then: Callable[[Draft], None] | None = None
    ) -> Iterator[Change]:
        models = list(self.model._changes(symptom))
        # The best of several links is a search, and the number of trials is read off the data.
        charges = {"link": 2 * np.log(len(models) or 1), "ceiling": np.log(self.sample.n)}
        charge = charges.get(symptom.kind, 0)

        def make(model: Model, draft: Draft) -> None:
            draft.become(model)
            if then is not None:
                then(draft)

        yield from (Change(found, partial(make, model), charge) for model in models)
        if not models:
            yield Change(found, None)

    def _dispersion(self, check: Check) -> Iterator[Change]:
        if self.model._response.has_categories:
            yield from self._link(check)
        else:
            yield from self._models(self._found(check.name), Symptom("family", check.z > 0))

    def _link(self, check: Check) -> Iterator[Change]:
        yield from self._models(
            self._found(check.name, cause="a wrong link", kind="link"), Symptom("link")
        )

    def _shape(self, check: Check) -> Iterator[Change]:
        if self.model._response is not Response.COUNTS or check.kind == "fitted":
            yield from (change for change in self._link(check) if change.make or self.sample.labels)
        if not self.model._response.has_categories and "dispersion" in self.checks:
            found = self._found(check.name, cause="a wrong family", kind="family")
            changes = self._models(found, Symptom("family", self.checks["dispersion"].z > 0))
            yield from (change for change in changes if change.make or check.kind == "shape")

    _fitted = _shape

    def _zeros(self, check: Check) -> Iterator[Change]:
        def with_covariates(draft: Draft) -> None:
            sample = draft.sample
            if (
                draft.model._mends_zeros_by_covariates
                and sample.names
                and not matrices.is_sparse(sample.X)
            ):
                draft.script.copy_to_side()
                draft.sample = replace(sample, Z=sample.X, side=sample.names)

        found = self._found(check.name, "zeros")
        symptom = Symptom(
            "zeros", found.cause == "extra zeros", none=not np.any(self.sample.y == 0)
        )
        yield from self._models(found, symptom, with_covariates)

    _inflation = _zeros

    def _ceiling(self, check: Check) -> Iterator[Change]:
        top, found = float(self.sample.y.max()), self._found(check.name)

        def with_trials(draft: Draft) -> None:
            draft.script.line(f"trials = {top:.0f}  # or each row's own number: pass it as trials=")
            draft.sample = replace(draft.sample, trials=np.full(draft.sample.n, top))

        if self.sample.offset is None:
            yield from self._models(found, Symptom("ceiling"), with_trials)
        else:
            yield Change(found, None)

    def _groups(self, check: Check) -> Iterator[Change]:
        yield from self._models(self._found(check.name), Symptom("groups"))

    def _serial(self, check: Check) -> Iterator[Change]:
        lag = int(check.about[0])
        symptom = Symptom("lag", check.z > 0, lag, len(self.sample.labels))
        yield from self._models(self._found(check.name, f"serial[{lag}]"), symptom)

    _lag = _serial

    def _square(self, check: Check) -> Iterator[Change]:
        name = check.about[0]

        def make(form: str, draft: Draft) -> None:
            x, code = draft.sample.column(name), draft.script.column(name)
            if form == "log":
                draft.add(f"log({name})", np.log(x), f"np.log({code})", True)
            for power in range(2, 3 + (form == "cube")) if form != "log" else ():
                draft.add(f"{name}^{power}", x**power, f"{code} ** {power}", True)

        if name not in self.sample.names or not np.abs(self.sample.column(name)).max() < 1e100:
            return
        for form in ("square", "log"):
            positive = form != "log" or self.sample.column(name).min() > 0
            if (own := f"{form}[{name}]") in self.checks and positive:
                found = self._found(own, f"covariate[{name}]")
                yield Change(found, partial(make, form))
                if form == "square" and check.kind == "covariate" and abs(check.mean_z) < 2:
                    text = f"y departs from the fit in waves along {name}."
                    yield Change(replace(found, description=text), partial(make, "cube"), cost=2)

    _log = _square

    def _covariate(self, check: Check) -> Iterator[Change]:
        yield from self._square(check)
        if abs(check.spread_z) > 1.5:
            yield from self._scale(check)

    def _scale(self, check: Check) -> Iterator[Change]:
        name = check.about[0]
        columns = next(term.columns for term in self.evidence.aims.terms if term.name == name)

        def into_side(draft: Draft) -> None:
            for column in columns:
                draft.add_side(column)

        z = check.values[0] if check.kind == "scale" else check.spread_z
        found = replace(self.evidence.heteroskedasticity(check, z), check=f"covariate[{name}]")
        if len(columns) > _MOST_SIDE:
            yield Change(found, None, cost=len(columns))
            return
        if check.kind != "cutpoints" or f"scale[{name}]" in self.checks:
            yield from self._models(found, Symptom("scale"), into_side)
        if (own := f"cutpoints[{name}]") in self.checks:
            yield from self._models(self._found(own), Symptom("cutpoints"), into_side)

    def _cutpoints(self, check: Check) -> Iterator[Change]:
        yield from self._scale(self.checks.get(f"scale[{check.about[0]}]", check))

    def _interaction(self, check: Check) -> Iterator[Change]:
        a, b = check.about

        def make(draft: Draft) -> None:
            values = draft.sample.column(a) * draft.sample.column(b)
            draft.add(
                f"{a}:{b}", values, f"{draft.script.column(a)} * {draft.script.column(b)}", True
            )

        count = len(self.evidence.aims.pair_members())
        pairs = min(self.evidence.aims.most_pairs, count * (count - 1) // 2)
        yield Change(self._found(check.name), make, 2 * np.log(pairs))

    def _candidate(self, check: Check) -> Iterator[Change]:
        given = self.candidates
        term = next(term for term in terms_of(given.X, given.names) if term.name == check.about[0])

        def make(log: bool, draft: Draft) -> None:
            for name in term.columns:
                x = matrices.row(given.X, given.names.index(name))
                named = draft.script.is_formula and name in given.in_data
                code = syntax.as_term(name) if named else given.container.columns.get(name)
                if code is None:
                    raise Unwritable
                draft.script.line("" if named else given.container.prelude)
                if name in given.filled:
                    code = f"np.nan_to_num({code}, nan={given.filled[name]!r})"
                elif not named:
                    code = f"np.asarray({code}, float)" if not code.startswith("np.") else code
                if log:
                    name, x, code = f"log({name})", np.log(x), f"np.log({code})"
                draft.add(name, x, code, named)

        for log in (False, True)[: 1 + term.has_log]:
            yield Change(self._found(check.name), partial(make, log), cost=len(term.columns))

    def _exposure(self, check: Check) -> Iterator[Change]:
        offset, found = self.sample.offset, self._found(check.name)
        assert offset is not None

        def free_slope(draft: Draft) -> None:
            name = "log_exposure" if draft.script.keyword("exposure") else "offset_slope"
            draft.add(name, offset, *draft.script.offset())

        def take_log(draft: Draft) -> None:
            draft.script.offset_to_exposure()
            draft.sample = replace(draft.sample, offset=np.log(offset))

        yield Change(found, free_slope)
        if offset.min() > 0 and self.model._response is Response.COUNTS:
            text = "The offset fits better as an exposure: it is its log that belongs in the index."
            yield Change(replace(found, description=text), take_log)

    def _trend(self, check: Check) -> Iterator[Change]:
        def make(draft: Draft) -> None:
            timeline, code = draft.sample.timeline, draft.script.periods
            if timeline.dates is None:
                draft.add("trend", timeline.periods.astype(float), code)
                return
            first = pd.Timestamp(timeline.dates.min())
            years = (pd.DatetimeIndex(timeline.dates) - first) / pd.Timedelta(days=365.25)
            code = (
                f"np.asarray(({code} - pd.Timestamp({str(first)!r})) / pd.Timedelta(days=365.25))"
            )
            draft.add("trend", np.asarray(years), code, remark="in years")

        yield Change(self._found(check.name, "time"), make)

    def _break(self, check: Check) -> Iterator[Change]:
        timeline, period = self.sample.timeline, self.evidence.break_period
        found = self._found(check.name, "time") if check.kind == "break" else self._found("bias")
        if check.kind == "bias":
            period = int(self.evidence.scene.sample.timeline.periods.min())

        def make(draft: Draft) -> None:
            edge, remark = str(period), f"from {period_label(self.sample, period)} on"
            if timeline.dates is not None:
                edge = repr(str(pd.Timestamp(timeline.dates[timeline.periods >= period].min())))
            remark = remark.encode("unicode_escape").decode() * (not timeline.timed)
            after = (timeline.periods >= period).astype(np.float64)
            draft.add("after", after, f"{draft.script.periods} >= {edge}", remark=remark)

        dates = len(np.unique(timeline.periods))
        yield Change(found, make, np.log(dates) if check.kind == "break" else 0)

    _bias = _break

    def _time(self, check: Check) -> Iterator[Change]:
        if (found := self._found(check.name)).kind == "scale":
            yield Change(found, None, np.log(self.sample.n))

    def _season(self, check: Check) -> Iterator[Change]:
        season = next(season for season in self.seasons if season.name == check.name)
        phases = np.unique(season.phases)

        def phase(draft: Draft) -> str:
            if season.field:
                return f"np.asarray({season.dates or draft.script.periods}.{season.field})"
            timeline, code = draft.sample.timeline, draft.script.periods
            if timeline.dates is not None:  # count the steps from the first date
                first, last = pd.Timestamp(timeline.dates.min()), pd.Timestamp(timeline.dates.max())
                code = _steps_since(
                    code, first, (last - first) / int(np.ptp(timeline.periods)), timeline.step
                )
            return f"({code} % {season.cycle!r})"

        def waves(orders: int, draft: Draft) -> None:
            draft.script.line(f"angle = 2 * np.pi * {phase(draft)} / {season.cycle!r}")
            for k in range(1, orders + 1):
                for name, wave in zip(("sin", "cos"), season.harmonic(k), strict=True):
                    code = f"np.{name}({f'{k} * ' * (k > 1)}angle)"
                    draft.add(f"{name}{season.period / k:g}", wave, code)

        def levels(draft: Draft) -> None:
            draft.script.line(f"phase = {phase(draft)}")
            for value in phases[1:]:
                draft.add(
                    f"{season.field or 'phase'}{value:g}",
                    season.phases == value,
                    f"phase == {value:g}",
                )

        found = self._found(check.name)
        for orders in range(1, 1 + min(2, (len(phases) - 2) // 2)):
            yield Change(found, partial(waves, orders), cost=2 * orders)
        if len(phases) <= _MOST_LEVELS and not np.any(phases % 1):
            yield Change(found, levels, cost=len(phases) - 1)

    def _outlier(self, check: Check) -> Iterator[Change]:
        tested = self.evidence.scene.sample
        rows = {int(tested.positions[row]): row for row in self.evidence.outliers}

        def make(draft: Draft) -> None:
            for place, row in rows.items():
                label = row_label(tested, row).encode("unicode_escape").decode()
                code = f"{draft.script.positions} == {place}"
                draft.add(
                    "outlier", draft.sample.positions == place, code, remark=f"{label}: check it"
                )

        # With the dummy's own log n, that is about the largest gain that n sound rows give.
        charge = np.log(self.sample.n) * len(rows)
        yield Change(self._found(check.name), make, charge, len(rows))
        if self.model._response.has_categories:  # a link with heavier tails may do as well
            links = self._link(self.checks.get("shape", check))
            yield from (change for change in links if change.make)
