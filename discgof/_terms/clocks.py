"""Expressions of time, and of a row's place: trends, steps, seasons and single rows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._notes import quoted
from .._types import Floats
from .expressions import Expression, Script

if TYPE_CHECKING:
    from .table import Table

_YEAR = "pd.Timedelta(days=365.25)"


@dataclass(frozen=True)
class Position(Expression):
    """A row's place among those that the caller fitted. A new row has none, which is -1."""

    def values(self, table: "Table") -> Floats:
        return table.positions[None].astype(float)

    def code(self, script: Script) -> list[str]:
        return [script.positions()]


@dataclass(frozen=True)
class Elapsed(Expression):
    """Each row's period or, if time is in dates, the years since the `origin`."""

    origin: str = ""

    def values(self, table: "Table") -> Floats:
        if not self.origin:
            return table.periods[None]
        days = (table.dates - pd.Timestamp(self.origin)) / pd.Timedelta(days=1)
        return np.asarray(days / 365.25)[None]

    def code(self, script: Script) -> list[str]:
        if not self.origin:
            return [script.periods()]
        return [f"np.asarray(({script.periods()} - pd.Timestamp({self.origin!r})) / {_YEAR})"]


@dataclass(frozen=True)
class Step(Expression):
    """1 from a period or a date on."""

    edge: int | str

    def values(self, table: "Table") -> Floats:
        if isinstance(self.edge, str):
            return np.where(table.dates.isna(), np.nan, table.dates >= pd.Timestamp(self.edge))[
                None
            ]
        return np.where(np.isnan(table.periods), np.nan, table.periods >= self.edge)[None]

    def code(self, script: Script) -> list[str]:
        return [f"{script.periods()} >= {self.edge!r}"]

    @property
    def is_flag(self) -> bool:
        return True


@dataclass(frozen=True)
class Period(Expression):
    """Each row's period as a number, also under dates."""

    def values(self, table: "Table") -> Floats:
        return table.periods[None]

    def code(self, script: Script) -> list[str]:
        return [script.steps()]


@dataclass(frozen=True)
class Phase(Expression):
    """Where each row lies in a cycle: by a field of its date, or by a count of periods."""

    cycle: float
    field: str = ""  # such as "month"
    start: int = 0  # the period that has the phase 0

    def values(self, table: "Table") -> Floats:
        if self.field:
            return np.asarray(getattr(table.dates, self.field), float)[None]
        return np.mod(table.periods - self.start, float(self.cycle))[None]

    def code(self, script: Script) -> list[str]:
        if self.field:
            return [f"np.asarray({script.dates()}.{self.field})"]
        steps = f"({script.steps()} - {self.start})" if self.start else script.steps()
        return [f"({steps} % {self.cycle!r})"]


@dataclass(frozen=True)
class Waves(Expression):
    """The sine and the cosine of each of the first harmonics of a cycle."""

    phase: Phase
    harmonics: int

    def values(self, table: "Table") -> Floats:
        angle = 2 * np.pi * self.phase.values(table)[0] / self.phase.cycle
        orders = range(1, self.harmonics + 1)
        return np.array([wave(k * angle) for k in orders for wave in (np.sin, np.cos)])

    def code(self, script: Script) -> list[str]:
        script.line(f"angle = 2 * np.pi * {self.phase.code(script)[0]} / {self.phase.cycle!r}")
        angles = ["angle", *(f"{k} * angle" for k in range(2, self.harmonics + 1))]
        return [f"np.{wave}({angle})" for angle in angles for wave in ("sin", "cos")]

    @property
    def base(self) -> None:
        return None


@dataclass(frozen=True)
class Marks(Expression):
    """A dummy for each of some values of a phase, a period or a position.

    If the `first` value is given, they are the other levels of a factor, which has no more.
    """

    of: Expression
    marked: tuple[float, ...]
    first: float | None = None
    noun: str = "phase"

    def values(self, table: "Table") -> Floats:
        x = self.of.values(table)[0]
        unseen = () if self.first is None else np.setdiff1d(x, [self.first, *self.marked])
        if shown := [f"{value:g}" for value in unseen if not np.isnan(value)]:
            raise ValueError(
                f"the fit has an effect for each {self.noun} that it has seen, but none for the "
                f"{self.noun} {quoted(shown)} of the new rows; drop those rows"
            )
        return np.where(np.isnan(x), np.nan, x == np.c_[list(self.marked)])

    def code(self, script: Script) -> list[str]:
        (x,) = self.of.code(script)
        if len(self.marked) > 1:
            script.line(f"{self.noun} = {x}")
            x = self.noun
        return [f"{x} == {value:.15g}" for value in self.marked]

    def cells(self, table: "Table") -> "pd.Series[str]":
        return self.of.cells(table).map("{:g}".format)

    @property
    def is_categorical(self) -> bool:
        return self.first is not None

    @property
    def is_flag(self) -> bool:
        return True
