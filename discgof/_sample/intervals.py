"""Intervals that users computed themselves."""

import numpy as np

from .._containers import name_rows, pandas_index, read_numbers
from .._notes import Notes
from .._types import Data, Floats
from .model_frame import DataArguments, pair_rows, read_model_frame
from .timeline import Timeline

# How far rounding may take a cdf outside [0, 1], or make it fall.
SLACK = 1e-9


def read_intervals(
    lower: Data, upper: Data, given: DataArguments | None = None
) -> tuple[Floats, Floats, Timeline]:
    """In time order, under the groups and time that are given."""
    low, high = read_numbers(lower, "lower"), read_numbers(upper, "upper")
    _, index = pair_rows(
        [("lower", len(low), pandas_index(lower)), ("upper", len(high), pandas_index(upper))]
    )
    for name, ends in (("lower", low), ("upper", high)):
        if np.any(bad := ~(np.abs(ends - 0.5) <= 0.5 + SLACK)):
            raise ValueError(
                f"{name} must lie in [0, 1], but is {ends[bad][0]:g} in {name_rows(index, bad)}"
            )
    if np.any(bad := low > high + SLACK):
        raise ValueError(f"lower exceeds upper in {name_rows(index, bad)}")
    table = read_model_frame(None, given or DataArguments(), Notes(), ("lower", len(low), index))
    for what, gap in table.gaps().items():
        table.refuse(gap, f"{what} is missing in {{}}; drop or fill them")
    rows = table.sample(low.clip(0, 1), np.ones(len(low), bool))
    return rows.y, high[rows.positions].clip(rows.y, 1), rows.timeline
