"""The fitted curves of a model's smooths, which its parameters leave out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.mixed.model import MixedModel
from .._core.mixed.smoothing import SmoothEffects
from .._core.model import CoreModel
from .._models.builtin import BuiltIn
from .._models.layout import Block
from .._sample import Sample, unfolded
from .._storage import Stored
from .._types import Floats
from .likelihood import Likelihood

_STEP = 1e-4  # in theta, whose covariates are orthonormal


@dataclass(frozen=True, eq=False)
class Curves(Stored):
    """The coefficients u of the penalised columns, with their uncertainty given the smoothness.

    Given theta, u is normal about its mode with the covariance V. The mode moves with theta at the
    rate J, so u has the covariance V + J cov(theta) J'.
    """

    coefficients: "pd.Series[float]"
    cov: Floats
    cross: Floats  # the covariances of the parameters with them
    bending: Floats  # each curve's effective degrees of freedom, beyond its line

    @classmethod
    def of(
        cls, likelihood: Likelihood, sample: Sample, core: CoreModel, theta: Floats, cov: Floats
    ) -> "Curves":
        """`cov` is that of theta. The core ends with the intervals of theta, as it began."""
        family, design = core.family, likelihood.smooths
        assert isinstance(core, MixedModel) and isinstance(family, SmoothEffects) and design
        sigmas = likelihood.layout.at[Block.SMOOTHING]
        core.gradient_at(theta)
        (modes, given_theta), rates = family.curves(), np.zeros((design.firsts[-1], len(theta)))
        for i in np.flatnonzero(cov.diagonal()[: sigmas.start] > 0):
            if core.gradient_at(theta + _STEP * (np.arange(len(theta)) == i)) is not None:
                rates[:, i] = (family.curves()[0] - modes) / _STEP
        core.intervals(theta)

        cov = np.nan_to_num(cov)
        own = given_theta + rates @ cov @ rates.T
        priors = np.repeat(theta[sigmas], np.diff(design.firsts)) ** 2
        learned = np.where(priors > 0, 1 - own.diagonal() / priors.clip(1e-300), 0).clip(0, 1)
        names = [name for smooth in sample.smooths for name in smooth.penalised]
        return cls(
            pd.Series(theta[sigmas.stop :], names),
            own * np.outer(priors > 0, priors > 0),
            likelihood.to_params(theta)[1] @ cov @ rates.T * (priors > 0),
            np.add.reduceat(learned, design.firsts[:-1]),
        )

    def unfold(
        self, model: object, sample: Sample, params: "pd.Series[float]"
    ) -> tuple[Sample, "pd.Series[float]"]:
        """The same fit as one without smooths, whose X has the penalised columns too."""
        assert isinstance(model, BuiltIn)
        sample = unfolded(sample)
        return sample, pd.concat([params, self.coefficients])[model._names(sample.shape)]

    def beside(self, cov: pd.DataFrame) -> pd.DataFrame:
        """The joint covariance, from that of the parameters."""
        names = cov.index.append(self.coefficients.index)
        joint = np.block([[cov.to_numpy(), self.cross], [self.cross.T, self.cov]])
        return pd.DataFrame(joint, names, names)
