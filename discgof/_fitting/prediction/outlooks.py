"""The ways in which rows lie before a fit: its own, new ones, and new ones that go on in time."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._core.kernels import Stop
from ..._core.model import CoreModel
from ..._core.predictors.ingarch import IngarchPredictor
from ..._models.base import Response
from ..._notes import FitFailure, quoted
from ..._options import random_key
from ..._sample import Rows, check_against
from ..._sample.new_rows import NewRows, continuation_of, units_of
from ..._types import Floats, Places
from ..identification import rows_of
from ..likelihood import Likelihood
from .effects import PredictedIntercepts
from .laws import AtIndex, Component, index_of, located, shifted
from .mixed import RowEffects
from .parameters import Estimated

_ALL = Rows(slice(None), slice(None))


class Outlook(ABC):
    """Some rows under a fit. `order` takes them from the order of its core to the caller's."""

    order: Places | slice = slice(None)

    def __init__(self, estimated: Estimated, rng: np.random.Generator) -> None:
        self._estimated, self._rng, self._key = estimated, rng, random_key(rng)

    @abstractmethod
    def components(self, paths: int) -> Iterator[Component]:
        """The laws whose mixture is that of each y, at the estimate. Some need simulated paths."""

    @abstractmethod
    def draw(self, params: Floats, number: int) -> Floats | None:
        """Every y at these parameters; None if the series explodes."""


class OwnRows(Outlook):
    """Each row given the rows before it, as in the likelihood. Draws are as in the bootstrap."""

    def __init__(self, estimated: Estimated, rng: np.random.Generator) -> None:
        super().__init__(estimated, rng)
        model, sample = estimated.model, estimated.sample
        self._likelihood = Likelihood.of(model, sample, rows_of(model, sample), None)
        self._core = self._likelihood.load(Stop())
        self.used = self._likelihood.rows.used
        self.order = sample.callers_order(self.used)

    def components(self, paths: int) -> Iterator[Component]:
        yield located(self._core, self._likelihood.known_theta(self._estimated.values)), 1.0

    def draw(self, params: Floats, number: int) -> Floats | None:
        series = self._core.simulate(self._likelihood.known_theta(params), self._key, number)
        return None if series is None else series[self._likelihood.rows.lead :]


class FreshRows(Outlook):
    """New rows under a static model."""

    def __init__(self, estimated: Estimated, new: NewRows, rng: np.random.Generator) -> None:
        super().__init__(estimated, rng)
        self._model, self._new = estimated.without_effects(estimated.values)[0], new
        self._effects: PredictedIntercepts | RowEffects | None = None
        self._all_units = np.zeros(len(new.index), np.intp)
        if "groups" in new.places and (estimated.model._effects or self._model._longest_lag):
            self._all_units = units_of(new.places["groups"], estimated.sample)
        self._units = self._all_units[new.sample.positions]
        if estimated.model._effects.is_fixed:
            self._refuse_unseen("has a fixed effect only for the units that it has seen")
        if new.sample.random is not None:
            self._effects = RowEffects(estimated, new.sample.random)
            self._units = np.arange(new.sample.n)
        elif estimated.model._effects:
            self._effects = PredictedIntercepts(estimated, int(self._units.max()) + 1)
        self._likelihood = self._lay_out()

    def _lay_out(self) -> Likelihood:
        return Likelihood.of(self._model, self._new.sample, _ALL, None)

    def _refuse_unseen(self, reason: str) -> None:
        if np.any(unseen := self._units >= self._estimated.sample.timeline.n_units):
            labels = self._new.places["groups"].iloc[self._new.sample.positions[unseen]]
            raise ValueError(
                f"groups holds the new units {quoted(labels.unique().tolist())}, but the fit "
                f"{reason}; drop their rows"
            )

    def _theta(self, params: Floats) -> Floats:
        return self._likelihood.known_theta(self._estimated.without_effects(params)[1])

    def _core(self, effects: Floats | None) -> CoreModel:
        if effects is None:
            return self._plain_core
        return shifted(self._likelihood, effects).load(Stop())

    @cached_property
    def _plain_core(self) -> CoreModel:
        return self._likelihood.load(Stop())

    def _drawn_effects(self, params: Floats | None) -> Floats | None:
        return None if self._effects is None else self._effects.draw(params, self._rng)[self._units]

    def components(self, paths: int) -> Iterator[Component]:
        theta = self._theta(self._estimated.values)
        return self._averaged(self._likelihood, lambda u: located(self._core(u), theta))

    def _averaged(
        self, rows: Likelihood, law: Callable[[Floats | None], CoreModel]
    ) -> Iterator[Component]:
        """Over the effects, if there are any. `law` adds them to the index of these rows."""
        if self._effects is None:
            yield law(None), 1.0
            return
        sharpness = np.ones(rows.n)
        if not rows.categories:  # a count of size m has a relative spread of m ** -0.5
            core = law(self._effects.modes[self._units])
            is_bounded = self._model._response is Response.SUCCESSES
            sharpness += np.sqrt(rows.all_trials / 4 if is_bounded else core.means())
        for effects, weights in self._effects.nodes(self._units, sharpness):
            yield law(effects), weights

    def draw(self, params: Floats, number: int) -> Floats | None:
        core = self._core(self._drawn_effects(params))
        series = core.simulate(self._theta(params), self._key, number)
        return None if series is None else series[self._likelihood.rows.lead :]


