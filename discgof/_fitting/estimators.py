"""scikit-learn's protocol, and the ways in which other packages bend it. None is imported."""

import copy
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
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
    for _, part in _parts(fresh):
        if _settings(part).get("random_state", _SEED) is None:
            part.set_params(random_state=_SEED)
        elif hasattr(part, "split") and getattr(part, "random_state", _SEED) is None:
            part.random_state = _SEED  # of a cross-validation, which has no set_params
    return fresh


def _settings(part: Any) -> dict[str, Any]:
    return part.get_params(deep=False) if hasattr(part, "get_params") else {}


def _parts(value: Any, setting: str = "") -> Iterator[tuple[str, Any]]:
    """It and all within it, a search's candidates too, each with the name of its setting.

    A frozen part is left out: it is still the caller's own object.
    """
    if isinstance(value, type) or is_frozen(value):
        return
    yield setting, value
    if isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item, setting)
    else:
        for name, item in (value if isinstance(value, dict) else _settings(value)).items():
            yield from _parts(item, str(name).rpartition("__")[2])


def is_frozen(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_clone__") and estimator.__sklearn_clone__() is estimator


def rename_classes(estimator: Any, names: dict[str, Any]) -> None:
    """In each `class_weight`, so that it names the classes as the estimator will see them."""
    for setting, part in _parts(estimator):
        if setting == "class_weight" and isinstance(part, dict):
            for label in [label for label in part if label in names]:
                part[names[label]] = part.pop(label)


def splits_by_groups(estimator: Any) -> bool:
    """Whether it holds a cross-validation such as GroupKFold."""
    return any(
        part.get_metadata_routing().consumes("split", ["groups"])
        for _, part in _parts(estimator)
        if hasattr(part, "split") and hasattr(part, "get_metadata_routing")
    )


def _members(estimator: Any) -> list[Any]:
    """Those that a search, a vote, a stack or a transformed target passes its weights on to."""
    settings = getattr(estimator, "__dict__", {})
    inner = [settings.get("estimator"), settings.get("regressor")]
    inner += [member[-1] for member in settings.get("estimators") or () if type(member) is tuple]
    return [member for member in inner if hasattr(member, "fit")]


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
    keywords = [weights_keyword(member) for member in _members(estimator)] if passes_on else []
    return keywords[0] if keywords and all(keywords) else None


def needs_routing(estimator: Any) -> bool:
    """Whether weights must go by scikit-learn's metadata routing.

    Without it a pipeline takes them under another name than the search or vote around it does.
    """
    if not hasattr(estimator, "get_metadata_routing"):
        return False
    if sys.modules["sklearn"].get_config()["enable_metadata_routing"]:
        return True
    members = (member for _, part in _parts(estimator) for member in _members(part))
    return any(hasattr(member, "steps") for member in members)


@contextmanager
def routing(enabled: bool) -> Iterator[None]:
    """The switch belongs to one thread, so each fit sets it."""
    switch = sys.modules["sklearn"].config_context if enabled else None
    with switch(enable_metadata_routing=True) if switch else nullcontext():
        yield


def request_weights(estimator: Any) -> None:
    """For all that predicts or scores, and for no transformer, unless the caller has chosen."""
    for _, part in _parts(estimator):
        if (scoring := _settings(part).get("scoring")) is not None:
            part.set_params(scoring=_as_scorers(scoring))
        for method in ("fit", "score"):
            if hasattr(part, f"set_{method}_request"):
                requests = getattr(part._get_metadata_request(), method).requests
                if requests.get("sample_weight", False) is None:
                    wanted = method == "score" or hasattr(part, "predict")
                    getattr(part, f"set_{method}_request")(sample_weight=wanted)


def _as_scorers(scoring: Any) -> Any:
    """A score that is only named cannot request anything."""
    if isinstance(scoring, list | tuple | set):
        scoring = {name: name for name in scoring}
    if isinstance(scoring, dict):
        return {name: _as_scorers(score) for name, score in scoring.items()}
    return sys.modules["sklearn.metrics"].get_scorer(scoring)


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
