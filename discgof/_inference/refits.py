"""A fitted model that draws responses, and is fitted again to any."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._core.kernels import Stop
from .._core.model import CoreModel
from .._core.replicates import Follower, Refits
from .._fitting import custom
from .._fitting.engines import CompiledEngine, Engine, Estimate
from .._fitting.estimate import estimate
from .._fitting.learner import LearnerEngine
from .._fitting.python_engine import as_failed_fit
from .._fitting.shortcut import shortcut_for
from .._fitting.specification import Specification
from .._notes import FitFailure, Notes
from .._options import generator_for
from .._sample import check_counts
from .._types import Floats, Key, Places

Drawer = Callable[[Key, int], Floats]


@dataclass(frozen=True)
class Refittable:
    """A model with its estimate. A response is the y of the rows in its likelihood."""

    spec: Specification
    also: tuple[int, ...]  # as in `estimate`
    found: Estimate
    engine: Engine

    @classmethod
    def of(cls, spec: Specification, notes: Notes, also: tuple[int, ...] = ()) -> "Refittable":
        found, null_model = estimate(spec, notes, also)
        return cls(spec, also, found, null_model.engine)

    @property
    def response(self) -> Floats:
        return self.found.sample.y[self.found.used]

    @property
    def compiled(self) -> CompiledEngine:
        assert isinstance(self.engine, CompiledEngine)
        return self.engine

    def follower(
        self,
        core: CoreModel,
        sources: Places | None = None,
        codes: Floats | None = None,
        cold: bool = False,
    ) -> Follower:
        """`core` is one of its own; the other arguments are those of `Follower`."""
        engine = self.compiled
        estimating = engine.likelihood.estimating
        return Follower(core, engine.theta, engine.is_limit, estimating, sources, codes, cold)

    def loop(self, core: CoreModel, own: Follower, rival: Follower | None = None) -> Refits:
        """The compiled loop in which it draws, and is refitted."""
        engine, shortcut = self.compiled, None
        if engine.likelihood.estimating and not engine.is_limit:
            shortcut = shortcut_for(engine.likelihood, core, engine.theta)
        return Refits(core, engine.theta, own, rival, shortcut)

    def drawer(self, stop: Stop) -> Drawer:
        """For a loop in Python: the function that gives a replicate's response."""
        engine = self.engine
        if isinstance(engine, LearnerEngine):
            return engine.prediction.draw
        if isinstance(engine, custom.CustomEngine):
            given = engine.model, engine.params, custom.covariates_of(engine.X), len(engine.y)
            return lambda key, number: custom.draw(*given, generator_for(key, number)).astype(float)
        likelihood, theta = self.compiled.likelihood, self.compiled.theta
        core = likelihood.load(stop)

        def draw(key: Key, number: int) -> Floats:
            if (series := core.simulate(theta, key, number)) is None:
                raise engine.failure(key, number)
            return series[likelihood.rows.lead :]

        return draw

    def refitted(self, response: Floats) -> Estimate:
        """In Python, from the start. It raises FitFailure if the model does not suit this y."""
        sample = replace(self.spec.sample, y=self.spec.sample.y.copy())
        sample.y[self.found.used] = response
        with as_failed_fit("the refit"):
            if not sample.labels:
                check_counts(self.spec.model, sample)
            elif not np.isin(response, range(len(sample.labels))).all():
                raise FitFailure("a replicate has a value that is none of the categories")
            return estimate(replace(self.spec, sample=sample), Notes(quiet=True), self.also)[0]
