"""The checked sample: rows that pair up, are complete, suit the model, and are in time order."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._models.base import Shape
from .._stored import Stored
from .._types import Floats, Mask, Matrix, Places
from . import matrices
from .cells import name_rows
from .features import Features
from .origin import Origin
from .random_terms import RandomPart
from .timeline import Timeline


@dataclass(frozen=True, eq=False)
class Sample(Stored):
    """Every array includes the rows that a model takes as starting values.

    Stored results of format 1 lack the fields after `index`, and so get their defaults.
    """

    y: Floats  # counts, or category codes from 0
    X: Matrix
    names: tuple[str, ...]
    offset: Floats | None  # with the log of any exposure
    labels: tuple[str, ...]  # of the categories
    response: str = "y"
    index: "pd.Index[Any] | None" = None  # None if the rows are just 0, 1, 2, ...
    Z: Floats | None = None
    side: tuple[str, ...] = ()  # the names of Z
    trials: Floats | None = None
    times: Timeline | None = None  # None for the caller's rows as they are
    places: Places | None = None  # where each row was among the caller's
    weighted: bool = False  # whether rows were repeated for their weights
    disorder: str | None = None  # why row order may not be time; "" if there is no sign of that
    origin: Origin | None = None
    dispersion: Floats | None = None  # the covariates of a dispersion equation
    dispersion_names: tuple[str, ...] = ()
    random: RandomPart | None = None  # wherever there are groups, except in format 2
    features: Features | None = None  # X for a Learner, whose rows `positions` finds

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def shape(self) -> Shape:
        random = () if self.random is None else self.random.shapes
        return Shape(self.names, self.side, self.labels, self.dispersion_names, random)

    @property
    def is_mixed(self) -> bool:
        """Whether random effects on these rows take Laplace's approximation."""
        return self.random is not None and not self.random.exact

    @cached_property
    def timeline(self) -> Timeline:
        return self.times or Timeline.unbroken(self.n)

    @property
    def side_rows(self) -> Floats:
        return np.empty((0, self.n)) if self.Z is None else self.Z

    @property
    def dispersion_rows(self) -> Floats:
        return np.empty((0, self.n)) if self.dispersion is None else self.dispersion

    @property
    def positions(self) -> Places:
        return np.arange(self.n) if self.places is None else self.places

    def lacks_some_of(self, length: int) -> bool:
        """Whether any of the caller's rows, which are so many, is left out."""
        return bool(np.count_nonzero(np.bincount(self.positions)) < length)

    @property
    def row_labels(self) -> "pd.Index[Any]":
        return pd.RangeIndex(self.n) if self.index is None else self.index

    def rows(self, chosen: Mask) -> str:
        return name_rows(self.index, chosen)

    def column(self, name: str) -> Floats:
        return matrices.row(self.X, self.names.index(name))

    def keeping(
        self,
        columns: Sequence[int],
        side: Sequence[int] | None = None,
        dispersion: Sequence[int] | None = None,
    ) -> "Sample":
        """With only these covariates of X, of Z and of the dispersion. None keeps them all."""
        sample = self
        if len(columns) < len(self.names):
            names = tuple(self.names[i] for i in columns)
            sample = replace(sample, X=self.X[list(columns)], names=names)
        if side is not None and len(side) < len(self.side):
            names = tuple(self.side[i] for i in side)
            sample = replace(sample, Z=self.side_rows[list(side)], side=names)
        if dispersion is not None and len(dispersion) < len(self.dispersion_names):
            names = tuple(self.dispersion_names[i] for i in dispersion)
            rows = self.dispersion_rows[list(dispersion)] if names else None
            sample = replace(sample, dispersion=rows, dispersion_names=names)
        return sample

    def with_data_of(self, other: "Sample | None", keywords: Collection[str]) -> "Sample":
        """With the Z, trials or dispersion that are named taken from the other, or left out."""
        source = other or Sample(self.y, self.X, self.names, None, ())
        sample = self
        if "Z" in keywords:
            sample = replace(sample, Z=source.Z, side=source.side)
        if "trials" in keywords:
            sample = replace(sample, trials=source.trials)
        if "dispersion" in keywords:
            names = source.dispersion_names
            sample = replace(sample, dispersion=source.dispersion, dispersion_names=names)
        return sample

    def take(self, rows: Places | slice, timeline: Timeline | None = None) -> "Sample":
        """These rows. Unless they are in order, they need their timeline."""
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return replace(
            self,
            y=self.y[rows],
            X=matrices.take(self.X, rows),
            offset=None if self.offset is None else self.offset[rows],
            index=self.row_labels[rows],
            Z=None if self.Z is None else matrices.take(self.Z, rows),
            dispersion=None if self.dispersion is None else matrices.take(self.dispersion, rows),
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
