"""The checked sample: rows that pair up, are complete, suit the model, and are in time order."""

from collections.abc import Sequence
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
from .origin import Origin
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

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def shape(self) -> Shape:
        return Shape(self.names, self.side, self.labels)

    @cached_property
    def timeline(self) -> Timeline:
        return self.times or Timeline.unbroken(self.n)

    @property
    def side_rows(self) -> Floats:
        return np.empty((0, self.n)) if self.Z is None else self.Z

    @property
    def positions(self) -> Places:
        return np.arange(self.n) if self.places is None else self.places

    @property
    def row_labels(self) -> "pd.Index[Any]":
        return pd.RangeIndex(self.n) if self.index is None else self.index

    def rows(self, chosen: Mask) -> str:
        return name_rows(self.index, chosen)

    def column(self, name: str) -> Floats:
        return matrices.row(self.X, self.names.index(name))

    def keeping(self, columns: Sequence[int], side: Sequence[int] | None = None) -> "Sample":
        sample = self
        if len(columns) < len(self.names):
            names = tuple(self.names[i] for i in columns)
            sample = replace(sample, X=self.X[list(columns)], names=names)
        if side is not None and len(side) < len(self.side):
            names = tuple(self.side[i] for i in side)
            sample = replace(sample, Z=self.side_rows[list(side)], side=names)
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
            trials=None if self.trials is None else self.trials[rows],
            times=timeline or self.timeline.take(rows),
            places=self.positions[rows],
        )

    def callers_order(self, rows: Places | slice = slice(None)) -> Places | slice:
        """What puts values of these rows in the order in which the caller gave them."""
        if self.places is None or not (self.timeline.grouped or self.timeline.timed):
            return slice(None)
        return np.argsort(self.places[rows], kind="stable")
