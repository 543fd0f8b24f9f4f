"""Other libraries' models that cannot be tested as they are: the error gives the nearest call.

None of these libraries is imported. Each call names the user's object `result`.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._models import Binomial, Count, Multinomial, Ordered
from .._models.base import LINKS, BuiltIn

_DATA = "result.model.endog, result.model.data.orig_exog"


def _instead(what: str, why: str, call: str, more: str = "") -> ValueError:
    return ValueError(
        f"cannot test {what} as it is: {why}.{more} With `result` for it, the nearest model here "
        f"is: gof_test({call})"
    )


def _not_discrete(what: str, family: str) -> ValueError:
    return ValueError(
        f"cannot test {what} with the family {family}: the models here are for counts, successes "
        "and categories"
    )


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
    if kinds & {"OrdinalGEE", "NominalGEE"}:
        chosen = Ordered("logit", effects=effects) if "OrdinalGEE" in kinds else Multinomial()
        data = "result.model.endog_orig, result.model.exog_orig"
        return _instead("a GEE", why, f"{data}, {chosen._code()}, groups=result.model.groups_orig")
    if (model := _of_family(source.family)) is None:
        return _not_discrete("a GEE", type(source.family).__name__)
    call = f"{_DATA}, {_as_fitted(model, source.exog, effects=effects)}, groups=result.model.groups"
    if getattr(source, "offset", None) is not None:
        call += ", offset=result.model.offset"
    if getattr(source, "exposure", None) is not None:
        call += ", exposure=np.exp(result.model.exposure)"
    more = " Random intercepts can stand for the correlation, but give slopes within units."
    return _instead("a GEE", why, call, more if effects else "")


def _bayesian_mixed(source: Any) -> ValueError:
    what, why = f"a {type(source).__name__}", "its estimate is a posterior, not a maximum"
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
