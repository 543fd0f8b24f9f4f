"""What is being checked. All that decides which checks are made is here, and none of it is y."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._models.base import Model, Response
from .._models.supply import Supply
from .._sample import (
    Candidates,
    Clusters,
    Coords,
    Covariate,
    Sample,
    covariates_of,
    offered_covariates,
)
from .._types import Floats, Pairs, Places
from .neighbours import Neighbours
from .seasons import Season


@dataclass(frozen=True)
class Setting:
    """A model or forecasts, their sample, and what the caller asked to look along."""

    model: Model  # for forecasts a bare `Model`, which knows nothing and can change nothing
    supplies: Supply
    whole: Sample  # repairs are fitted to all its rows
    sample: Sample  # the rows that are tested
    rows: Places | slice  # their places in the whole
    estimated: bool  # whether the rows that are tested were also fitted
    lags: tuple[int, ...]
    pairs: tuple[Pairs, ...]  # at each of the lags
    grid: int
    candidates: Candidates  # on all rows
    cycles: list[Season]  # on all rows
    holdout: int = 0
    assumes_time: bool = False  # nothing says that the rows are in time, but they are taken so
    looks_sorted: bool = False  # and they look sorted by something else
    forecast_means: Floats | None = None
    classes: Floats | None = None  # the forecast chance of each, if they have no order
    is_drawn: bool = False  # the forecasts are draws
    # In replicates of forecasts, the sample's own intervals stand for the earlier row of a pair.
    anchor: tuple[Floats, Floats] | None = None
    clusters: Clusters | None = None  # those of a fit with robust errors
    index: Floats | None = None  # and its fitted index, since nothing is refitted
    coords: Coords | None = None  # on all the caller's rows

    @property
    def claims_only_mean(self) -> bool:
        """Then a fault can ask only for `Requests.mean`."""
        return self.clusters is not None

    @property
    def is_forecast(self) -> bool:
        return self.forecast_means is not None

    @property
    def is_dispersed(self) -> bool:
        """Whether the model has a dispersion that could be given an equation."""
        return not self.is_forecast and self.model._objection("dispersion", True) is None

    def has_response(self, response: Response) -> bool:
        return not self.is_forecast and self.model._response is response

    @cached_property
    def categories(self) -> int:
        """How many there are, or 0 for counts. Single trials are two categories."""
        trials = self.sample.trials
        if self.has_response(Response.SUCCESSES) and (trials is None or trials.max() == 1):
            return 2
        return len(self.sample.labels)

    @cached_property
    def in_time(self) -> bool:
        timeline = self.sample.timeline
        return (bool(self.lags) or timeline.timed) and bool(np.ptp(timeline.periods) > 0)

    @cached_property
    def time_shares(self) -> Floats:
        """Each row's place between the first period, 0, and the last, 1."""
        periods = self.sample.timeline.periods
        return np.asarray((periods - periods.min() + 0.5) / (np.ptp(periods) + 1))

    @cached_property
    def terms(self) -> list[Covariate]:
        return covariates_of(self.sample)

    def term(self, name: str) -> Covariate:
        return next(term for term in self.terms if term.name == name)

    @cached_property
    def candidate_terms(self) -> list[Covariate]:
        return offered_covariates(self.sample, self.candidates.terms)

    @cached_property
    def seasons(self) -> list[Season]:
        return [replace(season, phases=season.phases[self.rows]) for season in self.cycles]

    @cached_property
    def neighbours(self) -> Neighbours | None:
        if self.coords is None:
            return None
        return Neighbours.of(self.coords.values[:, self.sample.positions])
