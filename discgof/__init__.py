"""Goodness-of-fit tests for ordered choice, binary and count models, static or dynamic.

`gof_test` asks whether a model fits, `diagnose` says what to change where it does not, and
`forecast_test` judges anyone's forecasts. `compare` tests models or forecasts against each other.
"""

from . import datasets, theory
from ._api.compare import compare
from ._api.diagnose import diagnose
from ._api.forecast import forecast_test
from ._api.gof import fit, gof_test
from ._api.pit import pit_statistics
from ._api.power import power_study
from ._api.simulate import simulate
from ._models import Binomial, Count, CustomModel, Glarma, Ingarch, Learner, Multinomial, Ordered
from ._notes import DiscgofWarning
from ._results import CompareResult, Fit, GofResult, PowerResult, Repair
from ._stored import install_aliases as _install_aliases

_install_aliases()

__version__ = "0.4.0"

__all__ = [
    "Binomial",
    "CompareResult",
    "Count",
    "CustomModel",
    "DiscgofWarning",
    "Fit",
    "Glarma",
    "GofResult",
    "Ingarch",
    "Learner",
    "Multinomial",
    "Ordered",
    "PowerResult",
    "Repair",
    "compare",
    "datasets",
    "diagnose",
    "fit",
    "forecast_test",
    "gof_test",
    "pit_statistics",
    "power_study",
    "simulate",
    "theory",
]
