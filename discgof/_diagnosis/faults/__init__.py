"""The faults that are looked for, in the order of the table. Each file has all about one."""

from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..fault import Fault
from .bias import Bias
from .ceiling import CountCeiling
from .classes import Shares, SharesInTime, Temperature
from .covariate import AlongCovariate
from .cutpoints import UnequalSlopes
from .dispersion import WrongDispersion
from .drift import AlongTime, Break
from .dynamics import Autocorrelation, LaggedResponse
from .exposure import Exposure
from .fitted import AlongFit
from .frequencies import UnevenFrequencies
from .groups import UnitEffects
from .interaction import Interaction
from .nonlinear import AtZero, Logarithm, Square, StiffSmooth, Waves
from .omitted import Omitted
from .outlier import Outlier
from .periods import SharedErrors
from .processes import Processes
from .random_intercept import RandomIntercept
from .random_slope import RandomSlope
from .scale import Heteroskedasticity
from .season import Seasonality
from .shape import WrongShape
from .space import SpatialDependence
from .trend import CurvedTrend, Trend
from .zero_part import ZeroCovariates
from .zeros import NumberOfZeros, UnlikelyZeros

FAULTS: tuple[Fault, ...] = (
    Bias(),
    Temperature(),
    Shares(),
    SharesInTime(),
    WrongDispersion(),
    NumberOfZeros(),
    Autocorrelation(),
    AlongCovariate(),
    AlongTime(),
    WrongShape(),
    LaggedResponse(),
    Trend(),
    CurvedTrend(),
    Break(),
    Seasonality(),
    SharedErrors(),
    Square(),
    Logarithm(),
    AtZero(),
    Waves(),
    StiffSmooth(),
    Heteroskedasticity(),
    UnequalSlopes(),
    Interaction(),
    Omitted(),
    Exposure(),
    AlongFit(),
    SpatialDependence(),
    UnitEffects(),
    RandomIntercept(),
    RandomSlope(),
    Outlier(),
    UnlikelyZeros(),
    ZeroCovariates(),
    CountCeiling(),
    UnevenFrequencies(),
    Processes(),
)


def fault_of(check: str) -> Fault:
    """By the name of one of its checks, which is all that a stored result holds."""
    return next(fault for fault in FAULTS if fault.owns(check))


def needs_order(check: str) -> bool:
    """Whether this check takes the order of the rows as time."""
    return fault_of(check).needs_order or check.startswith("S2")


def draw(result: GofResult, finding: Finding, ax: Axes) -> None:
    fault_of(finding.check).draw(result, finding, ax)
