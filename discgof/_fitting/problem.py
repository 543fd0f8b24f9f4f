"""A built-in model on one set of covariates: builds its core, and maps its parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.families import family as families
from .._core.kernels import Stop, padded
from .._core.model import Model as CoreModel
from .._core.predictors import glarma, ingarch
from .._core.predictors import linear as predictors
from .._input.parameters import count_parameters
from .._models import (
    LINKS,
    BuiltIn,
    Glarma,
    Ingarch,
    Ordered,
    is_marginal,
    is_negbin,
    longest_lag,
    model_lags,
    starting_rows,
)
from .._types import Floats, Mask
from .design import Design

_LARGEST_TERM = 1e100


def working_memory(model: BuiltIn, n: int, columns: int, categories: int) -> float:
    """The doubles that one thread's core holds."""
    size = count_parameters(model, columns, categories)
    private = size + 7 if isinstance(model, Ingarch | Glarma) else size - columns - categories + 2
    return (5.0 + max(private, 0)) * (n + longest_lag(model)) + 2.0 * size**2


@dataclass(frozen=True)
class Problem:
    """Plain data, so it can be sent to another process."""

    model: BuiltIn
    design: Design
    offset: Floats | None
    categories: int
    series: Floats  # the starting values, then the response
    estimating: bool

    @cached_property
    def n(self) -> int:
        return len(self.series) - starting_rows(self.model)

    @cached_property
    def size(self) -> int:
        return count_parameters(self.model, len(self.design.kept), self.categories)

    @property
    def memory(self) -> float:
        return working_memory(self.model, self.n, len(self.design.kept), self.categories)

    @property
    def work(self) -> float:
        """Roughly the operations in one pass over the likelihood."""
        return float(self.n * (self.size**2 + 100))

    @cached_property
    def dynamic(self) -> slice:
        """Where the coefficients on lags are."""
        own = self.categories - 1 if self.categories else is_negbin(self.model)
        return slice(len(self.design.rows), self.size - own)

    def load(self, stop: Stop) -> CoreModel:
        core = CoreModel(self._predictor(), stop)
        core.load(self.series, self.estimating)
        return core

    def _predictor(self) -> predictors.Predictor:
        model, rows, lags = self.model, self.design.rows, model_lags(self.model)
        offset = None if self.offset is None else padded(self.offset)
        if isinstance(model, Ordered):
            ordered = families.Ordered(self.n, LINKS.index(model.link), self.categories)
            if lags["y"]:
                dummies = model.coding == "dummies"
                return predictors.Lagged(ordered, rows, offset, lags["y"], dummies)
            return predictors.Predictor(ordered, rows, offset)
        counts = families.Counts(self.n, is_negbin(model))
        if isinstance(model, Ingarch):
            log = model.link == "log"
            return ingarch.Ingarch(counts, rows, offset, lags["y"], lags["mean"], log, model.init)
        if isinstance(model, Glarma):
            pearson = model.residuals == "pearson"
            return glarma.Glarma(counts, rows, offset, lags["ar"], lags["ma"], pearson)
        return predictors.Predictor(counts, rows, offset)

    def to_params(self, theta: Floats) -> tuple[Floats, Floats]:
        """The users' parameters, and their derivatives in theta."""
        static, dynamic = slice(self.dynamic.start), self.dynamic
        params, jacobian = theta.copy(), np.eye(len(theta))
        jacobian[static, static] = self.design.transform
        params[static] = self.design.transform @ theta[static]
        if self.categories:
            jacobian[dynamic.stop :, static] = self.design.centre @ self.design.transform
            params[dynamic.stop :] += self.design.centre @ params[static]
        if is_marginal(self.model):
            jacobian[0, 0], jacobian[0, dynamic] = 1 - theta[dynamic].sum(), -theta[0]
            params[0] = theta[0] * jacobian[0, 0]
        return params, jacobian

    def _check_known(self, params: Floats) -> None:
        """Under a plain design. Within this limit no sum of the index's terms can overflow."""
        sizes = np.ones(self.size)
        sizes[: self.dynamic.start] = np.abs(self.design.rows).max(axis=1)
        if np.any(np.abs(params) / _LARGEST_TERM > 1 / sizes.clip(1e-300)):
            raise ValueError(
                f"params makes a term of the index pass {_LARGEST_TERM:g}; "
                "check them, and the units of X"
            )

    def known_theta(self, params: Floats) -> Floats:
        """theta under a plain design."""
        self._check_known(params)
        theta = params.copy()
        if is_marginal(self.model):
            theta[0] /= 1 - params[self.dynamic].sum()
        return theta

    def on_boundary(self, core: CoreModel, theta: Floats) -> Mask:
        low, high = core.bounds()
        held = (theta <= low) | (theta >= high)
        if self.at_unit_root(theta):
            held[self.dynamic] = True
        return held

    def at_unit_root(self, theta: Floats) -> bool:
        total = abs(theta[self.dynamic].sum())
        return isinstance(self.model, Ingarch) and bool(total > ingarch.SUM_LIMIT - 1e-11)
