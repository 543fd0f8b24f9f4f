"""The checked sample: rows that pair up, are complete, suit the model, and are in time order."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._containers import Covariates, Features, matrices, name_rows
from .._models.base import Shape
from .._storage import Stored
from .._terms import EQUATIONS, Home, RandomPart, Smooth, Term, Terms
from .._types import Floats, Mask, Matrix, Places
from .origin import Origin
from .timeline import Timeline


@dataclass(frozen=True, eq=False)
class Equation(Stored):
    """The covariates of the mean, of a second equation, or of the dispersion."""

    values: Matrix  # one row for each; only the mean's may be sparse
    names: tuple[str, ...] = ()  # as the parameters have them
    sources: tuple[str, ...] = ()  # as the terms have them

    @classmethod
    def of(cls, home: Home, columns: Covariates, rows: Places | slice = slice(None)) -> "Equation":
        values = matrices.take(columns.values, rows)
        values = values if home is Home.MEAN else matrices.dense(values)
        return cls(values, columns.names, columns.sources)

    def __bool__(self) -> bool:
        return bool(self.names)

    def take(self, rows: Places | slice) -> "Equation":
        return Equation(matrices.take(self.values, rows), self.names, self.sources)

    def keeping(self, places: Sequence[int]) -> "Equation":
        if len(places) == len(self.names):
            return self
        names, sources = (tuple(part[i] for i in places) for part in (self.names, self.sources))
        return Equation(self.values[list(places)], names, sources)

    def places_of(self, term: Term) -> list[int]:
        """Those of its columns that are here."""
        own = set(term.columns)
        return [i for i, source in enumerate(self.sources) if source in own]


@dataclass(frozen=True, eq=False)
class Sample(Stored):
    """Every array includes the rows that a model takes as starting values."""

    y: Floats  # counts, or category codes from 0
    equations: dict[Home, Equation]  # all three, though they may have no columns
    terms: Terms
    offset: Floats | None = None  # with the log of any exposure
    labels: tuple[str, ...] = ()  # of the categories
    response: str = "y"
    index: "pd.Index[Any] | None" = None  # None if the rows are just 0, 1, 2, ...
    trials: Floats | None = None
    times: Timeline | None = None  # None for the caller's rows as they are
    places: Places | None = None  # where each row was among the caller's
    weighted: bool = False  # whether rows were repeated for their weights
    disorder: str | None = None  # why row order may not be time; "" if there is no sign of that
    origin: Origin = field(default_factory=Origin)
    random: RandomPart | None = None  # wherever there are groups, except in format 2
    features: Features | None = None  # X for a Learner, whose rows `positions` finds
    left_out: tuple[str, ...] = ()  # the notes on the caller's rows that it lacks

    @classmethod
    def bare(
        cls, y: Floats, X: Matrix, names: tuple[str, ...] = (), offset: Floats | None = None
    ) -> "Sample":
        equations = dict.fromkeys(EQUATIONS, Equation(np.empty((0, len(y)))))
        return cls(y, equations | {Home.MEAN: Equation(X, names, names)}, Terms(len(y)), offset)

    @property
    def X(self) -> Matrix:
        return self.equations[Home.MEAN].values

    @property
    def names(self) -> tuple[str, ...]:
        return self.equations[Home.MEAN].names

    @property
    def side(self) -> Equation:
        return self.equations[Home.SIDE]

    @property
    def dispersion(self) -> Equation:
        return self.equations[Home.DISPERSION]

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def shape(self) -> Shape:
        random = () if self.random is None else self.random.shapes
        curves = [name for smooth in self.smooths for name in smooth.rows.curves]
        return Shape(
            self.names, self.side.names, self.labels, self.dispersion.names, random, curves
        )

    @property
    def smooths(self) -> list[Smooth]:
        """Those that bear a penalty: all of them, unless X has been given their bases."""
        sources = self.equations[Home.MEAN].sources
        return [smooth for smooth in self.terms.smooths if smooth.penalised[0] not in sources]

    @property
    def is_mixed(self) -> bool:
        """Whether random effects on these rows take Laplace's approximation."""
        return self.random is not None and not self.random.exact

    @cached_property
    def timeline(self) -> Timeline:
        return self.times or Timeline.unbroken(self.n)

    @property
    def positions(self) -> Places:
        return np.arange(self.n) if self.places is None else self.places

    @property
    def lacks_rows(self) -> bool:
        """Whether any of the caller's rows is left out."""
        return bool(np.count_nonzero(np.bincount(self.positions)) < self.terms.length)

    @property
    def row_labels(self) -> "pd.Index[Any]":
        return pd.RangeIndex(self.n) if self.index is None else self.index

    def rows(self, chosen: Mask) -> str:
        return name_rows(self.index, chosen)

    def column(self, name: str) -> Floats:
        return matrices.row(self.X, self.names.index(name))

    def terms_of(self, home: Home = Home.MEAN) -> list[Term]:
        return self.terms.of(home, self.equations[home].sources)

    def with_equations(self, equations: Mapping[Home, Equation]) -> "Sample":
        return replace(self, equations={**self.equations, **equations})

    def keeping(self, *places: Sequence[int]) -> "Sample":
        """With only these covariates of X and, if they are given, of Z and of the dispersion."""
        pairs = zip(EQUATIONS, places, strict=False)
        return self.with_equations({home: self.equations[home].keeping(at) for home, at in pairs})

    def with_data_of(self, other: "Sample | None", keywords: Collection[str]) -> "Sample":
        """With the Z, trials or dispersion that are named taken from the other, or left out."""
        source = other or Sample.bare(self.y, self.X)
        sample = replace(self, trials=source.trials) if "trials" in keywords else self
        return sample.with_equations({k: v for k, v in source.equations.items() if k in keywords})

    def take(self, rows: Places | slice, timeline: Timeline | None = None) -> "Sample":
        """These rows. Unless they are in order, they need their timeline."""
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return replace(
            self,
            y=self.y[rows],
            equations={home: part.take(rows) for home, part in self.equations.items()},
            offset=None if self.offset is None else self.offset[rows],
            index=self.row_labels[rows],
            trials=None if self.trials is None else self.trials[rows],
            times=timeline or self.timeline.take(rows),
            places=self.positions[rows],
            random=self.random and self.random.take(rows),
        )

    def callers_order(self, rows: Places | slice = slice(None)) -> Places | slice:
        """What puts values of these rows in the order in which the caller gave them."""
        if self.places is None or not (self.timeline.grouped or self.timeline.timed):
            return slice(None)
        return np.argsort(self.places[rows], kind="stable")
