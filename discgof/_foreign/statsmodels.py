"""The model and the data behind a fitted statsmodels result. statsmodels is never imported."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._containers import Variable, matrices
from .._models import Binomial, Count, Multinomial, Ordered
from .._models.builtin import BuiltIn
from .._models.ordered import MIRRORED
from .._sample import DataArguments, Origin
from .._terms import Column, Formula, Home, Terms
from .._terms.formulas import masking, syntax
from .._types import Floats, Places
from .nearest_call import refuse_statsmodels_relatives

_SUPPORTED = (
    "OrderedModel, MNLogit, Logit, Probit, the Poisson, negative binomial and generalized Poisson "
    "models with their zero-inflated and truncated forms, ConditionalLogit, ConditionalPoisson, "
    "and Poisson, negative binomial and binomial GLMs"
)
_DUMMY_OF_Y = re.compile(r"(?s)((?:[^[(]|\(.*?\))*)\[(.*)\]")  # as a formula names it: "y[low]"
_WHOLE_FLOAT = re.compile(r"^(-?\d+)\.0$")
_ROUNDING = 1e-6  # of a proportion times its trials
_MODEL_ERRORS = ("nonrobust", "fixed scale", "fixed_scale", "eim", "oim", "EIM", "OIM")
ROBUST_FIT = "The statsmodels fit has robust or clustered errors"
_ROBUST = ROBUST_FIT + (
    " (cov_type={!r}), so its author may claim "
    "only that the mean is right. This test judges the whole distribution, and the standard errors "
    "here assume it. In diagnose, the checks of the covariates' forms, interactions, the link, "
    "trends and seasons concern the mean; those of dispersion, zeros, shape, dependence and unit "
    "effects do not. The p-values of all of them assume the whole model. For robust errors "
    "here, and checks of the mean alone, use diagnose(result, {})."
)
_LATENT_LINKS = {"norm": "probit", "logistic": "logit", "gumbel_l": "cloglog", "gumbel_r": "loglog"}


@dataclass(frozen=True)
class Foreign:
    """A statsmodels fit in our terms."""

    model: BuiltIn
    given: DataArguments
    params: Floats  # their estimate, in our order
    loglik: float = 0.0  # theirs, with the terms that it leaves out of ours
    converged: bool = True
    positions: Places | None = None  # of the rows, if statsmodels dropped others
    dropped: int = 0
    y_code: str = "theirs.endog"
    trials_code: str = "theirs.n_trials"
    seeks_maximum: bool = True  # whether their estimate is meant to be the same as ours
    notes: tuple[str, ...] = ()
    formula: Terms | None = None

    def origin(self, read: Origin) -> Origin:
        clock = {"time": "time", "clock": "np.asarray({}, float)"}
        code = read.keywords | {"index": "index"} | ({} if self.positions is None else clock)
        for home, table in (Home.MEAN, self.given.X), (Home.SIDE, self.given.Z):
            if table is not None:
                container = replace(read.container(home), positional=table.attrs["all"])
                read = read.holding(home, container)
        return replace(read, keywords=code, prelude=self._prelude(), foreign=self.formula)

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
            "offset": "theirs.offset + np.zeros(len(y))",
            "exposure": "np.exp(theirs.exposure + np.zeros(len(y)))",
            "trials": self.trials_code,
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
    refuse_statsmodels_relatives(result)
    if not (hasattr(result, "model") and hasattr(result, "params")):
        raise TypeError(f"y is an unfitted {type(result).__name__}; pass the result of its fit()")
    source = result.model
    kind = type(source).__name__
    _refuse_variants(result)
    if kind not in _READERS:
        raise _refusal(f"the model {kind}")
    if getattr(source, "endog", None) is None:
        raise ValueError("this statsmodels result has had its data removed; fit it again")
    _refuse_ignored(source)

    data, n = _arguments(source), len(source.endog)
    foreign = _READERS[kind](source, np.asarray(result.params, float), data)
    converged = getattr(result, "converged", None)
    if converged is None:
        converged = (getattr(result, "mle_retvals", None) or {}).get("converged", True)
    errors = getattr(result, "cov_type", "nonrobust")
    keyword = "robust=True" if str(errors).upper().startswith("HC") else "clusters=..."
    if errors == "cluster":
        keyword = "clusters=result.cov_kwds['groups']"
    gone = getattr(source.data, "missing_row_idx", None) or []
    foreign = replace(
        foreign,
        loglik=foreign.loglik + float(result.llf),
        converged=bool(converged),
        dropped=len(gone),
        notes=foreign.notes
        + (() if errors in _MODEL_ERRORS else (_ROBUST.format(errors, keyword),)),
        formula=_formula(source, gone),
    )
    is_series = data.weights is None and foreign.given.groups is None and not _is_truncated(source)
    if len(gone) and is_series:
        return replace(foreign, positions=np.delete(np.arange(n + len(gone)), gone))
    return foreign


def _is_truncated(source: Any) -> bool:
    """Whether it has left rows out, and not said which."""
    return source.data.row_labels is not None and len(source.data.row_labels) != len(source.endog)


def _formula(source: Any, gone: list[int]) -> Terms | None:
    """What `Fit.predict` needs to take new rows as `data`, if the model has a formula."""
    text, table = getattr(source, "formula", None), getattr(source.data, "frame", None)
    if not (isinstance(text, str) and isinstance(table, pd.DataFrame)):
        return None
    if len(table) != len(source.endog) + len(gone) or not table.columns.is_unique:
        return None
    right = syntax.split(text, "~")[-1].removeprefix("~").strip()
    try:
        names = masking.columns_in(right, frozenset(table.columns))
        variables = {Column(name): Variable.read(name, table[name]) for name in names}
    except (KeyError, TypeError, ValueError):  # columns that only statsmodels can read
        return None
    formula = Formula(syntax.Parts("", right), tuple(names), np.array(gone, np.intp))
    return Terms(len(table), variables, formula=formula)


def _arguments(source: Any) -> DataArguments:
    n, index = len(source.endog), None if _is_truncated(source) else source.data.row_labels
    exog = np.empty((n, 0)) if source.exog is None else np.asarray(source.exog)
    names = list(source.exog_names or ())[len(getattr(source, "exog_infl", exog[:, :0]).T) :]
    X = _frame(exog, index, names)
    name = source.endog_names if isinstance(source.endog_names, str) else "y"
    y = pd.Series(np.asarray(source.endog), index, name=name)
    offset, logs = (getattr(source, part, None) for part in ("offset", "exposure"))
    weights = getattr(source, "freq_weights", None)
    return DataArguments(
        y,
        X,
        offset=None if offset is None else np.zeros(n) + np.asarray(offset),
        exposure=None if logs is None else np.exp(np.zeros(n) + np.asarray(logs)),
        weights=None if weights is None or np.all(weights == 1) else np.asarray(weights),
    )


def _frame(values: Any, index: Any, names: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(values, index, names[: values.shape[1]])
    frame.attrs = {"kept": list(range(values.shape[1])), "all": tuple(map(str, frame.columns))}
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
    levels = pd.Categorical.from_codes(data.y, pd.Index(_category_labels(source)))
    y = pd.Series(levels, data.y.index, name=data.y.name)
    return Foreign(Multinomial(), replace(data, y=y, X=X), params)


def _category_labels(source: Any) -> list[str]:
    names = [str(source._ynames_map[k]) for k in range(source.J)]
    dummies = [match for name in names if (match := _DUMMY_OF_Y.fullmatch(name))]
    is_coded = np.ndim(source.data.orig_endog) == 2 and np.shape(source.data.orig_endog)[1] > 1
    if is_coded and len(dummies) == len(names) and len({match[1] for match in dummies}) == 1:
        names = [match[2] for match in dummies]
    bare = [_WHOLE_FLOAT.sub(r"\1", name) for name in names]
    return bare if len(set(bare)) == len(bare) else names


def _binary(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    kind = type(source).__name__
    link = type(source.family.link).__name__ if kind == "GLM" else kind
    if link.lower() not in MIRRORED:
        raise _refusal(f"the link {link}")
    X, slopes, constant = _without_constant(data.X, theirs)
    data, trials = replace(data, X=X), np.asarray(getattr(source, "n_trials", 1))
    if kind != "GLM" or not _has_var_weights(source):
        weights, code = None, "theirs.n_trials"
    else:
        weights = trials = _trials_in_weights(source, data.y)
        code = "np.round(theirs.var_weights)"
    if data.exposure is not None:
        raise _refusal("an exposure in a binomial model; give it offset=np.log(exposure)")
    model = Binomial(link.lower(), intercept=constant is not None)
    foreign = Foreign(model, data, np.r_[[] if constant is None else constant, slopes])
    if np.any(trials != 1):
        successes = (data.y * trials).round(9 if weights is None else 0).fillna(0)
        missing = 0.0 if weights is None else _omitted_by_weights(data, weights, successes)
        data, y_code = replace(data, y=successes, trials=trials), f"theirs.endog * {code}"
        y_code = f"np.nan_to_num(np.round({y_code}))"
        return replace(foreign, given=data, loglik=missing, y_code=y_code, trials_code=code)
    if not data.y.isin((0, 1)).all():
        raise _refusal(
            "proportions as its response and no trials; give it var_weights=trials, or the "
            "successes and the failures as two columns"
        )
    foreign = _with_named_event(foreign, source.endog_names)
    if constant is not None or matrices.spans_constant(X.to_numpy(float).T):
        params = np.r_[slopes, -(constant or 0.0)]
        return replace(foreign, model=Ordered(MIRRORED[link.lower()]), params=params)
    return foreign


def _with_named_event(foreign: Foreign, names: str | list[str]) -> Foreign:
    """A formula makes two columns of labels or truth values, and the first counts successes."""
    dummies = [] if isinstance(names, str) else list(map(_DUMMY_OF_Y.fullmatch, names))
    if len(dummies) != 2 or not (dummies[0] and dummies[1] and dummies[0][1] == dummies[1][1]):
        return foreign
    note = (
        f"This is a model of the chance that {dummies[0][1]} is {dummies[0][2]!r}, which is coded "
        f"1, and not {dummies[1][2]!r}: statsmodels takes the first level as the event."
    )
    given = replace(foreign.given, y=foreign.given.y.rename(names[0]))
    return replace(foreign, given=given, notes=(*foreign.notes, note))


def _has_var_weights(source: Any) -> bool:
    return bool(np.any(np.asarray(getattr(source, "var_weights", 1)) != 1))


def _trials_in_weights(source: Any, y: "pd.Series[float]") -> Floats:
    """The weights of proportions are their trials, as in R."""
    weights = np.asarray(source.var_weights, float)
    if np.any(np.asarray(source.n_trials) != 1) or y.isin((0, 1)).all():
        raise _refusal(
            "var_weights on a response that is no proportion; if they count identical rows, give "
            "them as freq_weights"
        )
    counts = np.r_[weights, y * weights]
    if np.any(np.abs(counts - counts.round()) > _ROUNDING * counts.clip(1)):
        raise _refusal(
            "var_weights that are no trials: they, and the proportions times them, must be whole "
            "numbers. If the proportions were rounded, give it the successes and the failures as "
            "two columns"
        )
    return weights.round()


def _log_factorial(values: Any) -> Floats:
    return np.array([math.lgamma(value + 1) for value in np.asarray(values, float)])


def _omitted_by_weights(data: DataArguments, trials: Floats, successes: Any) -> float:
    """Theirs has the binomial coefficient of one trial, times the weight."""
    ours = _log_factorial(trials) - _log_factorial(successes) - _log_factorial(trials - successes)
    theirs = -trials * (_log_factorial(data.y) + _log_factorial(1 - data.y))
    return float(np.sum((ours - theirs) * (1 if data.weights is None else data.weights)))


def _glm(source: Any, theirs: Floats, data: DataArguments) -> Foreign:
    family, link = type(source.family).__name__, type(source.family.link).__name__
    if family == "Binomial":
        return _binary(source, theirs, data)
    if family not in ("Poisson", "NegativeBinomial") or link.lower() != "log":
        raise _refusal(f"family {family} and link {link}")
    foreign = _counts(source, theirs, data)
    if family == "Poisson":
        return foreign
    alpha = float(source.family.alpha)
    note = (
        f"The statsmodels GLM holds alpha at {alpha:g}. Here alpha is estimated, so the "
        "coefficients may differ from its own."
    )
    model, params = Count("negbin", foreign.model._has_constant), np.r_[foreign.params, alpha]
    return replace(foreign, model=model, params=params, seeks_maximum=False, notes=(note,))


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
    if type(source).__name__ == "ConditionalLogit":
        return Foreign(Ordered("logit", effects="fixed"), data, theirs)
    y, units = data.y.to_numpy(float), pd.factorize(data.groups)[0].clip(0)
    index = data.X.to_numpy(float) @ theirs + (0 if data.offset is None else data.offset)
    by_unit = pd.DataFrame({"y": y, "index": index}).groupby(units)
    index = index - by_unit["index"].transform("max").to_numpy()
    log_shares = index - np.log(np.bincount(units, np.exp(index)))[units]
    is_level = (by_unit["y"].transform("nunique") == 1).to_numpy()
    constant = _log_factorial(np.bincount(units, y)).sum() - _log_factorial(y).sum()
    foreign = Foreign(
        Count(effects="fixed"), data, theirs, constant + (y * log_shares)[is_level].sum()
    )
    if not np.any(is_level & (y > 0) & (log_shares < 0)):
        return foreign
    note = (
        "statsmodels leaves out the units whose counts are all equal. They are kept here, so the "
        "coefficients may differ from its own."
    )
    return replace(foreign, seeks_maximum=False, notes=(note,))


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
    if hasattr(source, "var_weights"):
        if (
            _has_var_weights(source)
            and type(getattr(source, "family", None)).__name__ != "Binomial"
        ):
            raise _refusal(
                "var_weights outside the binomial family; for rates, give it the counts with "
                "exposure=, and for identical rows, freq_weights="
            )
    elif np.any(np.asarray(getattr(source, "weights", 1)) != 1):  # a GLM's are its working ones
        raise _refusal("weights")
    if hasattr(source, "family") and getattr(inner, "scale", 1) != 1:
        family = type(source.family).__name__
        known = family in ("Poisson", "Binomial", "NegativeBinomial")
        raise _refusal("a scale other than 1 (quasi-likelihood)" if known else f"family {family}")


def _refuse_ignored(source: Any) -> None:
    """statsmodels keeps any keyword that it is given, also one that the model never reads."""
    kind = type(source).__name__
    is_count = _READERS[kind] is _counts
    remedies = {
        "exposure": None if is_count else "give it offset=np.log(exposure) instead",
        "freq_weights": "repeat the rows instead",
        "var_weights": "leave them out",
    }
    if kind == "MNLogit":
        remedies |= dict.fromkeys(("offset", "exposure"), "leave it out")
    for name, remedy in remedies.items() if kind != "GLM" else ():
        if remedy and getattr(source, name, None) is not None:
            raise ValueError(
                f"statsmodels' {kind} ignores {name}=, so its fit is not the model that was "
                f"meant; {remedy}"
            )


def _without_constant(X: pd.DataFrame, slopes: Floats) -> tuple[pd.DataFrame, Floats, float | None]:
    values = X.to_numpy(float)
    constant = np.all(values == values[0], axis=0) & (values[0] != 0)
    total = float(values[0, constant] @ slopes[constant]) if constant.any() else None
    rest = X.loc[:, ~constant]
    rest.attrs = X.attrs | {"kept": np.flatnonzero(~constant).tolist()}
    return rest, slopes[~constant], total
