"""Where the test of a `Learner` loses its size: too flexible a fit, or too shrunken a one.

Replicates are drawn from the fitted means. A flexible estimator's means hold much of the sample's
noise, and a penalised one's lie off the truth, so the replicates are then unlike the sample. The
limits are set by the simulations in docs/validation.md.
"""

from dataclasses import dataclass

import numpy as np

from .._fitting.engines import Estimate
from .._fitting.learner import LearnerEngine
from .._fitting.predictions import LEAST_MEAN
from .._models.learner import Learner
from .._notes import FitFailure, Notes
from .._types import Floats
from .crowding import FEWEST_PARAMETERS, rows_needed, warn_of_crowding

# Past this z a penalised logit's S1 starts to reject too often: 11% at 1.4, and 57% at 2.7.
_MOST_MISCALIBRATED = 0.8
_EQUAL_LOGS = 1e-9
_CERTAIN = 0.99  # a mean probability of what happened, past which the estimator has memorised y
_FOR_FIXED_PREDICTIONS = "judge its predictions for held-out rows with forecast_test"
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
            y, _, again = engine.retrain(_PILOT_KEY, number)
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
        is_constant = np.abs(logs).max() < _EQUAL_LOGS
        return cls(max(shifts), 0.0 if is_constant else score(logs), bool(is_constant))


def warn_of_lost_size(found: Estimate, notes: Notes) -> None:
    """Warn if this fit, of any model, is one on which the bootstrap cannot be trusted."""
    if isinstance(found.model, Learner):
        _warn_of_learner(found.model, found, notes)
    else:
        warn_of_crowding(found, notes)


def _warn_of_learner(model: Learner, found: Estimate, notes: Notes) -> None:
    sample = found.sample  # the rows that were fitted, which leaves out any holdout
    engine = LearnerEngine.of(model, sample, found.learned)
    width = float(np.mean(found.upper - found.lower))
    if sample.labels and _reproduces(engine):
        notes.warn(
            "The estimator is too flexible for this test: it reproduces y, and so leaves nothing "
            f"to check. Make it less flexible, or {_FOR_FIXED_PREDICTIONS}."
        )
        return
    parameters = effective_parameters(engine)
    needed = rows_needed(parameters, width) * parameters if parameters >= FEWEST_PARAMETERS else 0
    if sample.n < needed:
        notes.warn(
            f"The estimator is too flexible for this test: it spends about {parameters:,.0f} "
            f"effective parameters on {sample.n:,} rows, where about {needed:,.0f} rows are "
            "needed. The test may then reject far more often than its level says, or far less. "
            f"Make the estimator less flexible, or {_FOR_FIXED_PREDICTIONS}."
        )
    elif fault := _miscalibration(Miscalibration.of(engine)):
        notes.warn(
            f"{fault} The test may reject for that alone, even if the model's form is right. "
            f"Weaken or remove that setting, or {_FOR_FIXED_PREDICTIONS}."
        )


def _reproduces(engine: LearnerEngine) -> bool:
    """Whether it is all but sure of what happened, in the rows of every category."""
    outcomes = engine.prediction.outcomes(engine.trainer.sample.y)
    hits = np.sum(outcomes * engine.prediction.means, axis=1)
    return bool(np.all(hits >= _CERTAIN * outcomes.sum(axis=1)))


def _miscalibration(scores: Miscalibration) -> str | None:
    if scores.is_constant:
        return "The estimator predicts the same for every row, as a strong penalty makes it do."
    if scores.level > max(_MOST_MISCALIBRATED, scores.stretch):
        return (
            "The estimator's predictions miss the level of y even in its own rows "
            f"(z = {scores.level:.1f}), as class weights or a penalty on the constant make them."
        )
    if scores.stretch > _MOST_MISCALIBRATED:
        return (
            "The estimator's fit is shrunken, as by a penalty, few or shallow trees, or averaging: "
            f"in its own rows y moves further than its predictions do (z = {scores.stretch:.1f})."
        )
    return None
