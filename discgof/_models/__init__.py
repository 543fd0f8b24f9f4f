"""The models: frozen descriptions with no data in them, each in its own file, and their registry.

Stored results name the first five classes under this module, so they must stay importable here.
"""

from .._options import choice
from .base import LINKS, Model
from .binomial import Binomial
from .builtin import BuiltIn
from .count import Count
from .custom import CustomModel
from .glarma import Glarma
from .ingarch import Ingarch
from .learner import Learner, is_estimator
from .multinomial import Multinomial
from .ordered import Ordered

__all__ = [
    "Binomial",
    "Count",
    "CustomModel",
    "Glarma",
    "Ingarch",
    "Learner",
    "Multinomial",
    "Ordered",
]

SHORT_NAMES: dict[str, BuiltIn] = {
    **{link: Ordered(link) for link in LINKS},
    "dynamic-probit": Ordered("probit", 1),
    "dynamic-logit": Ordered("logit", 1),
    "multinomial": Multinomial(),
    "binomial": Binomial(),
    "betabinomial": Binomial(family="betabinomial"),
    **{family: Count(family) for family in ("poisson", "negbin", "negbin1", "genpoisson")},
    "zip": Count(zeros="inflated"),
    "zinb": Count("negbin", zeros="inflated"),
    "hurdle-poisson": Count(zeros="hurdle"),
    "hurdle-negbin": Count("negbin", zeros="hurdle"),
    "ingarch": Ingarch(),
    "log-ingarch": Ingarch(link="log"),
    "glarma": Glarma(),
}


def as_model(model: object) -> Model:
    if isinstance(model, Model):
        return model
    if model is None:
        raise TypeError(
            "model is required, and is never guessed from the data: pass a model object or one "
            f"of {', '.join(map(repr, SHORT_NAMES))}"
        )
    if isinstance(model, type) and issubclass(model, Model):
        raise TypeError(f"model must be an object, not a class: write {model.__name__}(...)")
    if is_estimator(model):
        return Learner(model)
    return SHORT_NAMES[choice(model, "model", SHORT_NAMES)]
