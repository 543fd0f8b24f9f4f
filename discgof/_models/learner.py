"""Anyone's estimator, as a model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._options import choice
from .base import Model, Response, Symptom
from .count import Count
from .supply import Supply

_COUNT_FAMILIES = ("poisson", "negbin", "negbin1", "genpoisson")


@dataclass(frozen=True)
class Learner(Model):
    """An estimator that follows scikit-learn's protocol, refitted in every replicate.

    X reaches it as the caller gave it, missing values and text included, so pipelines work. From
    a formula it gets the columns as an array, with no constant. The estimator itself is never
    changed: copies of it are fitted, with any ``random_state`` that is None set to 0.

    Parameters
    ----------
    estimator : object
        With ``fit(X, y)``, and ``predict_proba(X)`` or ``predict(X)``. A classifier may also be
        passed bare, as ``model=``.
    family : None, "poisson", "negbin", "negbin1", "genpoisson" or "binomial"
        None for a classifier. Otherwise ``predict`` gives the mean of a count from this family,
        whose alpha is estimated given those means, or, for "binomial", the chance of the second
        of two categories. With `exposure` the estimator is fitted to rates, with the exposures
        as weights. A cross-validation that splits by groups gets `groups`.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import PoissonRegressor
    >>> from discgof import Learner, gof_test
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 2))
    >>> y = rng.poisson(np.exp(1 + X[:, 0] / 2) * rng.gamma(2, 1 / 2, 300))
    >>> model = Learner(PoissonRegressor(alpha=0), "poisson")
    >>> gof_test(y, X, model, lags=0, n_boot=39, rng=1).pvalue
    0.025
    """

    estimator: Any
    family: str | None = None

    def __post_init__(self) -> None:
        estimator = self.estimator
        if isinstance(estimator, type):
            raise TypeError(
                f"estimator must be an object, not a class: write {estimator.__name__}()"
            )
        predicts = self._classifies or _will_have(estimator, "predict")
        if not (hasattr(estimator, "fit") and predicts):
            raise TypeError(
                f"estimator must have the methods fit and predict_proba or predict, which this "
                f"{self._name} lacks; anything else can be tested as a CustomModel"
            )
        if self.family is not None:
            choice(self.family, "family", (*_COUNT_FAMILIES, "binomial"))
        if self._classifies and self.family is not None:
            raise ValueError(f"this {self._name} gives the probabilities itself; leave out family")
        if not self._classifies and self.family is None:
            raise TypeError(
                f"this {self._name} has no predict_proba. If it predicts the mean of a count, "
                "state the distribution, as with model=Learner(estimator, 'poisson'); if it is a "
                "classifier, wrap it in CalibratedClassifierCV"
            )

    @property
    def _classifies(self) -> bool:
        return _will_have(self.estimator, "predict_proba")

    @property
    def _name(self) -> str:
        """Of the estimator's class or, in a pipeline, of each step's."""
        steps = [step for _, step in getattr(self.estimator, "steps", ()) if hasattr(step, "fit")]
        return " + ".join(type(step).__name__ for step in steps or [self.estimator])

    @property
    def _count_model(self) -> Count | None:
        """The built-in model that has its family of counts."""
        return Count(self.family) if self.family in _COUNT_FAMILIES else None

    @property
    def _response(self) -> Response:
        return Response.NOMINAL if self._count_model is None else Response.COUNTS

    @property
    def _supplies(self) -> Supply:
        return Supply.INDEX if self._count_model is None else Supply.INDEX | Supply.CHANCE_OF_ZERO

    @property
    def _reads_own_covariates(self) -> bool:
        return True

    @property
    def _fit_title(self) -> str:
        return "Fit of an estimator"

    def _describe(self, labels: Sequence[str]) -> str:
        if self._count_model is not None:
            return f"{self._count_model._family_text} counts with means from {self._name}"
        if len(labels) > 2:
            return f"probabilities of {len(labels)} categories from {self._name}"
        return f"probabilities from {self._name}"

    def _objection(self, keyword: str, given: bool) -> str | None:
        takes = ("groups",) if self._count_model is None else ("groups", "offset", "exposure")
        if given and keyword not in takes:
            return f"this Learner takes no {keyword}; the estimator may use it as a column of X"
        return None

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> Model:
        if not (constant or spanned):
            raise ValueError(
                "the estimator decides whether there is a constant; remove the '- 1', and set its "
                "fit_intercept"
            )
        return self

    def _lag_remedy(self, lags: int | list[int]) -> str:
        return "judge the estimator's predictions for held-out rows with forecast_test"

    def _changes(self, symptom: Symptom) -> Iterator[Model]:
        if self._count_model is not None and symptom.kind == "family":
            for family in self._count_model._other_families(symptom):
                yield replace(self, family=family)

    def _code(self) -> str:
        """In terms of the caller's own model, since an estimator's repr may be cut short."""
        return f"Learner(model.estimator, {self.family!r})"

    def _settings(self) -> dict[str, Any]:
        return {"estimator": self._name, "family": self.family}


def _will_have(estimator: Any, method: str) -> bool:
    """Once it is fitted: a stack hides its methods until it has made its default last step."""
    if hasattr(estimator, method):
        return True
    if not hasattr(type(estimator), method):
        return False
    if hasattr(estimator, "final_estimator"):
        return estimator.final_estimator is None
    if hasattr(estimator, "steps"):
        return _will_have(estimator.steps[-1][1], method)
    return _will_have(getattr(estimator, "estimator", None), method)


def is_estimator(model: object) -> bool:
    """Whether it has the look of scikit-learn's protocol."""
    predicts = hasattr(model, "get_params") and _will_have(model, "predict")
    return hasattr(model, "fit") and (predicts or _will_have(model, "predict_proba"))