class LaggedRows(FreshRows):
    """New rows under a model with lags of a category: the fit's rows are their starting values."""

    def _lay_out(self) -> Likelihood:
        joint = continuation_of(self._estimated.sample, self._new, self._all_units)
        timeline, rows = joint.sample.timeline, np.flatnonzero(joint.is_new)
        earlier = np.array([timeline.earlier(lag)[rows] for lag in self._model._needed_lags])
        if np.any(lacking := np.any(earlier < 0, axis=0)[joint.order]):
            raise ValueError(
                f"the lags of y are unknown in {self._new.sample.rows(lacking)}; the new rows must "
                "continue the fit's own series, with no period skipped and no value missing"
            )
        series = np.r_[np.flatnonzero(~joint.is_new), rows]
        layout = Rows(rows, series, timeline.n - len(rows), np.argsort(series)[earlier])
        self.order, self._units = joint.order, self._units[np.argsort(joint.order)]
        self._is_one_step = not joint.is_new[earlier].any()
        return Likelihood.of(self._model, joint.sample, layout, None)

    def components(self, paths: int) -> Iterator[Component]:
        if self._is_one_step:
            yield from super().components(paths)
            return
        theta = self._theta(self._estimated.values)
        for number in range(paths):
            core = self._core(self._drawn_effects(None))
            core.simulate(theta, self._key, number)
            yield located(core, theta), 1 / paths


