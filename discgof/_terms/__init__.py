"""What a model's terms are, and how their columns are built from a table."""

from .bases import SmoothRows, Spline
from .clocks import Elapsed, Marks, Period, Phase, Position, Step, Waves
from .expressions import (
    EQUATIONS,
    Column,
    Curve,
    Expression,
    Factor,
    Home,
    Labels,
    Offset,
    Product,
    Rectified,
    Summands,
    Term,
    UnitMean,
    Wave,
    Written,
)
from .forms import Form, is_skewed, knots_of
from .random_terms import Grouping, RandomPart, RandomTerm
from .recognition import fingerprint, with_curves, with_factor, with_factors, with_waves
from .smooths import Smooth, Smoothing
from .table import Table, build
from .terms import Formula, Terms

__all__ = [
    "EQUATIONS",
    "Column",
    "Curve",
    "Elapsed",
    "Expression",
    "Factor",
    "Form",
    "Formula",
    "Grouping",
    "Home",
    "Labels",
    "Marks",
    "Offset",
    "Period",
    "Phase",
    "Position",
    "Product",
    "RandomPart",
    "RandomTerm",
    "Rectified",
    "Smooth",
    "SmoothRows",
    "Smoothing",
    "Spline",
    "Step",
    "Summands",
    "Table",
    "Term",
    "Terms",
    "UnitMean",
    "Wave",
    "Waves",
    "Written",
    "build",
    "fingerprint",
    "is_skewed",
    "knots_of",
    "with_curves",
    "with_factor",
    "with_factors",
    "with_waves",
]
