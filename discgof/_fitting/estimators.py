"""scikit-learn's protocol, and the ways in which other packages bend it. None is imported."""

import copy
import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._notes import FitFailure
from .._types import Floats

# One seed serves the sample and every replicate, so that the estimator is one function of the data.
_SEED = 0
_SUM_ERROR = 1e-4


def is_fitted(estimator: Any) -> bool:
    if hasattr(estimator, "__sklearn_is_fitted__"):
        return bool(estimator.__sklearn_is_fitted__())
    names = getattr(estimator, "__dict__", ())
    return any(name.endswith("_") and not name.startswith("_") for name in names)


def unfitted_copy(estimator: Any) -> Any:
    """With the same settings, and with a seed wherever it has none."""
    if hasattr(estimator, "__sklearn_clone__"):
        fresh = estimator.__sklearn_clone__()
    else:
        fresh = copy.deepcopy(estimator)
        # A fitted copy might start from its estimate, as pyGAM's do.
        for name in list(getattr(fresh, "__dict__", ())):
            if name.endswith("_") and not name.startswith("_"):
                delattr(fresh, name)
    settings = fresh.get_params(deep=True) if hasattr(fresh, "get_params") else {}
    for name, value in settings.items():
        if name.rpartition("__")[2] == "random_state" and value is None:
            fresh.set_params(**{name: _SEED})
        elif hasattr(value, "split") and getattr(value, "random_state", _SEED) is None:
            value.random_state = _SEED  # of a cross-validation, which has no set_params
    return fresh


def weights_keyword(estimator: Any) -> str | None:
    """The argument of its `fit` that takes weights, if it has one."""
    if hasattr(estimator, "steps"):
        name, last = estimator.steps[-1]
        inner = weights_keyword(last)
        return inner and f"{name}__{inner}"
    arguments = inspect.signature(estimator.fit).parameters
    for keyword in ("sample_weight", "weights"):
        if keyword in arguments:
            return keyword
    passes_on = any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values())
    if passes_on and hasattr(getattr(estimator, "estimator", None), "fit"):  # as a search does
        return weights_keyword(estimator.estimator)
    return None


def predicted_means(estimator: Any, X: Any, n: int) -> Floats:
    means = np.asarray(estimator.predict(X), float)
    if means.shape not in ((n,), (n, 1)):
        raise TypeError(f"predict must give one number for each of {n:,} rows, not {means.shape}")
    if not (np.isfinite(means).all() and means.min() >= 0):
        raise FitFailure(
            "the estimator predicts means that are negative or not finite; use one whose "
            "predictions are positive, such as one with a Poisson loss"
        )
    return means.reshape(n)


def predicted_probabilities(estimator: Any, X: Any, n: int, classes: NDArray[Any]) -> Floats:
    """A row for each of the classes. One that the estimator has not seen has probability 0."""
    if hasattr(estimator, "predict_proba"):
        given = np.asarray(estimator.predict_proba(X), float)
    else:
        given = predicted_means(estimator, X, n)
    seen = getattr(estimator, "classes_", np.sort(classes))
    if given.shape == (n,) and len(classes) == 2:
        table = np.array([1 - given, given])
    elif given.shape == (n, len(seen)):
        rows = {value: k for k, value in enumerate(classes.tolist())}
        table = np.zeros((len(classes), n))
        table[[rows[value] for value in np.asarray(seen).tolist()]] = given.T
    else:
        raise TypeError(
            f"the estimator gives probabilities of shape {given.shape}, but y has {n:,} rows and "
            f"{len(classes)} categories"
        )
    totals = table.sum(axis=0)
    if not (table.min() >= 0 and np.abs(totals - 1).max() <= _SUM_ERROR):
        raise FitFailure(
            "the estimator's probabilities must lie in [0, 1] and sum to 1 in each row"
        )
    return np.asarray(table / totals)
