"""Goodness-of-fit tests for ordered choice, binary and count models, static or dynamic.

`gof_test` asks whether a model fits, and `diagnose` says where it does not.
"""

from . import datasets, theory
from ._api.diagnose import diagnose
from ._api.gof import fit, gof_test
from ._api.pit import pit_statistics
from ._api.power import power_study
from ._fitting.truth import simulate
from ._models import Count, CustomModel, Glarma, Ingarch, Ordered
from ._notes import DiscgofWarning
from ._results import Fit, GofResult, PowerResult

__version__ = "0.1.0"

__all__ = [
    "Count",
    "CustomModel",
    "DiscgofWarning",
    "Fit",
    "Glarma",
    "GofResult",
    "Ingarch",
    "Ordered",
    "PowerResult",
    "datasets",
    "diagnose",
    "fit",
    "gof_test",
    "pit_statistics",
    "power_study",
    "simulate",
    "theory",
]
