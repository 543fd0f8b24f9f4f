"""Numbers as R prints them."""

import math
from collections.abc import Iterable

_STARS = ((0.001, "***"), (0.01, "**"), (0.05, "*"), (0.1, "."))
LEGEND = "Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"
_EPSILON = 2.220446e-16


def _digits_and_exponent(value: float, digits: int) -> tuple[int, int]:
    """The significant digits that the value needs, at most `digits`, and its power of ten."""
    mantissa, exponent = f"{abs(value):.{digits - 1}e}".split("e")
    return max(1, len(mantissa.replace(".", "").rstrip("0"))), int(exponent)


def column(values: Iterable[float], digits: int) -> list[str]:
    """One notation for all, giving each its digits. Fixed wins unless it is wider."""
    values = [value + 0.0 for value in values]
    finite = [value for value in values if math.isfinite(value)]
    shapes = [_digits_and_exponent(value, digits) for value in finite] or [(1, 0)]
    fixed = f".{max(0, *(needed - 1 - exponent for needed, exponent in shapes))}f"
    scientific = f".{max(needed for needed, _ in shapes) - 1}e"
    style = min(
        fixed, scientific, key=lambda s: max((len(format(v, s)) for v in finite), default=0)
    )
    return [format(v, style) if math.isfinite(v) else _not_finite(v) for v in values]


def _not_finite(value: float) -> str:
    return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"


def number(value: float, digits: int) -> str:
    return column([value], digits)[0]


def decimals(values: Iterable[float], places: int) -> list[str]:
    return [f"{v:.{places}f}" if math.isfinite(v) else _not_finite(v) for v in values]


def pvalues(values: Iterable[float], digits: int) -> list[str]:
    """As R's format.pval: the small ones get a notation of their own."""
    values = list(values)
    usual = iter(column([p for p in values if not p < 1e-4], digits))
    small = iter(column([p for p in values if _EPSILON <= p < 1e-4], digits))
    return ["< 2e-16" if p < _EPSILON else next(small if p < 1e-4 else usual) for p in values]


def coefficients(estimates: list[float], errors: list[float]) -> tuple[list[str], list[str]]:
    """Estimates and standard errors share their decimals: 4 digits for the smallest."""
    sizes = [abs(v) for v in estimates + errors if math.isfinite(v) and v != 0] or [1.0]
    places = max(1, 3 - math.floor(math.log10(min(sizes))))
    both = column([round(v, places) if math.isfinite(v) else v for v in estimates + errors], 4)
    return both[: len(estimates)], both[len(estimates) :]


def stars(pvalue: float) -> str:
    return next((mark for cutoff, mark in _STARS if pvalue <= cutoff), "")
