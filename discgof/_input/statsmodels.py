"""The model and the data behind a fitted statsmodels result. statsmodels is never imported."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._models import BuiltIn, Count, Ordered
from .._types import Data, Floats

_KINDS = {
    "OrderedModel",
    "Logit",
    "Probit",
    "Poisson",
    "NegativeBinomial",
    "NegativeBinomialP",
    "GLM",
}
_SUPPORTED = "OrderedModel, Logit, Probit, Poisson, NegativeBinomial (nb2) and the matching GLMs"
_LATENT_LINKS = {"norm": "probit", "logistic": "logit", "gumbel_l": "cloglog", "gumbel_r": "loglog"}
# P(y = 1) = G(x'b) is P(y <= 0) = F(-x'b) with F the mirror image of G.
_BINARY_LINKS = {"logit": "logit", "probit": "probit", "cloglog": "loglog", "loglog": "cloglog"}


@dataclass(frozen=True)
class Foreign:
    model: BuiltIn
    y: Data
    X: pd.DataFrame
    offset: Floats | None
    params: Floats  # their estimate, in our order
    loglik: float
    converged: bool


def is_statsmodels(value: object) -> bool:
    return any(kind.__module__.startswith("statsmodels.") for kind in type(value).__mro__)


def _refusal(what: str) -> ValueError:
    return ValueError(
        f"cannot reproduce a statsmodels fit with {what}. Supported are plain ML fits of "
        f"{_SUPPORTED}; anything else can be tested as a CustomModel"
    )


def read_result(result: Any) -> Foreign:
    if not (hasattr(result, "model") and hasattr(result, "params")):
        raise TypeError(f"y is an unfitted {type(result).__name__}; pass the result of its fit()")
    source = result.model
    kind = type(source).__name__
    _refuse_variants(result)
    if kind not in _KINDS:
        raise _refusal(f"the model {kind}")
    if getattr(source, "endog", None) is None:
        raise ValueError("this statsmodels result has had its data removed; fit it again")

    theirs = np.asarray(result.params, float)
    index = source.data.row_labels
    exog = np.empty((len(source.endog), 0)) if source.exog is None else np.asarray(source.exog)
    p = exog.shape[1]
    X = pd.DataFrame(exog, index, list(source.exog_names or ())[:p])
    name = source.endog_names if isinstance(source.endog_names, str) else "y"
    y = pd.Series(np.asarray(source.endog), index, name=name)
    # statsmodels keeps the log of the exposure.
    given = [getattr(source, part, None) for part in ("offset", "exposure")]
    parts = [np.broadcast_to(part, len(y)) for part in given if part is not None]
    offset = np.array(parts, float).sum(axis=0) if parts else None

    model: BuiltIn
    slopes = theirs[:p]
    if kind == "OrderedModel":
        model = Ordered(_latent_link(source.distr))
        params = np.r_[slopes, source.transform_threshold_params(theirs)[1:-1]]
        y = pd.Series(pd.Categorical.from_codes(y, pd.Index(source.labels), True), index, name=name)
    elif (link := _binary_link(source, kind)) is not None:
        if not y.isin((0, 1)).all():
            raise _refusal("proportions as its response")
        model = Ordered(link)
        X, slopes, constant = _without_constant(X, slopes)
        if constant is None:
            constant = _implied_constant(X)
        params = np.r_[slopes, -constant]
    else:
        family = _count_family(source, kind)
        X, slopes, constant = _without_constant(X, slopes)
        model = Count(family, constant is not None)
        params = np.r_[[] if constant is None else constant, slopes, theirs[p:]]
    converged = getattr(result, "converged", None)
    if converged is None:
        converged = (getattr(result, "mle_retvals", None) or {}).get("converged", True)
    return Foreign(model, y, X, offset, params, float(result.llf), bool(converged))


def _refuse_variants(result: Any) -> None:
    inner, source = getattr(result, "_results", result), result.model
    kinds = f"{type(inner).__name__} {type(source).__name__}"
    if kinds.startswith(("L1", "Regularized")) or hasattr(source, "penal"):
        raise _refusal("a penalty")
    if hasattr(inner, "constraints") or hasattr(inner, "results_constrained"):
        raise _refusal("constraints")
    for name in ("freq_weights", "var_weights", "weights", "n_trials"):
        weights = getattr(source, name, None)
        # A GLM keeps its working weights under the plain name.
        if weights is None or (name == "weights" and hasattr(source, "var_weights")):
            continue
        if np.any(np.asarray(weights) != 1):
            raise _refusal("more than one trial in a row" if name == "n_trials" else name)
    if hasattr(source, "family") and getattr(inner, "scale", 1) != 1:
        family = type(source.family).__name__
        known = family in ("Poisson", "Binomial", "NegativeBinomial")
        raise _refusal("a scale other than 1 (quasi-likelihood)" if known else f"family {family}")


def _latent_link(distribution: Any) -> str:
    name = getattr(distribution, "name", None)
    if name not in _LATENT_LINKS:
        raise _refusal(f"the distribution {name or type(distribution).__name__}")
    return _LATENT_LINKS[name]


def _binary_link(source: Any, kind: str) -> str | None:
    if kind in ("Logit", "Probit"):
        return kind.lower()
    if kind != "GLM" or type(source.family).__name__ != "Binomial":
        return None
    link = type(source.family.link).__name__
    if link.lower() not in _BINARY_LINKS:
        raise _refusal(f"the link {link}")
    return _BINARY_LINKS[link.lower()]


def _count_family(source: Any, kind: str) -> str:
    if kind == "GLM":
        kind, link = type(source.family).__name__, type(source.family.link).__name__
        if kind == "NegativeBinomial":
            raise _refusal(
                f"alpha held at {source.family.alpha:g}, as a negative binomial GLM does. Pass "
                "model='negbin' with its data to estimate alpha, or params= to fix everything"
            )
        if kind != "Poisson" or link.lower() != "log":
            raise _refusal(f"family {kind} and link {link}")
    elif kind == "NegativeBinomial" and source.loglike_method != "nb2":
        raise _refusal(f"loglike_method={source.loglike_method!r}")
    elif kind == "NegativeBinomialP" and source.parameterization != 2:
        raise _refusal(f"p={source.parameterization}")
    return "poisson" if kind == "Poisson" else "negbin"


def _without_constant(X: pd.DataFrame, slopes: Floats) -> tuple[pd.DataFrame, Floats, float | None]:
    values = X.to_numpy(float)
    constant = np.all(values == values[0], axis=0) & (values[0] != 0)
    total = float(values[0, constant] @ slopes[constant]) if constant.any() else None
    return X.loc[:, ~constant], slopes[~constant], total


def _implied_constant(X: pd.DataFrame) -> float:
    """Our binary model always has a cutpoint, so theirs must at least span a constant."""
    values = X.to_numpy(float)
    values = values / np.abs(values).max(axis=0).clip(1e-300)
    fitted = values @ np.linalg.lstsq(values, np.ones(len(values)), rcond=None)[0]
    if np.abs(fitted - 1).max() > 1e-8:
        raise _refusal("no constant in a binary model (add one with add_constant)")
    return 0.0