class RecursiveRows(FreshRows):
    """New rows under a recursion, which runs through the fit's rows as they were observed."""

    def _lay_out(self) -> Likelihood:
        if self._model._takes_start:
            self._refuse_unseen("starts each series from its first count")
        joint = continuation_of(self._estimated.sample, self._new, self._all_units)
        check_against(self._model, joint.sample)
        self.order, self._rows = joint.order, np.flatnonzero(joint.is_new)
        steps = joint.sample.timeline.steps[self._rows]
        self._is_one_step = not np.any((steps > 0) & joint.is_new[self._rows - 1])
        self._alone = AtIndex(Likelihood.of(self._model, joint.sample.take(self._rows), _ALL, None))
        likelihood = Likelihood.of(self._model, joint.sample, _ALL, None)
        self._units = self._units[np.argsort(joint.order)]
        self._recursion = self._model._recursion(likelihood)
        self._recursion.hold(~joint.is_new)
        self._whole = CoreModel(self._recursion, Stop())
        self._whole.load(likelihood.series, False)
        return likelihood

    def _draw_effects(self, params: Floats | None) -> Floats | float:
        """They join the index outside the recursion. A gap has those of the row after it."""
        if (effects := self._drawn_effects(params)) is None:
            return 0.0
        following = np.searchsorted(self._rows, np.arange(self._likelihood.n))
        assert isinstance(self._recursion, IngarchPredictor)
        self._recursion.shift(effects[following.clip(max=len(effects) - 1)])
        return effects

    def _path(self, theta: Floats, number: int) -> Floats:
        """The index of the new rows, without effects, along one draw of them."""
        if self._whole.simulate(theta, self._key, number) is None:
            raise FitFailure("the series explodes in the new rows; predict fewer of them")
        return index_of(located(self._whole, theta))[self._rows]

    def components(self, paths: int) -> Iterator[Component]:
        theta = self._theta(self._estimated.values)
        if self._is_one_step:
            index = self._path(theta, 0)

            def law(effects: Floats | None) -> CoreModel:
                return located(
                    *self._alone.core(index + (0 if effects is None else effects), theta)
                )

            yield from self._averaged(self._alone.likelihood, law)
            return
        for number in range(paths):
            index = self._draw_effects(None) + self._path(theta, number)
            yield located(*self._alone.core(index, theta)), 1 / paths

    def draw(self, params: Floats, number: int) -> Floats | None:
        self._draw_effects(params)
        series = self._whole.simulate(self._theta(params), self._key, number)
        return None if series is None else series[self._rows]


class ChoiceSets(Outlook):
    """New sets of alternatives, of which one is chosen: a conditional logit's other reading."""

    def __init__(self, estimated: Estimated, new: NewRows, rng: np.random.Generator) -> None:
        super().__init__(estimated, rng)
        every_set = np.asarray(new.places["groups"].factorize()[0])
        self._sets = every_set[new.sample.positions]
        sizes = np.bincount(every_set[every_set >= 0])[self._sets]
        if np.any(lacking := np.bincount(self._sets)[self._sets] < sizes):
            raise ValueError(
                f"an alternative to {new.sample.rows(lacking)} has a missing value; drop that "
                "alternative, or its whole set"
            )
        self._sample = new.sample

    @staticmethod
    def suits(estimated: Estimated) -> bool:
        sample = estimated.sample
        if not estimated.model._effects.is_fixed or not sample.labels:
            return False
        return bool(np.all(np.add.reduceat(sample.y, sample.timeline.starts[:-1]) == 1))

    def _index(self, params: Floats) -> Floats:
        offset = 0 if self._sample.offset is None else self._sample.offset
        return np.asarray(self._sample.X.T @ params + offset)

    @staticmethod
    def logits(index: Floats, sets: Places) -> Floats:
        """Of each alternative against the others in its set."""
        odds = np.exp(index - _highest(index, sets))
        others = np.bincount(sets, odds)[sets] - odds
        return np.asarray(np.log(odds.clip(1e-300)) - np.log(others.clip(1e-300)))

    def components(self, paths: int) -> Iterator[Component]:
        logits = self.logits(self._index(self._estimated.values), self._sets)
        model, params = self._estimated.without_effects(np.zeros(0))
        alone = replace(self._sample.keeping([]), offset=logits)
        likelihood = Likelihood.of(model, alone, _ALL, None)
        yield located(likelihood.load(Stop()), likelihood.known_theta(params)), 1.0

    def draw(self, params: Floats, number: int) -> Floats | None:
        utility = self._index(params) + self._rng.gumbel(size=self._sample.n)
        return np.asarray(utility == _highest(utility, self._sets), float)


def _highest(values: Floats, sets: Places) -> Floats:
    tops = np.full(sets.max() + 1, -np.inf)
    np.maximum.at(tops, sets, values)
    return np.asarray(tops[sets])


def outlook_for(estimated: Estimated, new: NewRows, rng: np.random.Generator) -> Outlook:
    if ChoiceSets.suits(estimated):
        return ChoiceSets(estimated, new, rng)
    if estimated.model._is_recursive:
        return RecursiveRows(estimated, new, rng)
    if estimated.model._needed_lags:
        return LaggedRows(estimated, new, rng)
    return FreshRows(estimated, new, rng)
