"""Whether the order of the rows is time, and what it must not depend on."""

from .signs import (
    check_order,
    disorder,
    has_no_order,
    holds_dates,
    looks_sorted,
    settle_units,
    time_is_stated,
)

__all__ = [
    "check_order",
    "disorder",
    "has_no_order",
    "holds_dates",
    "looks_sorted",
    "settle_units",
    "time_is_stated",
]
