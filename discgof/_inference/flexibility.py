"""Where the test of a `Learner` loses its size: too flexible a fit, or too shrunken a one.

Replicates are drawn from the fitted means. A flexible estimator's means hold much of the sample's
noise, and a penalised one's lie off the truth, so the replicates are then unlike the sample. The
limits are set by the simulations in docs/estimators.md.
"""

from dataclasses import dataclass

import numpy as np

from .._fitting.engines import Estimate
from .._fitting.learner import LearnerEngine, Trainer
from .._fitting.predictions import LEAST_MEAN
from .._models.learner import Learner
from .._notes import FitFailure, Notes
from .._types import Floats

_PILOTS = 10
_PILOT_KEY = np.arange(4, dtype=np.uint64)  # so that a warning does not depend on the caller's seed


def effective_parameters(engine: LearnerEngine) -> float:
    """The sum over the rows of cov(y, its prediction) / var(y), from a few replicates.

    For a maximum likelihood fit it is about the number of parameters.
    """
    prediction = engine.prediction
    errors, moves = [], []
    for number in range(1, _PILOTS + 1):
        try:
            y, again = engine.retrain(_PILOT_KEY, number)
        except FitFailure:
            continue
        errors.append(prediction.per_variance(prediction.outcomes(y) - prediction.means))
        moves.append(again.means)
    if len(moves) < 2:
        return 0.0  # the bootstrap will report the failures
    centred = np.array(moves) - np.mean(moves, axis=0)
    return float(np.sum(np.array(errors) * centred) / (len(moves) - 1))


@dataclass(frozen=True)
class Miscalibration:
    """Two z values in the fitted rows, which an unpenalised regression makes about 0."""

    level: float  # the score of a shift in the log means; of the category where it is largest
    stretch: float  # that of a factor on them: positive if y moves further than they do
    is_constant: bool  # whether there is nothing to stretch

    @classmethod
    def of(cls, engine: LearnerEngine) -> "Miscalibration":
        prediction, sample = engine.prediction, engine.trainer.sample
        errors = prediction.outcomes(sample.y) - prediction.means

        def score(weights: Floats) -> float:
            variance = prediction.variance_along(weights).sum()
            return float(np.sum(weights * errors) / np.sqrt(max(variance, LEAST_MEAN)))

        logs = np.log(prediction.means.clip(LEAST_MEAN))
        if sample.offset is not None:
            logs = logs - sample.offset
        shifts = []
        for k, unit in enumerate(np.eye(len(logs))):
            shift = np.broadcast_to(unit[:, None], logs.shape)
            weights = prediction.variance_along(shift) + LEAST_MEAN
            logs[k] -= np.average(logs[k], weights=weights)
            shifts.append(abs(score(shift)))
        is_constant = np.abs(logs).max() < 1e-9
        return cls(max(shifts), 0.0 if is_constant else score(logs), bool(is_constant))


def engine_of(model: Learner, found: Estimate) -> LearnerEngine:
    """On the rows that were fitted, which leaves out any holdout."""
    trainer = Trainer.of(model, found.sample, None)
    return LearnerEngine(trainer, found.learned.predict(model, found.sample))


def warn_of_flexibility(model: Learner, found: Estimate, notes: Notes) -> None:
    pass
