"""Other libraries' models that cannot be tested as they are: the error gives the nearest call.

None of these libraries is imported. Each call names the user's object `result`.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from .._models import Binomial, Count, Multinomial, Ordered
from .._models.base import LINKS
from .._models.builtin import BuiltIn
from .._models.ordered import MIRRORED
from .._terms.formulas import syntax

_DATA = "result.model.endog, result.model.data.orig_exog"
_NOT_A_MAXIMUM = "its estimate is a posterior, not a maximum"
_MEAN_ALONE = (
    " To check only its mean, with robust errors, use: diagnose({}). To judge a whole "
    "distribution, use gof_test."
)
_BAMBI_COUNTS = {
    f"{prefix}{name}": Count(family, zeros=zeros)
    for prefix, zeros in (("", None), ("zero_inflated_", "inflated"), ("hurdle_", "hurdle"))
    for name, family in (("poisson", "poisson"), ("negativebinomial", "negbin"))
}


def _instead(
    what: str, why: str, call: str, more: str = "", names: str = "`result` for it"
) -> ValueError:
    return ValueError(
        f"cannot test {what} as it is: {why}.{more} With {names}, the nearest model here "
        f"is: gof_test({call})"
    )


def _not_discrete(what: str, family: str) -> ValueError:
    return ValueError(
        f"cannot test {what} with the family {family}: the models here are for counts, successes "
        "and categories"
    )


def refuse_other_libraries(result: Any) -> None:
    libraries = {kind.__module__.partition(".")[0] for kind in type(result).__mro__}
    if "pyfixest" in libraries:
        raise _pyfixest(result)
    if "pymer4" in libraries and hasattr(result, "formula"):
        raise _pymer4(result)
    if "bambi" in libraries and hasattr(result, "family"):
        raise _bambi(result)


def _pyfixest(result: Any) -> ValueError:
    if not hasattr(result, "_fml"):
        return ValueError("y holds several fits of pyfixest; pass one of y.to_list()")
    what, method = "a pyfixest result", result._method
    models = {"fepois": Count(), "feglm-logit": Ordered("logit"), "feglm-probit": Ordered("probit")}
    if method not in models:
        return _not_discrete(what, "Gaussian")
    formula, *effects = (part.removeprefix("|").strip() for part in syntax.split(result._fml, "|"))
    formula = re.sub(r"\bi\(\s*(\w+)\s*\)", r"C(\1)", formula)
    factors = [re.findall(r"[\w.]+", term) for part in effects for term in part.split("+")]
    further = ""
    if offset := getattr(result, "_offset_name", None):
        further += f", offset={offset!r}"
    if weights := getattr(result, "_weights_name", None):
        further += f", weights={weights!r}, lags=0"

    def call(clusters: list[str]) -> str:
        """The first factor that lies within the clusters is conditioned out."""
        model, units, others = models[method], "", list(factors)
        single = [] if method == "feglm-probit" else [f[0] for f in factors if len(f) == 1]
        if nested := [name for name in single if _lies_within(name, clusters, result)]:
            others.remove(nested[:1])
            model, units = replace(model, effects="fixed"), f", groups={nested[0]!r}"  # type: ignore[type-var]
        dummies = "".join(" + " + ":".join(f"C({name})" for name in names) for names in others)
        return f"{formula + dummies!r}, data=data, model={model._code()}{units}{further}"

    clusters = list(getattr(result, "_clustervar", None) or ())
    errors = f"clusters={clusters!r}" if clusters else "robust=True"
    why, more = "its columns and effects cannot be read from it", f"{call(clusters)}, {errors}"
    return _instead(what, why, call([]), _MEAN_ALONE.format(more), "`data` for its table")


def _lies_within(factor: str, clusters: list[str], result: Any) -> bool:
    table = getattr(result, "_data", None)
    if not clusters or factor in clusters:
        return True
    if table is None or not {factor, *clusters} <= set(table):
        return False
    return bool((table.groupby(factor, observed=True)[clusters].nunique().max() == 1).any())


def _pymer4(result: Any) -> ValueError:
    what, link = "a pymer4 model", getattr(result, "link", None)
    models = {"poisson": Count(), "binomial": Binomial(link if link in LINKS else "logit")}
    if result.family not in models:
        return _not_discrete(what, result.family)
    formula = re.sub(r"\b(as\.)?factor\(", "C(", result.formula)
    call = f"{formula!r}, data=result.data, model={models[result.family]._code()}"
    return _instead(what, "it is fitted in R", call)


def _bambi(result: Any) -> ValueError:
    what, family = "a bambi model", result.family
    link = next((own.name for own in family.link.values() if own.name in LINKS), "logit")
    models: dict[str, BuiltIn] = {
        **_BAMBI_COUNTS,
        "bernoulli": Ordered(MIRRORED[link]),
        "binomial": Binomial(link),
        "beta_binomial": Binomial(link, "betabinomial"),
        "zero_inflated_binomial": Binomial(link, zeros="inflated"),
        "categorical": Multinomial(),
        **dict.fromkeys(("cumulative", "sratio"), Ordered(link)),
    }
    if family.name not in models:
        return _not_discrete(what, family.name)
    left, right = (side.strip() for side in result.formula.main.split("~", 1))
    if pair := syntax.inside(left, "(?:p|prop|proportion)"):
        successes, trials = (part.strip() for part in pair.split(",", 1))
        left = f"cbind({successes}, {trials} - {successes})"
    elif event := re.fullmatch(r"""(\w+)\[["']?(.*?)["']?\]""", left):
        left = f"I({event[1]} == {event[2]!r})"
    sides = (part.split("~", 1) for part in result.formula.additionals)
    further = {name.strip(): terms.strip() for name, terms in sides}
    right += "".join(f" + dispersion({further[k]})" for k in ("alpha", "kappa") if k in further)
    formula = f"{left} ~ {right} | {further['psi']}" if "psi" in further else f"{left} ~ {right}"
    call = f"{formula!r}, data=result.data, model={models[family.name]._code()}"
    more = " forecast_test takes its posterior predictive draws for rows that it has not seen."
    return _instead(what, _NOT_A_MAXIMUM, call, more)


def refuse_statsmodels_relatives(result: Any) -> None:
    source = getattr(result, "model", result)
    kinds = {kind.__name__ for kind in type(source).__mro__}
    if source is result:
        return
    if "GEE" in kinds:
        raise _estimating_equations(source, kinds)
    if "_BayesMixedGLM" in kinds:
        raise _bayesian_mixed(source)
    if "HurdleCountModel" in kinds:
        raise _hurdle(source)


def _of_family(family: Any) -> BuiltIn | None:
    """For one of statsmodels' families."""
    name, link = type(family).__name__, type(family.link).__name__.lower()
    if name == "Binomial":
        return Binomial(link if link in LINKS else "logit")
    return {"Poisson": Count(), "NegativeBinomial": Count("negbin")}.get(name)


def _as_fitted(model: BuiltIn, exog: Any, **settings: Any) -> str:
    """The code of the model, with a constant only if the columns have one."""
    has_constant = bool(np.any(np.ptp(exog, axis=0) == 0))
    return replace(model, intercept=has_constant, **settings)._code()  # type: ignore[type-var]


def _estimating_equations(source: Any, kinds: set[str]) -> ValueError:
    why = "it states a mean and a working correlation, but no distribution"
    effects = None if type(source.cov_struct).__name__ == "Independence" else "random"
    categories, further = bool(kinds & {"OrdinalGEE", "NominalGEE"}), ""
    if (family := _of_family(source.family)) is None and not categories:
        return _not_discrete("a GEE", type(source.family).__name__)
    groups = "result.model.groups_orig" if categories else "result.model.groups"
    if not categories and getattr(source, "offset", None) is not None:
        further += ", offset=result.model.offset"
    if not categories and getattr(source, "exposure", None) is not None:
        further += ", exposure=np.exp(result.model.exposure)"

    def call(effects: str | None) -> str:
        if family is not None and not categories:
            start = f"{_DATA}, {_as_fitted(family, source.exog, effects=effects)}"
        else:
            chosen = Ordered("logit", effects=effects) if "OrdinalGEE" in kinds else Multinomial()
            start = f"result.model.endog_orig, result.model.exog_orig, {chosen._code()}"
        return f"{start}, groups={groups}{further}"

    more = _MEAN_ALONE.format(f"{call(None)}, clusters={groups}")
    if effects and not categories:
        more += " There random intercepts stand for the correlation, but give slopes within units."
    return _instead("a GEE", why, call(effects), more)


def _bayesian_mixed(source: Any) -> ValueError:
    what, why = f"a {type(source).__name__}", _NOT_A_MAXIMUM
    model = _of_family(source.family)
    assert model is not None
    blocks = [source.exog_vc[:, source.ident == k] for k in np.unique(source.ident)]
    intercepts = [k for k, block in enumerate(blocks) if set(block.data) <= {0, 1}]
    levels = "np.ravel(result.model.exog_vc[:, result.model.ident == {}].argmax(axis=1))"
    groups = ", ".join(f"{source.vcp_names[k]!r}: {levels.format(k)}" for k in intercepts)
    more = ""
    if len(intercepts) < len(blocks):
        more = " Its random slopes need a formula, such as 'y ~ x + (x || unit)'."
    code = _as_fitted(model, source.exog, effects="random" if intercepts else None)
    call = f"{_DATA}, {code}, groups={{{groups}}}" if intercepts else f"{_DATA}, {code}"
    return _instead(what, why, call, more)


def _hurdle(source: Any) -> ValueError:
    counts, family = source.model2.model_main, "poisson"
    if type(counts).__name__ == "NegativeBinomialP":
        family = "negbin1" if counts.parameterization == 1 else "negbin"
    model = _as_fitted(Count(family, zeros="hurdle"), source.exog)
    call = f"{_DATA}, {model}, Z=result.model.data.orig_exog"
    return _instead("a HurdleCountModel", "its hurdle is a censored count and not a logit", call)
