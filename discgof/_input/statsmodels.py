"""The model and the data behind a fitted statsmodels result. statsmodels is never imported."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._models import Binomial, Count, Multinomial, Ordered
from .._models.base import BuiltIn
from .._models.ordered import MIRRORED
from .._types import Floats, Places
from . import matrices
from .model_frame import DataArguments
from .origin import Origin

_SUPPORTED = (
    "OrderedModel, MNLogit, Logit, Probit, the Poisson, negative binomial and generalized Poisson "
    "models with their zero-inflated and truncated forms, ConditionalLogit, ConditionalPoisson, "
    "and Poisson and binomial GLMs"
)
_BARE_LABEL = re.compile(r"(?s)^.*?\[(.*)\]$|^(-?\d+)\.0$")  # in "y[low]" or "1.0"
_LATENT_LINKS = {"norm": "probit", "logistic": "logit", "gumbel_l": "cloglog", "gumbel_r": "loglog"}


@dataclass(frozen=True)
class Foreign:
    model: BuiltIn
    given: DataArguments
    params: Floats | None  # their estimate, in our order, if their likelihood is like ours
    loglik: float = np.nan
    converged: bool = True
    positions: Places | None = None  # of the rows, if statsmodels dropped others
    dropped: int = 0
    y_code: str = "theirs.endog"
    offset_code: str = ""

    def origin(self, read: Origin) -> Origin:
        clock = {"time": "time", "clock": "np.asarray({}, float)"}
        code = read.keywords | {"index": "index"} | ({} if self.positions is None else clock)
        return replace(read, keywords=code, prelude=self._prelude())

    def _prelude(self) -> tuple[str, ...]:
        """Code that takes the result, which the caller passed as y, apart into our arguments."""
        lines = [
            "theirs, index = y.model, y.model.data.row_labels",
            f"y, model = {self.y_code}, {self.model._code()}",
        ]
        for name, part in (("X", "exog"), ("Z", "exog_infl")):
            if (table := getattr(self.given, name)) is not None:
                values = f"theirs.{part}[:, {table.attrs['kept']}]" if table.shape[1] else None
                lines.append(f"{name} = pd.DataFrame({values}, range(len(y)), {list(table)})")
        further = {
            "offset": f"{self.offset_code} + np.zeros(len(y))",
            "trials": "theirs.n_trials",
            "weights": "theirs.freq_weights",
            "groups": "np.asarray(theirs.groups)",
        }
        lines += [f"{k} = {code}" for k, code in further.items() if k in self.given.stated()]
        if self.positions is not None:
            gone = "theirs.data.missing_row_idx"
            lines.append(f"time = np.delete(np.arange(len(y) + len({gone})), {gone})")
        return tuple(lines)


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
    if kind == "HurdleCountModel":
        raise _refusal(
            "the model HurdleCountModel, whose hurdle is a censored count and not a logit. Pass "
            "model=Count(zeros='hurdle') with its data for the logit hurdle"
        )
    if kind not in _READERS:
        raise _refusal(f"the model {kind}")
    if getattr(source, "endog", None) is None:
        raise ValueError("this statsmodels result has had its data removed; fit it again")

    n, index = len(source.endog), source.data.row_labels
    gone = getattr(source.data, "missing_row_idx", None) or []
    truncated = index is not None and len(index) != n
    index = None if truncated else index
    exog = np.empty((n, 0)) if source.exog is None else np.asarray(source.exog)
    names = list(source.exog_names or ())[len(getattr(source, "exog_infl", exog[:, :0]).T) :]
    X = _frame(exog, index, names)
    name = source.endog_names if isinstance(source.endog_names, str) else "y"
    y = pd.Series(np.asarray(source.endog), index, name=name)
    # statsmodels keeps the log of the exposure.
    given = [part for part in ("offset", "exposure") if getattr(source, part, None) is not None]
    parts = [np.broadcast_to(getattr(source, part), n) for part in given]
    offset = np.array(parts, float).sum(axis=0) if parts else None
    weights = getattr(source, "freq_weights", None)
    weights = None if weights is None or np.all(weights == 1) else np.asarray(weights)

    data = DataArguments(y, X, offset=offset, weights=weights)
    foreign = _READERS[kind](source, np.asarray(result.params, float), data)
    converged = getattr(result, "converged", None)
    if converged is None:
        converged = (getattr(result, "mle_retvals", None) or {}).get("converged", True)
    foreign = replace(
        foreign, loglik=float(result.llf), converged=bool(converged), dropped=len(gone)
    )
    foreign = replace(foreign, offset_code=" + ".join(f"theirs.{part}" for part in given))
    if len(gone) and not (truncated or weights is not None or foreign.given.groups is not None):
        return replace(foreign, positions=np.delete(np.arange(n + len(gone)), gone))
    return foreign


def _frame(values: Any, index: Any, names: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(values, index, names[: values.shape[1]])
    frame.attrs["kept"] = list(range(values.shape[1]))
    return frame


def _ordered(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    name = getattr(source.distr, "name", None)
    if name not in _LATENT_LINKS:
        raise _refusal(f"the distribution {name or type(source.distr).__name__}")
    params = np.r_[theirs[: data.X.shape[1]], source.transform_threshold_params(theirs)[1:-1]]
    levels = pd.Categorical.from_codes(data.y, pd.Index(source.labels), True)
    y = pd.Series(levels, data.y.index, name=data.y.name)
    return Foreign(Ordered(_LATENT_LINKS[name]), replace(data, y=y), params)


def _multinomial(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    columns = [_without_constant(data.X, column) for column in theirs.T]
    X = columns[0][0]
    if columns[0][2] is None and not matrices.spans_constant(X.to_numpy(float).T):
        raise _refusal("no constant in a multinomial model (add one with add_constant)")
    params = np.concatenate([np.r_[constant or 0.0, slopes] for _, slopes, constant in columns])
    labels = [_BARE_LABEL.sub(r"\1\2", str(source._ynames_map[k])) for k in range(source.J)]
    levels = pd.Categorical.from_codes(data.y, pd.Index(labels))
    y = pd.Series(levels, data.y.index, name=data.y.name)
    return Foreign(Multinomial(), replace(data, y=y, X=X), params)


def _binary(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    kind = type(source).__name__
    link = type(source.family.link).__name__ if kind == "GLM" else kind
    if link.lower() not in MIRRORED:
        raise _refusal(f"the link {link}")
    X, slopes, constant = _without_constant(data.X, theirs)
    data, trials = replace(data, X=X), np.asarray(getattr(source, "n_trials", 1))
    code = "theirs.endog"
    if np.any(trials != 1):
        data = replace(data, y=(data.y * trials).round(9).fillna(0), trials=trials)
        code = "np.nan_to_num(np.round(theirs.endog * theirs.n_trials))"
    elif not data.y.isin((0, 1)).all():
        raise _refusal("proportions as its response; give it the successes and the failures")
    elif constant is not None or matrices.spans_constant(X.to_numpy(float).T):
        return Foreign(Ordered(MIRRORED[link.lower()]), data, np.r_[slopes, -(constant or 0.0)])
    model = Binomial(link.lower(), intercept=constant is not None)
    return Foreign(model, data, np.r_[[] if constant is None else constant, slopes], y_code=code)


def _glm(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    family, link = type(source.family).__name__, type(source.family.link).__name__
    if family == "Binomial":
        return _binary(source, theirs, data)
    if family == "NegativeBinomial":
        raise _refusal(
            f"alpha held at {source.family.alpha:g}, as a negative binomial GLM does. Pass "
            "model='negbin' with its data to estimate alpha, or params= to fix everything"
        )
    if family != "Poisson" or link.lower() != "log":
        raise _refusal(f"family {family} and link {link}")
    return _counts(source, theirs, data)


def _counts(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    zeros, side = None, theirs[:0]
    if hasattr(source, "exog_infl"):
        if source.inflation != "logit":
            raise _refusal(f"inflation={source.inflation!r}")
        size = source.exog_infl.shape[1]
        names = [name.removeprefix("inflate_") for name in source.exog_names[:size]]
        Z = _frame(np.asarray(source.exog_infl), data.y.index, names)
        Z, side, constant = _without_constant(Z, theirs[:size])
        if constant is None and not matrices.spans_constant(Z.to_numpy(float).T):
            raise _refusal("no constant in exog_infl (add one with add_constant)")
        zeros, side, theirs = "inflated", np.r_[constant or 0.0, side], theirs[size:]
        data = replace(data, Z=Z if Z.shape[1] else None)
    elif hasattr(source, "trunc"):
        if source.trunc != 0:
            raise _refusal(f"truncation={source.trunc}")
        zeros = "truncated"
    p = data.X.shape[1]
    X, slopes, constant = _without_constant(data.X, theirs[:p])
    model = Count(_count_family(getattr(source, "model_main", source)), constant is not None, zeros)
    params = np.r_[[] if constant is None else constant, slopes, side, theirs[p:]]
    return Foreign(model, replace(data, X=X), params)


def _count_family(source: Any) -> str:
    kind = type(source).__name__
    if kind == "NegativeBinomial":
        if source.loglike_method not in ("nb1", "nb2"):
            raise _refusal(f"loglike_method={source.loglike_method!r}")
        return "negbin" if source.loglike_method == "nb2" else "negbin1"
    if kind == "NegativeBinomialP":
        if source.parameterization not in (1, 2):
            raise _refusal(f"p={source.parameterization}")
        return "negbin" if source.parameterization == 2 else "negbin1"
    if kind == "GeneralizedPoisson" and source.parameterization != 0:
        raise _refusal(f"p={source.parameterization + 1} in a generalized Poisson; ours has p=1")
    return "genpoisson" if kind == "GeneralizedPoisson" else "poisson"


def _conditional(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    """Their Poisson likelihood lacks its constant, and the units whose counts do not vary."""
    data = replace(data, groups=np.asarray(source.groups))
    if type(source).__name__ == "ConditionalPoisson":
        return Foreign(Count(effects="fixed"), data, None)
    return Foreign(Ordered("logit", effects="fixed"), data, theirs)


_READERS = {
    "OrderedModel": _ordered,
    "MNLogit": _multinomial,
    "GLM": _glm,
    **dict.fromkeys(("Logit", "Probit"), _binary),
    **dict.fromkeys(("ConditionalLogit", "ConditionalPoisson"), _conditional),
    "NegativeBinomial": _counts,
    **{
        form + family: _counts
        for form in ("", "ZeroInflated", "TruncatedLF")
        for family in ("Poisson", "NegativeBinomialP", "GeneralizedPoisson")
    },
}


def _refuse_variants(result: Any) -> None:
    inner, source = getattr(result, "_results", result), result.model
    kinds = f"{type(inner).__name__} {type(source).__name__}"
    penalised = getattr(inner, "regularized", False) or hasattr(source, "penal")
    if penalised or kinds.startswith(("L1", "Regularized")):
        raise _refusal("a penalty")
    if hasattr(inner, "constraints") or hasattr(inner, "results_constrained"):
        raise _refusal("constraints")
    logs = getattr(source, "exposure", None) if hasattr(source, "trunc") else None
    if logs is not None and not np.array_equal(logs, source.model_main.exposure):
        raise ValueError(
            "statsmodels takes the log of a truncated model's exposure twice, so its fit is not "
            "the model that was meant; give it offset=np.log(exposure) instead"
        )
    for name in ("var_weights", "weights"):
        weights = getattr(source, name, None)
        # A GLM keeps its working weights under the plain name.
        if weights is None or (name == "weights" and hasattr(source, "var_weights")):
            continue
        if np.any(np.asarray(weights) != 1):
            raise _refusal(name)
    if hasattr(source, "family") and getattr(inner, "scale", 1) != 1:
        family = type(source.family).__name__
        known = family in ("Poisson", "Binomial", "NegativeBinomial")
        raise _refusal("a scale other than 1 (quasi-likelihood)" if known else f"family {family}")


def _without_constant(X: pd.DataFrame, slopes: Floats) -> tuple[pd.DataFrame, Floats, float | None]:
    values = X.to_numpy(float)
    constant = np.all(values == values[0], axis=0) & (values[0] != 0)
    total = float(values[0, constant] @ slopes[constant]) if constant.any() else None
    rest = X.loc[:, ~constant]
    rest.attrs = {"kept": np.flatnonzero(~constant).tolist()}
    return rest, slopes[~constant], total
